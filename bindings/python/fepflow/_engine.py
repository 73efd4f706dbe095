"""Runs a pipeline in the engine."""

import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from . import _native
from ._arrays import Arrays
from ._errors import FepflowWarning, UsageError
from ._forks import using_hdf5
from ._node import Node
from ._progress import Progress
from ._tables import Path, Tables

Pipeline = Path | Mapping[str, Any]
Nodes = Mapping[str, Node] | Sequence[Node]
Settings = Mapping[str, Any]
Shown = bool | Callable[[str, int, float | None], Any]


@dataclass
class Outcome:
    remarks: list[dict[str, Any]]
    outputs: list[tuple[str, str, _native.Arrays]]

    def said(self, level: str) -> list[str]:
        return [remark["text"] for remark in self.remarks if remark["level"] == level]

    def warn(self, stacklevel: int = 3) -> None:
        for remark in self.remarks:
            if remark["level"] == "warning":
                warning = FepflowWarning(remark["text"])
                warning.remark = remark
                warnings.warn(warning, stacklevel=stacklevel)

    def result(self) -> Arrays | None:
        return next((Arrays(arrays) for _, kind, arrays in self.outputs if kind == "result"), None)


def _plain(value: Any) -> Any:
    """What JSON lacks: paths, and numpy's numbers and arrays."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise UsageError(f"a setting must be a number, text, a path or a list, and not {type(value).__name__}")


class Execution:
    """A run of the engine. With `steps=True` it waits at its first loop, and otherwise it runs to its end."""

    def __init__(
        self,
        pipeline: Pipeline,
        settings: Settings,
        tables: Tables | None,
        nodes: Nodes = (),
        threads: int | None = None,
        progress: Shown = False,
        **options: Any,
    ) -> None:
        if threads is not None and threads < 1:
            raise UsageError("threads must be 1 or more")
        functions = list(nodes.values() if isinstance(nodes, Mapping) else nodes)
        if not all(isinstance(function, Node) for function in functions):
            raise UsageError("each of `nodes` must be a function under @fepflow.node(KIND)")
        if len({function.name for function in functions}) < len({id(function) for function in functions}):
            raise UsageError(
                "two of `nodes` have one name; give one another with @fepflow.node(KIND, name=...)"
            )
        uses = (
            [(f"nodes.{name}.use", node.name) for name, node in nodes.items()]
            if isinstance(nodes, Mapping)
            else []
        )
        plan = {
            "pipeline": dict(pipeline) if isinstance(pipeline, Mapping) else os.fspath(pipeline),
            "set": [*(tables.settings if tables else {}).items(), *uses, *settings.items()],
            "nodes": [function._description() for function in functions],
            "threads": threads,
            **{"out": None, "force": False, "shares_folder": False, "check": False, "steps": False} | options,
        }
        contents = list(tables.contents.items()) if tables else []
        answers = [function._answer for function in functions]
        self._touches_files = bool(plan["out"] or not tables or tables.settings)
        self._shown = Progress(bool(progress))
        on_sweep = progress if callable(progress) else self._shown
        with self.working():
            self.native = _native.Run(json.dumps(plan, default=_plain), contents, answers, on_sweep)

    @contextmanager
    def working(self) -> Iterator[None]:
        try:
            with using_hdf5() if self._touches_files else nullcontext():
                yield
        finally:
            self._shown.clear()

    def finish(self) -> Outcome:
        with self.working():
            record, outputs = self.native.finish()
        return Outcome(json.loads(record)["remarks"], outputs)


def execute(*arguments: Any, **options: Any) -> Outcome:
    """Takes the arguments of `Execution`."""
    return Execution(*arguments, **options).finish()
