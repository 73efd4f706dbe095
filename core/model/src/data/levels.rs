//! A sample's level: what its median gene does, which is no TF's doing.

use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;

use super::{Data, Pattern};
use crate::numeric::median;

/// With fewer TFs, what most genes do is their doing, and not a level of the sample.
pub(crate) const FEWEST_TFS: usize = 20;
/// Evenly spaced genes stand for all, where there are more than this.
const MOST_GENES: usize = 4096;
/// Columns whose values are gathered together: one line of the cache.
const GATHERED: usize = 8;

/// The median of each column, passing over NaN, or `None` if the network is too small to have levels.
pub(crate) fn medians(pattern: &Pattern, by_gene: ArrayView2<f64>) -> Option<Vec<f64>> {
    centres(pattern, by_gene, middle)
}

/// The median, or 0 if there are no values.
pub(crate) fn middle(values: Vec<f64>) -> f64 {
    median(values).unwrap_or(0.0)
}

/// The mean without this share of the values at either end, or 0 if there are none.
pub(crate) fn trimmed_mean(mut values: Vec<f64>, trim: f64) -> f64 {
    let cut = (trim * values.len() as f64) as usize;
    let kept = values.len() - 2 * cut;
    if cut > 0 {
        values.select_nth_unstable_by(cut, f64::total_cmp);
        values[cut..].select_nth_unstable_by(kept, f64::total_cmp);
    }
    values[cut..][..kept].iter().sum::<f64>() / kept.max(1) as f64
}

/// The `centre` of each column, passing over NaN, or `None` if the network is too small to have levels.
pub(crate) fn centres(
    pattern: &Pattern,
    by_gene: ArrayView2<f64>,
    centre: fn(Vec<f64>) -> f64,
) -> Option<Vec<f64>> {
    let of_group = |first: usize| {
        let group = first..by_gene.ncols().min(first + GATHERED);
        let mut columns = vec![vec![0.0; by_gene.nrows()]; group.len()];
        for (gene, values) in by_gene.rows().into_iter().enumerate() {
            columns
                .iter_mut()
                .zip(group.clone())
                .for_each(|(by_gene, column)| by_gene[gene] = values[column]);
        }
        let of_column = move |mut column: Vec<f64>| {
            column.retain(|y| !y.is_nan());
            centre(column)
        };
        columns.into_iter().map(of_column)
    };
    let groups = (0..by_gene.ncols()).into_par_iter().step_by(GATHERED);
    (pattern.tf_count() >= FEWEST_TFS).then(|| groups.flat_map_iter(of_group).collect())
}

/// Of this many genes, one in every so many stands for the rest.
pub(crate) fn stride(genes: usize) -> usize {
    genes.div_ceil(MOST_GENES).max(1)
}

/// The medians of evenly spaced genes.
pub(crate) fn sampled_medians(pattern: &Pattern, by_gene: ArrayView2<f64>) -> Option<Vec<f64>> {
    medians(pattern, by_gene.slice(s![..;stride(by_gene.nrows()), ..]))
}

/// The level at each point, from values by gene and point. It is centred, since in skewed data the median lies below
/// the mean everywhere.
pub(crate) fn at_points(data: &Data, by_gene: ArrayView2<f64>) -> Option<Vec<f64>> {
    let mut levels = sampled_medians(&data.pattern, by_gene)?;
    data.centre(&mut levels);
    Some(levels)
}

/// The level of the expression itself at each point.
pub(crate) fn of_expression(data: &Data) -> Option<Vec<f64>> {
    let mut centred = Array2::zeros((data.genes().len(), data.point_count()));
    for (gene, mut by_point) in centred.rows_mut().into_iter().enumerate() {
        for ((value, count), sum) in by_point.iter_mut().zip(data.counts(gene)).zip(data.sums(gene)) {
            *value = if count > 0.0 { sum / count - data.genes()[gene].mean } else { f64::NAN };
        }
    }
    at_points(data, centred.view())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trimmed_mean_leaves_out_both_ends() {
        assert_eq!(trimmed_mean(vec![9.0, 100.0, 2.0, -50.0, 3.0, 1.0, 6.0, 5.0], 0.25), 4.0);
        assert_eq!(trimmed_mean(vec![1.0, 2.0], 0.25), 1.5);
        assert_eq!(trimmed_mean(Vec::new(), 0.25), 0.0);
    }
}
