//! What a fit leaves of each gene, as far as the fit is trusted.
//!
//! Where a network explains nearly everything, its TFs should compete for their shared targets. Where it explains
//! little, its errors would be blamed on whichever TF overlaps another. So the fit is subtracted only in proportion
//! to the *trust* ρ, which follows the share of the variance beyond the trends that it explains. For that share s,
//! odds(ρ) = odds(s) · max(1, odds(s) / 1.5)^(2 f), where f = max(0, 1 − TFs / genes).

use ndarray::{Array2, ArrayView2};

use crate::numeric::by_blocks;
use crate::numeric::simd::{add_all_scaled, add_scaled, dot, vectorised};
use crate::paper::weights::WeightsView;
use crate::standard::trends::{BeyondTrends, Trends};
use crate::{Data, row};

/// The odds of the explained share, beyond which ρ rises faster than that share.
///
/// The part 1 − ρ of a strong TF stays in its targets, and looks like a response of every TF that shares them. So
/// where the network clearly dominates, ρ must near 1. From even odds on, a middling fit would feed its own trust.
const DOMINANT_ODDS: f64 = 1.5;

/// The extra power of the odds beyond that point. It was chosen on simulations in which most TFs do nothing.
const SHARPENING: f64 = 2.0;

/// ρ, from the explained share 1 − Σ v `<error²>` / Σ v scatter. The expected error holds the fit's own uncertainty,
/// so overfitting earns none.
pub fn trust(data: &Data, beyond: &BeyondTrends, weights: WeightsView, precision: &[f64]) -> f64 {
    let error = dot(precision, &beyond.squared_errors(data, weights));
    // The error holds each baseline's variance too, which adds 1 for each gene.
    let total = dot(precision, &beyond.scatters(data)) + precision.len() as f64;
    let odds = (total / error - 1.0).max(0.0);
    // As many TFs as genes can explain anything, and fitted jointly they trade their parts without end.
    let spare_genes = (1.0 - data.pattern.tf_count() as f64 / precision.len() as f64).max(0.0);
    let sharpened = odds * (odds / DOMINANT_ODDS).max(1.0).powf(SHARPENING * spare_genes);
    1.0 - 1.0 / (1.0 + sharpened)
}

/// The share of the fit that is withheld from the trends: ρ, with its odds squared where they favour the network.
///
/// Whatever is left of a strong TF looks like a trend, which then lowers ρ and leaves more. Squaring ends that spiral.
pub fn withheld_from_trends(trust: f64) -> f64 {
    let sharpened = trust.powi(2) / (trust.powi(2) + (1.0 - trust).powi(2));
    sharpened.max(trust)
}

/// r_g = y_g − ρ Σ_i c_gi a_i, with y and a centred.
#[derive(Debug, Clone)]
pub struct Residuals<'a> {
    pub(crate) data: &'a Data,
    /// By edge.
    pub(crate) weights: &'a [f64],
    /// TFs by points, centred over the samples.
    pub(crate) activity: Array2<f64>,
    pub(crate) trust: f64,
}

impl<'a> Residuals<'a> {
    pub fn new(data: &'a Data, weights: &'a [f64], activity: ArrayView2<f64>, trust: f64) -> Self {
        let given = activity.as_standard_layout();
        let activity = by_blocks(given.dim(), |first, block| {
            block.copy_from_slice(&crate::flat(given.view())[first * given.ncols()..][..block.len()]);
            block.chunks_mut(given.ncols()).for_each(|by_point| data.centre(by_point));
        });
        Self { data, weights, activity, trust }
    }

    /// A gene's residual in each sample, centred, with NaN for a missing cell and 0 for a missing sample.
    pub fn fill(&self, gene: usize, residual: &mut [f64]) {
        let data = self.data;
        let summary = &data.genes()[gene];
        let points = data.point_count();
        let fitted = &mut residual[..points];
        fitted.fill(summary.mean);
        self.add_fitted(gene, 1.0, fitted);
        let y = data.expression(gene);
        if points == y.len() {
            residual.iter_mut().zip(y).for_each(|(fitted, y)| *fitted = y - *fitted);
        } else {
            // From the end, since no sample comes before its point's place.
            for (sample, &point) in data.design.sample_points.iter().enumerate().rev() {
                residual[sample] = y[sample] - residual[point];
            }
        }
        if summary.count < residual.len() as f64 {
            let mean = residual.iter().filter(|r| !r.is_nan()).sum::<f64>() / summary.count.max(1.0);
            for (residual, &measured) in residual.iter_mut().zip(data.measured()) {
                *residual = if measured { *residual - mean } else { 0.0 };
            }
        }
    }

    /// Adds ρ Σ c a, times `sign`, to values by point.
    pub(crate) fn add_fitted(&self, gene: usize, sign: f64, by_point: &mut [f64]) {
        let pattern = &self.data.pattern;
        let regulators = if self.trust > 0.0 { pattern.regulators(gene) } else { &[] };
        let terms = self.weights[pattern.edges(gene)].iter().zip(regulators);
        vectorised(
            #[inline(always)]
            || {
                add_all_scaled(
                    by_point,
                    terms.map(|(weight, &tf)| (sign * self.trust * weight, row(self.activity.view(), tf))),
                )
            },
        );
    }

    /// The expression, less the part of each gene's residual that the trends explain.
    pub fn without_trends(&self, trends: &Trends) -> Array2<f64> {
        let samples = self.data.measured().len();
        let mut expression = Array2::zeros((self.data.genes().len(), samples));
        for gene in 0..expression.nrows() {
            let cleaned = crate::row_mut(&mut expression, gene);
            self.fill(gene, cleaned);
            trends.fill_holes(cleaned);
            let whole = cleaned.to_vec();
            trends.remove(cleaned);
            add_scaled(cleaned, -1.0, &whole);
            add_scaled(cleaned, 1.0, self.data.expression(gene));
        }
        expression
    }
}
