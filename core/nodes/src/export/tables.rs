use std::path::{Path, PathBuf};

use fepflow_base::remark::Remark;
use fepflow_base::slot::Matrix;
use fepflow_base::text::{count, rounded, suggest};
use fepflow_base::{Array, Arrays, Result, Values};
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::result::{self as out, Output};
use fepflow_formats::tsv::{Cell, Writer};
use ndarray::Axis;
use schemars::JsonSchema;
use serde::Deserialize;

use super::acting;
use crate::messages::{Contrasts, Exported, Files, Stability, States, Switches};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportTables>("export.tables", Files::KIND).takes::<Exported>()
}

/// Writes the result as tidy tables: tfs, states, weights, input_weights, input_groups, genes and free_energy, and where it
/// has them, switches, order, contrasts, contrast_times, each, rhythms, condition_tfs, refits and network_grades.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportTables {
    /// Put before each file's name.
    prefix: String,
    /// Tables not to write, such as `[states, input_weights]`. The HDF5 file still has all that they would.
    skip: Option<Vec<String>>,
}

/// A table of more rows than this is mentioned, with the setting that skips it.
const MANY_ROWS: usize = 2_000_000;

/// How many digits of each number a table has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Digits {
    /// Six, except for times and free energies, which differ only in their later ones.
    Sensible,
    /// Enough to read back the same bits.
    All,
}

const SENSIBLE_DIGITS: usize = 6;
/// The other numbers of a switch are times.
const SHARES_OF_SWITCHES: [&str; 2] = [out::SWITCH_PROBABILITY.name(), out::SWITCH_IN_REFITS.name()];

impl ExportTables {
    fn skipped(&self) -> &[String] {
        self.skip.as_deref().unwrap_or_default()
    }
}

/// A file, which has a column for every array on the axes of its rows.
struct Table {
    name: &'static str,
    axes: &'static [&'static str],
    /// The first columns, which say which row it is.
    ids: &'static [&'static str],
}

impl Table {
    const fn new(name: &'static str, axes: &'static [&'static str], ids: &'static [&'static str]) -> Self {
        Self { name, axes, ids }
    }
}

const TABLES: [Table; 16] = [
    Table::new("tfs", &["tf"], &["tf"]),
    Table::new("states", &["tf", "sample"], &["tf", "sample", "series", "time"]),
    Table::new("switches", &["switch"], &[]),
    Table::new("order", &["order"], &[]),
    Table::new("contrasts", &["contrast", "tf"], &["contrast", "tf"]),
    Table::new("contrast_times", &["tf", "comparison"], &["comparison_contrast", "tf", "comparison_time"]),
    Table::new("each", &["each", "tf"], &["each_contrast", "each_level", "tf"]),
    Table::new("rhythms", &["rhythm", "tf"], &["rhythm", "tf"]),
    Table::new("condition_tfs", &["call"], &[]),
    Table::new("refits", &["refit", "tf"], &["refit", "tf"]),
    Table::new("weights", &["edge"], &["edge_tf", "edge_gene", "edge_sign"]),
    Table::new("network_grades", &["network_grade"], &["network_grade"]),
    Table::new("input_weights", &["tf", "input"], &["tf", "input"]),
    Table::new("input_groups", &["input"], &["input"]),
    Table::new("genes", &["gene"], &["gene"]),
    Table::new("free_energy", &["sweep"], &["sweep"]),
];
/// A table is left out if it has one of these axes and the result does not.
pub(super) const OPTIONAL_AXES: [&str; 9] =
    ["switch", "order", "contrast", "comparison", "each", "rhythm", "call", "refit", "network_grade"];
/// Axes whose name a header does without, as `edge_tf` is `tf`.
const UNSAID: [&str; 6] = ["edge", "switch", "order", "comparison", "call", "each"];

impl Node for ExportTables {
    fn files(&self, pipeline: &Pipeline) -> Vec<String> {
        let is_given = |axis: &&str| match *axis {
            // A pipeline that fits nothing copies a stored result, which may have switches.
            "switch" | "order" => pipeline.gives(Switches::KIND) || !pipeline.gives(States::KIND),
            "contrast" | "comparison" => pipeline.gives(Contrasts::KIND),
            "refit" => pipeline.gives(Stability::KIND) || !pipeline.gives(States::KIND),
            _ => true,
        };
        let mut names = names(&self.prefix, is_given);
        names.retain(|file| !self.skipped().iter().any(|name| *file == format!("{}{name}.tsv", self.prefix)));
        names
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let known = || TABLES.iter().map(|table| table.name);
        if let Some(unknown) = self.skipped().iter().find(|name| !known().any(|table| table == *name)) {
            // The fit is done, and is not to be lost over this.
            call.tell(Remark::warning(
                "unknown-table",
                format!("there is no table `{unknown}` to skip"),
                suggest(unknown, known()),
            ));
        }
        if call.writes_files() {
            let Exported(result) = call.get()?;
            for Table { name, axes, .. } in
                TABLES.iter().filter(|table| !self.skipped().iter().any(|name| name == table.name))
            {
                let rows: usize = axes.iter().map(|axis| result.length(axis).unwrap_or(0)).product();
                if rows > MANY_ROWS {
                    call.note(format!(
                        "{name}.tsv has {}; --set '{}.skip=[{name}]' leaves it out",
                        count(rows, "row"),
                        call.name()
                    ));
                }
            }
            write(&result, &self.prefix, self.skipped(), Digits::Sensible, &mut |name| call.stage(name))?;
        }
        Ok(Files.into())
    }
}

/// Gives the path at which to write a file of this name.
pub(super) type Stage<'a> = &'a mut dyn FnMut(&str) -> Result<PathBuf>;

/// The tables of a result that has the axes which `is_given` picks.
pub(super) fn names(prefix: &str, is_given: impl Fn(&&str) -> bool) -> Vec<String> {
    let tables = TABLES.iter().filter(|table| table.axes.iter().all(&is_given));
    tables.map(|table| format!("{prefix}{}.tsv", table.name)).collect()
}

pub(super) fn write(
    result: &Arrays,
    prefix: &str,
    skipped: &[String],
    digits: Digits,
    stage: Stage,
) -> Result<()> {
    let mut root: Arrays = result
        .iter()
        .filter(|(name, _)| !name.contains('/'))
        .map(|(name, array)| (name, array.clone()))
        .collect();
    root.insert("sweep", Array::vector("sweep", 0..root.length("sweep").unwrap_or(0) as i64));
    // A stored result numbers its edges, switches and comparisons.
    UNSAID.iter().for_each(|axis| _ = root.remove(axis));
    for Table { name, axes, ids } in TABLES {
        let is_absent = axes.iter().any(|axis| OPTIONAL_AXES.contains(axis) && root.length(axis).is_none());
        if is_absent || skipped.iter().any(|table| table == name) {
            continue;
        }
        let leading = out::ALL.iter().filter(|array| array.leading && array.file_axes() == axes);
        let first: Vec<&str> = ids.iter().copied().chain(leading.map(|array| array.name)).collect();
        let order = match name {
            "tfs" => Some(acting::ranking(&root)?),
            "contrasts" => Some(by_evidence(&root, out::CONTRAST_P_ACTS, out::CONTRAST_P)?),
            "each" => Some(acting::ranking(&root)?),
            "rhythms" => Some(by_evidence(&root, out::RHYTHM_P_ACTS, out::RHYTHM_P)?),
            _ => None,
        };
        let is_shown = |array: &Array| array.axes().iter().all(|axis| axes.contains(&axis.as_str()));
        let mut arrays: Arrays = root
            .iter()
            .filter(|(_, array)| is_shown(array))
            .map(|(name, array)| (name, array.clone()))
            .collect();
        if let Some(order) = order {
            arrays = arrays.select("tf", &order, "tf");
        }
        write_tidy(&stage(&format!("{prefix}{name}.tsv"))?, &arrays, axes, &first, digits)?;
    }
    Ok(())
}

/// The TFs in order of their highest probability in any row, to two decimals, and then of their least p-value.
fn by_evidence(result: &Arrays, p_acts: Output<Matrix>, p_values: Output<Matrix>) -> Result<Vec<usize>> {
    let least = p_values.get(result)?.fold_axis(Axis(0), 1.0f64, |least, &p| least.min(p));
    let mut order = Vec::from_iter(0..least.len());
    order.sort_by(|&a, &b| least[a].total_cmp(&least[b]));
    if let Some(p_acts) = p_acts.find(result) {
        let most = p_acts.fold_axis(Axis(0), 0.0f64, |most, &p| most.max((100.0 * p).round()));
        order.sort_by(|&a, &b| most[b].total_cmp(&most[a]));
    }
    Ok(order)
}

/// A row for each cell of one or two axes. A column on only one of the two is repeated.
pub(super) fn write_tidy(
    path: &Path,
    arrays: &Arrays,
    axes: &[&str],
    first: &[&str],
    digits: Digits,
) -> Result<()> {
    let others = arrays.iter().filter(|(name, array)| array.axes() == axes && !first.contains(name));
    // What is known of a sample or a contrast goes with each of its rows.
    let is_description = |array: &Array| {
        axes.len() > 1
            && ["sample", "contrast", "rhythm"]
                .iter()
                .any(|axis| axes.contains(axis) && array.axes() == [*axis])
    };
    let descriptions = arrays.iter().filter(|(name, array)| is_description(array) && !first.contains(name));
    let columns: Vec<(&str, &Array)> = first
        .iter()
        .filter_map(|&name| Some((name, arrays.get(name)?)))
        .chain(others)
        .chain(descriptions)
        .collect();
    let unsaid =
        axes.iter().find(|axis| UNSAID.contains(axis)).map_or(String::new(), |axis| format!("{axis}_"));
    let mut writer = Writer::create(path)?;
    writer.row(columns.iter().map(|(name, _)| Cell::Text(name.strip_prefix(&unsaid).unwrap_or(*name))))?;
    let length = |axis: usize| axes.get(axis).map_or(1, |axis| arrays.length(axis).unwrap_or(0));
    let rows = length(0);
    let inner = length(1);
    let strides = |array: &Array| {
        if array.axes().len() == 2 {
            (inner, 1)
        } else if array.axes()[0] == axes[0] {
            (1, 0)
        } else {
            (0, 1)
        }
    };
    let is_exact = |name: &str, array: &Array| {
        let is_time =
            name.ends_with("time") || array.axes() == ["switch"] && !SHARES_OF_SWITCHES.contains(&name);
        digits == Digits::All || is_time || array.axes() == ["sample"] || array.axes() == ["sweep"]
    };
    let columns = Vec::from_iter(
        columns.iter().map(|&(name, array)| (Column::of(array, is_exact(name, array)), strides(array))),
    );
    writer.rows(rows * inner, |row| {
        columns
            .iter()
            .map(move |(column, strides)| column.cell(row / inner * strides.0 + row % inner * strides.1))
    })?;
    writer.finish()
}

enum Column<'a> {
    Text(&'a [String]),
    Integer(&'a [i64]),
    Real(&'a [f64]),
    Rounded(&'a [f64]),
}

impl<'a> Column<'a> {
    fn of(array: &'a Array, is_exact: bool) -> Self {
        match array.values() {
            Values::Text(_) => Self::Text(array.as_slice().unwrap_or_default()),
            Values::Integer(_) => Self::Integer(array.as_slice().unwrap_or_default()),
            Values::Real(_) if is_exact => Self::Real(array.as_slice().unwrap_or_default()),
            Values::Real(_) => Self::Rounded(array.as_slice().unwrap_or_default()),
        }
    }

    fn cell(&self, index: usize) -> Cell<'a> {
        match self {
            Self::Text(values) => Cell::Text(&values[index]),
            Self::Integer(values) => Cell::Number(values[index] as f64),
            Self::Real(values) => Cell::Number(values[index]),
            Self::Rounded(values) => Cell::Number(rounded(values[index], SENSIBLE_DIGITS)),
        }
    }
}
