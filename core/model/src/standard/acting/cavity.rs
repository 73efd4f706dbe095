//! What a gene says of one TF, with the weights of its other acting regulators integrated out.
//!
//! Those rivals have the whitened activities A, and weights with the prior N(m, diag ξ). So the residual r = y − Aᵀm
//! has the precision v M, where M = I − Aᵀ K⁻¹ A and K = A Aᵀ + diag 1/(v ξ).
//!
//! A profile a enters only through A a, which all of a TF's targets share. So M a is never formed for each of them.

use std::borrow::Cow;

use ndarray::Array2;

use crate::numeric::dense::to_moments;
use crate::numeric::simd::{add_all_scaled, add_scaled, dot};
use crate::row;

/// One acting regulator of a gene.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rival {
    pub tf: usize,
    /// That of its activity, as this gene sees it.
    pub row: usize,
    /// m.
    pub mean: f64,
    /// v ξ.
    pub variance: f64,
}

/// A gene, with some acting regulators integrated out.
#[derive(Clone)]
pub(super) struct Cavity<'a> {
    activity: &'a Array2<f64>,
    pub rivals: Vec<Rival>,
    scatter: f64,
    /// K⁻¹, row-major.
    inverse: Vec<f64>,
    /// r and M r, each with its squared length.
    pub residual: Vec<f64>,
    pub residual_square: f64,
    pub filtered: Vec<f64>,
    pub filtered_square: f64,
    /// rᵀ M r.
    pub error: f64,
    /// The dimensions that M takes away: the trace of I − M.
    pub lost: f64,
}

impl<'a> Cavity<'a> {
    /// The activities may have fewer coordinates than the gene, and are then 0 in the rest. `scatter` is added to the error.
    #[inline(always)]
    pub fn new(whitened: &[f64], scatter: f64, mut rivals: Vec<Rival>, activity: &'a Array2<f64>) -> Self {
        let of = |rival: &Rival| row(activity.view(), rival.row);
        let mut residual = whitened.to_vec();
        add_all_scaled(
            &mut residual[..activity.ncols()],
            rivals.iter().map(|rival| (-rival.mean, of(rival))),
        );
        let k = rivals.len();
        let mut inverse = vec![0.0; k * k];
        for (i, rival) in rivals.iter().enumerate() {
            for j in 0..=i {
                [inverse[i * k + j], inverse[j * k + i]] = [dot(of(rival), of(&rivals[j])); 2];
            }
            // With no noise at all, rivals that move together would make K singular.
            inverse[i * (k + 1)] *= 1.0 + f64::EPSILON.sqrt();
            inverse[i * (k + 1)] += 1.0 / rival.variance;
        }
        if k > 0 && to_moments(&mut inverse, &mut vec![0.0; k]).is_none() {
            rivals.clear();
        }
        Self::of_residual(residual, scatter, rivals, inverse, activity)
    }

    #[inline(always)]
    fn of_residual(
        residual: Vec<f64>,
        scatter: f64,
        rivals: Vec<Rival>,
        inverse: Vec<f64>,
        activity: &'a Array2<f64>,
    ) -> Self {
        let k = rivals.len();
        let mut new = Self {
            activity,
            lost: (0..k).map(|i| 1.0 - inverse[i * (k + 1)] / rivals[i].variance).sum(),
            rivals,
            scatter,
            inverse,
            residual_square: dot(&residual, &residual),
            residual,
            filtered: Vec::new(),
            filtered_square: 0.0,
            error: 0.0,
        };
        let mut filtered = vec![0.0; new.residual.len()];
        new.filter(&new.residual, &mut filtered);
        let error = scatter + dot(&new.residual, &filtered).max(0.0);
        (new.error, new.filtered_square, new.filtered) = (error, dot(&filtered, &filtered), filtered);
        new
    }

    /// loadings = K⁻¹ b, where b = A a. Gives what the rivals take from |a|², which is bᵀ K⁻¹ b.
    #[inline(always)]
    pub fn load(&self, products: &[f64], loadings: &mut [f64]) -> f64 {
        let k = self.rivals.len();
        let mut taken = 0.0;
        for i in 0..k {
            loadings[i] = dot(&self.inverse[i * k..][..k], products);
            taken += loadings[i] * products[i];
        }
        taken
    }

    /// out = M x.
    #[inline(always)]
    pub fn filter(&self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(x);
        let k = self.rivals.len();
        let of = |rival: &Rival| row(self.activity.view(), rival.row);
        let mut terms = vec![0.0; 2 * k];
        let (products, loadings) = terms.split_at_mut(k);
        for i in 0..k {
            products[i] = dot(of(&self.rivals[i]), x);
        }
        self.load(products, loadings);
        let parts = self.rivals.iter().zip(loadings).map(|(rival, loading)| (-*loading, of(rival)));
        add_all_scaled(&mut out[..self.activity.ncols()], parts);
    }

    /// The same gene as if this TF did not act.
    #[inline(always)]
    pub fn without(&self, tf: usize) -> Cow<'_, Self> {
        let Some(own) = self.rivals.iter().position(|rival| rival.tf == tf) else {
            return Cow::Borrowed(self);
        };
        let k = self.rivals.len();
        let mut rivals = self.rivals.clone();
        let absent = rivals.remove(own);
        let mut residual = self.residual.clone();
        add_scaled(&mut residual, absent.mean, row(self.activity.view(), absent.row));
        // The inverse of K without a row and a column is the Schur complement of that cell in K⁻¹.
        let pivots = &self.inverse[own * k..][..k];
        let mut inverse = Vec::with_capacity((k - 1) * (k - 1));
        for i in (0..k).filter(|&i| i != own) {
            let share = pivots[i] / pivots[own];
            inverse.extend((0..k).filter(|&j| j != own).map(|j| self.inverse[i * k + j] - share * pivots[j]));
        }
        Cow::Owned(Self::of_residual(residual, self.scatter, rivals, inverse, self.activity))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaving_a_rival_out_is_the_same_as_never_having_it() {
        let activity =
            Array2::from_shape_fn((3, 5), |(tf, at)| ((tf * tf + 2 * at * at + tf * at) as f64).sin());
        let gene = [0.3, -1.0, 2.0, 0.5, 0.1, -0.7];
        let rivals =
            Vec::from_iter((0..3).map(|tf| Rival { tf, row: tf, mean: 0.4, variance: 1.0 + tf as f64 }));
        let whole = Cavity::new(&gene, 0.2, rivals.clone(), &activity);
        let [found, expected] =
            [whole.without(1).into_owned(), Cavity::new(&gene, 0.2, vec![rivals[0], rivals[2]], &activity)];
        assert!((found.error - expected.error).abs() < 1e-12 && (found.lost - expected.lost).abs() < 1e-12);
        assert!(found.filtered.iter().zip(&expected.filtered).all(|(a, b)| (a - b).abs() < 1e-12));
        assert!((found.error - whole.error).abs() > 0.01);
    }
}
