//! The loaders.

mod file;
mod group_table;
mod groups;
mod half_lives;
mod id_map;
mod network;
mod result;
mod samples;
mod study;
mod table;

use fepflow_engine::NodeSpec;

pub use file::{InputFile, noting};
pub use half_lives::Duration;

pub fn specs() -> Vec<NodeSpec> {
    let singles = [network::spec(), samples::spec(), id_map::spec(), half_lives::spec(), result::spec()];
    singles.into_iter().chain(groups::specs()).chain(table::specs()).chain(study::specs()).collect()
}
