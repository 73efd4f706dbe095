use std::path::{Path, PathBuf};

use fepflow_base::slot::Matrix;
use fepflow_base::{Array, Arrays, Result, Values};
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::result::{self as out, Output};
use fepflow_formats::tsv::{Cell, Writer};
use ndarray::Axis;
use schemars::JsonSchema;
use serde::Deserialize;

use super::highlights;
use crate::messages::{Contrasts, Exported, Files, States, Switches};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportTables>("export.tables", Files::KIND).takes::<Exported>()
}

/// Writes the result as tidy tables: tfs, states, weights, input_weights, input_groups, genes and free_energy, and where it
/// has them, switches, order, contrasts, contrast_times, rhythms and condition_tfs.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportTables {
    /// Put before each file's name.
    prefix: String,
}

/// Each file, the axes of its rows, and the columns that say which row it is. Every array on those axes follows.
const TABLES: [(&str, &[&str], &[&str]); 13] = [
    ("tfs", &["tf"], &["tf"]),
    ("states", &["tf", "sample"], &["tf", "sample", "series", "time"]),
    ("switches", &["switch"], &[]),
    ("order", &["order"], &[]),
    ("contrasts", &["contrast", "tf"], &["contrast", "tf"]),
    ("contrast_times", &["tf", "comparison"], &["comparison_contrast", "tf", "comparison_time"]),
    ("rhythms", &["rhythm", "tf"], &["rhythm", "tf"]),
    ("condition_tfs", &["call"], &[]),
    ("weights", &["edge"], &["edge_tf", "edge_gene", "edge_sign"]),
    ("input_weights", &["tf", "input"], &["tf", "input"]),
    ("input_groups", &["input"], &["input"]),
    ("genes", &["gene"], &["gene"]),
    ("free_energy", &["sweep"], &["sweep"]),
];
/// A table is left out if it has one of these axes and the result does not.
pub(super) const OPTIONAL_AXES: [&str; 6] = ["switch", "order", "contrast", "comparison", "rhythm", "call"];
/// Axes whose name a header does without, as `edge_tf` is `tf`.
const UNSAID: [&str; 5] = ["edge", "switch", "order", "comparison", "call"];

impl Node for ExportTables {
    fn files(&self, pipeline: &Pipeline) -> Vec<String> {
        let is_given = |axis: &&str| match *axis {
            // A pipeline that fits nothing copies a stored result, which may have switches.
            "switch" | "order" => pipeline.gives(Switches::KIND) || !pipeline.gives(States::KIND),
            "contrast" | "comparison" => pipeline.gives(Contrasts::KIND),
            _ => true,
        };
        names(&self.prefix, is_given)
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        if call.writes_files() {
            write(&call.get::<Exported>()?.0, &self.prefix, &mut |name| call.stage(name))?;
        }
        Ok(Files.into())
    }
}

/// Gives the path at which to write a file of this name.
pub(super) type Stage<'a> = &'a mut dyn FnMut(&str) -> Result<PathBuf>;

/// The tables of a result that has the axes which `is_given` picks.
pub(super) fn names(prefix: &str, is_given: impl Fn(&&str) -> bool) -> Vec<String> {
    let tables = TABLES.iter().filter(|table| table.1.iter().all(&is_given));
    tables.map(|table| format!("{prefix}{}.tsv", table.0)).collect()
}

pub(super) fn write(result: &Arrays, prefix: &str, stage: Stage) -> Result<()> {
    let mut root: Arrays = result
        .iter()
        .filter(|(name, _)| !name.contains('/'))
        .map(|(name, array)| (name, array.clone()))
        .collect();
    root.insert("sweep", Array::vector("sweep", 0..root.length("sweep").unwrap_or(0) as i64));
    // A stored result numbers its edges, switches and comparisons.
    UNSAID.iter().for_each(|axis| _ = root.remove(axis));
    for (name, axes, ids) in TABLES {
        if axes.iter().any(|axis| OPTIONAL_AXES.contains(axis) && root.length(axis).is_none()) {
            continue;
        }
        let leading = out::ALL.iter().filter(|array| array.leading && array.file_axes() == axes);
        let first: Vec<&str> = ids.iter().copied().chain(leading.map(|array| array.name)).collect();
        let order = match name {
            "tfs" => Some(highlights::ranking(&root)?),
            "contrasts" => Some(by_evidence(&root, out::CONTRAST_P_ACTS, out::CONTRAST_P)?),
            "rhythms" => Some(by_evidence(&root, out::RHYTHM_P_ACTS, out::RHYTHM_P)?),
            _ => None,
        };
        let arrays = order.map_or_else(|| root.clone(), |order| root.select("tf", &order, "tf"));
        write_tidy(&stage(&format!("{prefix}{name}.tsv"))?, &arrays, axes, &first)?;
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
pub(super) fn write_tidy(path: &Path, arrays: &Arrays, axes: &[&str], first: &[&str]) -> Result<()> {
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
    writer
        .row(columns.iter().map(|column| Cell::Text(column.0.strip_prefix(&unsaid).unwrap_or(column.0))))?;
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
    let columns: Vec<_> = columns.iter().map(|column| (Column::of(column.1), strides(column.1))).collect();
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
}

impl<'a> Column<'a> {
    fn of(array: &'a Array) -> Self {
        match array.values() {
            Values::Text(_) => Self::Text(array.as_slice().unwrap_or_default()),
            Values::Integer(_) => Self::Integer(array.as_slice().unwrap_or_default()),
            Values::Real(_) => Self::Real(array.as_slice().unwrap_or_default()),
        }
    }

    fn cell(&self, index: usize) -> Cell<'a> {
        match self {
            Self::Text(values) => Cell::Text(&values[index]),
            Self::Integer(values) => Cell::Number(values[index] as f64),
            Self::Real(values) => Cell::Number(values[index]),
        }
    }
}
