use fepflow_base::slot::Reals;
use fepflow_base::{Error, Result};
use fepflow_engine::Watch;
use fepflow_model::weights::{self, Baseline, WeightsView};

use super::declare::kind;

kind! {
    /// C: how strongly each TF drives each target.
    Weights = "weights", axes Follows, order 1 {
        /// the mean of each weight
        mean[edge]: Reals => watched(Watch::Relative);
        /// for each gene in turn, the row-major covariance of its weights
        covariance[cell]: Reals;
        /// expression with every regulator off; 0 if absent
        baseline_mean[gene]: Option<Reals>;
        /// its variance
        baseline_variance[gene]: Option<Reals>;
        /// its covariance with each weight
        baseline_covariance[edge]: Option<Reals>;
        /// the prior's mean, for moves on paths
        prior_mean[edge]: Option<Reals>;
        /// the prior's variance
        prior_variance[edge]: Option<Reals> => within(f64::MIN_POSITIVE, f64::MAX);
        /// its share of the free energy: minus its entropy, minus its expected log prior
        divergence: f64;
    }
}

impl Weights {
    /// `prior` gives each edge's mean and variance.
    pub fn new(weights: weights::Weights, prior: impl Iterator<Item = (f64, f64)>) -> Self {
        let (prior_mean, prior_variance): (Vec<f64>, Vec<f64>) = prior.unzip();
        let baseline =
            weights.baseline.map(|baseline| [baseline.mean, baseline.variance, baseline.covariance]);
        let [baseline_mean, baseline_variance, baseline_covariance] =
            baseline.map_or([None, None, None], |parts| parts.map(|part| Some(part.into())));
        Self {
            mean: weights.mean.into(),
            covariance: weights.covariance.into(),
            baseline_mean,
            baseline_variance,
            baseline_covariance,
            prior_mean: Some(prior_mean.into()),
            prior_variance: Some(prior_variance.into()),
            divergence: weights.divergence,
        }
    }

    pub fn view(&self) -> Result<WeightsView<'_>> {
        let baseline = match (&self.baseline_mean, &self.baseline_variance, &self.baseline_covariance) {
            (None, ..) => None,
            (Some(mean), Some(variance), Some(covariance)) => {
                Some(Baseline { mean: &mean[..], variance: &variance[..], covariance: &covariance[..] })
            }
            _ => {
                return Err(Error::internal(
                    "weights with a `baseline_mean` need its variance and covariance too",
                ));
            }
        };
        Ok(WeightsView {
            mean: &self.mean,
            covariance: &self.covariance,
            baseline,
            divergence: self.divergence,
        })
    }
}
