use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::matrix;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use crate::messages::Table;

pub(super) fn specs() -> [NodeSpec; 2] {
    let tables = [
        ("load.expression", "Reads genes by samples"),
        ("load.inputs", "Reads inputs by samples, or by times of their own,"),
    ];
    tables.map(|(name, what)| {
        let mut spec = NodeSpec::of::<LoadTable>(name, Table::KIND);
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
        Ok(Table::message(matrix))
    }
}
