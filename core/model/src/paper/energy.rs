//! The variational free energy: equation 2 of docs/model.md.
//!
//! A factor that is a point estimate is scored by its density at the mode, so values compare only between fits of
//! one model, with the same priors, on the same data.

use ndarray::ArrayView3;

use crate::numeric::LN_2PI;
use crate::paper::noise::NoiseView;
use crate::paper::states::StatesView;
use crate::paper::weights::WeightsView;
use crate::{Data, Statistics};

/// The four factors of the approximation.
#[derive(Debug, Clone, Copy)]
pub struct Approximation<'a> {
    pub weights: WeightsView<'a>,
    pub states: StatesView<'a>,
    /// See [`crate::paper::transitions::Transitions::log_p`].
    pub log_transitions: ArrayView3<'a, f64>,
    pub transitions_divergence: f64,
    pub noise: NoiseView<'a>,
}

impl Approximation<'_> {
    /// `statistics` must be those of `self.states`.
    pub fn free_energy(&self, data: &Data, statistics: &Statistics) -> f64 {
        self.free_energy_of_errors(data, &self.weights.squared_errors(data, statistics))
    }

    /// The free energy, from each gene's expected squared error.
    pub fn free_energy_of_errors(&self, data: &Data, errors: &[f64]) -> f64 {
        let mut misfit = 0.0;
        for (gene, y) in data.genes().iter().enumerate() {
            let spread = LN_2PI - self.noise.log_precision[gene];
            misfit += 0.5 * (self.noise.precision[gene] * errors[gene] + y.count * spread);
        }
        let paths = self.states.expected_log_prior(self.log_transitions) + self.states.entropy;
        misfit - paths + self.weights.divergence + self.transitions_divergence + self.noise.divergence
    }
}
