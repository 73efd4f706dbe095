//! The coordinates in which TFs are judged. They keep every product between a gene and a profile.
//!
//! Replicates share their activity, so only the dimensions of the design are kept.

use std::sync::Arc;

use ndarray::Array2;

use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::numeric::{by_blocks, eigen};
use crate::standard::acting::replicates;
use crate::standard::profiles::{by_point, by_sample};
use crate::standard::trends::Trends;
use crate::{Data, flat};

pub(crate) struct Coordinates {
    /// Genes by coordinates.
    pub genes: Arc<Array2<f64>>,
    /// By gene: the squared length of what lies outside the design.
    pub scatter: Vec<f64>,
    /// The number of dimensions that a profile has.
    pub dimensions: f64,
    /// With replicates: the rows R of G^−½ = I + RᵀR. See [`in_design`].
    raised: Option<Array2<f64>>,
    /// What the coordinates have been multiplied by since.
    scale: f64,
}

impl Coordinates {
    /// `genes` are whitened, by sample.
    pub fn new(data: &Data, trends: &Trends, genes: &Arc<Array2<f64>>) -> Self {
        let dimensions = (replicates::sizes(data).1 - 1.0).max(1.0);
        if !replicates::has_any(data) {
            let scatter = vec![0.0; genes.nrows()];
            return Self { genes: genes.clone(), scatter, dimensions, raised: None, scale: 1.0 };
        }
        let raised = raised(data, trends);
        // The map is linear. With few points, its matrix takes fewer products than the trends do.
        let inside = if data.point_count() <= 2 * trends.count() && genes.ncols() < genes.nrows() {
            times(genes, &in_design(&Array2::eye(genes.ncols()), data, trends, &raised))
        } else {
            in_design(genes, data, trends, &raised)
        };
        let outside = |gene: usize| (Rows::of(genes).square(gene) - Rows::of(&inside).square(gene)).max(0.0);
        let scatter = (0..genes.nrows()).map(outside).collect();
        Self { genes: inside.into(), scatter, dimensions, raised: Some(raised), scale: 1.0 }
    }

    /// The coordinates of a profile that is given by point.
    pub fn of_points(&self, data: &Data, trends: &Trends, by_point: &[f64]) -> Vec<f64> {
        let mut values = by_sample(data, by_point);
        trends.whiten(&mut values);
        let Some(raised) = &self.raised else { return values };
        let whitened = ndarray::aview1(&values).insert_axis(ndarray::Axis(0)).to_owned();
        in_design(&whitened, data, trends, raised).iter().map(|value| self.scale * value).collect()
    }

    /// The inverse of [`Coordinates::of_points`], for a centred profile. Its pooled values x have the coordinates G^½ x.
    pub fn to_points(&self, data: &Data, trends: &Trends, profile: &[f64]) -> Vec<f64> {
        let mut values = profile.to_vec();
        let Some(raised) = &self.raised else {
            trends.colour(&mut values);
            return by_point(data, &values).into_owned();
        };
        for direction in flat(raised.view()).chunks(profile.len()) {
            add_scaled(&mut values, dot(direction, profile), direction);
        }
        values.iter().zip(data.replicates()).map(|(value, count)| value / (self.scale * count.max(1.0).sqrt())).collect()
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
        self.scale = 1.0 / between.sqrt();
        *Arc::make_mut(&mut self.genes) *= self.scale;
        self
    }
}

/// P Ω^−½ of each of some rows, where P pools the replicates and has orthonormal rows.
fn whiten_and_pool(rows: &[f64], data: &Data, trends: &Trends, pooled: &mut [f64]) {
    let mut whitened = rows.to_vec();
    trends.whiten_rows(&mut whitened);
    let pairs = whitened.chunks(data.measured().len()).zip(pooled.chunks_mut(data.point_count()));
    pairs.for_each(|(by_sample, by_point)| data.pool(by_sample, by_point));
}

/// The rows R of G^−½ = I + RᵀR, where G = P Ω⁻¹ Pᵀ = I − UᵀU and the rows of U are the trends, whitened and pooled.
///
/// If UUᵀ has the eigenpairs (e, r), then with s = √(1 − e), each row is rᵀU / √(s (1 + s)).
fn raised(data: &Data, trends: &Trends) -> Array2<f64> {
    let mut raised = Array2::zeros((trends.count(), data.point_count()));
    if trends.count() > 0 {
        whiten_and_pool(flat(trends.factors().view()), data, trends, raised.as_slice_mut().expect("it is new"));
        let (values, vectors) = eigen::symmetric(raised.dot(&raised.t()).view());
        raised = vectors.dot(&raised).as_standard_layout().into_owned();
        for (mut direction, value) in raised.rows_mut().into_iter().zip(values) {
            let s = (1.0 - value).max(f64::EPSILON).sqrt();
            direction /= (s * (1.0 + s)).sqrt();
        }
    }
    raised
}

/// Each whitened row's coordinates in the whitened design, one for each point. They are G^−½ P Ω⁻¹ y.
fn in_design(rows: &Array2<f64>, data: &Data, trends: &Trends, raised: &Array2<f64>) -> Array2<f64> {
    let (samples, points) = (rows.ncols(), data.point_count());
    let of_block = |first: usize, block: &mut [f64]| {
        whiten_and_pool(&flat(rows.view())[first * samples..][..block.len() / points * samples], data, trends, block);
        if trends.count() > 0 {
            let raised = rows_of(flat(raised.view()), points);
            let along = product(rows_of(block, points), raised.transpose());
            add_product(block, 1.0, rows_of(&along, trends.count()), raised);
        }
    };
    by_blocks((rows.nrows(), points), of_block).0
}

/// The product of two matrices, on all threads.
fn times(rows: &Array2<f64>, matrix: &Array2<f64>) -> Array2<f64> {
    let (length, count) = matrix.dim();
    let of_block = |first: usize, block: &mut [f64]| {
        let own = &flat(rows.view())[first * length..][..block.len() / count * length];
        add_product(block, 1.0, rows_of(own, length), rows_of(flat(matrix.view()), count));
    };
    by_blocks((rows.nrows(), count), of_block).0
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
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
        let by_point = [0.3, 1.0, -1.2, 0.5];
        let mut profile = Array2::from_shape_vec((1, 7), by_sample(&data, &by_point)).unwrap();
        for rows in [&mut gene, &mut profile] {
            trends.whiten(rows.as_slice_mut().unwrap());
        }

        // Many genes go through the map's matrix, and few do not.
        for copies in [1, 10] {
            let genes = gene.select(Axis(0), &vec![0; copies]).as_standard_layout().into_owned();
            let found = Coordinates::new(&data, &trends, &genes.into());
            let mapped = found.of_points(&data, &trends, &by_point);
            assert!((dot(Rows::of(&found.genes).row(0), &mapped) - gene.row(0).dot(&profile.row(0))).abs() < 1e-12);
            assert!((dot(&mapped, &mapped) - Rows::of(&profile).square(0)).abs() < 1e-12);
            // That profile is centred already.
            let back = found.to_points(&data, &trends, &mapped);
            assert!(back.iter().zip(by_point).all(|(back, given)| (back - given).abs() < 1e-9));
        }
    }
}
