//! Matches expression, network, samples and inputs to each other.

mod genes;
mod ids;
mod inputs;
mod join;
mod names;
mod parts;
mod placing;
mod samples;
mod spelling;
mod starts;

pub use join::spec;
pub use names::Names;
pub use parts::{Join, Parts};
