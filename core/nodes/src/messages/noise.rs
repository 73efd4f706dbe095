use fepflow_base::slot::Reals;
use fepflow_engine::Watch;
use fepflow_model::noise::{self, NoiseView};

use super::declare::kind;

kind! {
    /// v: the precision of the noise.
    Noise = "noise", axes Follows, order 7 {
        /// the mean of v
        precision[gene]: Reals => within(f64::MIN_POSITIVE, f64::MAX).watched(Watch::Relative);
        /// the mean of ln v
        log_precision[gene]: Reals;
        /// its share of the free energy: minus its entropy, minus its expected log prior
        divergence: f64;
    }
}

impl Noise {
    pub fn new(noise: noise::Noise) -> Self {
        Self {
            precision: noise.precision.into(),
            log_precision: noise.log_precision.into(),
            divergence: noise.divergence,
        }
    }

    pub fn view(&self) -> NoiseView<'_> {
        NoiseView {
            precision: &self.precision,
            log_precision: &self.log_precision,
            divergence: self.divergence,
        }
    }
}
