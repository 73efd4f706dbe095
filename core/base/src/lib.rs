//! What every layer of fepflow shares: labelled arrays, classed errors and spelling hints.
//!
//! ```
//! use fepflow_base::{Array, Arrays};
//!
//! let arrays = Arrays::new().with("time", Array::vector("sample", [0.0, 2.0, 6.0]));
//! let later = arrays.select("sample", &[1, 2], "sample");
//! assert_eq!(later.slice::<f64>("time")?, [2.0, 6.0]);
//! # Ok::<(), fepflow_base::Error>(())
//! ```

mod array;
#[doc(hidden)]
pub mod choice;
mod error;
pub mod in_memory;
pub mod limits;
#[doc(hidden)]
pub mod remark;
pub mod slot;
pub mod text;

pub use array::{Array, Arrays, Element, ElementType, Values};
pub use error::{Error, Fault, Result};
