"""`python -m fmo.pipeline JOB JSON...`: how a rule starts its job.

The job is the function `run` of the module JOB, and the JSON objects hold its arguments.
"""

import json
import signal
import sys
from importlib import import_module

from fmo.errors import InputError


def main(job: str, *objects: str) -> int:
    arguments = {name: value for text in objects for name, value in json.loads(text).items()}
    arguments.pop("depends_on", None)  # only there for Snakemake to see it change
    try:
        import_module(f"fmo.pipeline.{job}").run(**arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
