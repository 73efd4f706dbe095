"""The commands, as functions."""

import inspect
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ._arrays import Arrays
from ._engine import Execution, Nodes, Pipeline, Settings, Shown, execute
from ._errors import UsageError
from ._result import Result
from ._run import Run
from ._study import Check, Study, study_of
from ._tables import Networks, Path, Table, Tables, in_pieces, plain_tables, study_tables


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
    progress: Shown = True,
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
        progress: Show the sweeps on standard error. A function is called after each in place of that,
            with the loop's name, the sweep's number and the free energy.
        require_convergence: Raise `NotConverged` if the fit has not converged.

    Raises:
        FepflowError: The subclass for the command's exit code, with its message.
    """
    return _begin(locals())._finish()


def start(data: Any, net: Networks | None = None, **arguments: Any) -> Run:
    """Takes the arguments of `fit`, reads the study, and waits before the first sweep."""
    given = inspect.signature(fit).bind(data, net, **arguments)
    given.apply_defaults()
    return _begin(given.arguments)


def _begin(given: Mapping[str, Any]) -> Run:
    """`given` holds every argument of `fit`."""
    summaries = _given(controls=given["controls"], stability=given["stability"])
    with ExitStack() as files:
        tables, asked = files.enter_context(_study(given))
        settings = asked | summaries | dict(given["set"] or {}) | _seeded(given["seed"])
        options = {name: given[name] for name in ("nodes", "threads", "progress")}
        execution = Execution(given["pipeline"], settings, tables, steps=True, **options)
        return Run(execution, files.pop_all(), given["require_convergence"])


@contextmanager
def _study(given: Mapping[str, Any]) -> Iterator[tuple[Tables, dict[str, Any]]]:
    """The tables and the settings, from the arguments that `fit` and `check` share."""

    def some(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names}

    asked = _contrasts(**some("contrast", "each", "changes"))
    asked |= _given(**some("block", "period", "counts", "changes", "pool", "drop_samples"))
    asked |= _given(**some("half_life", "half_life_column", "time_unit"))
    with in_pieces(given["data"], given["layer"], bool(given["pool"])) as (data, layer):
        others = some("samples", "inputs", "id_map")
        tables = study_tables(data, layer, given["changes"], network=given["net"], **others)
        tables.add(plain_tables(**some("operons", "half_lives")))
        yield tables, asked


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
    with _study(locals()) as (tables, asked):
        outcome = execute(pipeline, asked | dict(set or {}), tables, check=True)
    return Check(outcome.said("data"), outcome.said("note"), outcome.said("warning"), outcome.remarks)


def run(
    pipeline: Pipeline,
    *,
    set: Settings | None = None,
    nodes: Nodes = (),
    seed: int | None = None,
    threads: int | None = None,
    progress: Shown = True,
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
    result = outcome.result()
    if result is not None:
        return Result(result)
    return {name: Arrays(arrays) for name, _, arrays in outcome.outputs}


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


def _given(**settings: Any) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value}


def _contrasts(contrast: str | Sequence[str], each: str | None, changes: bool) -> dict[str, Any]:
    if not each:
        return _given(contrast=contrast)
    if contrast:
        contrasts = [contrast] if isinstance(contrast, str) else contrast
        return {"contrast": [f"{asked} in {each}=*" for asked in contrasts]}
    if not changes:
        raise UsageError(
            "`each` has nothing to ask; give a `contrast`, or changes=True for a table of changes"
        )
    return {"expression.comparison_column": each}


def _seeded(seed: int | None) -> dict[str, Any]:
    return {} if seed is None else {"seed": seed}
