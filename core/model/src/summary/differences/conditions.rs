//! Which TFs act in each of some independent conditions?

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Weights;
use super::normal_scores::quantiles;
use super::question::Question;
use crate::Data;
use crate::attribution::{Answer, Network, Signature};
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

/// Each sample's genes, less those of the sample `control`, or with none, less their medians.
struct Changes<'a> {
    data: &'a Data,
    references: Vec<f64>,
}

impl<'a> Changes<'a> {
    fn new(data: &'a Data, control: Option<usize>) -> Self {
        let reference = |gene: usize| {
            let values = data.expression(gene);
            let usual = || {
                median(values.iter().copied().filter(|y| !y.is_nan()))
                    .filter(|_| data.genes()[gene].scatter > 0.0)
            };
            control.map_or_else(|| usual().unwrap_or(f64::NAN), |control| values[control])
        };
        Self { data, references: (0..data.genes().len()).into_par_iter().map(reference).collect() }
    }

    fn of(&self, sample: usize) -> Vec<f64> {
        self.references
            .iter()
            .enumerate()
            .map(|(gene, usual)| self.data.expression(gene)[sample] - usual)
            .collect()
    }
}

/// By sample: the TFs that lead its signature.
#[doc(hidden)]
pub fn attribute(data: &Data, network: &Network, control: Option<usize>) -> Vec<Answer> {
    let changes = Changes::new(data, control);
    let variances = Vec::from_iter(data.genes().iter().map(|gene| gene.scatter / gene.count));
    let scales = network.gene_scales(data, &variances, 0);
    let samples = Vec::from_iter((0..data.measured().len()).filter(|&sample| Some(sample) != control));
    let signatures = |place: usize| {
        let values = changes.of(samples[place]).into_iter().zip(&scales).map(|(value, scale)| value * scale);
        vec![Signature { values: values.collect(), prior: 1.0 }]
    };
    let mut answers = network.attribute(&data.pattern, samples.len(), &signatures);
    control.into_iter().for_each(|control| answers.insert(control, Answer::none(data.pattern.tf_count())));
    answers
}

/// By sample. Each is compared with the sample `control`, or with none, with each gene's median.
pub fn test(data: &Data, weights: &Weights, control: Option<usize>) -> Vec<Condition> {
    describe(data, weights, control, &attribute(data, weights.network(data), control))
}

/// [`test`], given the answers of [`attribute`].
#[doc(hidden)]
pub fn describe(
    data: &Data,
    weights: &Weights,
    control: Option<usize>,
    answers: &[Answer],
) -> Vec<Condition> {
    let changes = Changes::new(data, control);
    let counts = &weights.network(data).counts;
    let samples = || (0..data.measured().len()).into_par_iter();
    let present: Vec<usize> =
        samples().map(|sample| changes.of(sample).iter().filter(|y| !y.is_nan()).count()).collect();
    let mut by_count = BTreeMap::new();
    present.iter().for_each(|&count| _ = by_count.entry(count).or_insert_with(|| quantiles(count)));
    let unit = data.variance().sqrt();
    let of_sample = |sample: usize| {
        let quantiles = &by_count[&present[sample]];
        let question = Question {
            values: vec![changes.of(sample)],
            priors: vec![1.0],
            scatter: None,
            quantiles,
            counts,
        };
        let calls = question.calls(weights, &answers[sample]);
        let mut effect = question.first_effects(&calls);
        // A few targets may go far one way while the rest lean the other. The probability is then that of the few.
        let of_signature = answers[sample].probabilities();
        for (tf, &score) in answers[sample].followers_scores.iter().enumerate() {
            if score * effect[tf] < 0.0 && of_signature[tf] == calls.p_acts[tf] {
                effect[tf] = score;
            }
        }
        effect.iter_mut().for_each(|effect| *effect /= unit);
        Condition { p_acts: calls.p_acts, effect, groups: calls.groups }
    };
    samples().map(of_sample).collect()
}
