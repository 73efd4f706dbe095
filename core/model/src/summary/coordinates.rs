//! The genes' coordinates in the dimensions of the design, which keep every product between a gene and a profile.

use ndarray::Array2;

use crate::numeric::dense::{add_product, product, rows_of};
use crate::numeric::{by_blocks, eigen};
use crate::standard::acting::replicates;
use crate::standard::trends::Trends;
use crate::{Data, flat};

/// Genes by coordinates, from whitened genes by samples.
pub(super) fn of_genes(data: &Data, trends: &Trends, genes: Array2<f64>) -> Array2<f64> {
    if !replicates::has_any(data) {
        genes
    } else if data.point_count() <= 2 * trends.count() && genes.ncols() < genes.nrows() {
        // The map is linear. With few points, its matrix takes fewer products than the trends do.
        times(&genes, &in_design(&Array2::eye(genes.ncols()), data, trends))
    } else {
        in_design(&genes, data, trends)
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
        whitened
            .chunks(samples)
            .zip(out.chunks_mut(points))
            .for_each(|(by_sample, out)| data.pool(by_sample, out));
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
    by_blocks((rows.nrows(), points), of_block)
}

/// The product of two matrices, on all threads.
fn times(rows: &Array2<f64>, matrix: &Array2<f64>) -> Array2<f64> {
    let (length, count) = matrix.dim();
    let of_block = |first: usize, block: &mut [f64]| {
        let given = &flat(rows.view())[first * length..][..block.len() / count * length];
        add_product(block, 1.0, rows_of(given, length), rows_of(flat(matrix.view()), count));
    };
    by_blocks((rows.nrows(), count), of_block)
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
    use crate::standard::profiles::by_sample;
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

        // Many genes go through the map's matrix, and few do not.
        for copies in [1, 10] {
            let genes = gene.select(Axis(0), &vec![0; copies]).as_standard_layout().into_owned();
            let [genes, mapped] = [genes, profile.clone()].map(|rows| of_genes(&data, &trends, rows));
            let inner = |a: &Array2<f64>, b: &Array2<f64>| a.row(0).dot(&b.row(0));
            assert!((inner(&genes, &mapped) - inner(&gene, &profile)).abs() < 1e-12);
            assert!((inner(&mapped, &mapped) - inner(&profile, &profile)).abs() < 1e-12);
        }
    }
}
