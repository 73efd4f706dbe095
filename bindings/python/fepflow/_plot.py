"""Figures of a result."""

import difflib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Arrays
from ._errors import UsageError
from ._optional import optional
from ._study import by_sample

if TYPE_CHECKING:
    from ._result import Result

# With more samples than this, only some are labelled.
MOST_LABELS = 24
# The end of a Gaussian's 95% interval, in standard deviations.
INTERVAL_END = 1.96
# Okabe and Ito's vermilion and blue, as in the report.
UP, DOWN, UNNAMED = "#d55e00", "#0072b2", "#9aa5b1"
# A TF is named at this probability, or in a result that has none, below this false discovery rate.
ACTS, RESPONDS = 0.9, 0.05


def new_axes(width: float, height: float) -> Any:
    _, ax = optional("matplotlib.pyplot", "plot").subplots(figsize=(width, height), layout="constrained")
    return ax


def literal(text: Any) -> str:
    """matplotlib would read what lies between two dollars as mathematics."""
    return str(text).replace("$", r"\$")


def time_label(arrays: Arrays) -> str:
    unit = arrays.get("@time_unit")
    return f"time ({unit})" if unit else "time"


def _intervals(labels: Sequence[str], values: Any, low: Any, high: Any, ax: Any, grey: Any = False) -> Any:
    """A row for each label, from the top, with a dot in its interval."""
    ax = ax or new_axes(5, 1.2 + 0.22 * len(labels))
    rows, colours = range(len(labels)), np.where(grey, UNNAMED, np.where(np.asarray(values) > 0, UP, DOWN))
    ax.hlines(rows, low, high, colors=colours)
    ax.scatter(values, rows, c=colours, s=16)
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.set_yticks(rows, [literal(label) for label in labels])
    ax.invert_yaxis()
    return ax


def _by_arm(arms: Any, ax: Any) -> None:
    """A column of dots for each group of a series, with a line at its mean."""
    for place, (_, values) in enumerate(arms):
        ax.scatter(place + 0.3 * (np.arange(len(values)) - (len(values) - 1) / 2) / len(values), values, s=18)
        ax.hlines(values.mean(), place - 0.3, place + 0.3, color="black", linewidth=1)
    ax.set_xticks(range(len(arms)), [literal(name) for name, _ in arms])


class Plots:
    """Each method draws on `ax`, or on a new figure, and gives the axes."""

    def __init__(self, result: "Result") -> None:
        self._result = result
        self._is_timed = result.arrays["@design"] != "independent"
        self._time_label = time_label(result.arrays)

    def heatmap(self, tfs: int | Sequence[str] = 20, *, values: str = "activity", ax: Any = None) -> Any:
        """TFs by samples, with the series or the arms side by side. A course has its replicates averaged.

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
        samples = self._result.samples
        if self._is_timed:
            frame = frame.groupby([samples.series, samples.time]).mean()
        elif "sample_arm" in samples:
            frame = frame.set_index([samples.sample_arm, frame.index]).sort_index(
                level=0, sort_remaining=False
            )
        ax = ax or new_axes(8, 1.5 + 0.25 * len(names))
        limit = np.abs(frame.to_numpy()).max()
        is_probability = values == "p_on" or "activity" not in self._result.arrays
        low, high = (0, 1) if is_probability else (-limit, limit)
        image = ax.imshow(frame.T, aspect="auto", cmap="RdBu_r", vmin=low, vmax=high, interpolation="none")
        ax.figure.colorbar(image, ax=ax, label="probability of being on" if is_probability else "activity")
        ax.set_yticks(range(len(names)), [literal(name) for name in names])
        ticks = np.arange(0, len(frame), -(-len(frame) // MOST_LABELS))
        if self._is_timed:
            ax.set_xticks(ticks, [f"{time:.3g}" for _, time in frame.index[ticks]])
            ax.set_xlabel(self._time_label)
        else:
            ax.set_xticks(ticks, frame.index.get_level_values(-1)[ticks].map(literal), rotation=90)
        if frame.index.nlevels == 1:
            return ax
        series, starts, counts = np.unique(
            frame.index.get_level_values(0), return_index=True, return_counts=True
        )
        if len(series) > 1:
            ax.secondary_xaxis("top").set_xticks(
                starts + (counts - 1) / 2, [literal(name) for name in series]
            )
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
                (line,) = ax.plot(points["mean"], marker="o", markersize=3, label=literal(series))
                edges = points["mean"] - points.band, points["mean"] + points.band
                ax.fill_between(points.index, *edges, color=line.get_color(), alpha=0.2, linewidth=0)
            ax.set_xlabel(self._time_label)
            if frame.series.nunique() > 1:
                ax.legend(frameon=False)
        elif "sample_arm" in arrays:
            _by_arm(frame["mean"].groupby(self._result.samples.sample_arm), ax)
        else:
            ax.errorbar(frame.index.map(literal), frame["mean"], frame.band, fmt="o")
            ax.set_xticks(range(0, len(frame), -(-len(frame) // MOST_LABELS)))
            ax.tick_params("x", rotation=90)
        ax.set(title=literal(name), ylabel="activity" if "activity" in arrays else "probability of being on")
        return ax

    def targets(self, tf: str, genes: int = 20, *, ax: Any = None) -> Any:
        """The weights of the targets that the data bear out best, with their 95% intervals."""
        edges = self._result.weights
        edges = edges[edges.tf == self._known(tf)]
        correlation = edges.get("target_correlation", np.sign(edges.weight_mean))
        support = edges.weight_mean * correlation * correlation.abs()
        edges = edges.loc[support.sort_values(ascending=False).index[:genes]]
        margin = INTERVAL_END * edges.weight_sd
        ax = _intervals(
            edges.gene, edges.weight_mean, edges.weight_mean - margin, edges.weight_mean + margin, ax
        )
        ax.set(title=f"Targets of {literal(tf)}", xlabel="change in expression when it is on")
        return ax

    def contrast(
        self, name: str | None = None, tfs: int = 20, *, tf: str | None = None, ax: Any = None
    ) -> Any:
        """The changes of the TFs that are likeliest to differ, or one TF's change over time.

        The TFs that are named, alone or in a group, are in colour and above a line. The others are grey.

        Args:
            name: The contrast, as it was asked for. By default it is the first.
            tfs: How many TFs to show.
            tf: The one TF to show instead.
        """
        name = self._contrast(name)
        has_changes = "contrast_change" in self._result.arrays
        unit = _native.unit(self._result.arrays._native)
        label = f"change in targets ({unit})" if has_changes else "difference in score"
        if tf is None:
            return self._changes(name, tfs, label, ax)
        times = self._result.contrast_times
        rows = times[(times.contrast == name) & (times.tf == self._known(tf))]
        measure = "time_change" if has_changes else "difference"
        value, low, high = (rows[measure + end] for end in ("", "_low", "_high"))
        ax = ax or new_axes(5, 3)
        ax.errorbar(rows.time, value, (value - low, high - value), marker="o", color=DOWN)
        ax.axhline(0, color="grey", linewidth=0.8)
        ax.set(title=literal(f"{tf}: {name}"), xlabel=self._time_label, ylabel=label)
        return ax

    def _changes(self, name: str, tfs: int, label: str, ax: Any) -> Any:
        rows = self._result.contrasts.query("contrast == @name")
        if "contrast_p_acts" in rows:
            rows = rows.assign(is_sure=rows.contrast_p_acts >= ACTS, in_group=rows.contrast_group != "")
        else:
            rows = rows.assign(is_sure=rows.contrast_q < RESPONDS, in_group=False)
        rows = rows.assign(is_idle=~(rows.is_sure | rows.in_group)).sort_values("is_idle", kind="stable")[
            :tfs
        ]
        if "contrast_change" in rows:
            value, low, high = rows.contrast_change, rows.contrast_change_low, rows.contrast_change_high
        else:
            value = rows.contrast_effect
            low, high = rows.get("contrast_low", value), rows.get("contrast_high", value)
        labels = rows.tf.where(~rows.in_group, rows.tf + " (one of a group)")
        ax = _intervals(labels, value, low, high, ax, grey=rows.is_idle)
        if rows.is_idle.any():
            border = (~rows.is_idle).sum() - 0.5
            ax.axhline(border, color="grey", linewidth=0.8, linestyle="--")
            ax.text(
                0.99,
                border,
                "not shown to differ",
                transform=ax.get_yaxis_transform(),
                ha="right",
                va="top",
                color="grey",
            )
        ax.set(title=literal(name), xlabel=label)
        return ax

    def replicates(self, tf: str, name: str | None = None, *, ax: Any = None) -> Any:
        """The change of a TF's working targets in each sample of a contrast, by arm.

        Args:
            tf: The TF.
            name: The contrast, as it was asked for. By default it is the first.
        """
        arrays, name = self._result.arrays, self._contrast(name)
        frame = self._result.samples[["time"]].assign(change=self._result.target_change[self._known(tf)])
        frame["arm"] = arrays["contrast_arm"][list(arrays["contrast"]).index(name)]
        arms = frame[frame.arm != ""].groupby("arm")
        ax = ax or new_axes(4.5, 3)
        if list(arrays["comparison_contrast"]).count(name) > 1:
            for arm, rows in arms:
                (line,) = ax.plot(rows.groupby("time").change.mean(), label=literal(arm))
                ax.scatter(rows.time, rows.change, s=12, color=line.get_color())
            ax.set_xlabel(self._time_label)
            ax.legend(frameon=False)
        else:
            _by_arm(arms.change, ax)
        ax.set(title=literal(tf), ylabel=f"change in targets ({_native.unit(arrays._native)})")
        return ax

    def each(self, tfs: int = 20, *, ax: Any = None) -> Any:
        """Types by TFs: the change of each TF's targets, with a dot where the TF itself is shown to differ.

        The dot is hollow if it is one of a group of which one does.
        """
        table = self._result.each
        if table.contrast.nunique() > 1:
            table["level"] += ", " + table.contrast
        table["is_named"] = (table.p_acts >= ACTS) | (table.group != "")
        evidence = table.groupby("tf").agg(named=("is_named", "sum"), best=("p_acts", "max"))
        names = evidence.sort_values(["named", "best"], ascending=False).index[:tfs]
        change, p_acts, is_named = (
            table.pivot(index="tf", columns="level", values=name).loc[names]
            for name in ("change", "p_acts", "is_named")
        )
        ax = ax or new_axes(3 + 0.45 * change.shape[1], 2.2 + 0.24 * len(names))
        limit = change.abs().max().max()
        image = ax.imshow(change, aspect="auto", cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.figure.colorbar(
            image, ax=ax, label=f"change in targets ({_native.unit(self._result.arrays._native)})"
        )
        rows, columns = np.nonzero(is_named.to_numpy())
        is_sure = p_acts.to_numpy()[rows, columns] >= ACTS
        ax.scatter(
            columns,
            rows,
            s=24,
            c=np.where(is_sure, "black", "white"),
            edgecolors=np.where(is_sure, "white", "black"),
        )
        ax.set_xticks(range(change.shape[1]), change.columns.map(literal), rotation=45, ha="right")
        ax.set_yticks(range(len(names)), names.map(literal))
        return ax

    def order(self, series: str | None = None, *, ax: Any = None) -> Any:
        """Every switch in one series with its 90% interval, in the order of each TF's first.

        Args:
            series: By default it is the one with the most switches.
        """
        switches = self._result.switches
        counts = switches.series.value_counts()
        if counts.empty or series not in (None, *counts.index):
            raise UsageError(f"the series in which a TF switches are: {', '.join(counts.index) or 'none'}")
        series = series or counts.index[0]
        switches = switches[switches.series == series].sort_values("time")
        rows, names = switches.tf.factorize()
        ax = ax or new_axes(6, 1.4 + 0.22 * len(names))
        for direction, marker, colour in (("on", "^", UP), ("off", "v", DOWN)):
            chosen = (switches.direction == direction).to_numpy()
            ax.hlines(rows[chosen], switches.low[chosen], switches.high[chosen], colors=colour, alpha=0.4)
            ax.scatter(
                switches.time[chosen], rows[chosen], c=colour, marker=marker, label=f"switches {direction}"
            )
        ax.set_yticks(range(len(names)), [literal(name) for name in names])
        ax.invert_yaxis()
        ax.legend(frameon=False)
        ax.set(title=f"The order of switching in {literal(series)}", xlabel=self._time_label)
        return ax

    def convergence(self, *, ax: Any = None) -> Any:
        """How far each update changed its message in each sweep, and how far the free energy moved."""
        arrays = self._result.arrays
        if "trace/change" not in arrays:
            raise UsageError("this result has no sweeps to draw; fit it with a pipeline that has a loop")
        ax = ax or new_axes(7, 4)
        sweeps = np.arange(1, len(arrays["trace/change"]) + 1)
        for node, changes in zip(arrays["trace/node"], arrays["trace/change"].T, strict=True):
            if (changes > 0).any():
                ax.plot(sweeps[changes > 0], changes[changes > 0], ".-", label=literal(node))
        moves = np.abs(np.diff(arrays["free_energy"]))
        ax.plot(sweeps[1:][moves > 0], moves[moves > 0], "k--", label="free energy")
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        ax.set(
            title=f"The fit's status: {self._result.status}", xlabel="sweep", ylabel="change", yscale="log"
        )
        return ax

    def _contrast(self, name: str | None) -> str:
        known: list[str] = list(self._result.arrays.get("contrast", []))
        if not known or name not in (None, *known):
            raise UsageError(
                f"the result's contrasts are: {', '.join(known) or 'none'}; give fit a `contrast`"
            )
        return name or known[0]

    def _known(self, name: str) -> str:
        known = list(self._result.arrays["tf"])
        if name not in known:
            near = difflib.get_close_matches(name.upper(), known) or self._result.tfs.index[:3]
            raise UsageError(f"the result has no TF `{name}`; it has {', '.join(near)}")
        return name
