//! The times at which a TF's activity is held. It is linear between them, and steady before each series.

use crate::Design;
use crate::numeric::simd::add_scaled;

/// Up to this many points, each gap has a node half way too. A longer course is sampled densely enough to do without,
/// and the cost is cubic in the nodes.
const MOST_HALVED: usize = 50;

/// The way into a node from the one before it.
#[derive(Debug, Clone, Copy)]
struct Step {
    from: usize,
    /// In median gaps.
    duration: f64,
}

/// A tree of *nodes* in time, whose roots are the starts of the series.
#[derive(Debug, Clone)]
pub struct Grid {
    steps: Vec<Option<Step>>,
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
        let is_root = |&point: &usize| shared_starts.iter().all(|pair| pair.0 != point);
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

    /// Points by nodes, row-major: the exact solution of dm/dt = rate (a − m).
    pub(crate) fn kernel(&self, rate: f64) -> Vec<f64> {
        let n = self.node_count();
        let mut by_node = vec![0.0; n * n];
        for (node, step) in self.steps.iter().enumerate() {
            let (earlier, rest) = by_node.split_at_mut(node * n);
            let own = &mut rest[..n];
            let Some(Step { from, duration }) = *step else {
                own[node] = 1.0;
                continue;
            };
            let decay = rate * duration;
            let left = (-decay).exp();
            let mean_left = -(-decay).exp_m1() / decay;
            add_scaled(own, left, &earlier[from * n..][..n]);
            own[from] += mean_left - left;
            own[node] += 1.0 - mean_left;
        }
        self.nodes.iter().flat_map(|&node| &by_node[node * n..][..n]).copied().collect()
    }

    /// Turns a kernel into one for an activity that is linear between the points. It is row-major, with a row for each
    /// point of the activity. A shared start has its row where it first comes.
    pub(crate) fn at_points_only(&self, kernel: &[f64]) -> Vec<f64> {
        let (n, points) = (self.node_count(), self.point_count());
        let point_of = |node: usize| self.nodes.iter().position(|&own| own == node);
        let mut rows = vec![0.0; points * points];
        for (node, step) in self.steps.iter().enumerate() {
            let ends = match (point_of(node), step) {
                (None, Some(step)) => [point_of(step.from), point_of(node + 1)],
                (own, _) => [own, own],
            };
            for (end, point) in
                ends.into_iter().flatten().flat_map(|end| (0..points).map(move |at| (end, at)))
            {
                rows[end * points + point] += 0.5 * kernel[point * n + node];
            }
        }
        rows
    }

    /// Row-major: the precision of an Ornstein-Uhlenbeck process with variance 1, whose correlation falls by e in
    /// `memory` gaps. Every gap counts as one, since a course is sampled most densely where most is expected to happen.
    pub(crate) fn precision(&self, memory: f64) -> Vec<f64> {
        let n = self.node_count();
        let kept = (-1.0 / (memory * self.pieces as f64)).exp();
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
