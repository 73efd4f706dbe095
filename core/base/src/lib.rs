//! What every layer of fepflow shares: labelled arrays, classed errors and spelling hints.

mod array;
mod error;
pub mod limits;
pub mod text;

pub use array::{Array, Arrays, Element, ElementType, Values};
pub use error::{Error, Fault, Result};
