"""An exception for each of the command's exit codes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any


class FepflowWarning(UserWarning):
    """Something was guessed, left out or looks wrong, in a way that could change the answer."""

    remark: Mapping[str, Any] = MappingProxyType({})
    """Its `code`, `samples`, `genes`, `columns`, `remedy` and `flags`."""


class FepflowError(Exception):
    """The base of fepflow's errors. The message is the command's, and `exit_code` its code."""

    exit_code = 1


class UsageError(FepflowError, ValueError):
    """The arguments do not go together."""

    exit_code = 2


class NotConverged(FepflowError):
    """With `require_convergence=True`. The fit is still in `result`."""

    exit_code = 3
    result: Any = None


class DataError(FepflowError, ValueError):
    """The data cannot be read as a study."""

    exit_code = 65


class InternalError(FepflowError, RuntimeError):
    """A numerical or internal fault, or a node's output that is not valid."""

    exit_code = 70


class FileError(FepflowError, OSError):
    """A file could not be read or written, or may not be replaced."""

    exit_code = 74


class Interrupted(FepflowError):
    """The run was stopped. Ctrl-C itself raises `KeyboardInterrupt`."""

    exit_code = 75


class PipelineError(FepflowError, ValueError):
    """The pipeline, or a setting, is faulty."""

    exit_code = 78


def of_code(code: int, message: str) -> FepflowError:
    by_code = {kind.exit_code: kind for kind in FepflowError.__subclasses__()}
    return by_code.get(code, FepflowError)(message)
