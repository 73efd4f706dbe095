"""Which transcription factors were on when, how strongly each drives its genes, and what switches it.

>>> result = fepflow.fit(adata, net, contrast="treatment=drug,control")
>>> result.tfs.head()

Frames have samples as rows, going in and coming out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import (
    DataError,
    FepflowError,
    FepflowWarning,
    FileError,
    InternalError,
    Interrupted,
    NotConverged,
    PipelineError,
    UsageError,
)
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from ._arrays import Arrays
    from ._commands import check, fit, run, simulate, start
    from ._node import Node, node
    from ._prediction import Prediction
    from ._result import Result, load
    from ._run import Run
    from ._score import score
    from ._study import Check, Study

# These need pandas, which the command must not wait for.
_MODULES = {
    "_arrays": ["Arrays"],
    "_commands": ["check", "fit", "run", "simulate", "start"],
    "_node": ["Node", "node"],
    "_prediction": ["Prediction"],
    "_result": ["Result", "load"],
    "_run": ["Run"],
    "_score": ["score"],
    "_study": ["Check", "Study"],
}

__all__ = [
    "Arrays",
    "Check",
    "DataError",
    "FepflowError",
    "FepflowWarning",
    "FileError",
    "InternalError",
    "Interrupted",
    "Node",
    "NotConverged",
    "PipelineError",
    "Prediction",
    "Result",
    "Run",
    "Study",
    "UsageError",
    "__version__",
    "check",
    "fit",
    "load",
    "node",
    "run",
    "score",
    "simulate",
    "start",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'fepflow' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
