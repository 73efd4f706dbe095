//! The messages between chains, as log odds.

use fepflow_model::numeric::logistic;
use fepflow_model::paper::states::{Potentials, States, chain};
use ndarray::{Array2, ArrayView2, ArrayView3};

fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + if (a - b).abs() < 37.0 { (-(a - b).abs()).exp().ln_1p() } else { 0.0 }
}

/// Forward-backward in log odds, which stay exact where a probability would round to 1.
fn chain_log_odds(log_p: ArrayView2<f64>, field: &[f64]) -> Vec<f64> {
    let mut odds = Vec::new();
    let mut forward = -1e30;
    let mut backward = 0.0;
    for (t, field) in field.iter().enumerate() {
        let [off, on] = [-f64::max(forward, 0.0), f64::min(forward, 0.0)];
        forward = field + log_add(off + log_p[[1, t]], on + log_p[[3, t]])
            - log_add(off + log_p[[0, t]], on + log_p[[2, t]]);
        odds.push(forward);
    }
    for t in (0..field.len()).rev() {
        odds[t] += backward;
        let on = field[t] + backward;
        backward = log_add(log_p[[2, t]], log_p[[3, t]] + on) - log_add(log_p[[0, t]], log_p[[1, t]] + on);
    }
    odds
}

pub struct Propagation<'a> {
    potentials: &'a Potentials,
    log_p: ArrayView3<'a, f64>,
    fraction: f64,
    before: ArrayView2<'a, f64>,
    /// Each TF's pairs, and its end of each.
    ends: Vec<Vec<(usize, usize)>>,
    /// By pair, receiving end and point.
    pub messages: Vec<f64>,
    /// Each TF's beliefs.
    odds: Vec<Vec<f64>>,
}

impl<'a> Propagation<'a> {
    /// Starts from mean field's messages under the probabilities `before`.
    pub fn new(
        potentials: &'a Potentials,
        log_p: ArrayView3<'a, f64>,
        fraction: f64,
        before: ArrayView2<'a, f64>,
    ) -> Self {
        let mut ends = vec![Vec::new(); before.nrows()];
        let mut messages = Vec::new();
        for (pair, tfs) in potentials.pairs.iter().enumerate() {
            for end in 0..2 {
                ends[tfs[end]].push((pair, end));
                messages.extend(&potentials.couplings.row(pair) * &before.row(tfs[1 - end]));
            }
        }
        Self { potentials, log_p, fraction, before, ends, messages, odds: Vec::new() }
    }

    /// Takes back the messages of the last call, except from states that something else has changed since.
    pub fn resume(&mut self, messages: &[f64], p_on: &[f64]) {
        let n = self.before.ncols();
        for (index, &message) in messages.iter().enumerate().filter(|_| p_on.len() == self.before.len()) {
            let sender = self.potentials.pairs[index / (2 * n)][1 - index / n % 2];
            let t = index % n;
            if (p_on[sender * n + t] - self.before[[sender, t]]).abs() < 0.25 {
                self.messages[index] = message;
            }
        }
        self.odds = (0..self.ends.len()).map(|tf| self.log_odds(tf)).collect();
    }

    fn index(&self, pair: usize, end: usize) -> usize {
        (2 * pair + end) * self.before.ncols()
    }

    fn field(&self, tf: usize) -> Vec<f64> {
        let mut field = self.potentials.fields.row(tf).to_vec();
        for &(pair, end) in &self.ends[tf] {
            field
                .iter_mut()
                .zip(&self.messages[self.index(pair, end)..])
                .for_each(|(field, message)| *field += message);
        }
        field
    }

    fn log_odds(&self, tf: usize) -> Vec<f64> {
        chain_log_odds(self.log_p.index_axis(ndarray::Axis(0), tf), &self.field(tf))
    }

    /// One end's belief without a fraction of the pair's message to it.
    fn cavity(&self, pair: usize, end: usize, t: usize) -> f64 {
        (self.odds[self.potentials.pairs[pair][end]][t]
            - self.fraction * self.messages[self.index(pair, end) + t])
            .max(-1e9)
    }

    /// With α the fraction and a the sender's cavity, a message is (softplus(a + αJ) − softplus(a)) / α.
    pub fn pass(&mut self, step: f64) {
        for tf in 0..self.ends.len() {
            for (pair, end) in self.ends[tf].clone() {
                for t in 0..self.before.ncols() {
                    let cavity = self.cavity(pair, 1 - end, t);
                    let index = self.index(pair, end) + t;
                    let coupled = cavity + self.fraction * self.potentials.couplings[[pair, t]];
                    self.messages[index] += step
                        * ((log_add(coupled, 0.0) - log_add(cavity, 0.0)) / self.fraction
                            - self.messages[index]);
                }
            }
            self.odds[tf] = self.log_odds(tf);
        }
    }

    /// The marginals with the fractional Bethe entropy, and each pair's own covariance.
    pub fn beliefs(&self) -> (States, Array2<f64>) {
        let mut states = States {
            p_on: Array2::zeros(self.before.dim()),
            p_rise: Array2::zeros(self.before.dim()),
            entropy: 0.0,
        };
        for (tf, log_p) in self.log_p.outer_iter().enumerate() {
            let marginals = chain::smooth(&Vec::from_iter(log_p.iter().copied()), &self.field(tf));
            states.p_on.row_mut(tf).assign(&ndarray::aview1(&marginals.p_on));
            states.p_rise.row_mut(tf).assign(&ndarray::aview1(&marginals.p_rise));
            states.entropy += marginals.entropy;
        }
        let covariance = Array2::from_shape_fn(self.potentials.couplings.dim(), |(pair, t)| {
            if self.potentials.pairs[pair].iter().any(|&tf| logistic(-self.odds[tf][t].abs()) < 1e-12) {
                return 0.0;
            }
            let a = self.cavity(pair, 0, t);
            let b = self.cavity(pair, 1, t);
            let logs = [0.0, a, b, a + b + self.fraction * self.potentials.couplings[[pair, t]]];
            let total = logs.into_iter().fold(f64::MIN, log_add);
            let joint = logs.map(|log| (log - total).exp());
            let entropy =
                |chances: &[f64]| -chances.iter().filter(|&&p| p > 0.0).map(|p| p * p.ln()).sum::<f64>();
            let first = [joint[0] + joint[2], joint[1] + joint[3]];
            let second = [joint[0] + joint[1], joint[2] + joint[3]];
            states.entropy -= (entropy(&first) + entropy(&second) - entropy(&joint)) / self.fraction;
            joint[3] - first[1] * second[1]
        });
        (states, covariance)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, array};

    use super::super::covariance::make_semi_definite;
    use super::*;

    /// Four chains of three points, joined by three couplings into a tree.
    #[test]
    fn it_is_exact_on_a_tree() {
        let potentials = Potentials {
            fields: Array2::from_shape_fn((4, 3), |(tf, t)| ((3 * tf + 5 * t) as f64).sin()),
            pairs: vec![[0, 1], [1, 2], [2, 3]],
            couplings: array![[0.0, 2.0, 0.0], [0.0, -1.5, 0.0], [0.0, 0.0, -3.0]],
        };
        let log_p =
            Array3::from_shape_fn((4, 4, 3), |(tf, step, t)| -(((tf + 2 * step + t) % 5) as f64) / 2.0);
        let z = |bits: usize, tf: usize, t: usize| bits >> (3 * tf + t) & 1;
        let weight = |bits: usize| {
            let of_chain = |(tf, t)| {
                log_p[[tf, 2 * if t > 0 { z(bits, tf, t - 1) } else { 0 } + z(bits, tf, t), t]]
                    + potentials.fields[[tf, t]] * z(bits, tf, t) as f64
            };
            let shared = potentials
                .couplings
                .indexed_iter()
                .map(|((pair, t), coupling)| coupling * (z(bits, pair, t) * z(bits, pair + 1, t)) as f64);
            (ndarray::indices((4, 3)).into_iter().map(of_chain).sum::<f64>() + shared.sum::<f64>()).exp()
        };
        let total: f64 = (0..4096).map(weight).sum();
        let expect =
            |f: &dyn Fn(usize) -> f64| (0..4096).map(|bits| weight(bits) / total * f(bits)).sum::<f64>();

        let halves = Array2::from_elem((4, 3), 0.5);
        let mut propagation = Propagation::new(&potentials, log_p.view(), 1.0, halves.view());
        propagation.resume(&[], &[]);
        (0..8).for_each(|_| propagation.pass(1.0));
        let (states, mut covariance) = propagation.beliefs();
        assert_eq!(make_semi_definite(&potentials.pairs, states.p_on.view(), 1.0, &mut covariance), 0);
        assert!(
            states
                .p_on
                .indexed_iter()
                .all(|((tf, t), p)| (p - expect(&|bits| z(bits, tf, t) as f64)).abs() < 1e-10)
        );
        assert!((states.entropy - expect(&|bits| -(weight(bits) / total).ln())).abs() < 1e-9);
        for (pair, t) in [(0, 1), (1, 1), (2, 2)] {
            let both = expect(&|bits| (z(bits, pair, t) * z(bits, pair + 1, t)) as f64);
            assert!(
                (covariance[[pair, t]] - both + states.p_on[[pair, t]] * states.p_on[[pair + 1, t]]).abs()
                    < 1e-10
            );
        }
    }
}
