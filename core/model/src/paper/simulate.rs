//! Studies drawn from the model by the paper's protocol.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use ndarray::{Array1, Array2};
use rand::Rng;
use rand::distr::weighted::WeightedIndex;
use rand_distr::{Gamma, StandardNormal};

use crate::numeric::{logistic, random_stream};
use crate::paper::transitions::{Calibration, Direction, FirstState, Link, Model};
use crate::{Design, Edge, Error, Pattern, Result};

/// The paper's two families of three inputs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Inputs {
    /// Two rise, at a third and two thirds of the series; one falls, half way.
    Steps,
    /// sin(2νπt), sin(6νπt) and cos(4νπt), through a sharp transfer function.
    Waves { frequency: f64 },
}

impl Inputs {
    /// Inputs by times, in [0, 1].
    pub fn values(self, times: usize) -> Array2<f64> {
        Array2::from_shape_fn((3, times), |(input, time)| {
            let t = time as f64 / (times.max(2) - 1) as f64;
            match self {
                Self::Steps => logistic(100.0 * [t - 1.0 / 3.0, t - 2.0 / 3.0, 0.5 - t][input]),
                Self::Waves { frequency } => {
                    let phase = frequency * PI * t;
                    logistic(20.0 * [(2.0 * phase).sin(), (6.0 * phase).sin(), (4.0 * phase).cos()][input])
                }
            }
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Protocol {
    pub link: Link,
    pub calibration: Calibration,
    pub weight_variance: f64,
    pub noise_variance: f64,
    pub seed: u64,
}

impl Protocol {
    /// The paper's settings.
    pub fn new(link: Link, seed: u64) -> Self {
        Self { link, calibration: Calibration::default(), weight_variance: 4.0, noise_variance: 0.1, seed }
    }

    /// Draws one series. A weight takes its edge's sign where that is known.
    pub fn draw(&self, pattern: &Pattern, inputs: &Array2<f64>) -> Simulation {
        self.draw_at(&Design::evenly_spaced(inputs.ncols()), pattern, inputs)
    }

    /// Draws at the times of a design that has one series and no replicates.
    pub fn draw_at(&self, design: &Design, pattern: &Pattern, inputs: &Array2<f64>) -> Simulation {
        let mut rng = random_stream(self.seed, 1);
        let tfs = pattern.tf_count();
        let times = inputs.ncols();
        // Mean 1 and deviation ¼.
        let size = Gamma::new(16.0, 1.0 / 16.0).expect("both parameters are positive");
        let mut directions =
            [(); 2].map(|()| Direction { weights: Array2::zeros((tfs, inputs.nrows())), bias: None });
        for cell in ndarray::indices((tfs, inputs.nrows())) {
            // An input switches a TF on, switches it off, or does nothing, with equal chances.
            if let Some(direction) = directions.get_mut(rng.random_range(0..3)) {
                direction.weights[cell] = rng.sample(size);
            }
        }
        let model = Model::new(self.link, design, inputs.view(), FirstState::Off, self.calibration);
        let log_p = model.log_p(model.join(directions.each_ref()).view());
        let mut states = Array2::zeros((tfs, times));
        for (tf, time) in ndarray::indices((tfs, times)).into_iter().filter(|&(_, time)| time > 0) {
            let into_on = if states[[tf, time - 1]] > 0.0 { 3 } else { 1 };
            states[[tf, time]] = f64::from(rng.random::<f64>() < log_p[[tf, into_on, time]].exp());
        }
        let mut normal = |variance: f64| variance.sqrt() * rng.sample::<f64, _>(StandardNormal);
        let signed = |weight: f64, sign: i8| if sign == 0 { weight } else { weight.abs() * f64::from(sign) };
        let weights: Vec<f64> =
            pattern.signs().iter().map(|&sign| signed(normal(self.weight_variance), sign)).collect();
        let mut expression =
            Array2::from_shape_simple_fn((pattern.gene_count(), times), || normal(self.noise_variance));
        for (gene, mut row) in expression.rows_mut().into_iter().enumerate() {
            for (edge, &tf) in pattern.edges(gene).zip(pattern.regulators(gene)) {
                row.scaled_add(weights[edge], &states.row(tf));
            }
        }
        let [w_on, w_off] = directions.map(|direction| direction.weights);
        Simulation { expression, states, weights, w_on, w_off }
    }
}

/// Data and the truth behind them.
#[derive(Debug, Clone)]
pub struct Simulation {
    /// Genes by times.
    pub expression: Array2<f64>,
    /// TFs by times, each 0 or 1.
    pub states: Array2<f64>,
    /// By edge.
    pub weights: Vec<f64>,
    /// TFs by inputs.
    pub w_on: Array2<f64>,
    pub w_off: Array2<f64>,
}

impl Simulation {
    /// Gives this share of the TFs no effect: they stay off, and their weights are 0.
    pub fn silence(&mut self, pattern: &Pattern, share: f64, seed: u64) {
        let mut rng = random_stream(seed, 2);
        for tf in (0..pattern.tf_count()).filter(|_| rng.random_bool(share)) {
            for (gene, edge) in pattern.targets(tf) {
                self.expression.row_mut(gene).scaled_add(-self.weights[edge], &self.states.row(tf));
                self.weights[edge] = 0.0;
            }
            for by_tf in [&mut self.states, &mut self.w_on, &mut self.w_off] {
                by_tf.row_mut(tf).fill(0.0);
            }
        }
    }

    /// Puts each switch at a random moment of its gap, and lets each gene follow with its half-life. Gives, as TFs by
    /// times, the time at which each state began, or the first time if it has not changed.
    pub fn add_lags(
        &mut self,
        pattern: &Pattern,
        times: &[f64],
        half_lives: &[f64],
        seed: u64,
    ) -> Array2<f64> {
        let mut rng = random_stream(seed, 4);
        let mut since = Array2::from_elem(self.states.dim(), times[0]);
        for (tf, time) in ndarray::indices(self.states.dim()).into_iter().filter(|&(_, time)| time > 0) {
            let has_switched = self.states[[tf, time]] != self.states[[tf, time - 1]];
            since[[tf, time]] = if has_switched {
                rng.random_range(times[time - 1]..times[time])
            } else {
                since[[tf, time - 1]]
            };
        }
        for (gene, half_life) in half_lives.iter().enumerate() {
            let left = |elapsed: f64| 0.5f64.powf(elapsed / half_life);
            for (edge, &tf) in pattern.edges(gene).zip(pattern.regulators(gene)) {
                // The mRNA's level less the state.
                let mut behind = 0.0;
                for time in 1..times.len() {
                    let step = self.states[[tf, time]] - self.states[[tf, time - 1]];
                    behind = behind * left(times[time] - times[time - 1])
                        - step * left(times[time] - since[[tf, time]]);
                    self.expression[[gene, time]] += self.weights[edge] * behind;
                }
            }
        }
        since
    }

    /// Adds smooth trends that no TF causes. Trend k is sin((k + 1) π t + φ) for t from 0 to 1, with a random phase,
    /// and each gene has a standard normal loading on it.
    pub fn add_trends(&mut self, count: usize, seed: u64) {
        let mut rng = random_stream(seed, 3);
        let times = self.expression.ncols();
        for trend in 0..count {
            let phase = rng.random_range(0.0..2.0 * PI);
            let profile = Array1::linspace(0.0, (trend + 1) as f64 * PI, times).mapv(|t| (t + phase).sin());
            for mut gene in self.expression.rows_mut() {
                gene.scaled_add(rng.sample::<f64, _>(StandardNormal), &profile);
            }
        }
    }
}

/// An unsigned network with hubs: the TF of rank r draws targets in proportion to 1/r.
/// Every gene has a regulator and every TF a target.
pub fn network(genes: usize, tfs: usize, edges: usize, seed: u64) -> Result<Vec<Edge>> {
    if genes.min(tfs) == 0 || edges < genes.max(tfs) || edges > genes.saturating_mul(tfs) {
        return Err(Error::Shape(
            "the edges must be at least as many as the genes and the TFs, and at most their product",
        ));
    }
    let mut rng = random_stream(seed, 0);
    let popularity =
        WeightedIndex::new((0..tfs).map(|rank| 1.0 / (rank as f64 + 1.5))).expect("the weights are positive");
    let mut pairs = BTreeSet::new();
    for index in 0..genes.max(tfs) {
        pairs.insert((index % genes, if index < tfs { index } else { rng.sample(&popularity) }));
    }
    while pairs.len() < edges {
        if !pairs.insert((rng.random_range(0..genes), rng.sample(&popularity))) {
            // The hubs of a dense network fill up.
            pairs.insert((rng.random_range(0..genes), rng.random_range(0..tfs)));
        }
    }
    Ok(pairs.into_iter().map(|(gene, tf)| Edge { gene, tf, sign: 0 }).collect())
}
