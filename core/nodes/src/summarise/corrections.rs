use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::numeric::linear::{cholesky, solve};
use fepflow_model::numeric::simd::dot;
use fepflow_model::paper::weights::corrections::corrected;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Problem, Weights};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Corrections>("correct.weights", Weights::KIND).takes::<Problem>().takes::<Weights>()
}

/// Corrects the mean and variance that EP gives each weight, after Cseke and Heskes (2011). Correlations stay as they were.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Corrections {}

impl Node for Corrections {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let pattern = &call.get::<Problem>()?.data.pattern;
        let weights: Weights = call.get()?;
        let Some((priors, sites)) = weights.sites() else {
            call.tell(Remark::warning(
                "nothing-to-correct",
                "there is nothing to correct, since EP did not make the weights",
                "it does in a `paper-*` pipeline with --set c.prior=laplace or truncated",
            ));
            return call.input(Weights::KIND);
        };
        let of_gene = |gene: usize| {
            let edges = pattern.edges(gene);
            corrected(
                &weights.mean[edges.clone()],
                &weights.covariance[pattern.block(gene)],
                &priors[edges.clone()],
                &sites[edges],
            )
        };
        let (mean, variances): (Vec<f64>, Vec<f64>) =
            (0..pattern.gene_count()).into_par_iter().flat_map_iter(of_gene).unzip();
        let before = weights.view()?.variances(pattern);
        let ratios = Vec::from_iter(variances.iter().zip(&before).map(|(new, old)| (new / old).sqrt()));
        let shifts = Vec::from_iter(mean.iter().zip(weights.mean.iter()).map(|(new, old)| new - old));
        let largest_shift = shifts
            .iter()
            .zip(&before)
            .map(|(shift, variance)| shift.abs() / variance.sqrt())
            .fold(0.0, f64::max);
        let largest_change = ratios.iter().map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max);
        let text = format!(
            "Corrections to EP: a weight moves by at most {largest_shift:.3} of its standard deviation, and that changes by at most {:.1}%.",
            100.0 * largest_change
        );
        call.say(Level::Finding, text);

        let mut covariance = weights.covariance.to_vec();
        let mut baseline_mean = weights.baseline_mean.as_deref().map(<[f64]>::to_vec);
        for gene in 0..pattern.gene_count() {
            let edges = pattern.edges(gene);
            let block = &mut covariance[pattern.block(gene)];
            let mut factor = block.to_vec();
            // The baseline follows the weights by its regression on them.
            if let Some((means, shared)) = baseline_mean.as_mut().zip(weights.baseline_covariance.as_ref())
                && cholesky(&mut factor, edges.len()).is_some()
            {
                let mut slopes = shared[edges.clone()].to_vec();
                solve(&factor, &mut slopes);
                means[gene] += dot(&slopes, &shifts[edges.clone()]);
            }
            let scales = edges.clone().flat_map(|e| edges.clone().map(move |f| (e, f)));
            block.iter_mut().zip(scales).for_each(|(cell, (e, f))| *cell *= ratios[e] * ratios[f]);
        }
        let baseline_mean = baseline_mean.map(Into::into);
        Ok(Weights { mean: mean.into(), covariance: covariance.into(), baseline_mean, ..weights.clone() }
            .into())
    }
}
