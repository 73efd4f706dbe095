//! The nodes that apply a stored result to new samples.

mod expression;
mod hold;
mod onward;
mod scores;
mod states;
mod study;

use fepflow_base::Result;
use fepflow_engine::NodeSpec;
use fepflow_formats::result as out;
use fepflow_model::Data;
use fepflow_model::standard::Constants;
use fepflow_model::standard::expression::Common;
use fepflow_model::summary::description::Description;
use fepflow_model::summary::prediction::Genes;

use crate::views::Stored;

pub fn specs() -> Vec<NodeSpec> {
    [study::spec(), expression::spec(), scores::spec()].into_iter().chain(states::specs()).collect()
}

/// By edge: its weight in the fit's `sample_score`.
fn loadings(fit: &Stored, fitted: &Data) -> Result<Vec<f64>> {
    let precision = fit.get(out::NOISE_PRECISION)?;
    Ok(Description::new(fitted, &Common::first(fitted), &precision, &Constants::default()).loadings)
}

/// What the fit says of its genes.
fn genes(fit: &Stored) -> Result<Genes> {
    let with_trends = 1.0 + fit.find(out::TREND_VARIANCE).unwrap_or(0.0);
    // A mean of the fitted samples is part of the error of any new one.
    let with_baseline = with_trends * (1.0 + 1.0 / fit.study.samples.len() as f64);
    Ok(Genes {
        pattern: fit.study.pattern()?,
        weights: fit.get(out::WEIGHT_MEAN)?.to_vec(),
        weight_sds: fit.get(out::WEIGHT_SD)?.to_vec(),
        baselines: fit
            .find(out::BASELINE)
            .map_or(vec![0.0; fit.study.genes.len()], |baselines| baselines.to_vec()),
        noise: fit.get(out::NOISE_PRECISION)?.iter().map(|precision| with_baseline / precision).collect(),
        half_lives: fit.find(out::FITTED_HALF_LIFE).unwrap_or_default().to_vec(),
        usual: fit.states()?.rows().into_iter().map(|row| row.mean().unwrap_or(0.5)).collect(),
        deviation: fit.find(out::DEVIATION_VARIANCE).unwrap_or(0.0),
    })
}
