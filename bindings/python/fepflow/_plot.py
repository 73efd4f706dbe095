"""Figures of a result."""

import difflib
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Arrays
from ._errors import UsageError
from ._study import by_sample

if TYPE_CHECKING:
    from ._result import Result

# With more samples than this, only some are labelled.
MOST_LABELS = 24


def optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as cause:
        raise ImportError(f"this needs {module}; run: pip install 'fepflow[{extra}]'") from cause


def new_axes(width: float, height: float) -> Any:
    _, ax = optional("matplotlib.pyplot", "plot").subplots(figsize=(width, height), layout="constrained")
    return ax


def time_label(arrays: Arrays) -> str:
    unit = arrays.get("@time_unit")
    return f"time ({unit})" if unit else "time"


class Plots:
    """Each method draws on `ax`, or on a new figure, and gives the axes."""

    def __init__(self, result: "Result") -> None:
        self._result = result
        self._is_timed = result.arrays["@design"] != "independent"
        self._time_label = time_label(result.arrays)

    def heatmap(self, tfs: int | Sequence[str] = 20, *, values: str = "activity", ax: Any = None) -> Any:
        """TFs by samples, with the series side by side and replicates averaged.

        Args:
            tfs: Their names, or how many to take by rank.
            values: "activity" or "p_on".
        """
        if values not in ("activity", "p_on"):
            raise UsageError('values must be "activity" or "p_on"')
        names = (
            list(self._result.tfs.index[:tfs]) if isinstance(tfs, int) else [self._known(tf) for tf in tfs]
        )
        frame = getattr(self._result, values)[names]
        if self._is_timed:
            samples = self._result.samples
            frame = frame.groupby([samples.series, samples.time]).mean()
        ax = ax or new_axes(8, 1.5 + 0.25 * len(names))
        limit = np.abs(frame.to_numpy()).max()
        is_probability = values == "p_on" or "activity" not in self._result.arrays
        low, high = (0, 1) if is_probability else (-limit, limit)
        image = ax.imshow(frame.T, aspect="auto", cmap="RdBu_r", vmin=low, vmax=high, interpolation="none")
        ax.figure.colorbar(image, ax=ax, label="probability of being on" if is_probability else "activity")
        ax.set_yticks(range(len(names)), names)
        ticks = np.arange(0, len(frame), -(-len(frame) // MOST_LABELS))
        if not self._is_timed:
            ax.set_xticks(ticks, frame.index[ticks], rotation=90)
            return ax
        ax.set_xticks(ticks, [f"{time:.3g}" for _, time in frame.index[ticks]])
        ax.set_xlabel(self._time_label)
        series, starts, counts = np.unique(
            frame.index.get_level_values(0), return_index=True, return_counts=True
        )
        if len(series) > 1:
            ax.secondary_xaxis("top").set_xticks(starts + (counts - 1) / 2, series)
            ax.vlines(starts[1:] - 0.5, -0.5, len(names) - 0.5, color="black")
        return ax

    def tf(self, name: str, *, ax: Any = None) -> Any:
        """One TF's activity, with a line for each series and a band of two standard deviations."""
        arrays = self._result.arrays
        frame = self._result.samples[["series", "time"]].assign(mean=self._result.activity[self._known(name)])
        frame["band"] = 2 * by_sample(arrays, "activity_sd", "tf")[name] if "activity_sd" in arrays else 0.0
        ax = ax or new_axes(5, 3)
        if self._is_timed:
            for series, rows in frame.groupby("series"):
                points = rows.groupby("time")[["mean", "band"]].mean()
                (line,) = ax.plot(points["mean"], marker="o", markersize=3, label=series)
                edges = points["mean"] - points.band, points["mean"] + points.band
                ax.fill_between(points.index, *edges, color=line.get_color(), alpha=0.2, linewidth=0)
            ax.set_xlabel(self._time_label)
            if frame.series.nunique() > 1:
                ax.legend(frameon=False)
        else:
            ax.errorbar(frame.index, frame["mean"], frame.band, fmt="o")
            ax.set_xticks(frame.index[:: -(-len(frame) // MOST_LABELS)])
            ax.tick_params("x", rotation=90)
        ax.set(title=name, ylabel="activity" if "activity" in arrays else "probability of being on")
        return ax

    def _known(self, name: str) -> str:
        known = list(self._result.arrays["tf"])
        if name not in known:
            near = difflib.get_close_matches(name.upper(), known) or self._result.tfs.index[:3]
            raise UsageError(f"the result has no TF `{name}`; it has {', '.join(near)}")
        return name
