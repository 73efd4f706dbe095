//! Blends of two approximations to one factor, each with the entropy or divergence of the blend itself.
//!
//! A factor's share of the free energy may hold more than its family's closed form, such as EP's corrections. That
//! remainder is blended linearly, and the closed form is worked out afresh.

use ndarray::{Array2, Array3};

use crate::Pattern;
use crate::numeric::digamma;
use crate::numeric::linear::{cholesky, to_moments};
use crate::paper::noise::{Gamma, Noise, NoiseView};
use crate::paper::states::{Smoother, States, StatesView, chains};
use crate::paper::weights::{Baseline, Weights, WeightsView};

/// Below this, ln `<v>` − `<ln v>` is rounding, and the precision is a point estimate.
const LEAST_SPREAD: f64 = 1e-12;

/// The share of the old approximation.
#[derive(Debug, Clone, Copy)]
pub struct Share(pub f64);

impl Share {
    fn of(self, [old, new]: [f64; 2]) -> f64 {
        new + self.0 * (old - new)
    }

    fn of_each(self, [old, new]: [&[f64]; 2]) -> Vec<f64> {
        old.iter().zip(new).map(|(&old, &new)| self.of([old, new])).collect()
    }

    /// The entropy of chains that lie between these two, old and new.
    pub fn entropy(self, both: [StatesView; 2], blend: StatesView) -> f64 {
        blend.chain_entropy() + self.of(both.map(|states| states.entropy - states.chain_entropy()))
    }

    /// q ∝ old^share new^(1 − share), which blends the chains' log transition probabilities.
    pub fn natural_states(self, both: [StatesView; 2]) -> States {
        let (tfs, n) = both[1].p_on.dim();
        let mut log_p = Array3::zeros((tfs, 4, n));
        let mut pairs = vec![0.0; 4 * n];
        for (states, weight) in both.into_iter().zip([self.0, 1.0 - self.0]) {
            for tf in 0..tfs {
                states.fill_pair_marginals(tf, &mut pairs);
                for (step, point) in ndarray::indices((4, n)) {
                    // A step that has rounded to 0 must not forbid itself for good.
                    let [taken, other] =
                        [step, step ^ 1].map(|step| pairs[step * n + point].max(0.0) + f64::EPSILON);
                    log_p[[tf, step, point]] += weight * (taken / (taken + other)).ln();
                }
            }
        }
        let mut blend =
            States { p_on: Array2::zeros((tfs, n)), p_rise: Array2::zeros((tfs, n)), entropy: 0.0 };
        let marginals =
            [&mut blend.p_on, &mut blend.p_rise].map(|values| values.as_slice_mut().expect("it is new"));
        Smoother::default().smooth(&mut chains(n, crate::flat(log_p.view()), &vec![0.0; tfs * n], marginals));
        blend.entropy = self.entropy(both, blend.view());
        blend
    }

    /// Blends each gene's precision and linear term. `None` for point estimates, which have neither.
    pub fn natural_weights(self, pattern: &Pattern, both: [WeightsView; 2]) -> Option<Weights> {
        let mut blend = Weights { mean: Vec::new(), covariance: Vec::new(), baseline: None, divergence: 0.0 };
        let mut baseline = Baseline { mean: Vec::new(), variance: Vec::new(), covariance: Vec::new() };
        for gene in 0..pattern.gene_count() {
            let [mut old, mut new] = both.map(|weights| Joint::of(pattern, weights, gene));
            if old.mean.len() != new.mean.len() {
                return None;
            }
            // The map between moments and natural parameters is its own inverse.
            to_moments(&mut old.covariance, &mut old.mean)
                .and(to_moments(&mut new.covariance, &mut new.mean))?;
            let mut mean = self.of_each([&old.mean, &new.mean]);
            let mut covariance = self.of_each([&old.covariance, &new.covariance]);
            to_moments(&mut covariance, &mut mean)?;
            let k = pattern.edges(gene).len();
            blend.mean.extend(&mean[..k]);
            blend.covariance.extend(covariance.chunks(mean.len().max(1)).take(k).flat_map(|row| &row[..k]));
            if let Some(&level) = mean.get(k) {
                baseline.mean.push(level);
                baseline.covariance.extend(&covariance[k * (k + 1)..][..k]);
                baseline.variance.push(covariance[covariance.len() - 1]);
            }
        }
        blend.baseline = both[1].baseline.map(|_| baseline);
        Some(blend)
    }

    /// The divergence of weights that lie between two others. Each comes with its prior's means and variances, if it has them.
    pub fn weights_divergence(self, pattern: &Pattern, both: [WithPrior; 2], blend: WithPrior) -> f64 {
        let all = [both[0], both[1], blend];
        let mut closed_forms = [0.0; 3];
        for gene in 0..pattern.gene_count() {
            let log_dets = all.map(|(weights, _)| Joint::of(pattern, weights, gene).log_det());
            // A point estimate has no entropy.
            if let [Some(old), Some(new), Some(blended)] = log_dets {
                closed_forms
                    .iter_mut()
                    .zip([old, new, blended])
                    .for_each(|(sum, log_det)| *sum -= 0.5 * log_det);
            }
        }
        for (sum, (weights, prior)) in
            closed_forms.iter_mut().zip(all).filter(|_| all.iter().all(|(_, log_det)| log_det.is_some()))
        {
            let [centres, widths] = prior.unwrap_or_default();
            for (edge, variance) in weights.variances(pattern).into_iter().enumerate() {
                *sum += 0.5
                    * (((weights.mean[edge] - centres[edge]).powi(2) + variance) / widths[edge]
                        + widths[edge].ln());
            }
        }
        closed_forms[2] + self.of([0, 1].map(|which| both[which].0.divergence - closed_forms[which]))
    }

    /// Gamma posteriors, blended in their shapes and rates if their `prior` is given, and otherwise in their moments.
    pub fn noise(self, both: [NoiseView; 2], prior: Option<Gamma>) -> Noise {
        let mut blend = Noise {
            precision: self.of_each(both.map(|noise| noise.precision)),
            log_precision: self.of_each(both.map(|noise| noise.log_precision)),
            divergence: self.of(both.map(|noise| noise.divergence)),
        };
        // A precision that all genes share counts once.
        let is_shared = both.iter().all(|noise| noise.precision.iter().all(|&v| v == noise.precision[0]));
        let weight = if is_shared { 1.0 / blend.precision.len() as f64 } else { 1.0 };
        for gene in 0..blend.precision.len() {
            let (mean, log_mean) = (&mut blend.precision[gene], &mut blend.log_precision[gene]);
            let [Some(old), Some(new)] =
                both.map(|noise| Gamma::with_moments(noise.precision[gene], noise.log_precision[gene]))
            else {
                *log_mean = mean.ln();
                continue;
            };
            if let Some(prior) = prior {
                let blended =
                    Gamma { shape: self.of([old.shape, new.shape]), rate: self.of([old.rate, new.rate]) };
                let moments = [blended.shape / blended.rate, digamma(blended.shape) - blended.rate.ln()];
                // <ln prior> is linear in the moments, so only their departure from the linear blend changes it.
                blend.divergence += weight
                    * (prior.rate * (moments[0] - *mean) - (prior.shape - 1.0) * (moments[1] - *log_mean));
                [*mean, *log_mean] = moments;
            }
            let blended = Gamma::with_moments(*mean, *log_mean).unwrap_or(new);
            blend.divergence += weight * (self.of([old.entropy(), new.entropy()]) - blended.entropy());
        }
        blend
    }
}

pub type WithPrior<'a> = (WeightsView<'a>, Option<[&'a [f64]; 2]>);

/// One gene's weights, and then its baseline if it has one.
struct Joint {
    mean: Vec<f64>,
    covariance: Vec<f64>,
}

impl Joint {
    fn of(pattern: &Pattern, weights: WeightsView, gene: usize) -> Self {
        let edges = pattern.edges(gene);
        let mut joint = Self { mean: weights.mean[edges.clone()].to_vec(), covariance: Vec::new() };
        for edge in edges.clone() {
            joint.covariance.extend(&weights.covariance[pattern.block_row(gene, edge)]);
            joint.covariance.extend(weights.baseline.map(|baseline| baseline.covariance[edge]));
        }
        if let Some(baseline) = weights.baseline {
            joint.mean.push(baseline.mean[gene]);
            joint.covariance.extend(baseline.covariance[edges].iter().chain([&baseline.variance[gene]]));
        }
        joint
    }

    fn log_det(mut self) -> Option<f64> {
        cholesky(&mut self.covariance, self.mean.len())
    }
}

impl Gamma {
    /// The one with this `<v>` and `<ln v>`.
    fn with_moments(mean: f64, log_mean: f64) -> Option<Self> {
        /// Each gains more than a digit.
        const STEPS: usize = 12;
        let spread = Some(mean.ln() - log_mean).filter(|&spread| spread > LEAST_SPREAD)?;
        // ln a − ψ(a) = spread, and the left side is close to a power of a: Minka's start, then its ratio.
        let mut shape = (3.0 - spread + ((spread - 3.0).powi(2) + 24.0 * spread).sqrt()) / (12.0 * spread);
        (0..STEPS).for_each(|_| shape *= (shape.ln() - digamma(shape)) / spread);
        Some(Self { shape, rate: shape / mean })
    }

    fn entropy(self) -> f64 {
        self.shape - self.rate.ln() + libm::lgamma(self.shape) + (1.0 - self.shape) * digamma(self.shape)
    }
}
