"""The commands, as functions."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from . import _native
from ._arrays import Arrays
from ._errors import FepflowWarning, NotConverged, PipelineError, UsageError
from ._forks import using_hdf5
from ._node import Node
from ._prediction import Prediction
from ._progress import Progress
from ._result import Result
from ._study import Check, Study, study_of
from ._tables import Networks, Path, Table, Tables, in_pieces, plain_tables, study_tables

Pipeline = Path | Mapping[str, Any]
Nodes = Mapping[str, Node] | Sequence[Node]
Settings = Mapping[str, Any]


def fit(
    data: Any,
    net: Networks | None = None,
    *,
    samples: Table | None = None,
    inputs: Table | None = None,
    id_map: Table | None = None,
    operons: Table | None = None,
    half_lives: Table | None = None,
    half_life: str | None = None,
    half_life_column: str | None = None,
    time_unit: str | None = None,
    layer: str | None = None,
    contrast: str | Sequence[str] = (),
    each: str | None = None,
    block: str | Sequence[str] = (),
    period: str | float | Sequence[str] = (),
    counts: bool = False,
    changes: bool = False,
    pool: str | Sequence[str] = (),
    drop_samples: str | Sequence[str] = (),
    controls: bool = False,
    stability: bool = False,
    pipeline: Pipeline = "standard",
    set: Settings | None = None,
    nodes: Nodes = (),
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = True,
    require_convergence: bool = False,
) -> Result:
    """Fits a study in this process, and gives the numbers that `fepflow fit` would.

    Args:
        data: Expression in log units: AnnData, a frame of samples by genes, a file or a zarr store.
            With no `net`, it is a `Study` or the path of a packed one.
        net: The network, with `source`, `target` and optionally `weight` and a grade, or a name from
            `fepflow get`. Several go in a list, or in a dict that names them.
        samples: Each sample's `time` and any other columns. By default it is AnnData's `obs`.
        inputs: Samples by inputs, such as metabolites. An index or a column `time` gives their own times.
        id_map: The expression's ids beside the network's, or a GTF or GFF3.
        operons: Genes and their operons. By default they are guessed from the data and the network.
        half_lives: The genes' mRNA half-lives, in a column whose name has their unit, such as `half_life_h`.
            Times then refer to the TFs, and not to their targets' mRNA.
        half_life: A typical half-life, such as "3h", about which the genes vary.
        half_life_column: The column of `half_lives` to use. By default it is the first with a unit.
        time_unit: The unit of times that are bare numbers, such as "h". Half-lives need one.
        layer: The layer of AnnData to read in place of `X`, or "raw".
        contrast: Arms to compare, each as "COLUMN=A,B". Add " in COLUMN=C" to keep to some samples,
            or " by COLUMN=C,D" for an interaction.
        each: A column such as "cell_type", within each of whose levels to ask every contrast.
            With `changes`, it tells the stacked comparisons apart. See `Result.each`.
        block: Columns such as "donor" or "age", whose effects to take out.
        period: The length of a cycle, such as "24h", to find the TFs that follow it.
        counts: The values are raw counts. They become logs, and the noise of low counts is allowed for.
        changes: The values are changes against a control, such as log fold changes or t statistics.
        pool: Columns such as "donor", by which to pool cells within each arm and time.
        drop_samples: Samples to leave out.
        controls: Also measure the error on hidden cells, with this network and with shuffled ones.
        stability: Also fit again with each block, replicate or time left out. See `tfs.rests_on`.
        pipeline: A bundled pipeline, a YAML file, or the same as a dict.
        set: The keys and values of `--set`, such as `{"log2": True, "trends.most": 5}`.
        nodes: Python nodes. A dict puts each in place of the node of that name.
            A list only lets the pipeline `use` them.
        seed: The seed of all random numbers; by default 0.
        threads: By default the cores allocated. Results do not depend on it.
        progress: Show the sweeps on standard error.
        require_convergence: Raise `NotConverged` if the fit has not converged.

    Raises:
        FepflowError: The subclass for the command's exit code, with its message.
    """
    with in_pieces(data, layer, bool(pool)) as (data, layer):
        tables = study_tables(
            data, layer, changes, network=net, samples=samples, inputs=inputs, id_map=id_map
        )
        tables.add(plain_tables(operons=operons, half_lives=half_lives))
        asked = _contrasts(contrast, each, changes) | _given(block=block, controls=controls, stability=stability)
        asked |= _given(period=period, counts=counts, changes=changes, pool=pool, drop_samples=drop_samples)
        asked |= _given(half_life=half_life, half_life_column=half_life_column, time_unit=time_unit)
        asked |= dict(set or {}) | _seeded(seed)
        outcome = execute(pipeline, asked, tables, nodes, threads, progress)
    outcome.warn()
    result = outcome.result()
    if result is None:
        raise PipelineError("the pipeline has no `export.hdf5`, so it gives no result; use fepflow.run")
    if require_convergence and result.status != "converged":
        error = NotConverged(f"the fit ended with the status {result.status}")
        error.result = result
        raise error
    return result


def check(
    data: Any,
    net: Networks | None = None,
    *,
    samples: Table | None = None,
    inputs: Table | None = None,
    id_map: Table | None = None,
    operons: Table | None = None,
    half_lives: Table | None = None,
    half_life: str | None = None,
    half_life_column: str | None = None,
    time_unit: str | None = None,
    layer: str | None = None,
    contrast: str | Sequence[str] = (),
    each: str | None = None,
    block: str | Sequence[str] = (),
    period: str | float | Sequence[str] = (),
    counts: bool = False,
    changes: bool = False,
    pool: str | Sequence[str] = (),
    drop_samples: str | Sequence[str] = (),
    pipeline: Pipeline = "standard",
    set: Settings | None = None,
) -> Check:
    """Reads a study as `fit` would, and says what was matched, what was guessed and what looks wrong."""
    with in_pieces(data, layer, bool(pool)) as (data, layer):
        tables = study_tables(
            data, layer, changes, network=net, samples=samples, inputs=inputs, id_map=id_map
        )
        tables.add(plain_tables(operons=operons, half_lives=half_lives))
        asked = _contrasts(contrast, each, changes) | _given(block=block, time_unit=time_unit)
        asked |= _given(period=period, counts=counts, changes=changes, pool=pool, drop_samples=drop_samples)
        asked |= _given(half_life=half_life, half_life_column=half_life_column) | dict(set or {})
        outcome = execute(pipeline, asked, tables, check=True)
    return Check(outcome.said("data"), outcome.said("note"), outcome.said("warning"), outcome.remarks)


def run(
    pipeline: Pipeline,
    *,
    set: Settings | None = None,
    nodes: Nodes = (),
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = True,
    out: Path | None = None,
    force: bool = False,
) -> Result | dict[str, Arrays]:
    """Runs any pipeline, as `fepflow run` does. Files are written only if `out` names a folder.

    Returns:
        Its result, or if it exports none, the last output of each node that still has one.
    """
    folder = None if out is None else os.fspath(out)
    settings = dict(set or {}) | _seeded(seed)
    outcome = execute(pipeline, settings, None, nodes, threads, progress, out=folder, force=force)
    outcome.warn()
    return outcome.result() or {name: Arrays(arrays) for name, _, arrays in outcome.outputs}


def simulate(*, network: Table | None = None, seed: int | None = None, **settings: Any) -> Study:
    """Draws a study by the paper's protocol, with its truth.

    Args:
        network: A network to simulate on. By default one is generated.
        seed: By default 0.
        settings: Those of `fepflow simulate`, such as `genes`, `tfs`, `times`, `signs` and `half_life`.
    """
    drawn = {f"draw.{key}": value for key, value in settings.items()} | _seeded(seed)
    tables = plain_tables(network=network)
    outputs = {name: arrays for name, _, arrays in execute("simulate", drawn, tables).outputs}
    return study_of(Arrays(outputs["out"]))


def predict(tables: Tables, asked: Settings, settings: Settings, out: Path | None) -> Prediction:
    """Runs the pipeline for `Result.predict`."""
    folder = None if out is None else os.fspath(out)
    outcome = execute("predict", _given(**asked) | dict(settings), tables, out=folder, shares_folder=True)
    outcome.warn()
    return next(Prediction(Arrays(arrays)) for name, _, arrays in outcome.outputs if name == "out")


@dataclass
class _Outcome:
    remarks: list[dict[str, Any]]
    outputs: list[tuple[str, str, _native.Arrays]]

    def said(self, level: str) -> list[str]:
        return [remark["text"] for remark in self.remarks if remark["level"] == level]

    def warn(self) -> None:
        for remark in self.remarks:
            if remark["level"] == "warning":
                warning = FepflowWarning(remark["text"])
                warning.remark = remark
                warnings.warn(warning, stacklevel=3)

    def result(self) -> Result | None:
        return next((Result(Arrays(arrays)) for _, kind, arrays in self.outputs if kind == "result"), None)


def _given(**settings: Any) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value}


def _contrasts(contrast: str | Sequence[str], each: str | None, changes: bool) -> dict[str, Any]:
    if not each:
        return _given(contrast=contrast)
    if contrast:
        contrasts = [contrast] if isinstance(contrast, str) else contrast
        return {"contrast": [f"{asked} in {each}=*" for asked in contrasts]}
    if not changes:
        raise UsageError("`each` has nothing to ask; give a `contrast`, or changes=True for a table of changes")
    return {"expression.comparison_column": each}


def _seeded(seed: int | None) -> dict[str, Any]:
    return {} if seed is None else {"seed": seed}


def _plain(value: Any) -> Any:
    """What JSON lacks: paths, and numpy's numbers and arrays."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise UsageError(f"a setting must be a number, text, a path or a list, and not {type(value).__name__}")


def execute(
    pipeline: Pipeline,
    settings: Settings,
    tables: Tables | None,
    nodes: Nodes = (),
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> _Outcome:
    if threads is not None and threads < 1:
        raise UsageError("threads must be 1 or more")
    functions = list(nodes.values() if isinstance(nodes, Mapping) else nodes)
    if not all(isinstance(function, Node) for function in functions):
        raise UsageError("each of `nodes` must be a function under @fepflow.node(KIND)")
    if len({function.name for function in functions}) < len({id(function) for function in functions}):
        raise UsageError("two of `nodes` have one name; give one another with @fepflow.node(KIND, name=...)")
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
        **{"out": None, "force": False, "shares_folder": False, "check": False} | options,
    }
    contents = list(tables.contents.items()) if tables else []
    shown = Progress(progress)
    try:
        answers = [function._answer for function in functions]
        touches_files = plan["out"] or not tables or tables.settings
        with using_hdf5() if touches_files else nullcontext():
            record, outputs = _native.run(json.dumps(plan, default=_plain), contents, answers, shown)
    finally:
        shown.clear()
    return _Outcome(json.loads(record)["remarks"], outputs)
