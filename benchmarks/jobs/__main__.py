"""`python -m benchmarks.jobs JOB ARGUMENTS_AS_JSON` prints one measurement as JSON."""

import json
import sys
from importlib import import_module

job = import_module(f"benchmarks.jobs.{sys.argv[1]}")
print(json.dumps(job.measure(**json.loads(sys.argv[2]))))
