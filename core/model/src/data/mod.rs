//! The study: its expression, its network and its design.

pub(crate) mod cosines;
mod design;
mod expression;
pub(crate) mod levels;
pub mod orientation;
mod pattern;
pub mod resemblance;
pub mod separability;
pub mod size_factors;
pub mod splits;
mod starts;

pub use design::Design;
pub use expression::{Data, GeneSummary};
pub(crate) use pattern::usual_odds;
pub use pattern::{Edge, Pattern};
