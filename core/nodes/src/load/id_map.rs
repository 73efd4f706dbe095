use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_formats::id_map::{self, IdMap};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{InputFile, noting};
use crate::kinds::ID_MAP;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadIdMap>("load.id_map", ID_MAP)
}

/// Reads a table with the expression's ids in one column and the network's in another.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadIdMap {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: id_map::Options,
}

impl Node for LoadIdMap {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let map = noting(call, |notes| id_map::read(&self.path.0, &self.options, notes))?;
        let mut arrays = Arrays::new().with("cells", Array::new(&["row", "column"], map.cells));
        arrays.extend(
            [("from", map.from), ("to", map.to)]
                .into_iter()
                .filter_map(|(name, column)| Some((name, Array::scalar(column? as i64)))),
        );
        Ok(Message::new(ID_MAP, arrays))
    }
}

pub fn id_map_of(message: &Message) -> Result<IdMap> {
    let shape = (message.length("row").unwrap_or(0), message.length("column").unwrap_or(0));
    let column = |name| message.scalar::<i64>(name).ok().map(|column| column as usize);
    let cells = Array2::from_shape_vec(shape, message.slice("cells")?.to_vec()).map_err(Error::internal)?;
    Ok(IdMap { cells, from: column("from"), to: column("to") })
}
