"""Packages that only some functions need."""

from importlib import import_module
from typing import Any


def optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as cause:
        raise ImportError(f"this needs {module}; run: pip install 'fepflow[{extra}]'") from cause
