"""Named arrays, between the engine and numpy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native


class Arrays(Mapping[str, Any]):
    """Read-only numpy arrays with named axes, as `arrays["p_on"]` or `arrays.p_on`. No number is copied.

    One with no axes is a plain number or text.
    """

    def __init__(self, native: _native.Arrays) -> None:
        self._native = native

    def __getitem__(self, name: str) -> Any:
        values = self._native.values(name)
        if isinstance(values, tuple):
            shape, cells = values
            values = np.array(cells, dtype=object).reshape(shape)
            values.flags.writeable = False
        return values if values.ndim else values.item()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no array `{name}`; there are {', '.join(self)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._native.names())

    def __len__(self) -> int:
        return len(self._native.names())

    def __contains__(self, name: object) -> bool:
        return name in self._native.names()

    def __repr__(self) -> str:
        return f"Arrays({', '.join(self)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, ({name: (self.axes(name), self[name]) for name in self},)

    def axes(self, name: str) -> tuple[str, ...]:
        """The names of an array's axes."""
        return tuple(self._native.axes(name))


def to_native(arrays: Mapping[str, tuple[Sequence[str], Any]]) -> _native.Arrays:
    """Copies arrays, each given as its axes and its values."""
    return _native.Arrays([(name, list(axes), _plain(values)) for name, (axes, values) in arrays.items()])


def _unpickled(arrays: Mapping[str, tuple[Sequence[str], Any]]) -> Arrays:
    return Arrays(to_native(arrays))


def _plain(given: Any) -> Any:
    values = np.asarray(given)
    if values.dtype.kind in "biu":
        return values.astype(np.int64, copy=False)
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind == "U" or all(isinstance(cell, str) for cell in values.flat):
        return list(values.shape), [str(cell) for cell in values.flat]
    raise TypeError(f"an array must hold real numbers, whole numbers or text, and not {values.dtype}")
