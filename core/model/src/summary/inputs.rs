//! What the posterior of W says of one TF's inputs.

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::numeric::false_discovery::benjamini_hochberg;
use crate::numeric::simd::dot;
use crate::standard::ACTS;
use crate::standard::selection::courses::centre;
use crate::standard::selection::{LARGEST_GROUP, P_EFFECT};

/// The vectors are by input.
#[derive(Debug, Clone)]
pub struct Evidence {
    /// The probability that the TF acts, and that the input switches it.
    pub p_input: Vec<f64>,
    /// The probability that no input switches the TF.
    pub p_none: f64,
    /// ±log₁₀(1 + B), where the Bayes factor B is the odds of `p_input` over their prior.
    pub score: Vec<f64>,
    /// 1 / B, which is a p-value by Markov's inequality.
    pub p_value: Vec<f64>,
    pub q_value: Vec<f64>,
    /// For each effect that has one: the fewest inputs, the likeliest first, of which one switches the TF.
    pub groups: Vec<Vec<usize>>,
}

impl Evidence {
    /// `p_effect` is effects by inputs, if the TF acts. `leaning` gives each score its sign.
    pub fn new(p_effect: ArrayView2<f64>, p_acts: f64, leaning: &[f64]) -> Self {
        // 1 − Π (1 − p), in a form that keeps a tiny probability.
        let any = |each: ndarray::ArrayView1<f64>| {
            -each.iter().map(|p| (-p.min(1.0)).ln_1p()).sum::<f64>().exp_m1()
        };
        let p_input = Vec::from_iter(p_effect.columns().into_iter().map(|each| (p_acts * any(each)).abs()));
        let prior = P_EFFECT / p_input.len() as f64;
        let odds = |p: f64| p / (1.0 - p).max(f64::EPSILON);
        let factors = Vec::from_iter(p_input.iter().map(|&p| odds(p) / odds(prior)));
        let p_value = Vec::from_iter(factors.iter().map(|factor| (1.0 / factor).min(1.0)));
        let mut groups = Vec::<Vec<usize>>::new();
        for group in p_effect.rows().into_iter().filter_map(|effect| group(&effect.to_vec(), p_acts)) {
            groups.extend(groups.iter().all(|earlier| !earlier.contains(&group[0])).then_some(group));
        }
        Self {
            p_none: 1.0 - p_acts * any(p_effect.sum_axis(ndarray::Axis(1)).view()),
            score: factors
                .iter()
                .zip(leaning)
                .map(|(factor, way)| (factor.ln_1p() / std::f64::consts::LN_10).copysign(*way))
                .collect(),
            q_value: benjamini_hochberg(&p_value),
            p_value,
            p_input,
            groups,
        }
    }
}

fn group(effect: &[f64], p_acts: f64) -> Option<Vec<usize>> {
    let mut order = Vec::from_iter(0..effect.len());
    order.sort_by(|&a, &b| effect[b].total_cmp(&effect[a]));
    let is_enough =
        |&size: &usize| p_acts * order[..size].iter().map(|&input| effect[input]).sum::<f64>() >= ACTS;
    (1..=LARGEST_GROUP.min(order.len())).find(is_enough).map(|size| order[..size].to_vec())
}

/// By input: what `describe` makes of the others that correlate with it at least this well. `inputs` are by point.
pub fn look_alikes<T: Send>(
    inputs: ArrayView2<f64>,
    likeness: f64,
    describe: impl Fn(Vec<usize>) -> T + Sync,
) -> Vec<T> {
    let whole = 0..inputs.ncols();
    let rows = Vec::from_iter(
        inputs.rows().into_iter().map(|row| centre(row.to_vec(), std::slice::from_ref(&whole))),
    );
    let alike = |input: usize| {
        describe(
            (0..rows.len())
                .filter(|&other| other != input && dot(&rows[input], &rows[other]).abs() >= likeness)
                .collect(),
        )
    };
    (0..rows.len()).into_par_iter().map(alike).collect()
}
