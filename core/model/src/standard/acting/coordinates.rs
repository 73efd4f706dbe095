//! The coordinates in which TFs are judged. They keep every product between a gene and a profile.
//!
//! Replicates share their activity, so only the dimensions of the design are kept. The TFs in the fit then span the
//! first few coordinates, so that integrating them out costs little however many samples there are.

use std::borrow::Cow;

use ndarray::{Array2, Axis};

use super::replicates;
use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::simd::{dot, sum};
use crate::numeric::{by_blocks, eigen};
use crate::standard::trends::Trends;
use crate::{Data, flat, row};

pub(crate) struct Coordinates {
    /// Genes by coordinates.
    pub genes: Array2<f64>,
    /// By gene: the squared length of what lies outside the design.
    pub scatter: Vec<f64>,
    /// Activities by the first coordinates. The rows of TFs outside the fit mean nothing.
    pub activity: Array2<f64>,
    /// The number of dimensions that a profile has.
    pub dimensions: f64,
}

impl Coordinates {
    /// `genes` and `activity` are whitened, by sample.
    pub fn new(
        data: &Data,
        trends: &Trends,
        genes: &Array2<f64>,
        activity: &Array2<f64>,
        in_fit: &[bool],
    ) -> Self {
        let mut rows = [genes, activity].map(Cow::Borrowed);
        let mut scatter = vec![0.0; genes.nrows()];
        if replicates::has_any(data) {
            rows = rows.map(|rows| Cow::Owned(in_design(&rows, data, trends)));
            let square =
                |rows: &Array2<f64>, gene: usize| dot(row(rows.view(), gene), row(rows.view(), gene));
            scatter = (0..genes.nrows())
                .map(|gene| (square(genes, gene) - square(&rows[0], gene)).max(0.0))
                .collect();
        }
        let [genes, activity] = rows;
        let members = Vec::from_iter((0..in_fit.len()).filter(|&tf| in_fit[tf]));
        let (genes, activity) = if !members.is_empty() && 2 * members.len() < genes.ncols() {
            let mut basis = activity.select(Axis(0), &members).as_standard_layout().into_owned();
            eigen::orthonormalise(&mut basis);
            (span_first(&genes, &basis), along(&activity, &basis))
        } else {
            (genes.into_owned(), activity.into_owned())
        };
        Self { genes, scatter, activity, dimensions: (replicates::sizes(data).1 - 1.0).max(1.0) }
    }

    /// Replicates may share noise of each gene's own, as technical ones do. Their scatter then understates the noise
    /// between points. If it has the share s of the variance 1/v, the design's J − 1 dimensions have the rest:
    /// (N − 1 − (N − J) s) / (J − 1) each. Both are brought back to 1/v.
    pub fn with_shared_noise(mut self, data: &Data, precision: &[f64]) -> Self {
        if !replicates::has_any(data) {
            return self;
        }
        let (samples, points) = replicates::sizes(data);
        let freedom =
            Vec::from_iter(data.genes().iter().map(|gene| (samples - points) * gene.count / samples));
        let share = (dot(&self.scatter, precision) / sum(&freedom)).min(1.0);
        for ((scatter, freedom), v) in self.scatter.iter_mut().zip(freedom).zip(precision) {
            *scatter += (1.0 - share) * freedom / v;
        }
        let between = 1.0 + (1.0 - share) * (samples - points) / self.dimensions;
        self.genes /= between.sqrt();
        self.activity /= between.sqrt();
        self
    }
}

/// Each whitened row's coordinates in the whitened design, one for each point.
///
/// Let P pool the replicates, with orthonormal rows. The coordinates are G^−½ P Ω⁻¹ y, where G = P Ω⁻¹ Pᵀ = I − UᵀU and the
/// rows of U are the trends, whitened and pooled. If UUᵀ has the eigenpairs (e, r), then with s = √(1 − e),
/// G^−½ = I + Σ Uᵀr rᵀU / (s (1 + s)).
fn in_design(rows: &Array2<f64>, data: &Data, trends: &Trends) -> Array2<f64> {
    let (samples, points) = (rows.ncols(), data.point_count());
    let pooled = |rows: &[f64], out: &mut [f64]| {
        let mut whitened = rows.to_vec();
        trends.whiten_rows(&mut whitened);
        whitened.chunks(samples).zip(out.chunks_mut(points)).for_each(|(own, out)| data.pool(own, out));
    };
    let mut raised = Array2::zeros((trends.count(), points));
    if trends.count() > 0 {
        pooled(flat(trends.factors().view()), raised.as_slice_mut().expect("it is new"));
        let (values, vectors) = eigen::symmetric(raised.dot(&raised.t()).view());
        raised = vectors.dot(&raised).as_standard_layout().into_owned();
        for (mut direction, value) in raised.rows_mut().into_iter().zip(values) {
            let s = (1.0 - value).max(f64::EPSILON).sqrt();
            direction /= (s * (1.0 + s)).sqrt();
        }
    }
    let of_block = |first: usize, block: &mut [f64]| {
        pooled(&flat(rows.view())[first * samples..][..block.len() / points * samples], block);
        if trends.count() > 0 {
            let raised = rows_of(flat(raised.view()), points);
            let along = product(rows_of(block, points), raised.transpose());
            add_product(block, 1.0, rows_of(&along, trends.count()), raised);
        }
    };
    by_blocks((rows.nrows(), points), of_block).0
}

/// Each row's coordinates in the span of `basis`, followed by what is left of it.
fn span_first(rows: &Array2<f64>, basis: &Array2<f64>) -> Array2<f64> {
    let (count, length) = basis.dim();
    let basis = rows_of(flat(basis.view()), length);
    let of_block = |first: usize, block: &mut [f64]| {
        let mut outside =
            flat(rows.view())[first * length..][..block.len() / (count + length) * length].to_vec();
        let inside = product(rows_of(&outside, length), basis.transpose());
        add_product(&mut outside, -1.0, rows_of(&inside, count), basis);
        for ((own, inside), outside) in
            block.chunks_mut(count + length).zip(inside.chunks(count)).zip(outside.chunks(length))
        {
            own[..count].copy_from_slice(inside);
            own[count..].copy_from_slice(outside);
        }
    };
    by_blocks((rows.nrows(), count + length), of_block).0
}

/// Each row's product with each row of `basis`.
fn along(rows: &Array2<f64>, basis: &Array2<f64>) -> Array2<f64> {
    let (count, length) = basis.dim();
    let of_block = |first: usize, block: &mut [f64]| {
        let own = &flat(rows.view())[first * length..][..block.len() / count * length];
        add_product(block, 1.0, rows_of(own, length), rows_of(flat(basis.view()), length).transpose());
    };
    by_blocks((rows.nrows(), count), of_block).0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::standard::expression::by_sample;
    use crate::{Design, Edge, Pattern};

    #[test]
    fn a_genes_product_with_a_profile_is_kept_under_trends_and_uneven_replicates() {
        let centred = |rows: usize, phase: f64| {
            let values =
                Array2::from_shape_fn((rows, 7), |(row, at)| (phase * (row * 7 + at * at) as f64).sin());
            &values - &values.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1))
        };
        let design = Design::timed(&[0; 7], &[0.0, 0.0, 0.0, 1.0, 2.0, 2.0, 3.0]).unwrap();
        let pattern = Pattern::new(1, 1, &[Edge { gene: 0, tf: 0, sign: 1 }]).unwrap();
        let mut gene = centred(1, 1.0);
        let data = Data::new(pattern, design, gene.to_shared()).unwrap();
        let trends = Trends::new(centred(2, 2.0).view(), &[30.0, 2.0]);
        let mut profile = Array2::from_shape_vec((1, 7), by_sample(&data, &[0.3, 1.0, -2.0, 0.5])).unwrap();
        for rows in [&mut gene, &mut profile] {
            trends.whiten(rows.as_slice_mut().unwrap());
        }

        let found = Coordinates::new(&data, &trends, &gene, &profile, &[false]);
        let inner = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum();
        assert!((inner(&found.genes, &found.activity) - inner(&gene, &profile)).abs() < 1e-12);
        assert!((inner(&found.activity, &found.activity) - inner(&profile, &profile)).abs() < 1e-12);
    }
}
