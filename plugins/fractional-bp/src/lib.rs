//! The library around the update. The Python package links the same module in.

mod update;

fepflow_plugin::export!(include_str!("nodes.yaml"), update::run);

/// As in the host, and for the same reason: each call frees and allocates the same large arrays.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
