"""A fit, as frames."""

import html
import json
import pathlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._arrays import Arrays
from ._engine import execute
from ._errors import DataError
from ._forks import using_hdf5
from ._optional import optional
from ._plot import Plots
from ._prediction import Prediction, as_holds
from ._study import by_sample
from ._tables import Path, Table, expression_table, plain_tables, sample_ids

REPORT_HEIGHT = 800
_SWITCH_COLUMNS = ["tf", "series", "direction", "time", "low", "high", "probability"]
_ORDER_COLUMNS = ["series", "first", "second", "probability", "link"]
_LATER_SWITCH_COLUMNS = ["earliest", "latest", "in_refits", "next_time"]
_LATER_DIFFERENCE_COLUMNS = [
    "time_change",
    "time_change_low",
    "time_change_high",
    "score_first",
    "score_second",
]
_CONTRAST_COLUMNS = ["contrast", "tf", "contrast_effect", "contrast_p", "contrast_q"]
_DIFFERENCE_COLUMNS = ["tf", "contrast", "time", "difference", "difference_low", "difference_high"]
_RHYTHM_COLUMNS = ["rhythm", "tf", "rhythm_p_acts", "rhythm_amplitude", "rhythm_phase", "rhythm_q"]
_CALL_COLUMNS = ["sample", "tf", "direction", "p_acts", "group"]


class Result:
    """A fit. Its frames have the columns of the command's tables, and `fepflow arrays` explains each.

    In Jupyter it shows as its report.
    """

    arrays: Arrays
    """All that `result.h5` holds, with `@name` for an attribute and `group/name` for an array in a group."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    @property
    def tfs(self) -> pd.DataFrame:
        """A row for each TF, by rank. One acts if its `p_acts` is 0.9 or more."""
        table = self._table("tf").set_index("tf")
        if "rank" not in table:
            # Results of release 0.1 hold no rank, and were ordered by what each TF explains.
            return table.sort_values("explained", ascending=False, kind="stable")
        return table.sort_values("rank")

    @property
    def activity(self) -> pd.DataFrame:
        """Samples by TFs: how far each one's targets have moved. The `paper-*` pipelines give `p_on`."""
        return by_sample(self.arrays, "activity" if "activity" in self.arrays else "p_on", "tf")

    @property
    def sample_score(self) -> pd.DataFrame:
        """Samples by TFs: the activity from each sample alone, so that replicates differ.

        A result that has no such scores gives `activity`.
        """
        return (
            by_sample(self.arrays, "sample_score", "tf") if "sample_score" in self.arrays else self.activity
        )

    @property
    def target_change(self) -> pd.DataFrame:
        """Samples by TFs: the mean change of each TF's working targets, in the data's units."""
        if "target_change" not in self.arrays:
            raise DataError("this result does not say which targets work; fit again with `standard`")
        return by_sample(self.arrays, "target_change", "tf")

    @property
    def p_on(self) -> pd.DataFrame:
        """Samples by TFs: the probability of being on."""
        return by_sample(self.arrays, "p_on", "tf")

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's time, series and other columns."""
        return self._table("sample").set_index("sample")

    @property
    def weights(self) -> pd.DataFrame:
        """A row for each edge: whether it works here (`p_edge`), and how strongly the TF drives the gene."""
        return self._table("edge", first=["edge_tf", "edge_gene", "edge_sign"])

    @property
    def network_grades(self) -> pd.DataFrame:
        """With several networks, or a graded one: each grade's odds of working, as stated and as learned."""
        if "network_grade" not in self.arrays:
            raise DataError("this result is of one network with no grades")
        return self._table("network_grade").set_index("network_grade")

    @property
    def switches(self) -> pd.DataFrame:
        """A row for each switch of an acting TF, with its time and 90% interval."""
        later = [name for name in _LATER_SWITCH_COLUMNS if f"switch_{name}" in self.arrays]
        return self._table("switch").reindex(columns=[*_SWITCH_COLUMNS, *later])

    @property
    def refits(self) -> pd.DataFrame:
        """With `stability`: each TF's `p_acts`, in a row for each part of the study that was left out."""
        if "refit" not in self.arrays:
            raise DataError("this result has no refits; fit again with stability=True")
        return pd.DataFrame(self.arrays["refit_p_acts"], self.arrays["refit"], self.arrays["tf"])

    @property
    def order(self) -> pd.DataFrame:
        """A row for each two TFs that switched in one series: which was first, and any edge between them."""
        later = ["next_time"] if "order_next_time" in self.arrays else []
        return self._table("order").reindex(columns=[*_ORDER_COLUMNS, *later])

    @property
    def genes(self) -> pd.DataFrame:
        """Each gene's baseline and noise, and with half-lives, the given one and the fitted one."""
        return self._table("gene").set_index("gene")

    @property
    def contrasts(self) -> pd.DataFrame:
        """A row for each contrast and TF, the strongest first. It is empty if none was asked for."""
        if "contrast" not in self.arrays:
            return pd.DataFrame(columns=_CONTRAST_COLUMNS)
        table = self._table("contrast", "tf").merge(self._table("contrast"))
        return _by_evidence(table, "contrast")

    @property
    def contrast_times(self) -> pd.DataFrame:
        """Each TF's difference between the arms at each time, with its 95% interval."""
        if "contrast" not in self.arrays:
            return pd.DataFrame(columns=_DIFFERENCE_COLUMNS)
        table = self._table("tf", "comparison").join(self._table("comparison"), on="comparison")
        return table[[*_DIFFERENCE_COLUMNS, *table.columns.intersection(_LATER_DIFFERENCE_COLUMNS)]]

    @property
    def each(self) -> pd.DataFrame:
        """With `each`, or for a table of several changes: a row for each level and TF."""
        if "each_level" not in self.arrays:
            raise DataError("this result has no levels; fit again with each=COLUMN")
        table = self._table("each").join(self._table("each", "tf").set_index("each")).reset_index(drop=True)
        return table.rename(columns=lambda name: name.removeprefix("each_")).drop(
            columns="each", errors="ignore"
        )

    @property
    def rhythms(self) -> pd.DataFrame:
        """With a `period`: a row for each series and TF, with its amplitude and phase, the surest first."""
        if "rhythm" not in self.arrays:
            return pd.DataFrame(columns=_RHYTHM_COLUMNS)
        return _by_evidence(self._table("rhythm", "tf").merge(self._table("rhythm")), "rhythm")

    @property
    def conditions(self) -> pd.DataFrame:
        """For independent conditions: a row for each TF, or group of TFs, that acts in one of them."""
        return self._table("call").reindex(columns=_CALL_COLUMNS)

    @property
    def condition_p_acts(self) -> pd.DataFrame:
        """Conditions by TFs: the probability that the TF acts there."""
        if "condition_p_acts" not in self.arrays:
            raise DataError("only independent conditions have answers of their own; for a course, read p_on")
        return by_sample(self.arrays, "condition_p_acts", "tf")

    @property
    def inputs(self) -> pd.DataFrame:
        """A row for each TF and input, the likeliest first, with `p_input` and the weights."""
        table = self._table("tf", "input")
        if "effector_score" not in table:
            return table
        order = np.lexsort((-table.effector_score.abs(), table.effector_q))
        return table.iloc[order].reset_index(drop=True)

    effectors = inputs
    """The name that `inputs` had in release 0.2."""

    @property
    def status(self) -> str:
        """One of "converged", "frozen", "sweep-limit" and "oscillating"."""
        return str(self.arrays["@status"])

    @property
    def warnings(self) -> list[str]:
        """The warnings of the run."""
        return str(self.arrays["@warnings"]).splitlines()

    @property
    def remarks(self) -> pd.DataFrame:
        """A row for each note, warning and finding, with its code, its samples or genes, and its remedy."""
        return pd.DataFrame(json.loads(_native.remarks(self.arrays._native)))

    def explain(self, tf: str) -> str:
        """A TF's verdict with its reasons, in the report's words."""
        return _native.explain(self.arrays._native, tf)

    @property
    def methods(self) -> str:
        """A methods paragraph, its references and figure legends, written from what was run."""
        return _native.methods(self.arrays._native)

    @property
    def plot(self) -> Plots:
        """Figures, with matplotlib: `plot.heatmap()`, `plot.tf("MYC")`, `plot.targets("MYC")` and others."""
        return Plots(self)

    def predict(
        self,
        inputs: Table | None = None,
        *,
        samples: Table | None = None,
        expression: Any = None,
        layer: str | None = None,
        after: str | None = None,
        hold: Mapping[str, Any] | None = None,
        set: Mapping[str, Any] | None = None,
        out: Path | None = None,
    ) -> Prediction:
        """Forecasts the TFs and the genes from inputs, or infers the TFs in new samples. Nothing is refitted.

        Args:
            inputs: The new inputs, as `fit` takes them. By default they are those of the fitted samples.
            samples: Each new sample's `time` and `series`.
            expression: The new samples' expression, as `fit` takes it.
            layer: The layer of AnnData to read in place of `X`.
            after: The fitted series that the new ones go on from. By default they start afresh.
            hold: Inputs at a level, and TFs on or off, as in `{"glucose": "high", "cAMP": 2.5, "CRP": "on"}`.
            set: The keys and values of `--set`.
            out: A folder in which to write the files of `fepflow predict`.
        """
        tables = plain_tables(sample_ids(expression), inputs=inputs, samples=samples)
        tables.add(expression_table(expression, layer))
        tables.contents["result"] = self.arrays._native
        asked = {"after": after, "hold": as_holds(hold or {})}
        settings = {key: value for key, value in asked.items() if value} | dict(set or {})
        folder = None if out is None else str(pathlib.Path(out))
        outcome = execute("predict", settings, tables, out=folder, shares_folder=True)
        outcome.warn()
        return next(Prediction(Arrays(arrays)) for name, _, arrays in outcome.outputs if name == "out")

    def annotate(self, adata: Any, *, layer: str | None = None) -> None:
        """Adds the scores to `obsm`, in place.

        `score_fepflow` is each sample's own score, `activity_fepflow` the replicates' shared activity,
        `sd_fepflow` its standard deviation, and `score_p_on` the probability of being on.
        `uns["fepflow"]` gets the table of TFs. Samples are matched as the fit matched them, and those that
        were not fitted are NaN. AnnData cannot save a column with a slash, so one in a TF's name becomes a
        division slash.

        After a pooled fit, each cell gets only `score_fepflow`, under the fit's weights. `layer` must then be
        the one that was fitted.
        """
        fitted = list(self.arrays["sample"])
        places = _native.match_samples([str(name) for name in adata.obs_names], fitted)
        names = [None if place is None else fitted[place] for place in places]
        if "n_cells" in self.arrays and not any(names):
            # That module imports this one.
            from ._score import score

            score(adata, self, layer=layer)
            adata.uns["fepflow"] = {"tfs": self.tfs}
            return
        if not any(names):
            raise DataError("the AnnData has none of the result's samples; annotate the one that was fitted")
        scores = {"score_fepflow": self.activity}
        for name, key in _native.obsm_names():
            if name in self.arrays:
                scores[key] = by_sample(self.arrays, name, "tf")
        if "sample_score" in self.arrays:
            scores |= {"score_fepflow": self.sample_score, "activity_fepflow": self.activity}
        for key, frame in scores.items():
            adata.obsm[key] = (
                frame.reindex(names)
                .set_axis(adata.obs_names)
                .rename(columns=_without_slash)
                .rename_axis(columns=None)
            )
        adata.uns["fepflow"] = {"tfs": self.tfs}

    def save(self, folder: Path, *, h5ad: bool = False, force: bool = False) -> list[pathlib.Path]:
        """Writes the files that `fepflow fit` would, and gives their paths.

        Files that fepflow did not write are replaced only with `force`.
        """
        with using_hdf5():
            return [pathlib.Path(path) for path in _native.save(self.arrays._native, folder, h5ad, force)]

    def to_xarray(self) -> Any:
        """The result as an `xarray.Dataset`, as `xarray.open_dataset` gives it from `result.h5`.

        The arrays of the group `trace` are there too, as `trace_change` and so on.
        """
        names = [name for name in self.arrays if "/" not in name and name != "file"]
        variables = {
            name: (self.arrays.axes(name), np.array(self.arrays[name])) for name in names if name[0] != "@"
        }
        for name in self.arrays:
            group, _, key = name.partition("/")
            if group == "trace" and key not in ("", "sweep") and key[0] != "@":
                variable = key if self.arrays.axes(name) == (key,) else f"trace_{key.replace('/', '_')}"
                variables.setdefault(variable, (self.arrays.axes(name), np.array(self.arrays[name])))
        attributes = {name[1:]: self.arrays[name] for name in names if name[0] == "@"}
        return optional("xarray", "xarray").Dataset(variables, attrs=attributes)

    def to_html(self) -> str:
        """The report."""
        return _native.report(self.arrays._native)

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {REPORT_HEIGHT}px; border: 0"
        return (
            f'<iframe title="fepflow report" style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'
        )

    def __repr__(self) -> str:
        sizes = f"{len(self.arrays['tf'])} TFs in {len(self.arrays['sample'])} samples"
        return f"fepflow.Result: {sizes}, {self.status}.\n{self.arrays['@findings']}"

    def _table(self, *axes: str, first: Sequence[str] = ()) -> pd.DataFrame:
        """A row for each cell of these axes, and a column for each array that lies on them."""
        names = [name for name in self.arrays if self.arrays.axes(name) == axes and "/" not in name]
        order = [*axes, *first, *_native.leading_names(), *names]
        columns = {name: np.ravel(self.arrays[name]) for name in sorted(names, key=order.index)}
        if len(axes) == 2:
            shape = self.arrays[names[0]].shape
            places = np.indices(shape).reshape(2, -1)
            ids = {
                axis: self.arrays[axis][at] if axis in self.arrays else at
                for axis, at in zip(axes, places, strict=True)
            }
            return pd.DataFrame(ids | columns)
        if axes[0] in ("edge", "switch", "order", "comparison", "call"):
            columns = {
                name.removeprefix(f"{axes[0]}_"): values
                for name, values in columns.items()
                if name != axes[0]
            }
        return pd.DataFrame(columns)


def _without_slash(name: str) -> str:
    return name.replace("/", "\N{DIVISION SLASH}")


def _by_evidence(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    """Within each question, by the probability to two decimals if there is one, and then by the p-value."""
    doubt = -table[f"{axis}_p_acts"].round(2) if f"{axis}_p_acts" in table else 0
    ordered = table.assign(doubt=doubt).sort_values([axis, "doubt", f"{axis}_p"], ignore_index=True)
    return ordered.drop(columns="doubt")


def load(path: Path) -> Result:
    """Opens a `result.h5` of any release, or the one in a folder."""
    file = pathlib.Path(path)
    file = file / "result.h5" if file.is_dir() else file
    with using_hdf5():
        arrays = Arrays(_native.load(file))
    if "p_on" not in arrays or "job" in arrays:
        raise DataError(
            f"{file}: it is not the result of one fit; give the result.h5 that `fepflow fit` wrote"
        )
    return Result(arrays)
