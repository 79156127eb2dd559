"""Every solver setting, with its default, range and meaning.

The command line, the API and the workflow's config all read this one table.
"""

import math
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeVar

from fmo.errors import InputError, InputNotice, suggestion

Part = TypeVar("Part")

# The algorithms that read a setting.
_PAPER = ("paper",)
_INTERIOR_POINT = ("predictor-corrector", *_PAPER)
_CERTIFYING = ("predictor-corrector", "splitting")
_ALL = (*_INTERIOR_POINT, "splitting")

# Where an algorithm's defaults are not those of the table.
OWN_DEFAULTS: dict[str, dict[str, Any]] = {"splitting": {"tolerance": 1e-3, "max_iterations": 5000}}

_NO_SUCH_FORM = {
    ("weight", "dual"): "the dual formulation has no minimum-weight form: use 'sand' or 'nested'",
    **dict.fromkeys(
        [("worst-case", "nested"), ("worst-case", "dual")],
        "the worst-case objective is solved in the 'sand' formulation only",
    ),
}


def _setting(text: str, default: Any, read_by: tuple[str, ...], **rule: Any) -> Any:
    return field(default=default, metadata={"help": text, "read_by": read_by, **rule})


def _choice(text: str, *choices: str, read_by: tuple[str, ...] = _ALL) -> Any:
    return _setting(text, choices[0], read_by, type=str, choices=choices)


def _positive(
    text: str, default: float | None, below: float = math.inf, read_by: tuple[str, ...] = _ALL
) -> Any:
    return _setting(text, default, read_by, type=float, below=below)


def _count(text: str, default: int, least: int = 1, read_by: tuple[str, ...] = _ALL) -> Any:
    return _setting(text, default, read_by, type=int, least=least)


_paper = partial(_positive, read_by=_PAPER)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings from `barrier_rule` on belong to the `paper` algorithm (its Section 5)."""

    objective: str = _choice("what to minimise", "compliance", "weight", "worst-case")
    formulation: str = _choice(
        "the variables: design and displacements, design alone, or the dual's",
        "sand",
        "nested",
        "dual",
        read_by=_INTERIOR_POINT,
    )
    direction: str = _choice(
        "the search direction", "nt", "aho", "hkm", "dual-hkm", read_by=_INTERIOR_POINT
    )
    algorithm: str = _choice(
        "the method; if none is named, splitting takes what is too large", *_ALL
    )
    tolerance: float = _positive(
        "certified relative gap that ends the run", 1e-6, 1, read_by=_CERTIFYING
    )
    max_iterations: int = _count("most steps", 200, least=0)
    time_limit: float | None = _positive("wall seconds after which no new step starts", None)
    linear_solver: str = _choice(
        "the sparse Cholesky factorisation", "frontal", "cholmod", read_by=_INTERIOR_POINT
    )
    threads: int = _count("threads for the element kernels and BLAS", 1)

    barrier_rule: str = _choice(
        "the next barrier parameter: a share of the gap (27), or of the last one (28)",
        "gap",
        "geometric",
        read_by=_PAPER,
    )
    sigma: float = _paper("share of the gap that the next barrier parameter asks for (27)", 0.4, 1)
    barrier_factor: float = _paper("factor of the geometric barrier rule (28)", 0.1, 1)
    initial_barrier: float | None = _paper("first barrier parameter, else from the gap (27)", None)
    min_barrier: float = _paper("smallest barrier parameter", 1e-9)
    optimality_tolerance: float = _paper("optimality error that ends the run (24)", 1e-7)
    feasibility_tolerance: float = _paper("constraint violation that ends the run (24)", 1e-8)
    max_inner_iterations: int = _count(
        "most Newton steps for one barrier parameter", 200, read_by=_PAPER
    )
    boundary_fraction: float = _paper(
        "share of the way to the boundary that a step goes (20)", 0.9, 1
    )
    line_search: bool = _setting("backtrack on the merit function (21)", False, _PAPER, type=bool)
    backtrack_factor: float = _paper("step reduction of the line search", 0.5, 1)
    sufficient_decrease: float = _paper("decrease that the line search demands (22)", 1e-5, 1)
    max_backtracks: int = _count("most trial steps of one line search", 20, read_by=_PAPER)
    initial_stiffness: float = _paper("E starts at this times max_trace times I", 0.1)
    initial_slack: float = _paper("starting value of the slacks", 1.0)
    initial_multiplier: float = _paper("starting value of the inequality multipliers", 1.0)
    reading: str = _choice(
        "how to read the paper's algorithm where its text is open, for sensitivity studies",
        "default",
        "outer-test",
        "small-barrier",
        "sigma-twice",
        "sigma-in-target",
        "table-residual",
        read_by=_PAPER,
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, _checked(setting, getattr(self, setting.name)))
        if refusal := _NO_SUCH_FORM.get((self.objective, self.formulation)):
            raise InputError(refusal)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "Settings":
        """Settings from user-given names, refusing unknown ones."""
        known = [setting.name for setting in fields(cls)]
        for name in values:
            if name not in known:
                raise InputError(f"unknown setting '{name}': {suggestion(name, known)}")
        return cls(**{**OWN_DEFAULTS.get(str(values.get("algorithm")), {}), **values})

    def subset(self, kind: Callable[..., Part]) -> Part:
        """A dataclass whose fields are some of the settings."""
        names = (part.name for part in fields(kind))  # type: ignore[arg-type]
        return kind(**{name: getattr(self, name) for name in names})

    def notice_unread(self, given: Collection[str]) -> None:
        """Name the `given` settings that the algorithm does not read.

        In a copy of the whole table, a setting counts as given only if it is not the default.
        """
        whole = len({*given, "reading"}) == len(fields(self))  # format 1 stores no `reading`
        unread = [
            setting.name
            for setting in fields(self)
            if setting.name in given
            and self.algorithm not in setting.metadata["read_by"]
            and not (whole and getattr(self, setting.name) == setting.default)
        ]
        if unread:
            notice = f"the algorithm '{self.algorithm}' ignores {', '.join(unread)}"
            warnings.warn(notice, InputNotice, stacklevel=3)


def describe_default(setting: Field[Any], show: Callable[[Any], str] = str) -> str:
    others = [
        f"{show(own[setting.name])} for {algorithm}"
        for algorithm, own in OWN_DEFAULTS.items()
        if setting.name in own
    ]
    return ", or ".join([show(setting.default), *others])


def describe_settings() -> str:
    """A paragraph for each setting, as a docstring lists parameters."""
    lines = []
    for setting in fields(Settings):
        rule = setting.metadata
        kind = " | ".join(map(repr, rule.get("choices", ()))) or rule["type"].__name__
        only = "" if rule["read_by"] == _ALL else f" Read by {' and '.join(rule['read_by'])}."
        lines.append(f"{setting.name} : {kind}, default {describe_default(setting, repr)}")
        lines.append(f"    {rule['help'][0].upper()}{rule['help'][1:]}.{only}")
    return "\n".join(lines)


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
