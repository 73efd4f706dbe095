//! What the update of the activities reads.

use ndarray::{ArcArray2, ArrayView2};

use crate::Data;
use crate::standard::Constants;
use crate::standard::acting::Acting;
use crate::standard::expression::Common;
use crate::standard::kinetics::Lags;

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    pub acting: &'a Acting,
    pub common: &'a Common,
    /// By gene.
    pub precision: &'a [f64],
    /// TFs by points: the log odds of being on, from outside the TF's score. Where that is missing, they are all that counts.
    pub context: &'a ArcArray2<f64>,
    /// With none, mRNA follows its TF at once.
    pub lags: Option<&'a Lags>,
    #[deprecated(note = "it has no effect")]
    pub revises_hastes: bool,
}

/// What an update starts from: the last one's activities, and the loadings by which it weighs the targets.
#[derive(Debug, Clone, Copy)]
pub struct Last<'a> {
    pub mean: ArrayView2<'a, f64>,
    pub at_targets: Option<ArrayView2<'a, f64>>,
    pub step: &'a [f64],
    pub scatter: f64,
    #[deprecated(note = "it has no effect")]
    pub hastes: Option<&'a [f64]>,
    /// By edge, in units in which a working weight has the mean square 1.
    pub loadings: &'a [f64],
}
