//! The covariance of one gene's noise, when its cells have weights: equation 38 of docs/model.md.

use ndarray::Array2;

use crate::numeric::linear::{cholesky, substitute_rows};
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::{Data, flat};

/// One gene's noise, with its baseline integrated out. A missing cell has the weight 0.
///
/// Once each cell is multiplied by √w, the covariance is I + GᵀG, where G = F √W. With L Lᵀ = I + G Gᵀ, its inverse is
/// I − (L⁻¹G)ᵀ L⁻¹G, and a square root of that is I − ((L + I)⁻¹G)ᵀ L⁻¹G (Andrews 1968).
pub(super) struct GeneNoise {
    /// By sample: √w.
    pub roots: Vec<f64>,
    /// L⁻¹G, trends by samples.
    solved: Vec<f64>,
    /// (L + I)⁻¹G.
    shifted: Vec<f64>,
    /// ln det (I + G Gᵀ).
    trends_log_det: f64,
    /// The unit vector that a constant becomes.
    constant: Vec<f64>,
    /// 1ᵀ Ω⁻¹ 1, the precision of the baseline in units of v.
    baseline_precision: f64,
}

/// Replaces x by x − Aᵀ B x.
fn subtract_product(a: &[f64], b: &[f64], x: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            let along = Vec::from_iter(b.chunks(x.len()).map(|row| dot(row, x)));
            a.chunks(x.len()).zip(along).for_each(|(row, along)| add_scaled(x, -along, row));
        },
    );
}

impl GeneNoise {
    /// `factors` are [`Trends::factors`].
    pub fn new(data: &Data, gene: usize, factors: &Array2<f64>) -> Self {
        let roots = Vec::from_iter(data.weights_of_cells(gene).map(f64::sqrt));
        let (count, samples) = factors.dim();
        let mut noise = vectorised(
            #[inline(always)]
            || {
                let mut scaled = flat(factors.view()).to_vec();
                for factor in scaled.chunks_mut(samples) {
                    factor.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
                }
                let mut lower = vec![0.0; count * count];
                for (k, first) in scaled.chunks(samples).enumerate() {
                    for (l, second) in scaled.chunks(samples).enumerate().take(k + 1) {
                        lower[k * count + l] = f64::from(k == l) + dot(first, second);
                    }
                }
                // Only weights that overflow can fail, and the engine refuses the NaN that follows.
                let trends_log_det = cholesky(&mut lower, count).unwrap_or(f64::NAN);
                let mut solved = scaled.clone();
                let mut shifted = scaled;
                substitute_rows(&lower, 0.0, &mut solved, samples);
                substitute_rows(&lower, 1.0, &mut shifted, samples);
                Self {
                    constant: roots.clone(),
                    roots,
                    solved,
                    shifted,
                    trends_log_det,
                    baseline_precision: 0.0,
                }
            },
        );
        subtract_product(&noise.shifted, &noise.solved, &mut noise.constant);
        noise.baseline_precision = dot(&noise.constant, &noise.constant);
        let length = noise.baseline_precision.sqrt().max(f64::MIN_POSITIVE);
        noise.constant.iter_mut().for_each(|value| *value /= length);
        noise
    }

    /// Makes the noise in these values independent and alike, and takes out the baseline.
    pub fn whiten(&self, values: &mut [f64]) {
        for (value, &root) in values.iter_mut().zip(&self.roots) {
            *value = if root > 0.0 { *value * root } else { 0.0 };
        }
        subtract_product(&self.shifted, &self.solved, values);
        add_scaled(values, -dot(values, &self.constant), &self.constant);
    }

    /// √w ⟨e⟩, where e is the part of a residual that is neither the baseline nor a trend.
    pub fn independent_part(&self, residual: &[f64]) -> Vec<f64> {
        let mut part = residual.to_vec();
        self.whiten(&mut part);
        subtract_product(&self.solved, &self.shifted, &mut part);
        part
    }

    /// By sample: w v Var(e) for a known baseline, which comes from not knowing the trends' loadings.
    pub fn leverages_of_trends(&self) -> Vec<f64> {
        let mut leverages = vec![0.0; self.roots.len()];
        for solved in self.solved.chunks(leverages.len()) {
            leverages.iter_mut().zip(solved).for_each(|(leverage, value)| *leverage += value * value);
        }
        leverages
    }

    /// By sample: w v Var(e).
    pub fn leverages(&self) -> Vec<f64> {
        let mut constant = self.constant.clone();
        subtract_product(&self.solved, &self.shifted, &mut constant);
        self.leverages_of_trends()
            .iter()
            .zip(constant)
            .map(|(of_trends, value)| of_trends + value * value)
            .collect()
    }

    /// Scales the independent part of a residual by √w, which gives it the covariance that all genes share.
    pub fn standardise(&self, residual: &mut [f64]) {
        let independent = self.independent_part(residual);
        for ((residual, part), &root) in residual.iter_mut().zip(independent).zip(&self.roots) {
            if root > 0.0 {
                *residual += part - part / root;
            }
        }
    }

    /// ln det (W⁻¹ + FᵀF), over the n measured cells, plus ln (1ᵀ Ω⁻¹ 1 / n) for the baseline that is integrated out.
    pub fn log_det(&self) -> f64 {
        let measured = self.roots.iter().filter(|&&root| root > 0.0);
        let count = measured.clone().count() as f64;
        let of_baseline = if count > 0.0 { (self.baseline_precision / count).ln() } else { 0.0 };
        of_baseline + self.trends_log_det - 2.0 * measured.map(|root| root.ln()).sum::<f64>()
    }
}
