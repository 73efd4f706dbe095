"""A prediction, as frames."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from . import _native
from ._arrays import Arrays
from ._errors import UsageError
from ._plot import literal, new_axes, time_label
from ._study import by_sample

# The end of a Gaussian's 90% interval, in standard deviations.
INTERVAL_END = 1.645


class Prediction:
    """What a fit says of new samples. Its frames have the samples as rows."""

    arrays: Arrays
    """All that `prediction.h5` holds, with `@name` for an attribute."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    @property
    def p_on(self) -> pd.DataFrame:
        """The probability that each TF is on."""
        return by_sample(self.arrays, "p_on", "tf")

    @property
    def activity(self) -> pd.DataFrame:
        """Each TF's expected activity, on the scale of the fit's."""
        return by_sample(self.arrays, "activity", "tf")

    @property
    def expression_mean(self) -> pd.DataFrame:
        """Each gene's expected expression, normalised as the fitted data were."""
        return by_sample(self.arrays, "expression_mean", "gene")

    @property
    def expression_sd(self) -> pd.DataFrame:
        """The standard deviation of a new measurement about that."""
        return by_sample(self.arrays, "expression_sd", "gene")

    @property
    def expression_change(self) -> pd.DataFrame:
        """With a hold: `expression_mean`, less that of the same forecast with no hold."""
        return self._of_hold("expression_change")

    @property
    def expression_change_sd(self) -> pd.DataFrame:
        """The standard deviation of that change."""
        return self._of_hold("expression_change_sd")

    @property
    def changes(self) -> pd.DataFrame:
        """With a hold: a row for each gene that it changes, with the largest change first."""
        self._of_hold("expression_change")
        table = Arrays(_native.predicted_changes(self.arrays._native))
        return pd.DataFrame({name: table[name] for name in table}).set_index("gene")

    def _of_hold(self, name: str) -> pd.DataFrame:
        if name not in self.arrays:
            raise UsageError("this prediction holds nothing, so nothing changes; give predict a `hold`")
        return by_sample(self.arrays, name, "gene")

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's time and series."""
        index = pd.Index(self.arrays["sample"], name="sample")
        return pd.DataFrame({"time": self.arrays["time"], "series": self.arrays["series"]}, index)

    def plot(
        self, *, tf: str | None = None, gene: str | None = None, label: str | None = None, ax: Any = None
    ) -> Any:
        """A TF's probability of being on, or a gene's expression with its 90% interval.

        Give the axes that it returns to another prediction's `plot`, to draw the two together.
        """
        if (tf is None) == (gene is None):
            raise UsageError("name either a tf or a gene")
        name, means = (str(tf), self.p_on) if gene is None else (gene, self.expression_mean)
        if name not in means:
            raise UsageError(f"the prediction has no {'TF' if gene is None else 'gene'} `{name}`")
        band = 0.0 if gene is None else INTERVAL_END * self.expression_sd[gene]
        frame = self.samples.assign(mean=means[name], band=band)
        ax = ax or new_axes(5, 3)
        if self.arrays["@design"] == "independent":
            ax.errorbar(frame.index.map(literal), frame["mean"], frame.band, fmt="o", label=label)
            ax.tick_params("x", rotation=90)
        else:
            for series, rows in frame.sort_values("time").groupby("series"):
                words = [label, series if frame.series.nunique() > 1 else None]
                (line,) = ax.plot(rows.time, rows["mean"], label=literal(", ".join(filter(None, words))))
                edges = rows["mean"] - rows.band, rows["mean"] + rows.band
                ax.fill_between(rows.time, *edges, color=line.get_color(), alpha=0.2, linewidth=0)
            ax.set_xlabel(time_label(self.arrays))
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False)
        ax.set_title(name, parse_math=False)
        ax.set_ylabel("probability of being on" if gene is None else "expression")
        return ax

    def __repr__(self) -> str:
        return f"fepflow.Prediction for {len(self.arrays['sample'])} samples.\n{self.arrays['@findings']}"


def as_holds(hold: Mapping[str, Any]) -> list[str]:
    """Each as the command's `--hold` takes it. True and False are a TF's on and off."""
    words = {True: "on", False: "off"}
    return [f"{name}={words[value] if isinstance(value, bool) else value}" for name, value in hold.items()]
