use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::matrix::{self, Gathering};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Table;

pub(super) fn specs() -> [NodeSpec; 2] {
    [
        NodeSpec::of::<LoadExpression>("load.expression", Table::KIND),
        NodeSpec::of::<LoadInputs>("load.inputs", Table::KIND),
    ]
}

#[derive(Deserialize, JsonSchema)]
struct MatrixFile {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: matrix::Options,
}

/// Reads genes by samples from text (wide or long), .xlsx, .h5ad, GCT, GEO's formats, 10x's, any HDF5 file, or a folder
/// with a file for each sample.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadExpression {
    #[serde(flatten)]
    file: MatrixFile,
    /// The columns by which `study.join` will pool the cells. It then reads a sparse HDF5 matrix itself, a piece at a time.
    pool: Option<Vec<String>>,
    /// Samples that a later node drops. They may be cells, so each cell is then read after all.
    drop_samples: Option<Vec<String>>,
}

/// Reads inputs by samples, or by times of their own, from the same formats as `load.expression`.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadInputs {
    #[serde(flatten)]
    file: MatrixFile,
}

impl Node for LoadExpression {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let MatrixFile { path, options } = &self.file;
        let mut options = options.clone();
        if self.pool.is_some() && self.drop_samples.is_none() && path.0.to_str().is_some() {
            options.gathering = Gathering::Unread;
        }
        let matrix = noting(call, |notes| matrix::read(&path.0, &options, notes))?;
        let is_unread = matrix.values.ncols() < matrix.columns.len();
        Ok(Table::with_unread(
            matrix,
            is_unread.then(|| options.layer.or(options.dataset).unwrap_or_default()),
        ))
    }
}

impl Node for LoadInputs {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let MatrixFile { path, options } = &self.file;
        noting(call, |notes| matrix::read_inputs(&path.0, options, notes)).map(Table::message)
    }
}
