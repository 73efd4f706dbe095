//! The library around the update. The Python package links the same module in.

mod update;

fepflow_plugin::export!(include_str!("nodes.yaml"), update::run);
