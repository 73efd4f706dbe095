use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::grouped;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::matrix::{self, Gathering};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Table;

/// A table that is mostly zeros, and has this many rows and columns, is of single cells.
const MANY_CELLS: usize = 500;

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

/// Reads genes by samples from text (wide or long), .xlsx, .h5ad, GCT, GEO's formats, 10x's, zarr, any HDF5 file, or a folder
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
        let zeros = || matrix.values.iter().filter(|&&value| value == 0.0).count();
        if self.pool.is_none()
            && matrix.values.ncols().min(matrix.rows.len()) >= MANY_CELLS
            && 2 * zeros() > matrix.values.len()
            && !matrix.values.iter().any(|&value| value < 0.0)
        {
            call.tell(Remark::warning(
                "many-cells",
                format!("{}: its {} samples look like single cells, and a fit of each one takes minutes and much memory", matrix.source, grouped(matrix.columns.len())),
                "fit their pools with --pool COLUMN, such as the donor, or score each cell in seconds with `fepflow score`",
            ));
        }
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
