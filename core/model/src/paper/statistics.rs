//! The sufficient statistics of the TFs' activities, for each gene's regression.

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::numeric::simd::{dot, vectorised};
use crate::numeric::tiles::Tiles;
use crate::numeric::{batch, split_at_offsets};
use crate::{Data, Error, Result, row};

/// The first and second moments of the TFs' activities z, as TFs by points.
#[derive(Debug, Clone, Copy)]
pub struct Activities<'a> {
    pub mean: ArrayView2<'a, f64>,
    /// `None` for binary states, where `<z²>` = `<z>`.
    pub variance: Option<ArrayView2<'a, f64>>,
    /// Pairs of TFs, and their covariance at each point. Mean field has none.
    pub covariance: Option<(&'a [[usize; 2]], ArrayView2<'a, f64>)>,
}

impl<'a> Activities<'a> {
    /// Independent binary states.
    pub fn binary(p_on: ArrayView2<'a, f64>) -> Self {
        Self { mean: p_on, variance: None, covariance: None }
    }

    #[inline(always)]
    fn square(&self, tf: usize, point: usize) -> f64 {
        let mean = self.mean[[tf, point]];
        self.variance.map_or(mean, |variance| mean * mean + variance[[tf, point]])
    }
}

/// Sums over each gene's observed cells.
#[derive(Debug, Clone)]
pub struct Statistics {
    /// Σ y `<z>`, by edge.
    pub cross: Vec<f64>,
    /// Σ `<z>`, by edge.
    pub sum: Vec<f64>,
    /// Σ `<z zᵀ>`, a block for each gene.
    pub gram: Vec<f64>,
}

impl Statistics {
    /// Takes one pass over the expression matrix.
    pub fn new(data: &Data, activities: Activities) -> Result<Self> {
        let pattern = &data.pattern;
        if activities.mean.dim() != (pattern.tf_count(), data.point_count()) {
            return Err(Error::Shape("activities must have a row for each TF and a column for each point"));
        }
        let expression = data.tiles();
        let tiles = Tiles::of(activities.mean, expression.width());
        let (mut pair_sums, tf_sums) = pair_sums(data, activities, &tiles);
        let mut covariance_rows = Vec::new();
        if let Some((pairs, covariance)) = activities.covariance {
            covariance_rows.resize(pattern.pair_count(), None);
            for (index, &[i, j]) in pairs.iter().enumerate() {
                for pair in [pattern.pair(i, j), pattern.pair(j, i)] {
                    let pair = pair
                        .filter(|_| i != j)
                        .ok_or(Error::Shape("a pair must be two TFs that share a target"))?;
                    pair_sums[pair] += dot(row(covariance, index), data.replicates());
                    covariance_rows[pair] = Some(row(covariance, index));
                }
            }
        }
        let mut cross = vec![0.0; pattern.edge_count()];
        let mut sum: Vec<f64> = pattern.edge_tfs().iter().map(|&tf| tf_sums[tf]).collect();
        let mut gram: Vec<f64> = pattern
            .cell_pairs()
            .par_iter()
            .with_min_len(batch(1))
            .map(|&pair| pair_sums[pair as usize])
            .collect();
        let genes = shares(pattern.edge_starts(), tiles.count() * tiles.width());
        let offsets: Vec<usize> = genes.iter().map(|&gene| pattern.edge_starts()[gene]).collect();
        split_at_offsets(&mut cross, &offsets).into_par_iter().enumerate().for_each(|(share, cross)| {
            vectorised(
                #[inline(always)]
                || {
                    for tile in 0..tiles.count() {
                        for (cross, &[gene, tf]) in cross.iter_mut().zip(&pattern.ends()[offsets[share]..]) {
                            *cross += dot(expression.row(tile, gene as usize), tiles.row(tile, tf as usize));
                        }
                    }
                },
            );
        });
        for gene in (0..pattern.gene_count()).filter(|&gene| !data.genes()[gene].holes.is_empty()) {
            let sum = &mut sum[pattern.edges(gene)];
            let gram = &mut gram[pattern.block(gene)];
            leave_out_holes(data, gene, activities, &covariance_rows, sum, gram);
        }
        Ok(Self { cross, sum, gram })
    }
}

/// Σ <z_i><z_j> for each pair (`<z²>` where i = j), and Σ <z_i> for each TF, over all samples.
fn pair_sums(data: &Data, activities: Activities, tiles: &Tiles) -> (Vec<f64>, Vec<f64>) {
    let pattern = &data.pattern;
    let mut pair_sums = vec![0.0; pattern.pair_count()];
    let starts = pattern.pair_starts();
    let width = tiles.width();
    let total = |values: ArrayView2<f64>, tf: usize| {
        vectorised(
            #[inline(always)]
            || dot(row(values, tf), data.replicates()),
        )
    };
    let tf_sums: Vec<f64> = (0..pattern.tf_count())
        .into_par_iter()
        .with_min_len(256)
        .map(|tf| total(activities.mean, tf))
        .collect();
    let tfs = shares(&starts, tiles.count() * width);
    let offsets: Vec<usize> = tfs.iter().map(|&tf| starts[tf]).collect();
    split_at_offsets(&mut pair_sums, &offsets).into_par_iter().enumerate().for_each(|(share, sums)| {
        let of_share = tfs[share]..tfs[share + 1];
        let mut weighted = vec![0.0; width];
        vectorised(
            #[inline(always)]
            || {
                for tile in 0..tiles.count() {
                    weighted.fill(0.0);
                    for tf in of_share.clone() {
                        for ((weighted, z), n) in weighted
                            .iter_mut()
                            .zip(tiles.row(tile, tf))
                            .zip(&data.replicates()[tile * width..])
                        {
                            *weighted = z * n;
                        }
                        for (pair, other) in pattern.pairs(tf).take_while(|&(_, other)| other <= tf) {
                            sums[pair - offsets[share]] += dot(&weighted, tiles.row(tile, other));
                        }
                    }
                }
            },
        );
        for (tf, pair) in of_share.filter_map(|tf| Some((tf, pattern.pair(tf, tf)?))) {
            let square = &mut sums[pair - offsets[share]];
            *square = activities.variance.map_or(tf_sums[tf], |variance| *square + total(variance, tf));
        }
    });
    // The pairs are symmetric and sorted, so the upper triangle fills in the order that the lower is read.
    let mut next_upper = vec![0; pattern.tf_count()];
    for tf in 0..pattern.tf_count() {
        for (pair, other) in pattern.pairs(tf).take_while(|&(_, other)| other <= tf) {
            let upper = if other == tf { pair } else { next_upper[other] };
            pair_sums[upper] = pair_sums[pair];
            next_upper[other] = upper + 1;
        }
    }
    (pair_sums, tf_sums)
}

fn leave_out_holes(
    data: &Data,
    gene: usize,
    activities: Activities,
    covariance_rows: &[Option<&[f64]>],
    sum: &mut [f64],
    gram: &mut [f64],
) {
    let regulators = data.pattern.regulators(gene);
    let pairs = &data.pattern.cell_pairs()[data.pattern.block(gene)];
    for &(point, missing) in &data.genes()[gene].holes {
        for (a, &i) in regulators.iter().enumerate() {
            let z = activities.mean[[i, point]];
            sum[a] -= missing * z;
            for (b, &j) in regulators.iter().enumerate() {
                let cell = a * regulators.len() + b;
                let covariance = covariance_rows.get(pairs[cell] as usize).copied().flatten();
                let product =
                    if a == b { activities.square(i, point) } else { z * activities.mean[[j, point]] };
                gram[cell] -= missing * (product + covariance.map_or(0.0, |row| row[point]));
            }
        }
    }
}

/// Cuts rows with these starts into a few runs for each thread, of about equal work, and gives their bounds.
fn shares(starts: &[usize], points: usize) -> Vec<usize> {
    let rows = starts.len() - 1;
    let items = starts[starts.len() - 1];
    let parts =
        (2 * rayon::current_num_threads() - 1).next_power_of_two().min(items.div_ceil(batch(points))).max(1);
    (0..parts)
        .map(|part| starts.partition_point(|&start| start < items * part / parts))
        .chain([rows])
        .collect()
}
