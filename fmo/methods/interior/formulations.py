"""The formulations by name."""

from fmo.methods.interior.dual import Dual
from fmo.methods.interior.nested import Nested
from fmo.methods.interior.sand import Sand

FORMULATIONS: dict[str, type[Sand]] = {"sand": Sand, "nested": Nested, "dual": Dual}
