"""Python functions as nodes."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arrays import Arrays, to_native
from ._errors import InternalError, UsageError

# Parameters that the engine fills, and that are neither ports nor settings.
_PROVIDED = ("state", "seed", "previous")
_SCHEMA_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array"}
_Function = Callable[..., Mapping[str, Any]]


class Node:
    """A function that can stand in a pipeline, as the type `name`. `fepflow.node` makes one."""

    def __init__(
        self, function: _Function, out: str, name: str, kinds: Mapping[str, str], deferred: Sequence[str]
    ) -> None:
        self.function = function
        self.name = name
        self.__doc__ = function.__doc__
        self._out = out
        self._deferred = deferred
        self._parameters = inspect.signature(function).parameters
        defaults = {key: value.default for key, value in self._parameters.items() if key not in _PROVIDED}
        is_port = {
            key: default is None or default is inspect.Parameter.empty for key, default in defaults.items()
        }
        self._ports = {key: kinds.get(key, key) for key in defaults if is_port[key]}
        self._settings = {key: default for key, default in defaults.items() if not is_port[key]}
        self._fields = {field: (element, axes) for field, element, axes in _native.fields(out)}
        for key, default in self._settings.items():
            if type(default) not in _SCHEMA_TYPES:
                raise UsageError(f"the setting `{key}` of {name} must default to a number, text or a list")

    def __call__(self, *arguments: Any, **named: Any) -> Mapping[str, Any]:
        """Calls the function itself, as a unit test would."""
        return self.function(*arguments, **named)

    def _description(self) -> dict[str, Any]:
        ports = [
            {
                "name": key,
                "kind": kind,
                "optional": self._parameters[key].default is None,
                "deferred": key in self._deferred,
            }
            for key, kind in self._ports.items()
        ]
        settings = {
            key: {"type": _SCHEMA_TYPES[type(value)], "default": value}
            for key, value in self._settings.items()
        }
        return {
            "name": self.name,
            "help": self.__doc__ or "",
            "out": self._out,
            "ports": ports,
            "settings": settings,
        }

    def _answer(
        self,
        wired: Sequence[tuple[str, _native.Arrays]],
        previous: _native.Arrays | None,
        kept: _native.Arrays,
        seed: int,
        settings: str,
    ) -> tuple[_native.Arrays, _native.Arrays]:
        ports = {port: Arrays(arrays) for port, arrays in wired}
        state = {key: np.array(value) if np.ndim(value) else value for key, value in Arrays(kept).items()}
        provided = {"state": state, "seed": seed, "previous": previous and Arrays(previous)}
        provided = {key: value for key, value in provided.items() if key in self._parameters}
        output = self.function(**dict.fromkeys(self._ports) | ports, **provided, **json.loads(settings))
        if not isinstance(output, Mapping):
            raise InternalError(f"{self.name} must return a dict of arrays, and not {type(output).__name__}")
        alike = [arrays for port, arrays in ports.items() if self._ports[port] == self._out]
        try:
            arrays = to_native({key: self._labelled(key, value, alike) for key, value in output.items()})
            return arrays, to_native({key: (_numbered(key, value), value) for key, value in state.items()})
        except (TypeError, ValueError) as cause:
            raise InternalError(f"{self.name}: its output or state is not valid: {cause}") from cause

    def _labelled(self, key: str, value: Any, alike: Sequence[Arrays]) -> tuple[Sequence[str], Any]:
        """An array with its axes: as given, as its kind declares, or as an input of that kind has them."""
        if isinstance(value, tuple):
            axes, value = value
            return [axes] if isinstance(axes, str) else axes, value
        if key in self._fields:
            element, axes = self._fields[key]
            return axes, np.asarray(value, float) if element == "real" else value
        return next((arrays.axes(key) for arrays in alike if key in arrays), _numbered(key, value)), value


def _numbered(key: str, value: Any) -> list[str]:
    return [f"{key}_{axis}" for axis in range(np.ndim(value))]


def node(
    out: str, *, name: str | None = None, kinds: Mapping[str, str] | None = None, deferred: Sequence[str] = ()
) -> Callable[[_Function], Node]:
    """Makes a function a node whose output is of the kind `out`. Its parameters say the rest.

    - One with no default is a port of the kind of its name, and gets read-only `Arrays`.
      With the default `None`, the port is optional.
    - One with another default is a setting.
    - `state` is a dict of arrays and numbers that lasts between calls, `seed` a seed for this call,
      and `previous` the node's last output or `None`.

    It returns a dict of arrays. Give one that its kind does not declare as `(axes, values)`.

    Args:
        out: The kind of its output, such as "noise". `fepflow nodes noise` lists a kind's arrays.
        name: Its type in a pipeline; by default `python.` and the function's name.
        kinds: The kinds of ports that are not named for theirs.
        deferred: Ports that are `None` in the first call, which lets a cycle start.
    """
    return lambda function: Node(function, out, name or f"python.{function.__name__}", kinds or {}, deferred)
