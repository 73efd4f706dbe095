//! The score of [`super::description`], for samples that come a block at a time and hold mostly zeros.
//!
//! S = Σ_g x_g (y_g − level) is linear, so a sample costs only its entries that are not 0. What centring would take from every
//! gene is one number for each TF, and the weights x follow from sums over the samples.

mod learner;
mod loadings;
mod reading;
mod scorer;

pub use learner::Learner;
pub use reading::{Block, Reading, Transform};
pub use scorer::Scorer;

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, Axis};
    use rand::Rng;

    use super::*;
    use crate::numeric::random_stream;
    use crate::standard::Constants;
    use crate::summary::description::network_loadings;
    use crate::summary::score::correlation;
    use crate::{Edge, Pattern};

    /// The scores from the dense matrix of genes by samples.
    fn plain(pattern: &Pattern, counts: &Array2<f64>) -> Array2<f64> {
        let logs = (counts * 1e6 / counts.sum_axis(Axis(0)) + 1.0).log2();
        let centred = &logs - &logs.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
        let genes = &centred - &centred.mean_axis(Axis(0)).unwrap();
        let first = network_loadings(pattern, &Constants::default());
        let score = |loadings: &[f64], tf: usize| {
            let parts = pattern.targets(tf).map(|(gene, edge)| &genes.row(gene) * loadings[edge]);
            parts.fold(Array1::zeros(genes.ncols()), |sum, part| sum + part)
        };
        let mut learned = first.clone();
        for tf in 0..pattern.tf_count() {
            for (gene, edge) in pattern.targets(tf) {
                let rest = score(&first, tf) - &genes.row(gene) * first[edge];
                learned[edge] += first[edge].abs() * correlation(&genes.row(gene).to_vec(), &rest.to_vec());
            }
        }
        pattern.normalise_regulons(&mut learned);
        let rows = Vec::from_iter((0..pattern.tf_count()).flat_map(|tf| score(&learned, tf)));
        Array2::from_shape_vec((pattern.tf_count(), genes.ncols()), rows).unwrap()
            / centred.pow2().mean().unwrap().sqrt()
    }

    #[test]
    fn blocks_of_sparse_samples_give_the_dense_scores() {
        let mut rng = random_stream(3, 0);
        let (genes, tfs, samples) = (90, 25, 600);
        let edges = (0..genes).flat_map(|gene| {
            (0..tfs).map(move |tf| Edge { gene, tf, sign: if gene % 4 == 0 { -1 } else { 1 } })
        });
        let edges = Vec::from_iter(edges.filter(|edge| (edge.gene + 3 * edge.tf) % 7 == 0));
        let pattern = Pattern::new(genes, tfs, &edges).unwrap();
        let counts =
            Array2::from_shape_simple_fn((genes, samples), || f64::from(rng.random_range(-9..5).max(0)));
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for sample in counts.columns() {
            for (row, &count) in (0..).zip(sample).filter(|entry| *entry.1 > 0.0) {
                rows.push(row);
                values.push(count);
            }
            starts.push(rows.len());
        }
        let block = |starts| Block { starts, rows: &rows, values: &values };
        let reading = Reading::new(
            &pattern,
            &Vec::from_iter((0..genes).map(|gene| vec![gene])),
            genes,
            Transform::LogCpm,
        );
        let mut learner = Learner::new(&pattern, reading, &Constants::default());
        learner.add(block(&starts[..=300]));
        learner.add(block(&starts[300..]));
        let scores = learner.finish().unwrap().score(block(&starts)).mapv(f64::from);
        assert!((scores - plain(&pattern, &counts)).iter().all(|gap| gap.abs() < 1e-5));
    }
}
