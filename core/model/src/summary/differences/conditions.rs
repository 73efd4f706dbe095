//! Which TFs act in each of some independent conditions?

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Weights;
use super::competition::Question;
use super::normal_scores::quantiles;
use crate::Data;
use crate::numeric::median;

/// The answers for one condition.
#[derive(Debug, Clone)]
pub struct Condition {
    /// By TF: the probability that it acts here, and its own score, in units of the data's standard deviation.
    pub p_acts: Vec<f64>,
    pub effect: Vec<f64>,
    /// Sets of TFs of which one acts here, though the data cannot say which. The likeliest is first.
    pub groups: Vec<Vec<usize>>,
}

/// By sample. Each is compared with the sample `control`, or with none, with each gene's median.
pub fn test(data: &Data, weights: &Weights, control: Option<usize>) -> Vec<Condition> {
    let reference = |gene: usize| {
        let values = data.expression(gene);
        let usual = || {
            median(values.iter().copied().filter(|y| !y.is_nan()))
                .filter(|_| data.genes()[gene].scatter > 0.0)
        };
        control.map_or_else(|| usual().unwrap_or(f64::NAN), |control| values[control])
    };
    let references: Vec<f64> = (0..data.genes().len()).into_par_iter().map(reference).collect();
    let changes = |sample: usize| {
        references.iter().enumerate().map(move |(gene, usual)| data.expression(gene)[sample] - usual)
    };
    let samples = || (0..data.measured().len()).into_par_iter();
    let present: Vec<usize> =
        samples().map(|sample| changes(sample).filter(|y| !y.is_nan()).count()).collect();
    let mut by_count = BTreeMap::new();
    present.iter().for_each(|&count| _ = by_count.entry(count).or_insert_with(|| quantiles(count)));
    let unit = data.variance().sqrt();
    let of_sample = |sample: usize| {
        let quantiles = &by_count[&present[sample]];
        let question =
            Question { values: vec![changes(sample).collect()], priors: vec![1.0], scatter: None, quantiles };
        let (p_acts, groups, effects) = question.answer_briefly(weights);
        Condition { p_acts, effect: effects.iter().map(|effect| effect / unit).collect(), groups }
    };
    samples().map(of_sample).collect()
}
