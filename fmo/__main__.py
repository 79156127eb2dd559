"""`python -m fmo`."""

import sys

from fmo.cli import main

sys.exit(main())
