use fepflow_base::slot::{Matrix, Reals};
use fepflow_base::{Arrays, Error, Result};
use fepflow_engine::{Blend, Message, Typed, Watch};
use fepflow_model::paper::damping::Share;
use fepflow_model::paper::noise::{self, Gamma, NoiseView};

use super::TOLERANCE;
use super::declare::kind;

kind! {
    /// v: the precision of the noise.
    Noise = "noise", axes Follows, order 7 {
        /// the mean of v
        precision[gene]: Reals => within(f64::MIN_POSITIVE, f64::MAX).watched(Watch::Relative);
        /// the mean of ln v
        log_precision[gene]: Reals;
        /// the shape and rate of its gamma prior, for damping in natural parameters
        prior[parameter = 2]: Option<Reals>;
        /// what multiplies the gene's precision in this cell; the free energy counts its logarithm, and only the default model's updates read it
        cell_weight[gene, sample]: Option<Matrix> => within(1e-30, 1e30).watched(Watch::Absolute);
        /// its share of the free energy: minus its entropy, minus its expected log prior
        divergence: f64;
    }
}

impl Noise {
    pub fn new(noise: noise::Noise) -> Self {
        Self {
            precision: noise.precision.into(),
            log_precision: noise.log_precision.into(),
            prior: None,
            cell_weight: None,
            divergence: noise.divergence,
        }
    }

    pub fn with_prior(self, prior: Gamma) -> Self {
        Self { prior: Some(vec![prior.shape, prior.rate].into()), ..self }
    }

    pub(super) fn blend(blend: &Blend) -> Result<Arrays> {
        let both = [Self::of(blend.old)?, Self::of(blend.new)?];
        let linear = Self::of(blend.linear)?;
        let prior = linear.prior.as_ref().filter(|_| blend.natural);
        let prior = prior.map(|prior| Gamma { shape: prior[0], rate: prior[1] });
        let mut blended = Self::new(Share(blend.share).noise(both.each_ref().map(Self::view), prior));
        blended.cell_weight = linear.cell_weight;
        Ok((*Message::from(blended)).clone())
    }

    /// For a node that knows one precision for each gene.
    pub fn refusing_cell_weights(self) -> Result<Self> {
        if self.cell_weight.is_some() {
            return Err(Error::pipeline(
                "its `noise` has a `cell_weight`, which only the updates of the pipeline `standard` read; use those, or give no such weights",
            ));
        }
        Ok(self)
    }

    /// Jensen's inequality.
    pub(super) fn check_possible(message: &Message, _: Option<&Message>) -> std::result::Result<(), String> {
        let Self { precision, log_precision, .. } = Self::of(message).map_err(|error| error.message)?;
        let beyond =
            (0..precision.len()).find(|&gene| log_precision[gene] > precision[gene].ln() + TOLERANCE);
        beyond.map_or(Ok(()), |gene| {
            Err(format!("`log_precision` of gene {gene} is {:.4}, and cannot exceed the log of its `precision`, {:.4}", log_precision[gene], precision[gene].ln()))
        })
    }

    pub fn view(&self) -> NoiseView<'_> {
        NoiseView {
            precision: &self.precision,
            log_precision: &self.log_precision,
            divergence: self.divergence,
        }
    }
}
