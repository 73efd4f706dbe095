use crate::standard::Constants;
use crate::standard::kinetics::Lags;
use crate::standard::kinetics::course::Lagged;

/// One TF, as the fit has it.
pub(super) struct Subject<'a> {
    pub scores: Vec<Lagged>,
    pub lags: &'a Lags,
    /// Otherwise the targets follow at once.
    pub has_half_lives: bool,
    pub constants: &'a Constants,
    /// Δ.
    pub step: f64,
    /// By point: where a walk starts.
    pub is_on: Vec<bool>,
}
