"""A fit that is taken on by hand."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ._arrays import Arrays, to_native
from ._engine import Execution
from ._errors import NotConverged, PipelineError, UsageError
from ._result import Result


class Run:
    """A fit that waits before its next sweep. `fepflow.start` makes one."""

    def __init__(self, execution: Execution, files: ExitStack, require_convergence: bool) -> None:
        self._execution = execution
        self._files = files
        self._require_convergence = require_convergence
        self._result: Result | None = None

    def step(self, node: str | None = None) -> bool:
        """Makes one sweep, and is false when the loop has ended.

        Args:
            node: An update such as "c", to run alone and out of turn. It gives True.
        """
        with self._execution.working():
            if node is None:
                return self._execution.native.sweep()
            self._execution.native.call(node)
            return True

    def message(self, node: str) -> Arrays:
        """A node's present output, as read-only arrays."""
        return Arrays(self._execution.native.message(node))

    def set(self, node: str, arrays: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Replaces arrays of a node's output, which are given in a dict or by name. The others stay.

        The message is checked as a plugin's is, and lasts until the node next runs.
        """
        present = self.message(node)
        labelled = {}
        for name, values in {**(arrays or {}), **named}.items():
            if name not in present:
                raise UsageError(f"`{node}` has no array `{name}`; it has {', '.join(present)}")
            if np.shape(values) != np.shape(present[name]):
                raise UsageError(
                    f"`{name}` must have the shape {np.shape(present[name])}, and not {np.shape(values)}"
                )
            is_real = np.asarray(present[name]).dtype.kind == "f"
            labelled[name] = present.axes(name), np.asarray(values, float) if is_real else values
        self._execution.native.set(node, to_native(labelled))

    def finish(self) -> Result:
        """Makes the sweeps that are left, and gives the result."""
        return self._finish()

    def _finish(self) -> Result:
        if self._result is None:
            with self._files:
                outcome = self._execution.finish()
            outcome.warn(stacklevel=4)
            arrays = outcome.result()
            self._result = None if arrays is None else Result(arrays)
        if self._result is None:
            raise PipelineError("the pipeline has no `export.hdf5`, so it gives no result; use fepflow.run")
        if self._require_convergence and self._result.status != "converged":
            error = NotConverged(f"the fit ended with the status {self._result.status}")
            error.result = self._result
            raise error
        return self._result
