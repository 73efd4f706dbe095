//! Turns a pipeline file into a checked graph, and runs it. The engine knows no biology:
//! nodes and the kinds of their messages come from a [`Registry`].
//!
//! [`Pipeline::load`] reads and checks a file without touching any data, and [`run`] executes it.
//!
//! ```
//! use fepflow_base::{Array, Arrays, Result};
//! use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Registry, RunOptions};
//!
//! /// Doubles a number.
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! struct Double {
//!     number: f64,
//! }
//!
//! impl Node for Double {
//!     fn run(&self, _: &mut Call) -> Result<Message> {
//!         Ok(Message::new("number", Arrays::new().with("value", Array::scalar(2.0 * self.number))))
//!     }
//! }
//!
//! let mut registry = Registry::new([], [NodeSpec::of::<Double>("double", "number")]);
//! registry.pipelines.push(("example", "nodes: {answer: {use: double, with: {number: 21}}}"));
//! let pipeline = Pipeline::load("example", &[], &mut registry)?;
//! let finished = fepflow_engine::run(&pipeline, &RunOptions::default())?;
//! assert_eq!(finished.messages["answer"].scalar::<f64>("value")?, 42.0);
//! # Ok::<(), fepflow_base::Error>(())
//! ```

mod compat;
mod hash;
pub mod message;
mod node;
mod outputs;
pub mod pipeline;
mod plugin;
mod program;
mod ramp;
pub mod record;
mod registry;
mod run;
pub mod schema;
mod traced;
pub mod yaml;

pub use compat::{FormerDefault, Release};
pub use message::{Axes, Blend, Field, Held, Kind, Message, Typed, Watch};
pub use node::{Call, Need, Node, NodeSpec, Port};
pub use outputs::{Outputs, Recogniser};
pub use pipeline::{Override, Pipeline};
pub use plugin::link_plugin;
pub use ramp::Ramp;
pub use record::{Record, Status};
pub use registry::{FileHooks, Registry};
pub use run::VERSION;
pub use run::{
    CHECKPOINT, Finished, Hashes, Identity, Probe, Progress, Resume, RunOptions, has_checkpoint, run,
    short_hash,
};
#[doc(hidden)]
pub use run::{Driver, Stepper};
