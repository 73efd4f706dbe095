//! The posterior from the tallies of several chains.

use ndarray::{Array1, Array2, Axis, aview1};

use super::sampler::Tally;
use crate::Data;
use crate::numeric::simd::dot;

/// Two chains disagree about a state if their probabilities differ by more than this.
const APART: f64 = 0.5;

#[doc(hidden)]
pub struct Pooled {
    /// TFs by points.
    pub p_on: Array2<f64>,
    /// By edge.
    pub weight_mean: Vec<f64>,
    pub weight_sd: Vec<f64>,
    /// The share of states on which the chains agree, by TF and in all.
    pub agreement: Vec<f64>,
    pub overall_agreement: f64,
}

impl Pooled {
    pub fn new(data: &Data, tallies: &[Tally]) -> Self {
        let pattern = &data.pattern;
        let sweeps = tallies[0].sweeps as f64;
        let draws = sweeps * tallies.len() as f64;
        let mean = |part: fn(&Tally) -> &Vec<f64>| {
            tallies.iter().fold(Array1::zeros(pattern.edge_count()), |sum, tally| sum + aview1(part(tally)))
                / draws
        };
        let weights = mean(|tally| &tally.weights);
        let squares = mean(|tally| &tally.squares);
        let p_on = tallies[1..].iter().fold(tallies[0].on.clone(), |sum, tally| sum + &tally.on) / draws;
        let agreed = Array2::from_shape_fn(p_on.dim(), |cell| {
            let (low, high) = tallies.iter().fold((sweeps, 0.0f64), |(low, high), tally| {
                (low.min(tally.on[cell]), high.max(tally.on[cell]))
            });
            f64::from(high - low <= APART * sweeps)
        });
        Self {
            p_on,
            weight_sd: (squares - weights.pow2()).mapv(|variance: f64| variance.max(0.0).sqrt()).to_vec(),
            weight_mean: weights.to_vec(),
            agreement: (agreed.sum_axis(Axis(1)) / data.point_count() as f64).to_vec(),
            overall_agreement: agreed.mean().unwrap_or(1.0),
        }
    }

    /// By gene: b = ȳ − cᵀz̄.
    pub fn baselines(&self, data: &Data) -> Vec<f64> {
        let pattern = &data.pattern;
        let on: Vec<f64> =
            self.p_on.rows().into_iter().map(|path| dot(&path.to_vec(), data.replicates())).collect();
        let samples = data.replicates().iter().sum::<f64>().max(1.0);
        let tfs = pattern.edge_tfs();
        let level = |gene: usize| {
            data.genes()[gene].mean
                - pattern.edges(gene).map(|edge| self.weight_mean[edge] * on[tfs[edge]]).sum::<f64>()
                    / samples
        };
        (0..pattern.gene_count()).map(level).collect()
    }
}
