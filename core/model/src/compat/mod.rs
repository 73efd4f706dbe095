//! What only earlier releases need. Nothing outside this folder imports it.
#![allow(deprecated)]

pub(crate) mod paths;
#[deprecated(note = "the default model infers its own activities")]
pub mod ridge;
