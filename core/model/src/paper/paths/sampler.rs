//! Metropolis moves on paths, with the weights and the chances of switching integrated out.

use ndarray::{Array2, ArrayView2};
use rand::Rng;
use rand_distr::Exp1;

use super::{Collapsed, Regressions, Switching, either, flipped, partners};
use crate::Result;
use crate::data::orientation::is_upside_down;
use crate::numeric::random_stream;

/// A TF with more targets is tried less often: its moves cost more, and fewer are taken.
const FEW_TARGETS: f64 = 4.0;
/// The sweeps between fresh calculations, which clear rounding error and change the temperature.
pub const BLOCK: usize = 5;

#[derive(Debug, Clone)]
pub struct Sampler<'a> {
    model: Regressions<'a>,
    switching: Switching<'a>,
    /// For each TF, those that it is most easily confused with.
    partners: Vec<Vec<usize>>,
    /// For each TF, the chance that a move is tried.
    efforts: Vec<f64>,
}

/// Sums over the sweeps of a chain.
#[derive(Debug, Clone)]
pub struct Tally {
    /// TFs by points.
    pub on: Array2<f64>,
    /// By edge: the weight, and its square.
    pub weights: Vec<f64>,
    pub squares: Vec<f64>,
    pub sweeps: usize,
}

/// One chain under way.
struct Walk<'a, R> {
    state: Collapsed<'a>,
    switching: &'a Switching<'a>,
    /// Each path's log prior.
    priors: Vec<f64>,
    /// For each series: its first point, and how many TFs are on there.
    firsts: Vec<(usize, usize)>,
    rng: R,
}

impl<'a> Sampler<'a> {
    pub fn new(model: Regressions<'a>, switching: Switching<'a>) -> Self {
        let pattern = &model.data.pattern;
        let cost = |tf| {
            pattern
                .targets(tf)
                .map(|(gene, _)| 1.0 + (pattern.edges(gene).len() as f64 / 8.0).powi(2))
                .sum::<f64>()
        };
        let efforts = (0..pattern.tf_count()).map(|tf| (FEW_TARGETS / cost(tf)).min(1.0)).collect();
        Self {
            model,
            switching,
            efforts,
            partners: (0..pattern.tf_count()).map(|tf| partners(pattern, tf, 0.3, 6)).collect(),
        }
    }

    /// Takes [`BLOCK`] sweeps with the noise's variance multiplied by `heat`, and gives the paths that they end at.
    pub fn walk(
        &self,
        paths: Array2<f64>,
        heat: f64,
        seed: (u64, u64),
        mut tally: Option<&mut Tally>,
    ) -> Result<Array2<f64>> {
        let precision: Vec<f64> = self.model.precision.iter().map(|precision| precision / heat).collect();
        let pattern = &self.model.data.pattern;
        let design = &self.model.data.design;
        let timed = design.series().into_iter().filter(|_| !design.independent);
        let mut walk = Walk {
            priors: (0..paths.nrows())
                .map(|tf| self.switching.log_prior(crate::row(paths.view(), tf)))
                .collect(),
            firsts: timed.map(|series| (series.start, paths.column(series.start).sum() as usize)).collect(),
            state: Collapsed::new(Regressions { precision: &precision, ..self.model }, paths)?,
            switching: &self.switching,
            rng: random_stream(seed.0, seed.1),
        };
        for _ in 0..BLOCK {
            for tf in 0..pattern.tf_count() {
                walk.move_alone(tf, self.efforts[tf]);
                for &other in &self.partners[tf] {
                    walk.move_together([tf, other], &self.partners[other], &self.efforts);
                }
            }
            if let Some(tally) = &mut tally {
                self.record(&walk.state, tally);
            }
        }
        Ok(walk.state.paths().to_owned())
    }

    /// Where nothing in the model says which state is on, each draw is turned the right way up first.
    fn record(&self, state: &Collapsed, tally: &mut Tally) {
        let pattern = &self.model.data.pattern;
        let weights = state.weights();
        let variances = weights.variances(pattern);
        let symmetric = self.model.baseline && !self.switching.is_pinned();
        for tf in 0..pattern.tf_count() {
            let turned = symmetric && is_upside_down(pattern, weights.mean, tf);
            for (on, state) in crate::row_mut(&mut tally.on, tf).iter_mut().zip(state.path(tf)) {
                *on += if turned { 1.0 - state } else { *state };
            }
            for (_, edge) in pattern.targets(tf) {
                tally.weights[edge] += if turned { -weights.mean[edge] } else { weights.mean[edge] };
                tally.squares[edge] += weights.mean[edge].powi(2) + variances[edge];
            }
        }
        tally.sweeps += 1;
    }
}

impl Tally {
    pub fn new(paths: ArrayView2<f64>, edges: usize) -> Self {
        Self {
            on: Array2::zeros(paths.dim()),
            weights: vec![0.0; edges],
            squares: vec![0.0; edges],
            sweeps: 0,
        }
    }
}

impl<R: Rng> Walk<'_, R> {
    fn path(&self, tf: usize) -> Vec<f64> {
        self.state.path(tf).to_vec()
    }

    fn toggled(&self, tf: usize, points: std::ops::Range<usize>) -> (usize, Vec<f64>) {
        let mut path = self.path(tf);
        path[points].iter_mut().for_each(|state| *state = 1.0 - *state);
        (tf, path)
    }

    /// Each state in turn, a stretch of them, and all.
    fn move_alone(&mut self, tf: usize, effort: f64) {
        let n = self.state.path(tf).len();
        for point in 0..n {
            if self.rng.random_bool(effort.min(0.9)) {
                self.attempt(&mut [self.toggled(tf, point..point + 1)]);
            }
        }
        let start = self.rng.random_range(0..n);
        let end = self.rng.random_range(start..n) + 1;
        for points in [start..end, 0..n] {
            if self.rng.random_bool(effort.sqrt().min(0.9)) {
                self.attempt(&mut [self.toggled(tf, points)]);
            }
        }
    }

    /// Shared targets fix only the span of their regulators' paths, so these moves deal it out anew.
    /// Each is its own inverse, or as likely as its inverse.
    fn move_together(&mut self, [first, second]: [usize; 2], thirds: &[usize], efforts: &[f64]) {
        let n = self.state.path(first).len();
        let third = thirds
            .get(self.rng.random_range(0..thirds.len().max(1)))
            .copied()
            .filter(|&third| third != first);
        let effort = efforts[first].min(efforts[second]);
        let third = third.filter(|&third| self.rng.random_bool((efforts[third] / effort).min(1.0)));
        for _ in 0..(0.25 * effort * n as f64 + self.rng.random::<f64>()) as usize {
            let point = self.rng.random_range(0..n);
            let with = third.filter(|_| self.rng.random_bool(0.25));
            let mut moves: Vec<_> = [first, second]
                .into_iter()
                .chain(with)
                .map(|tf| self.toggled(tf, point..point + 1))
                .collect();
            self.attempt(&mut moves);
        }
        for kind in 0..4 {
            if !self.rng.random_bool(0.7 * effort) {
                continue;
            }
            let a = self.path(first);
            let b = self.path(second);
            let mut moves = match (kind, third) {
                (0, _) => vec![(first, b), (second, a)],
                (1, _) => vec![(first, either(&a, &b))],
                (2, _) if self.rng.random() => vec![(first, b.clone()), (second, either(&a, &b))],
                (2, _) => vec![(first, either(&a, &b)), (second, a)],
                (_, Some(third)) if self.rng.random() => {
                    vec![(first, b), (second, self.path(third)), (third, a)]
                }
                (_, Some(third)) => vec![(first, self.path(third)), (second, a), (third, b)],
                _ => vec![(first, b), (second, a)],
            };
            // Reversing the paths before and after would not be undone by the same move, so only exchanges do it.
            let reversed = kind < 2 && self.rng.random_bool(0.5);
            for (_, path) in moves.iter_mut().filter(|_| reversed) {
                *path = flipped(path);
            }
            self.attempt(&mut moves);
        }
    }

    /// The share of TFs that begin a series on is unknown, under Jeffreys' prior.
    fn log_first_prior(&self, on: usize) -> f64 {
        libm::lgamma(on as f64 + 0.5) + libm::lgamma((self.priors.len() - on) as f64 + 0.5)
    }

    /// Takes new paths for some TFs with Metropolis' probability.
    fn attempt(&mut self, moves: &mut [(usize, Vec<f64>)]) {
        let changed = |point: usize| {
            moves.iter().map(|(tf, path)| path[point] - self.state.path(*tf)[point]).sum::<f64>()
        };
        if moves.iter().any(|(_, path)| {
            self.switching.is_pinned() && self.firsts.iter().any(|first| path[first.0] > 0.0)
        }) {
            return;
        }
        let firsts: Vec<_> =
            self.firsts.iter().map(|&(point, on)| (point, (on as f64 + changed(point)) as usize)).collect();
        let moved = firsts.iter().zip(&self.firsts).filter(|(new, old)| new != old);
        let mut gain: f64 =
            moved.map(|(new, old)| self.log_first_prior(new.1) - self.log_first_prior(old.1)).sum();
        let mut priors = [0.0; 3];
        let last = moves.len() - 1;
        for (place, (tf, path)) in moves.iter_mut().enumerate() {
            priors[place] = self.switching.log_prior(path);
            gain += priors[place] - self.priors[*tf] + self.state.propose(*tf, path);
            if place < last {
                path.copy_from_slice(self.state.path(*tf));
                self.state.accept();
            }
        }
        if gain + self.rng.sample::<f64, _>(Exp1) > 0.0 {
            self.state.accept();
            self.firsts = firsts;
            moves.iter().zip(priors).for_each(|((tf, _), prior)| self.priors[*tf] = prior);
        } else {
            moves[..last].iter().for_each(|(tf, old)| _ = self.state.replace(*tf, old));
        }
    }
}
