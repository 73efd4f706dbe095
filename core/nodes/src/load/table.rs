use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_formats::matrix;
use fepflow_formats::samples::Annotations;
use ndarray::ArcArray2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::samples::{annotation_arrays, annotations_of};
use super::{InputFile, noting};
use crate::kinds::TABLE;

pub(super) fn specs() -> [NodeSpec; 2] {
    let tables = [
        ("load.expression", "Reads genes by samples"),
        ("load.inputs", "Reads inputs by samples, or by times of their own,"),
    ];
    tables.map(|(name, what)| {
        let mut spec = NodeSpec::of::<LoadTable>(name, TABLE);
        spec.help = format!("{what} from text, .xlsx, .h5ad, a GEO series matrix or any HDF5 file.");
        spec
    })
}

#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadTable {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: matrix::Options,
}

impl Node for LoadTable {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let matrix = noting(call, |notes| matrix::read(&self.path.0, &self.options, notes))?;
        let mut arrays = Arrays::new()
            .with("source", Array::scalar(matrix.source))
            .with("corner", Array::scalar(matrix.corner))
            .with("row", Array::vector("row", matrix.rows))
            .with("column", Array::vector("column", matrix.columns))
            .with("line", Array::vector("row", matrix.lines.into_iter().map(|line| line as i64)))
            .with("values", Array::new(&["row", "column"], matrix.values));
        arrays.extend(
            matrix.annotations.into_iter().flat_map(|annotations| annotation_arrays(annotations, "column")),
        );
        Ok(Message::new(TABLE, arrays))
    }
}

/// A matrix as its file had it.
#[derive(Debug, Clone, Default)]
pub struct Table {
    pub source: String,
    pub corner: String,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// The line of each row; empty if the rows are not lines.
    pub lines: Vec<i64>,
    pub values: ArcArray2<f64>,
    pub annotations: Option<Annotations>,
}

impl Table {
    pub fn of(message: &Message) -> Result<Self> {
        Ok(Self {
            source: message.scalar("source")?,
            corner: message.scalar("corner").unwrap_or_default(),
            rows: message.slice("row")?.to_vec(),
            columns: message.slice("column")?.to_vec(),
            lines: message.slice("line").unwrap_or_default().to_vec(),
            values: message.shared_matrix("values")?,
            annotations: message.has("time_unit").then(|| annotations_of(message)),
        })
    }

    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            values: self.values.reversed_axes(),
            source: self.source,
            ..Self::default()
        }
    }

    /// Where a row is, for a message.
    pub fn place(&self, row: usize) -> String {
        self.lines.get(row).map_or(format!("place {}", row + 1), |line| format!("line {line}"))
    }
}
