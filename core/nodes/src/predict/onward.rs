//! Starts a forecast that goes on from a fitted series at that series' last samples.

use fepflow_base::Result;
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::onward;
use fepflow_model::summary::prediction::Genes;
use ndarray::{Array1, Array2, ArrayView2, s};

use super::states::earlier_samples;
use crate::views::{Problem, Stored};

/// `means` is genes by points, and `states` are those with no hold. What a hold changes in `means` is kept. The paper's
/// models, which do not say whether an input switches a TF, are left as they are, and so are new samples that were measured.
pub(super) fn anchor(
    means: &mut Array2<f64>,
    genes: &Genes,
    fit: &Stored,
    problem: &Problem,
    states: ArrayView2<f64>,
) -> Result<()> {
    let (design, earlier) = (&problem.data.design, earlier_samples(fit, problem));
    let is_onward = earlier.iter().any(Option::is_some) && !problem.data.measured().contains(&true);
    let Some(p_no_input) = fit.find(out::P_NO_INPUT).filter(|_| is_onward) else { return Ok(()) };
    let p_acts = fit.p_acts();
    let follows_inputs = |tf: usize| 1.0 - p_no_input[tf] >= ACTS * p_acts[tf];
    let driven_states = Array2::from_shape_fn(states.dim(), |(tf, point)| {
        f64::from(follows_inputs(tf)) * states[[tf, point]]
    });
    let driven = genes.driven_by(design, driven_states.view());
    let [unheld, _] = genes.expression(design, states);
    for points in design.series() {
        let past = Vec::from_iter(points.clone().filter_map(|point| earlier[point]));
        let now = points.start + past.len();
        let mut undriven = -&driven.slice(s![.., points.start..now]);
        undriven
            .columns_mut()
            .into_iter()
            .zip(&past)
            .for_each(|(mut values, &sample)| values += &point_mean(fit, sample));
        let forecast = onward::forecast(undriven.view());
        // A gene that was never measured in this series keeps the model's forecast.
        for (gene, value) in forecast.into_iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            for point in now..points.end {
                means[[gene, point]] += value + driven[[gene, point]] - unheld[[gene, point]];
            }
        }
    }
    Ok(())
}

/// By gene: the mean of a fitted sample and its replicates.
fn point_mean(fit: &Stored, sample: usize) -> Array1<f64> {
    let samples = &fit.study.samples;
    let is_replicate = |&other: &usize| {
        samples[other].series == samples[sample].series && samples[other].time == samples[sample].time
    };
    let replicates = Vec::from_iter((sample..samples.len()).take_while(is_replicate));
    let mean = |values: ndarray::ArrayView1<f64>| {
        let seen = || replicates.iter().map(|&at| values[at]).filter(|value| !value.is_nan());
        seen().sum::<f64>() / seen().count() as f64
    };
    fit.study.expression.rows().into_iter().map(mean).collect()
}
