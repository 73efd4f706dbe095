//! Turns a pipeline file into a checked graph, and runs it. The engine knows no biology:
//! nodes and the kinds of their messages come from a [`Registry`].
//!
//! [`Pipeline::load`] reads and checks a file without touching any data, and [`run`] executes it.

pub mod message;
mod node;
mod outputs;
pub mod pipeline;
mod plugin;
mod program;
pub mod record;
mod registry;
mod run;
pub mod schema;
pub mod yaml;

pub use message::{Axes, Field, Kind, Message, Watch};
pub use node::{Call, Need, Node, NodeSpec, Port};
pub use outputs::Outputs;
pub use pipeline::{Override, Pipeline};
pub use record::{Record, Status};
pub use registry::Registry;
pub use run::{
    CHECKPOINT, Finished, Hashes, Identity, Progress, Resume, RunOptions, has_checkpoint, run, short_hash,
};
