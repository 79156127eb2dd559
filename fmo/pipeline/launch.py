"""`python launch.py MODULE[:FUNCTION] JSON...`: how a rule starts its job.

The job is a function of a module in this folder, by default `run`. The JSON objects hold its
arguments. It uses the copy of fmo that this file lies in. Putting that copy's folder on PYTHONPATH
would do too much: it is often a whole site-packages, which would then come before the libraries of
a cluster's modules or of a conda environment.
"""

import json
import signal
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def main(job: str, *objects: str) -> int:
    spec = spec_from_file_location("fmo", Path(__file__).parents[1] / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["fmo"] = package = module_from_spec(spec)
    spec.loader.exec_module(package)
    from fmo.errors import InputError

    arguments = {name: value for text in objects for name, value in json.loads(text).items()}
    arguments.pop("depends_on", None)  # only there for Snakemake to see it change
    module, _, function = job.partition(":")
    try:
        getattr(import_module(f"fmo.pipeline.{module}"), function or "run")(**arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
