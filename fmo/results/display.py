"""How a front end shows a result, which knows none of them. `fmo/__init__.py` registers each."""

from collections.abc import Callable
from typing import Any

RENDERERS: dict[str, Callable[[Any], str]] = {}  # by MIME type
