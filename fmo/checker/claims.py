"""Comparing the fields of a summary, as they stand in its file, with what was recomputed."""

import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fmo.errors import InputNotice


class Recomputed(NamedTuple):
    value: Any  # text, a number or an array; None where the summary must have none
    relative: float | np.ndarray = 0.0
    absolute: float = 0.0
    is_optional: bool = False

    def agrees(self, claimed: Any) -> bool:
        if self.value is None or isinstance(self.value, str):
            return claimed == self.value
        if isinstance(self.value, bool):
            return claimed is self.value
        entries = np.array(claimed, dtype=object).ravel()
        if not all(each is None or type(each) in (int, float) for each in entries):
            return False
        try:  # null stands for infinity
            numbers = [math.inf if each is None else float(each) for each in entries]
        except OverflowError:
            return False
        fits = np.shape(claimed) == np.shape(self.value)
        return fits and np.allclose(numbers, np.ravel(self.value), self.relative, self.absolute)


def false_claims(
    summary: Mapping[str, Any], file: str, recomputed: Mapping[str, Recomputed]
) -> Iterator[str]:
    for name, found in recomputed.items():
        if (name in summary or not found.is_optional) and not found.agrees(summary.get(name)):
            claimed, actual = _listed(summary.get(name)), _listed(found.value)
            yield f"{name} is {claimed} in {file}, but recomputed {actual}"


def notice_unknown_fields(summary: Mapping[str, Any], file: str, known: Collection[str]) -> None:
    if unknown := [name for name in summary if name not in known]:
        notice = f"the checker does not know, and has not checked, {', '.join(unknown)} in {file}"
        warnings.warn(notice, InputNotice, stacklevel=4)


def _listed(values: Any) -> str:
    entries = values if isinstance(values, list | np.ndarray) else [values]
    return ", ".join(f"{each:.12g}" if isinstance(each, float) else str(each) for each in entries)
