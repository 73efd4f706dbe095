//! The paper's model, with a module for each factor of its approximation: [`weights`] (C), [`states`] (S),
//! [`transitions`] (W) and [`noise`] (v).

pub mod coupled;
pub mod damping;
pub mod energy;
pub(crate) mod field;
pub mod noise;
pub mod paths;
mod prior;
pub mod relaxed;
pub mod simulate;
pub mod states;
mod statistics;
pub mod transitions;
pub mod weights;

pub use prior::Prior;
pub use statistics::{Activities, Statistics};
