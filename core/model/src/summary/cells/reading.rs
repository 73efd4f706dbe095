//! Turns a file's sparse entries into a sample's expression and its level.

use std::f64::consts::LOG2_E;

use rayon::prelude::*;

use crate::Pattern;
use crate::data::levels::{FEWEST_TFS, middle};
use crate::numeric::simd::{ln, sum, vectorised};

/// The samples that one thread takes at a time. It is fixed, so that sums do not depend on the threads.
pub(super) const TILE: usize = 256;

pub(super) const ABSENT: u32 = u32::MAX;

/// Samples as a compressed sparse matrix, with a file's own rows.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub starts: &'a [usize],
    pub rows: &'a [u32],
    pub values: &'a [f64],
}

impl Block<'_> {
    pub fn samples(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn tiles(&self) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
        (0..self.samples()).into_par_iter().step_by(TILE).map(|first| first..self.samples().min(first + TILE))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    AsGiven,
    /// log₂(value + 1).
    Log2,
    /// log₂(counts per million + 1).
    LogCpm,
}

/// How a file's entries become a sample's expression and its level.
pub struct Reading {
    /// By row: its gene.
    pub(super) genes: Vec<u32>,
    /// By gene: the share of each of its rows. Counts are added, and other values averaged.
    pub(super) shares: Vec<f64>,
    pub(super) is_measured: Vec<bool>,
    pub(super) measured_count: f64,
    pub(super) transform: Transform,
    /// By gene, if it is known: its mean, which stands in for a missing value.
    pub usual: Option<Vec<f64>>,
    /// The level is the median gene's change from `usual`. Where most values are 0 the median says little, and it is the mean.
    pub by_median: bool,
    pub(super) has_levels: bool,
}

/// One sample's genes that are not 0.
pub(super) struct Sample {
    pub genes: Vec<u32>,
    pub values: Vec<f64>,
    pub level: f64,
    /// By gene: its place among those.
    pub places: Vec<u32>,
}

impl Reading {
    /// `rows` are the file's rows for each gene. A gene that has none counts as unchanged.
    pub fn new(pattern: &Pattern, rows: &[Vec<usize>], row_count: usize, transform: Transform) -> Self {
        let mut genes = vec![ABSENT; row_count];
        for (gene, rows) in rows.iter().enumerate() {
            rows.iter().for_each(|&row| genes[row] = gene as u32);
        }
        let share =
            |rows: &Vec<usize>| if transform == Transform::LogCpm { 1.0 } else { 1.0 / rows.len() as f64 };
        let shares = rows.iter().map(share).collect();
        let is_measured = rows.iter().map(|rows| !rows.is_empty()).collect();
        let measured_count = rows.iter().filter(|rows| !rows.is_empty()).count() as f64;
        Self {
            genes,
            shares,
            is_measured,
            measured_count,
            transform,
            usual: None,
            by_median: false,
            has_levels: pattern.tf_count() >= FEWEST_TFS,
        }
    }

    pub(super) fn new_sample(&self) -> Sample {
        Sample {
            genes: Vec::new(),
            values: Vec::new(),
            level: 0.0,
            places: vec![ABSENT; self.is_measured.len()],
        }
    }

    pub(super) fn measured(&self) -> impl Iterator<Item = usize> {
        (0..self.is_measured.len()).filter(|&gene| self.is_measured[gene])
    }

    /// Keeps the entries that are of the network's genes, and joins those of one gene.
    pub(super) fn gather(&self, rows: &[u32], values: &[f64], sample: &mut Sample) {
        let Sample { genes, values: kept, places, .. } = sample;
        genes.drain(..).for_each(|gene| places[gene as usize] = ABSENT);
        genes.resize(rows.len(), 0);
        kept.resize(rows.len(), 0.0);
        // Each entry is written and only some are kept, since a branch here could not be foreseen.
        let mut known = 0;
        for (&row, &value) in rows.iter().zip(values) {
            let gene = self.genes[row as usize];
            (genes[known], kept[known]) = (gene, value);
            known += usize::from(gene != ABSENT);
        }
        let mut distinct = 0;
        for entry in 0..known {
            let (gene, place) = (genes[entry], &mut places[genes[entry] as usize]);
            let value = self.shares[gene as usize] * kept[entry];
            if *place == ABSENT {
                (*place, genes[distinct], kept[distinct]) = (distinct as u32, gene, value);
                distinct += 1;
            } else {
                kept[*place as usize] += value;
            }
        }
        genes.truncate(distinct);
        kept.truncate(distinct);
    }

    pub(super) fn read(&self, block: Block, place: usize, sample: &mut Sample) {
        let entries = block.starts[place]..block.starts[place + 1];
        let (rows, values) = (&block.rows[entries.clone()], &block.values[entries]);
        self.gather(rows, values, sample);
        let total = sum(values);
        let mut missing = Vec::new();
        let mut library = total;
        if total.is_nan() {
            missing.extend((0..sample.values.len()).filter(|&at| sample.values[at].is_nan()));
            library = values.iter().filter(|value| !value.is_nan()).sum();
        }
        let scale = if self.transform == Transform::LogCpm { 1e6 / library.max(f64::EPSILON) } else { 1.0 };
        if self.transform != Transform::AsGiven {
            vectorised(
                #[inline(always)]
                || sample.values.iter_mut().for_each(|value| *value = LOG2_E * ln(1.0 + scale * *value)),
            );
        }
        for at in missing {
            sample.values[at] =
                self.usual.as_ref().map_or(f64::NAN, |usual| usual[sample.genes[at] as usize]);
        }
        sample.level = match &self.usual {
            _ if !self.has_levels => 0.0,
            Some(usual) if self.by_median => {
                let value = |gene: usize| sample.values.get(sample.places[gene] as usize).unwrap_or(&0.0);
                middle(self.measured().map(|gene| value(gene) - usual[gene]).collect())
            }
            _ => sum(&sample.values) / self.measured_count,
        };
    }

    /// Adds a block to each gene's sum, and to its number of samples that are not missing.
    pub fn add_to_means(&self, block: Block, sums: &mut [f64], counts: &mut [f64]) {
        let mut sample = self.new_sample();
        counts.iter_mut().for_each(|count| *count += block.samples() as f64);
        for place in 0..block.samples() {
            self.read(block, place, &mut sample);
            for (&gene, value) in sample.genes.iter().zip(&sample.values) {
                if value.is_nan() { counts[gene as usize] -= 1.0 } else { sums[gene as usize] += value }
            }
        }
    }
}
