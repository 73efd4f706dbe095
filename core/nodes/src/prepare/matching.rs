//! Matches expression, network, samples and inputs to each other.

mod genes;
mod inputs;
mod join;
mod names;
mod parts;
mod samples;

pub use join::spec;
pub use parts::{Join, Parts};
