use fepflow_base::slot::{Integers, Matrix, Reals};
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Blend, Message, Typed, Watch};
use fepflow_model::Prior;
use fepflow_model::numeric::ep::Site;
use fepflow_model::numeric::linear::cholesky;
use fepflow_model::paper::coupled::CoupledWeights;
use fepflow_model::paper::damping::{Share, WithPrior};
use fepflow_model::paper::weights::{self, Baseline, WeightsView};

use super::TOLERANCE;
use super::declare::kind;
use super::study::Study;

kind! {
    /// C: how strongly each TF drives each target.
    Weights = "weights", axes Follows, order 1 {
        /// the mean of each weight
        mean[edge]: Reals => watched(Watch::Relative);
        /// for each gene in turn, the row-major covariance of its weights
        covariance[cell]: Reals;
        /// expression with every regulator off; 0 if absent. It comes with the next two
        baseline_mean[gene]: Option<Reals>;
        /// its variance
        baseline_variance[gene]: Option<Reals>;
        /// its covariance with each weight
        baseline_covariance[edge]: Option<Reals>;
        /// the prior's mean, for moves on paths. It comes with the next
        prior_mean[edge]: Option<Reals>;
        /// the prior's variance
        prior_variance[edge]: Option<Reals> => within(f64::MIN_POSITIVE, f64::MAX);
        /// under EP: the prior's family: 0 Gaussian, 1 Laplace, 2 truncated, 3 exponential. It comes with `site` and the prior's moments
        prior_family[edge]: Option<Integers>;
        /// under EP: the precision and the linear term of the Gaussian that stands for the prior
        site[edge, parameter = 2]: Option<Matrix>;
        /// under a spike-and-slab prior: the probability that the edge works. Without it the result has no `p_edge`
        works[edge]: Option<Reals>;
        /// under coupled noise: for each pair of genes in turn, the row-major covariance of the first's weights with the second's
        pair_covariance[pair_cell]: Option<Reals>;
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
            prior_family: None,
            site: None,
            works: None,
            pair_covariance: None,
            divergence: weights.divergence,
        }
    }

    pub fn with_sites(self, priors: &[Prior], sites: &[Site]) -> Self {
        let family = |prior: &Prior| match prior {
            Prior::Laplace { .. } => 1,
            Prior::Truncated { .. } => 2,
            Prior::Exponential { .. } => 3,
            _ => 0,
        };
        Self {
            prior_family: Some(priors.iter().map(family).collect()),
            site: Some(ndarray::Array2::from(sites.to_vec()).into()),
            ..self
        }
    }

    /// Each edge's prior and its site, if EP made these weights.
    pub fn sites(&self) -> Option<(Vec<Prior>, &[Site])> {
        let [means, variances] = self.prior()?;
        let prior = |(edge, family): (usize, &i64)| {
            let mean: f64 = means[edge];
            let variance: f64 = variances[edge];
            match family {
                1 => Prior::Laplace { rate: (2.0 / variance).sqrt() },
                2 => Prior::Truncated { sign: mean.signum(), variance: variance + mean * mean },
                3 => Prior::Exponential { sign: mean.signum(), rate: 1.0 / mean.abs() },
                _ => Prior::Gaussian { mean, variance },
            }
        };
        Some((
            self.prior_family.as_ref()?.iter().enumerate().map(prior).collect(),
            self.site.as_ref()?.as_slice()?.as_chunks().0,
        ))
    }

    fn prior(&self) -> Option<[&[f64]; 2]> {
        Some([self.prior_mean.as_ref()?, self.prior_variance.as_ref()?])
    }

    fn with_prior(&self) -> Result<WithPrior<'_>> {
        Ok((self.view()?, self.prior()))
    }

    pub fn coupled(&self) -> Result<CoupledWeights<'_>> {
        if self.baseline_mean.is_some() {
            return Err(Error::pipeline(
                "coupled noise has no baselines; set `baseline` to false, and use --set relative=true",
            ));
        }
        Ok(CoupledWeights { own: self.view()?, between: self.pair_covariance.as_deref() })
    }

    pub(super) fn blend(blend: &Blend) -> Result<Arrays> {
        let Some(study) = blend.setter else { return Ok(Arrays::new()) };
        let pattern = &*Study::pattern_of(study)?;
        let both = [Self::of(blend.old)?, Self::of(blend.new)?];
        let both = [both[0].with_prior()?, both[1].with_prior()?];
        let linear = Self::of(blend.linear)?;
        let share = Share(blend.share);
        // Coupled rows have no natural parameters gene by gene.
        let is_natural = blend.natural && linear.pair_covariance.is_none();
        let natural =
            is_natural.then(|| share.natural_weights(pattern, both.map(|(weights, _)| weights))).flatten();
        let held = natural.as_ref().map_or(linear.view(), |natural| Ok(natural.view()))?;
        let divergence = share.weights_divergence(pattern, both, (held, linear.prior()));
        let changed = natural.map(|natural| Self {
            prior_mean: None,
            prior_variance: None,
            ..Self::new(natural, std::iter::empty())
        });
        let arrays = changed.map_or(Arrays::new(), |changed| (*Message::from(changed)).clone());
        Ok(arrays.with("divergence", Array::scalar(divergence)))
    }

    pub(super) fn check_possible(
        message: &Message,
        study: Option<&Message>,
    ) -> std::result::Result<(), String> {
        let Self { covariance, .. } = Self::of(message).map_err(|error| error.message)?;
        let Some(study) = study else { return Ok(()) };
        let Ok(pattern) = Study::pattern_of(study) else { return Ok(()) };
        for gene in 0..pattern.gene_count() {
            let k = pattern.edges(gene).len();
            let mut block = covariance[pattern.block(gene)].to_vec();
            let slack = TOLERANCE * block.iter().fold(TOLERANCE, |size, value| value.abs().max(size));
            let is_symmetric = ndarray::indices((k, k))
                .into_iter()
                .all(|(i, j)| (block[i * k + j] - block[j * k + i]).abs() <= slack);
            block.iter_mut().step_by(k + 1).for_each(|variance| *variance += slack);
            if !is_symmetric || cholesky(&mut block, k).is_none() {
                return Err(format!(
                    "the `covariance` of gene `{}` is not symmetric and positive semi-definite",
                    study.slice::<String>("gene").map_err(|error| error.message)?[gene]
                ));
            }
        }
        Ok(())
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
