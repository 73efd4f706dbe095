//! The lag of mRNA behind its TF: dM/dt = κ (a − M), with κ = ln 2 / half-life. See equation 27 of docs/model.md.
//!
//! The equation is solved exactly on a [`Grid`] of times. Half-lives are put in classes, which makes each gene's mRNA a
//! mixture of a few.

pub(crate) mod course;
mod grid;
pub mod half_lives;
pub mod paths;

use std::f64::consts::LN_2;

use ndarray::{Array2, ArrayView2};

pub use grid::Grid;

use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot, vectorised};
use crate::{Design, row};
use grid::Decay;

/// The classes of half-life. Over the range of a genome's, neighbours then differ by less than twofold.
const CLASSES: usize = 20;
/// The classes reach this many standard deviations beyond each gene's half-life.
const REACH: f64 = 2.5;
/// A half-life that is this many times below the shortest gap shows as no lag, and one as far above the longest series
/// as no decay.
const UNSEEN: f64 = 1e4;

/// What is known of a gene's half-life: its logarithm is Gaussian.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HalfLife {
    /// In the study's unit of time.
    pub median: f64,
    /// The standard deviation of its natural logarithm.
    pub spread: f64,
}

/// The lag of a group of genes, whose ln κ is taken to be Gaussian.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lag {
    /// κ at Gauss-Hermite's three nodes, for time in median gaps.
    rates: [f64; 3],
}

impl Lag {
    /// The nodes' weights.
    const SHARES: [f64; 3] = [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0];

    /// The mean over the genes of some values that depend on κ.
    fn mean_of(&self, of_rate: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
        let by_rate = self.rates.map(of_rate);
        let mut mean = vec![0.0; by_rate[0].len()];
        by_rate.iter().zip(Self::SHARES).for_each(|(values, share)| add_scaled(&mut mean, share, values));
        mean
    }
}

/// The lag of every gene.
#[derive(Debug)]
pub struct Lags {
    pub grid: Grid,
    design: Design,
    shared_starts: Vec<(usize, usize)>,
    /// By class: ln of its half-life, in the study's unit.
    log_half_lives: Vec<f64>,
    /// By class: κ, for time in median gaps.
    pub(crate) rates: Vec<f64>,
    /// By class and node.
    decays: Vec<Vec<Decay>>,
    /// Genes by classes: the probability of each.
    shares: Array2<f64>,
}

impl Lags {
    /// `shared_starts` are as [`Grid::new`] takes them.
    pub fn new(design: &Design, shared_starts: &[(usize, usize)], half_lives: &[HalfLife]) -> Self {
        let grid = Grid::new(design, shared_starts);
        let log_half_lives = classes(design, half_lives);
        let rates = Vec::from_iter(log_half_lives.iter().map(|log| LN_2 * design.median_gap / log.exp()));
        let mut lags = Self {
            decays: rates.iter().map(|&rate| grid.decays(rate)).collect(),
            grid,
            design: design.clone(),
            shared_starts: shared_starts.to_vec(),
            log_half_lives,
            rates,
            shares: Array2::zeros((0, 0)),
        };
        let shares = half_lives.iter().flat_map(|&half_life| {
            let mut shares = lags.log_density(half_life);
            normalise_logs(&mut shares);
            shares
        });
        lags.shares = Array2::from_shape_vec((half_lives.len(), CLASSES), shares.collect())
            .expect("each gene has a share of each class");
        lags
    }

    /// No lag that the design could show.
    pub fn none(design: &Design, shared_starts: &[(usize, usize)], genes: usize) -> Self {
        Self::new(design, shared_starts, &vec![HalfLife { median: f64::MIN_POSITIVE, spread: 0.0 }; genes])
    }

    /// By class, less a constant. A half-life that is known exactly is shared between the classes on either side.
    fn log_density(&self, half_life: HalfLife) -> Vec<f64> {
        let logs = &self.log_half_lives;
        let spread = half_life.spread.max(0.5 * (logs[1] - logs[0]));
        let centre = half_life.median.ln().clamp(logs[0], logs[CLASSES - 1]);
        logs.iter().map(|log| -0.5 * ((log - centre) / spread).powi(2)).collect()
    }

    /// By class: the weighted mean of some genes' probabilities.
    pub(crate) fn mixture(&self, genes: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut shares = vec![0.0; CLASSES];
        // A TF whose targets all have the weight 0 still needs a lag.
        let genes = genes.into_iter().map(|(gene, weight)| (gene, weight.max(f64::MIN_POSITIVE.sqrt())));
        genes.for_each(|(gene, weight)| add_scaled(&mut shares, weight, row(self.shares.view(), gene)));
        let total: f64 = shares.iter().sum();
        shares.into_iter().map(|share| share / total).collect()
    }

    /// The mean of ln half-life.
    pub(crate) fn log_half_life(&self, gene: usize) -> f64 {
        dot(row(self.shares.view(), gene), &self.log_half_lives)
    }

    /// The mean and the standard deviation of ln half-life in a mixture of the classes.
    pub(crate) fn moments(&self, shares: &[f64]) -> [f64; 2] {
        let mean = dot(shares, &self.log_half_lives);
        let squares = self.log_half_lives.iter().zip(shares).map(|(log, share)| share * (log - mean).powi(2));
        [mean, squares.sum::<f64>().sqrt()]
    }

    /// The lag of a mixture of the classes.
    pub(crate) fn lag(&self, shares: &[f64]) -> Lag {
        let [mean, sd] = self.moments(shares);
        let log_half_lives = [-1.0, 0.0, 1.0].map(|node| mean + node * 3f64.sqrt() * sd);
        Lag { rates: log_half_lives.map(|log| LN_2 * self.design.median_gap / log.exp()) }
    }

    /// Classes by points: the mRNA of each class under this activity, which is by node.
    #[doc(hidden)]
    pub fn of_classes(&self, course: &[f64]) -> Array2<f64> {
        let values = self.decays.iter().flat_map(|decays| self.grid.mrna(decays, course));
        Array2::from_shape_vec((CLASSES, self.grid.point_count()), values.collect())
            .expect("it has whole rows")
    }

    /// By point: one gene's mRNA, from that of the classes.
    pub fn of_gene(&self, gene: usize, by_class: ArrayView2<f64>) -> Vec<f64> {
        mixed(row(self.shares.view(), gene), by_class)
    }
}

/// The rows' sum, each times its share.
fn mixed(shares: &[f64], rows: ArrayView2<f64>) -> Vec<f64> {
    let mut sum = vec![0.0; rows.ncols()];
    vectorised(
        #[inline(always)]
        || {
            for (class, &share) in shares.iter().enumerate().filter(|(_, share)| **share > f64::EPSILON) {
                add_scaled(&mut sum, share, row(rows, class));
            }
        },
    );
    sum
}

/// Evenly spaced logarithms that cover the half-lives, as far as the design can tell those apart.
fn classes(design: &Design, half_lives: &[HalfLife]) -> Vec<f64> {
    let gaps = || design.gaps.iter().flatten().map(|gap| gap * design.median_gap);
    let shortest = (gaps().fold(design.median_gap, f64::min) / UNSEEN).ln();
    let longest = (gaps().sum::<f64>().max(design.median_gap) * UNSEEN).ln();
    let ends = |way: f64| {
        half_lives.iter().map(move |half_life| half_life.median.ln() + way * REACH * half_life.spread)
    };
    let low = ends(-1.0).fold(f64::MAX, f64::min).clamp(shortest, longest);
    let high = ends(1.0).fold(f64::MIN, f64::max).clamp(shortest, longest);
    let width = (high - low).max(f64::EPSILON.sqrt());
    (0..CLASSES).map(|class| low + width * class as f64 / (CLASSES - 1) as f64).collect()
}
