//! What only earlier releases need. Nothing outside this folder imports it.
#![allow(deprecated)]

pub(crate) mod acting;
#[deprecated(note = "use `summary::differences`, in which TFs compete")]
pub mod contrast;
mod discovery;
#[deprecated(note = "use `standard::selection`, which gives each input a probability")]
pub mod effectors;
#[deprecated(note = "this is the default model of release 0.2; use `standard`")]
pub mod graded;
pub(crate) mod kinetics;
pub(crate) mod members;
pub(crate) mod paths;
mod regulons;
#[deprecated(note = "this is the default model of release 0.2; use `standard`")]
pub mod residuals;
#[deprecated(note = "this is the default model of release 0.2; use `standard`")]
pub mod response;
#[deprecated(note = "the default model infers its own activities")]
pub mod ridge;
#[deprecated(note = "it interpolates `p_on`; use `summary::timing`")]
pub mod switches;
mod trends_start;
