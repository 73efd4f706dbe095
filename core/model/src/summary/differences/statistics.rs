//! From a TF's statistics in the linear contrasts to its Bayes factor, its p-value and its intervals.
//!
//! A difference must beat two accounts of it: that arbitrary genes differ as much, and that replicates do. In each linear contrast,
//! the weaker of the two results counts.

use ndarray::Array2;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Estimate;
use super::contrast_fit::Statistic;
use crate::numeric::normalise_logs;
use crate::standard::constants::DIFFERENCE_SIZES;

/// The upper quantile of a 95% interval, as a probability and for the standard normal.
const UPPER: f64 = 0.975;
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// How one linear contrast would vary between repeats of the experiment.
#[derive(Debug, Clone)]
pub(super) struct Scatter {
    /// By TF: the standard error of a score whose weights have the length 1, and its degrees of freedom.
    pub errors: Vec<f64>,
    pub freedom: f64,
    /// The mean of their squares.
    pub usual: f64,
}

/// The end of Student's 95% interval.
pub(super) fn student_quantile(freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom).expect("the degrees of freedom are positive").inverse_cdf(UPPER)
}

impl Scatter {
    fn student(&self) -> StudentsT {
        StudentsT::new(0.0, 1.0, self.freedom).expect("the degrees of freedom are positive")
    }

    /// By TF: half of its 95% interval.
    pub fn margins(&self) -> Vec<f64> {
        let quantile = student_quantile(self.freedom);
        self.errors.iter().map(|error| quantile * error).collect()
    }
}

pub(super) struct Evidence<'a> {
    /// By linear contrast.
    pub priors: &'a [f64],
    pub scatter: Option<&'a [Scatter]>,
    /// By TF: the length of its weights on the genes that say anything.
    pub lengths: Vec<f64>,
}

/// The mean over the sizes g of exp(`exponent(g)`) / √(1 + g), as a logarithm. The exponent must rise with g.
fn over_sizes(exponent: impl Fn(f64) -> f64) -> f64 {
    let [smaller @ .., largest] = DIFFERENCE_SIZES;
    let most = exponent(largest);
    let rest: f64 = smaller.iter().map(|&g| (exponent(g) - most).exp() / (1.0 + g).sqrt()).sum();
    most + ((rest + 1.0 / (1.0 + largest).sqrt()) / DIFFERENCE_SIZES.len() as f64).ln()
}

/// Equation 23: ln N(z; 0, 1 + g) / N(z; 0, 1).
fn normal_log_factor(z: f64) -> f64 {
    over_sizes(|g| 0.5 * z * z * (g / (1.0 + g)))
}

/// The log Bayes factor of equation 23 for Student's t, which is the B statistic of Smyth (2004).
pub(super) fn student_log_factor(t: f64, freedom: f64) -> f64 {
    let ratio = t * t / freedom;
    over_sizes(|g| 0.5 * (freedom + 1.0) * (ratio.ln_1p() - (ratio / (1.0 + g)).ln_1p()))
}

impl Evidence<'_> {
    /// The moderated t statistic of a TF in a linear contrast, with that linear contrast's scatter.
    fn against_replicates(
        &self,
        tf: usize,
        linear_contrast: usize,
        statistic: &Statistic,
    ) -> Option<(f64, &Scatter)> {
        let scatter = &self.scatter?[linear_contrast];
        Some((statistic.effect * self.lengths[tf] / scatter.errors[tf], scatter))
    }

    /// By linear contrast: ln of its prior probability times its Bayes factor.
    fn terms(&self, tf: usize, statistics: &[Statistic]) -> Vec<f64> {
        let of_linear_contrast = |(linear_contrast, statistic): (usize, &Statistic)| {
            let of_replicates = self.against_replicates(tf, linear_contrast, statistic);
            let of_replicates =
                of_replicates.map_or(f64::MAX, |(t, replicates)| student_log_factor(t, replicates.freedom));
            self.priors[linear_contrast].ln() + normal_log_factor(statistic.z).min(of_replicates)
        };
        statistics.iter().enumerate().map(of_linear_contrast).collect()
    }

    pub fn log_factor(&self, tf: usize, statistics: &[Statistic]) -> f64 {
        match statistics {
            _ if self.lengths[tf] <= 0.0 => 0.0,
            [only] if self.scatter.is_none() => normal_log_factor(only.z),
            _ => normalise_logs(&mut self.terms(tf, statistics)),
        }
    }

    pub fn best_linear_contrast(&self, tf: usize, statistics: &[Statistic]) -> usize {
        if statistics.len() == 1 {
            return 0;
        }
        let terms = self.terms(tf, statistics);
        (0..terms.len()).max_by(|&a, &b| terms[a].total_cmp(&terms[b])).unwrap_or(0)
    }

    /// Simes's combination of the linear contrasts, each weighted by its prior probability.
    pub fn p_value(&self, tf: usize, statistics: &[Statistic]) -> Option<f64> {
        let of_linear_contrast = |(linear_contrast, statistic): (usize, &Statistic)| {
            let of_genes = libm::erfc(statistic.z.abs() / std::f64::consts::SQRT_2);
            let of_replicates = self.against_replicates(tf, linear_contrast, statistic);
            let of_replicates =
                of_replicates.map_or(0.0, |(t, replicates)| 2.0 * replicates.student().sf(t.abs()));
            (of_genes.max(of_replicates), self.priors[linear_contrast])
        };
        let mut linear_contrasts = (self.lengths[tf] > 0.0)
            .then(|| Vec::from_iter(statistics.iter().enumerate().map(of_linear_contrast)))?;
        linear_contrasts.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut so_far = 0.0;
        let bounds = linear_contrasts.into_iter().map(|(p, prior)| {
            so_far += prior;
            p / so_far
        });
        Some(bounds.fold(1.0, f64::min))
    }

    /// TFs by linear contrasts.
    pub fn estimates(&self, statistics: &[Vec<Statistic>]) -> Array2<Estimate> {
        let scatter = self.scatter.unwrap_or_default();
        let quantiles = Vec::from_iter(scatter.iter().map(|replicates| student_quantile(replicates.freedom)));
        Array2::from_shape_fn((statistics.len(), self.priors.len()), |(tf, linear_contrast)| {
            let Statistic { effect, error, .. } = statistics[tf][linear_contrast];
            let of_replicates = scatter
                .get(linear_contrast)
                .map_or(0.0, |replicates| quantiles[linear_contrast] * replicates.errors[tf]);
            let of_genes = NORMAL_QUANTILE * error * self.lengths[tf];
            Estimate { value: effect * self.lengths[tf], margin: of_genes.max(of_replicates) }
        })
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Continuous, Normal};

    use super::*;

    #[test]
    fn the_bayes_factors_are_ratios_of_densities() {
        let ratio = |density: &dyn Fn(f64) -> f64| {
            let spread = DIFFERENCE_SIZES.map(|g| density((1.0 + g).sqrt()));
            (spread.iter().sum::<f64>() / spread.len() as f64 / density(1.0)).ln()
        };
        let normal = ratio(&|scale| Normal::new(0.0, scale).unwrap().pdf(3.2));
        let student = ratio(&|scale| StudentsT::new(0.0, scale, 5.0).unwrap().pdf(3.2));
        assert!((normal_log_factor(3.2) - normal).abs() < 1e-9);
        assert!((student_log_factor(3.2, 5.0) - student).abs() < 1e-9);
    }
}
