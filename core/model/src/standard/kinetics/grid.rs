//! The times at which a TF's activity is held. It is linear between them, and steady before each series.

use crate::Design;
use crate::numeric::simd::add_scaled;

/// Up to this many points, each gap has a node half way too. A longer course is sampled densely enough to do without.
const MOST_HALVED: usize = 50;

/// The way into a node from the one before it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub from: usize,
    /// In median gaps.
    pub duration: f64,
}

/// The exact solution of dm/dt = rate (a − m) over one step: m′ = left · m + of_start · a + of_end · a′.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Decay {
    pub left: f64,
    pub of_start: f64,
    pub of_end: f64,
}

impl Decay {
    pub fn new(rate: f64, duration: f64) -> Self {
        let exponent = rate * duration;
        let left = (-exponent).exp();
        let mean_left = -(-exponent).exp_m1() / exponent;
        Self { left, of_start: mean_left - left, of_end: 1.0 - mean_left }
    }
}

/// A tree of *nodes* in time, whose roots are the starts of the series.
#[derive(Debug, Clone)]
pub struct Grid {
    /// By node. A root has none.
    pub(super) steps: Vec<Option<Step>>,
    /// By point: its node.
    nodes: Vec<usize>,
    /// The steps in one gap.
    pieces: usize,
}

impl Grid {
    /// Each of `shared_starts` is the first point of a series, with the first point of another that is the same.
    pub fn new(design: &Design, shared_starts: &[(usize, usize)]) -> Self {
        let points = design.point_count();
        let pieces = if points <= MOST_HALVED { 2 } else { 1 };
        let mut grid = Self { steps: Vec::new(), nodes: vec![0; points], pieces };
        let is_root = |&point: &usize| shared_starts.iter().all(|(borrower, _)| *borrower != point);
        let series = design.series();
        for root in series.iter().map(|points| points.start).filter(is_root) {
            grid.nodes[root] = grid.steps.len();
            grid.steps.push(None);
        }
        shared_starts.iter().for_each(|&(point, shared)| grid.nodes[point] = grid.nodes[shared]);
        for (point, gap) in design.gaps.iter().enumerate() {
            let Some(gap) = gap else { continue };
            let mut from = grid.nodes[point - 1];
            for _ in 0..pieces {
                grid.steps.push(Some(Step { from, duration: gap / pieces as f64 }));
                from = grid.steps.len() - 1;
            }
            grid.nodes[point] = from;
        }
        grid
    }

    pub fn node_count(&self) -> usize {
        self.steps.len()
    }

    pub(crate) fn point_count(&self) -> usize {
        self.nodes.len()
    }

    /// By point: its node.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// The nodes that lead to a point from the one before it in its series. The last is the point's own.
    pub(super) fn nodes_into(&self, point: usize) -> std::ops::RangeInclusive<usize> {
        self.nodes[point] + 1 - self.pieces..=self.nodes[point]
    }

    /// By node, for an mRNA with this rate of decay.
    pub(crate) fn decays(&self, rate: f64) -> Vec<Decay> {
        let of_step = |step: &Option<Step>| step.map(|step| Decay::new(rate, step.duration));
        self.steps.iter().map(|step| of_step(step).unwrap_or_default()).collect()
    }

    /// By point: that mRNA under an activity, which is by node.
    pub(crate) fn mrna(&self, decays: &[Decay], course: &[f64]) -> Vec<f64> {
        let mut levels = course.to_vec();
        for (node, (step, decay)) in self.steps.iter().zip(decays).enumerate() {
            let Some(Step { from, .. }) = *step else { continue };
            levels[node] =
                decay.left * levels[from] + decay.of_start * course[from] + decay.of_end * course[node];
        }
        self.nodes.iter().map(|&node| levels[node]).collect()
    }

    /// Points by nodes, row-major: the matrix K that does the same.
    pub(super) fn kernel(&self, rate: f64) -> Vec<f64> {
        let n = self.node_count();
        let mut by_node = vec![0.0; n * n];
        for (node, (step, decay)) in self.steps.iter().zip(self.decays(rate)).enumerate() {
            let (earlier, rest) = by_node.split_at_mut(node * n);
            let present = &mut rest[..=node];
            let Some(Step { from, .. }) = *step else {
                present[node] = 1.0;
                continue;
            };
            add_scaled(present, decay.left, &earlier[from * n..][..n]);
            present[from] += decay.of_start;
            present[node] += decay.of_end;
        }
        let rows = Vec::from_iter(self.nodes.iter().map(|&node| &by_node[node * n..][..n]));
        rows.concat()
    }

    /// An activity's correlation over one step, if that falls by e in `memory` gaps. Every gap counts as one, since a
    /// course is sampled most densely where most is expected to happen.
    pub(super) fn correlation(&self, memory: f64) -> f64 {
        (-1.0 / (memory * self.pieces as f64)).exp()
    }

    /// Row-major: the precision of the Ornstein-Uhlenbeck process with that correlation and the variance 1.
    pub(super) fn precision(&self, memory: f64) -> Vec<f64> {
        let n = self.node_count();
        let kept = self.correlation(memory);
        let of_step = 1.0 / (1.0 - kept * kept);
        let mut precision = vec![0.0; n * n];
        for (node, step) in self.steps.iter().enumerate() {
            let Some(Step { from, .. }) = *step else {
                precision[node * (n + 1)] += 1.0;
                continue;
            };
            precision[node * (n + 1)] += of_step;
            precision[from * (n + 1)] += of_step * kept * kept;
            precision[node * n + from] -= of_step * kept;
            precision[from * n + node] -= of_step * kept;
        }
        precision
    }
}
