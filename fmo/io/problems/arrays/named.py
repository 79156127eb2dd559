"""A user's arrays, converted to checked types. Each complaint names its array."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.errors import InputError, suggestion
from fmo.runtime.capacity import LARGEST

Dimensions = tuple[int | str, ...]  # a name stands for any positive length

_ENTRIES_AT_ONCE = 1 << 20


class NamedArrays:
    """With `copy`, nothing returned shares memory with what was given."""

    def __init__(self, arrays: Mapping[str, Any], *, copy: bool) -> None:
        self._arrays, self._copy = arrays, copy or None

    def __contains__(self, key: str) -> bool:
        return key in self._arrays

    def require(self, keys: tuple[str, ...], reason: str = "") -> None:
        for key in keys:
            if key not in self:
                raise InputError(f"the array '{key}' is missing{reason and ': '}{reason}")

    def floats(self, key: str, shape: Dimensions) -> Floats:
        return np.array(self._numbers(key, shape), np.float64, order="C", copy=self._copy)

    def number(self, key: str) -> float:
        return float(self.floats(key, ()))

    def positive(self, key: str, shape: Dimensions, largest: float = LARGEST**3) -> Floats:
        array = self.floats(key, shape)
        refuse(key, array, array <= 0, "must be positive")
        refuse(key, array, array > largest, f"must be at most {largest:g}")
        return array

    def integers(
        self, key: str, shape: Dimensions, least: int, most: int, rule: str, kind: type = np.int64
    ) -> Integers:
        array = self._numbers(key, shape)
        if array.dtype.kind == "f":
            refuse(key, array, array != np.rint(array), "must be a whole number")
        if array.min() < least or array.max() > most:
            refuse(key, array, (array < least) | (array > most), rule)
        return np.array(array, kind, order="C", copy=self._copy)

    def indices(
        self, key: str, shape: Dimensions, count: int, counted: str, kind: type = np.int64
    ) -> Integers:
        rule = f"must be -1 or from 0 to {count - 1}, which number {counted}"
        return self.integers(key, shape, -1, count - 1, rule, kind)

    def flags(self, key: str, *shape: int) -> Booleans:
        array = self._shaped(key, shape, "biuf", "true or false")
        refuse(key, array, (array != 0) & (array != 1), "must be true or false")
        return array.astype(bool)

    def texts(self, key: str, shape: Dimensions) -> list[str]:
        return self._shaped(key, shape, "U", "text").ravel().tolist()

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        [word] = self.texts(key, ())
        if word not in choices:
            raise InputError(f"'{key}' cannot be {word[:40]!r}: {suggestion(word, choices)}")
        return word

    def _numbers(self, key: str, shape: Dimensions) -> np.ndarray:
        array = self._shaped(key, shape, "iuf", "real numbers")
        if array.dtype.kind == "f" and not np.isfinite([array.min(), array.max()]).all():
            refuse(key, array, ~np.isfinite(array), "must be finite")
        return array

    def _shaped(self, key: str, shape: Dimensions, kinds: str, content: str) -> np.ndarray:
        try:
            array = np.asarray(self._arrays[key])
        except ValueError:
            raise InputError(f"'{key}' has rows of different lengths") from None
        if array.dtype.kind not in kinds:
            raise InputError(f"'{key}' must hold {content}, not {array.dtype.name}")
        if shape == () and array.size == 1:
            array = array.reshape(())
        fits = array.ndim == len(shape) and all(
            length > 0 if isinstance(wanted, str) else length == wanted
            for length, wanted in zip(array.shape, shape, strict=True)
        )
        if not fits:
            single = "be one word" if kinds == "U" else "be one number"
            wanted = f"have shape ({', '.join(map(str, shape))})" if shape else single
            raise InputError(f"'{key}' must {wanted}, but has shape {array.shape}")
        return array


def refuse(key: str, array: np.ndarray, wrong: np.ndarray, rule: str) -> None:
    if wrong.any():
        index = [int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape)]
        raise InputError(f"'{key}'{index or ''} {rule}, not {array[tuple(index)]:g}")


def row_ranges(table: np.ndarray) -> Iterator[slice]:
    """A few rows at a time, so that work on a large table needs no second one."""
    step = max(_ENTRIES_AT_ONCE // table[0].size, 1)
    return (slice(start, start + step) for start in range(0, len(table), step))
