//! The sufficient statistics of the TFs' activities, for each gene's regression.

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::numeric::simd::{dot, sum, vectorised};
use crate::numeric::split_at_offsets;
use crate::{Data, Error, Result, row};

/// The first and second moments of the TFs' activities z, as TFs by points.
#[derive(Debug, Clone, Copy)]
pub struct Activities<'a> {
    pub mean: ArrayView2<'a, f64>,
    /// `None` for binary states, where <z²> = <z>.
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
    /// Σ y <z>, by edge.
    pub cross: Vec<f64>,
    /// Σ <z>, by edge.
    pub sum: Vec<f64>,
    /// Σ <z zᵀ>, a block for each gene.
    pub gram: Vec<f64>,
}

impl Statistics {
    /// Takes one pass over the expression matrix.
    pub fn new(data: &Data, activities: Activities) -> Result<Self> {
        let pattern = &data.pattern;
        if activities.mean.dim() != (pattern.tf_count(), data.point_count()) {
            return Err(Error::Shape("activities must have a row for each TF and a column for each point"));
        }
        let (mut pair_sums, tf_sums) = pair_sums(data, activities);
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
        let mut gram: Vec<f64> = pattern.cell_pairs().iter().map(|&pair| pair_sums[pair as usize]).collect();
        let crosses = split_at_offsets(&mut cross, pattern.edge_starts());
        crosses.into_par_iter().enumerate().with_min_len(256).for_each(|(gene, cross)| {
            vectorised(
                #[inline(always)]
                || {
                    for (cross, &tf) in cross.iter_mut().zip(pattern.regulators(gene)) {
                        *cross = dot(data.sums(gene), row(activities.mean, tf));
                    }
                },
            );
        });
        for gene in (0..pattern.gene_count()).filter(|&gene| !data.genes()[gene].holes.is_empty()) {
            let (sum, gram) = (&mut sum[pattern.edges(gene)], &mut gram[pattern.block(gene)]);
            leave_out_holes(data, gene, activities, &covariance_rows, sum, gram);
        }
        Ok(Self { cross, sum, gram })
    }
}

/// Σ <z_i><z_j> for each pair (<z²> where i = j), and Σ <z_i> for each TF, over all samples.
fn pair_sums(data: &Data, activities: Activities) -> (Vec<f64>, Vec<f64>) {
    let pattern = &data.pattern;
    let mut pair_sums = vec![0.0; pattern.pair_count()];
    let rows =
        split_at_offsets(&mut pair_sums, &pattern.pair_starts()).into_par_iter().enumerate().with_min_len(32);
    let tf_sums = rows.map_init(Vec::new, |weighted: &mut Vec<f64>, (tf, sums)| {
        vectorised(
            #[inline(always)]
            || {
                let mean = row(activities.mean, tf);
                weighted.clear();
                weighted.extend(mean.iter().zip(data.replicates()).map(|(z, n)| z * n));
                let total = sum(weighted);
                for (sum, (_, other)) in sums.iter_mut().zip(pattern.pairs(tf)) {
                    *sum = match activities.variance {
                        _ if other < tf => dot(weighted, row(activities.mean, other)),
                        _ if other > tf => break,
                        None => total,
                        Some(variance) => dot(weighted, mean) + dot(row(variance, tf), data.replicates()),
                    };
                }
                total
            },
        )
    });
    let tf_sums = tf_sums.collect();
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
