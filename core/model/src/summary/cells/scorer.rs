//! Scores samples under given weights.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use crate::data::levels::medians;
use crate::numeric::simd::{dot, sum, vectorised};
use crate::{Data, Pattern};

use super::loadings::Loadings;
use super::reading::{Block, Reading, TILE};

/// The zero and the unit of the scores.
pub(super) struct Centre<'a> {
    pub means: &'a [f64],
    pub level: f64,
    pub variance: f64,
}

pub struct Scorer {
    reading: Reading,
    loadings: Loadings,
    /// By TF: the score is scale × (Σ x (y − level) − offset).
    offsets: Vec<f64>,
    scales: Vec<f64>,
}

impl Scorer {
    /// Under a fit's weights, and with the zero and the unit of its `data`.
    pub fn of_fit(data: &Data, mut reading: Reading, by_edge: &[f64], kept: &[usize]) -> Self {
        let means = Vec::from_iter(data.genes().iter().map(|gene| gene.mean));
        let samples = data.measured().len();
        let level = if !reading.has_levels {
            0.0
        } else if reading.by_median {
            let changes = Array2::from_shape_fn((means.len(), samples), |(gene, sample)| {
                data.expression(gene)[sample] - means[gene]
            });
            sum(&medians(&data.pattern, changes.view()).unwrap_or_default()) / samples as f64
        } else {
            reading.measured().map(|gene| means[gene]).sum::<f64>() / reading.measured_count
        };
        reading.usual = Some(means.clone());
        Self::new(
            &data.pattern,
            reading,
            by_edge,
            kept,
            Centre { means: &means, level, variance: data.variance() },
        )
    }

    pub(super) fn new(
        pattern: &Pattern,
        reading: Reading,
        by_edge: &[f64],
        kept: &[usize],
        centre: Centre,
    ) -> Self {
        let (mut offsets, mut scales) = (Vec::new(), Vec::new());
        for &tf in kept {
            let targets = pattern.targets(tf).filter(|&(gene, _)| reading.is_measured[gene]);
            let (weights, usual): (Vec<f64>, Vec<f64>) =
                targets.map(|(gene, edge)| (by_edge[edge], centre.means[gene] - centre.level)).unzip();
            offsets.push(dot(&weights, &usual));
            // The share of Σ x² that was measured.
            scales.push(1.0 / (centre.variance.sqrt() * dot(&weights, &weights).max(f64::EPSILON.sqrt())));
        }
        Self {
            loadings: Loadings::new(pattern, by_edge, kept, &reading.is_measured),
            reading,
            offsets,
            scales,
        }
    }

    /// TFs by the block's samples.
    pub fn score(&self, block: Block) -> Array2<f32> {
        let tfs = self.offsets.len();
        let mut scores = Array2::zeros((tfs, block.samples()));
        let tiles = scores.axis_chunks_iter_mut(Axis(1), TILE).into_par_iter().zip(block.tiles());
        tiles.for_each(|(mut scores, tile)| {
            let (mut sample, mut sums) = (self.reading.new_sample(), vec![0.0; tfs]);
            let mut by_sample = Vec::with_capacity(tile.len() * tfs);
            for place in tile {
                self.reading.read(block, place, &mut sample);
                self.loadings.sums(&sample, &mut sums);
                let terms = sums.iter().zip(&self.offsets).zip(&self.scales);
                vectorised(
                    #[inline(always)]
                    || by_sample.extend(terms.map(|((sum, offset), scale)| (scale * (sum - offset)) as f32)),
                );
            }
            for (tf, mut row) in scores.rows_mut().into_iter().enumerate() {
                let row = row.as_slice_mut().expect("a tile's row is contiguous");
                row.iter_mut().zip(by_sample.chunks_exact(tfs)).for_each(|(score, all)| *score = all[tf]);
            }
        });
        scores
    }
}
