//! What a gene says of one TF, with the weights of its other acting regulators integrated out.
//!
//! Those rivals have the whitened activities A, and weights with the prior N(m, diag ξ). So the residual r = y − Aᵀm
//! has the precision v M, where M = I − Aᵀ (A Aᵀ + diag 1/(v ξ))⁻¹ A.

use std::borrow::Cow;

use ndarray::Array2;

use crate::numeric::dense::{product, rows_of, to_moments};
use crate::numeric::simd::{add_scaled, dot};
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

/// A gene, with all its acting regulators integrated out.
pub(super) struct Gene<'a> {
    activity: &'a Array2<f64>,
    rivals: Vec<Rival>,
    scatter: f64,
    /// K⁻¹ A, row-major, where K is the matrix that M inverts.
    dual: Vec<f64>,
    /// The diagonal of K⁻¹.
    diagonal: Vec<f64>,
    residual: Vec<f64>,
    filtered: Vec<f64>,
    /// rᵀ M r.
    pub error: f64,
    /// The dimensions that M takes away: the trace of I − M.
    lost: f64,
}

impl<'a> Gene<'a> {
    /// The activities may have fewer coordinates than the gene, and are then 0 in the rest. `scatter` is added to the error.
    #[inline(always)]
    pub fn new(whitened: &[f64], scatter: f64, mut rivals: Vec<Rival>, activity: &'a Array2<f64>) -> Self {
        let samples = whitened.len();
        let mut residual = whitened.to_vec();
        rivals.iter().for_each(|rival| {
            add_scaled(&mut residual[..activity.ncols()], -rival.mean, row(activity.view(), rival.row))
        });
        let k = rivals.len();
        let stacked = Vec::from_iter(rivals.iter().map(|rival| row(activity.view(), rival.row))).concat();
        let stacked = rows_of(&stacked, activity.ncols());
        let mut inverse = product(stacked, stacked.transpose());
        for (place, rival) in rivals.iter().enumerate() {
            // With no noise at all, rivals that move together would make K singular.
            inverse[place * (k + 1)] *= 1.0 + f64::EPSILON.sqrt();
            inverse[place * (k + 1)] += 1.0 / rival.variance;
        }
        if to_moments(&mut inverse, &mut vec![0.0; k]).is_none() {
            rivals.clear();
        }
        let diagonal = Vec::from_iter((0..rivals.len()).map(|place| inverse[place * (k + 1)]));
        let dual = if rivals.is_empty() { Vec::new() } else { product(rows_of(&inverse, k), stacked) };
        let lost =
            rivals.iter().zip(&diagonal).map(|(rival, diagonal)| 1.0 - diagonal / rival.variance).sum();
        let mut gene = Self {
            activity,
            rivals,
            scatter,
            dual,
            diagonal,
            residual,
            filtered: Vec::new(),
            error: 0.0,
            lost,
        };
        let mut filtered = vec![0.0; samples];
        gene.filter(None, &gene.residual, &mut filtered);
        gene.error = scatter + dot(&gene.residual, &filtered).max(0.0);
        Self { filtered, ..gene }
    }

    /// M r.
    pub fn filtered(&self) -> &[f64] {
        &self.filtered
    }

    /// out = M x, with the rival at the place `own` left out of M.
    #[inline(always)]
    fn filter(&self, own: Option<usize>, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(x);
        let out = &mut out[..self.activity.ncols()];
        for (place, (rival, dual)) in
            self.rivals.iter().zip(self.dual.chunks(self.activity.ncols())).enumerate()
        {
            let along = dot(dual, x);
            add_scaled(out, -along, row(self.activity.view(), rival.row));
            if own == Some(place) {
                add_scaled(out, along / self.diagonal[place], dual);
            }
        }
    }

    /// The same gene as if this TF did not act.
    #[inline(always)]
    pub fn without(&self, tf: usize) -> Cavity<'_> {
        let Some(own) = self.rivals.iter().position(|rival| rival.tf == tf) else {
            let [residual, filtered] =
                [&self.residual, &self.filtered].map(|values| Cow::Borrowed(&values[..]));
            return Cavity { gene: self, own: None, residual, filtered, error: self.error, lost: self.lost };
        };
        let mut residual = self.residual.clone();
        add_scaled(
            &mut residual[..self.activity.ncols()],
            self.rivals[own].mean,
            row(self.activity.view(), self.rivals[own].row),
        );
        let mut filtered = vec![0.0; residual.len()];
        self.filter(Some(own), &residual, &mut filtered);
        let dual = &self.dual[own * self.activity.ncols()..][..self.activity.ncols()];
        Cavity {
            gene: self,
            own: Some(own),
            error: self.scatter + dot(&residual, &filtered).max(0.0),
            lost: self.lost - dot(dual, dual) / self.diagonal[own],
            residual: residual.into(),
            filtered: filtered.into(),
        }
    }
}

/// A gene without one TF.
pub(super) struct Cavity<'a> {
    gene: &'a Gene<'a>,
    own: Option<usize>,
    /// r.
    pub residual: Cow<'a, [f64]>,
    /// M r.
    pub filtered: Cow<'a, [f64]>,
    /// rᵀ M r.
    pub error: f64,
    /// The trace of I − M.
    pub lost: f64,
}

impl Cavity<'_> {
    /// out = M x.
    #[inline(always)]
    pub fn filter(&self, x: &[f64], out: &mut [f64]) {
        self.gene.filter(self.own, x, out);
    }
}
