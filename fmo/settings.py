"""Every solver setting, with its default, range and meaning.

The command line, the API and the workflow's config all read this one table.
"""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from fmo.errors import InputError, suggestion


def _choice(text: str, *choices: str) -> Any:
    return field(default=choices[0], metadata={"help": text, "type": str, "choices": choices})


def _positive(text: str, default: float | None, below: float = math.inf) -> Any:
    return field(default=default, metadata={"help": text, "type": float, "below": below})


def _count(text: str, default: int, least: int = 1) -> Any:
    return field(default=default, metadata={"help": text, "type": int, "least": least})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings from `barrier_rule` on belong to the `paper` algorithm (its Section 5)."""

    objective: str = _choice("what to minimise", "compliance", "weight", "worst-case")
    formulation: str = _choice("the optimisation problem's form", "sand", "nested", "dual")
    direction: str = _choice("the search direction", "nt", "aho", "hkm", "dual-hkm")
    algorithm: str = _choice("the interior point loop", "predictor-corrector", "paper")
    tolerance: float = _positive("certified relative gap that ends predictor-corrector", 1e-6, 1)
    max_iterations: int = _count("most Newton steps", 200, least=0)
    time_limit: float | None = _positive("wall seconds after which no new step starts", None)
    linear_solver: str = _choice("the sparse Cholesky factorisation", "frontal", "cholmod")
    threads: int = _count("threads for the element kernels and BLAS", 1)

    barrier_rule: str = _choice("barrier update: (27) or (28)", "gap", "geometric")
    sigma: float = _positive("centring parameter of (27)", 0.4, 1)
    barrier_factor: float = _positive("reduction factor of (28)", 0.1, 1)
    initial_barrier: float | None = _positive("first barrier parameter, else from (27)", None)
    min_barrier: float = _positive("smallest barrier parameter", 1e-9)
    optimality_tolerance: float = _positive("optimality tolerance of (24)", 1e-7)
    feasibility_tolerance: float = _positive("feasibility tolerance of (24)", 1e-8)
    max_inner_iterations: int = _count("most Newton steps for one barrier parameter", 200)
    boundary_fraction: float = _positive("fraction to the boundary in (20)", 0.9, 1)
    line_search: bool = field(
        default=False, metadata={"help": "backtrack on the merit function (21)", "type": bool}
    )
    backtrack_factor: float = _positive("step reduction of the line search", 0.5, 1)
    sufficient_decrease: float = _positive("decrease that (22) demands", 1e-5, 1)
    max_backtracks: int = _count("most trial steps of one line search", 20)
    initial_stiffness: float = _positive("E starts at this times max_trace times I", 0.1)
    initial_slack: float = _positive("starting value of the slacks", 1.0)
    initial_multiplier: float = _positive("starting value of the inequality multipliers", 1.0)

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, _checked(setting, getattr(self, setting.name)))
        if self.formulation == "dual" and self.objective == "weight":
            raise InputError(
                "the dual formulation has no minimum-weight form: use 'sand' or 'nested'"
            )
        if self.formulation != "sand" and self.objective == "worst-case":
            raise InputError("the worst-case objective is solved in the 'sand' formulation only")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "Settings":
        """Settings from user-given names, refusing unknown ones."""
        known = [setting.name for setting in fields(cls)]
        for name in values:
            if name not in known:
                raise InputError(f"unknown setting '{name}': {suggestion(name, known)}")
        return cls(**values)


def _checked(setting: Field[Any], value: Any) -> Any:
    """The value as a plain Python type, or an error that states the range."""
    rule, kind = setting.metadata, setting.metadata["type"]
    if value is None and setting.default is None:
        return None
    if kind is str:
        if value not in rule["choices"]:
            advice = suggestion(value, rule["choices"])
            raise InputError(f"unknown {setting.name} {value!r}: {advice}")
        return value
    if kind is bool:
        valid, wanted = isinstance(value, bool), "true or false"
    elif kind is int:
        valid = isinstance(value, Integral) and int(value) >= rule["least"]
        wanted = f"a whole number, at least {rule['least']}"
    else:
        valid = isinstance(value, Real) and 0 < float(value) < rule["below"]
        wanted = "a positive number" + (" below 1" if rule["below"] == 1 else "")
    if not valid or isinstance(value, bool) != (kind is bool):
        raise InputError(f"{setting.name} must be {wanted}, not {value!r}")
    return kind(value)
