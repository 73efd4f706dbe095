use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::random_stream;
use fepflow_model::standard::path::Path;
use fepflow_model::summary::acting::state_if_acting;
use fepflow_model::summary::next_sample;
use fepflow_model::summary::timing::{self};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::order::{self, Found};
use crate::messages::{Paths, States, Summary, Switches};
use crate::views::{Fit, reading_a_fit, verdicts};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Timing>("summarise.timing", Switches::KIND)).may_take::<Paths>()
}

/// Gives the time of each switch of each TF that acts, with a 90% interval, and the order of each two. It reads them from
/// draws of the TFs' paths in continuous time. A TF that has none on `paths` gets draws from its chain.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Timing {
    /// The draws from a chain.
    #[schemars(range(min = 10, max = 100_000))]
    draws: usize,
}

impl Default for Timing {
    fn default() -> Self {
        Self { draws: 1000 }
    }
}

impl Node for Timing {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let problem = &fit.problem;
        let (study, design) = (&problem.study, &problem.data.design);
        if design.independent {
            return Ok(Switches(Summary::default()).into());
        }
        let seed = call.seed();
        let (states, paths) = (call.get()?, call.find()?);
        let of_tf = |tf: usize| {
            let mut found = Vec::new();
            let read_out = read_out(&fit, tf)?;
            for (points, draws) in
                design.series().into_iter().zip(self.draws(&fit, &states, paths.as_ref(), tf, seed)?)
            {
                let series = &study.series[problem.first_sample(points.start)];
                let times = Vec::from_iter(points.map(|point| study.time[problem.first_sample(point)]));
                for (place, mut switch) in timing::switches(&draws, times.len() - 1).into_iter().enumerate() {
                    let likely = (0..next_sample::QUANTILES)
                        .map(|at| (at as f64 + 0.5) / next_sample::QUANTILES as f64);
                    let likely = likely.map(|quantile| switch.time(quantile, &times)).collect();
                    let seen = next_sample::Switch { times: likely, ..read_out };
                    let [time, low, high] = [0.5, 0.05, 0.95].map(|quantile| switch.time(quantile, &times));
                    // Only first switches are put in order, and the draws of all would outweigh the data.
                    if place > 0 {
                        switch.moments = Vec::new();
                    }
                    found.push(Found { tf, series: series.clone(), switch, time, low, high, seen });
                }
            }
            Ok(found)
        };
        let by_tf: Vec<Vec<Found>> =
            verdicts::with_paths(&fit.0, &study.tf).into_par_iter().map(of_tf).collect::<Result<_>>()?;
        let mut found = Vec::from_iter(by_tf.into_iter().flatten());
        found.sort_by(|a, b| a.series.cmp(&b.series).then(a.time.total_cmp(&b.time)));
        let texts = |text: &dyn Fn(&Found) -> String| Vec::from_iter(found.iter().map(text));
        let numbers = |number: fn(&Found) -> f64| Vec::from_iter(found.iter().map(number));
        let summary = order::of_first_switches(&found, &fit)?
            .with(out::SWITCH_TF, texts(&|found| study.tf[found.tf].clone()))
            .with(out::SWITCH_SERIES, texts(&|found| found.series.clone()))
            .with(out::SWITCH_DIRECTION, texts(&|found| if found.switch.rises { "on" } else { "off" }.into()))
            .with(out::SWITCH_TIME, numbers(|found| found.time))
            .with(out::SWITCH_LOW, numbers(|found| found.low))
            .with(out::SWITCH_HIGH, numbers(|found| found.high))
            .with(
                out::SWITCH_NEXT_TIME,
                found.par_iter().map(|found| found.seen.best_time()).collect::<Vec<_>>(),
            )
            .with(out::SWITCH_PROBABILITY, numbers(|found| found.switch.probability));
        Ok(Switches(summary).into())
    }
}

fn read_out(fit: &Fit, tf: usize) -> Result<next_sample::Switch> {
    let targets = next_sample::Targets {
        pattern: &fit.problem.data.pattern,
        weights: &fit.get(out::WEIGHT_MEAN)?,
        precisions: &fit.get(out::NOISE_PRECISION)?,
        half_lives: &fit.find(out::FITTED_HALF_LIFE).unwrap_or_default(),
        trend_variance: fit.find(out::TREND_VARIANCE).unwrap_or(0.0),
        deviation_variance: fit.find(out::DEVIATION_VARIANCE).unwrap_or(0.0),
    };
    Ok(targets.read_out(tf))
}

impl Timing {
    /// A TF's paths if it acts, as series by draws. They agree with the result's `p_on`, which a summary may have changed.
    fn draws(
        &self,
        fit: &Fit,
        states: &States,
        paths: Option<&Paths>,
        tf: usize,
        seed: u64,
    ) -> Result<Vec<Vec<Path>>> {
        let design = &fit.problem.data.design;
        let p_acts = fit.find(out::P_ACTS).map_or(1.0, |p_acts| p_acts[tf]);
        let p_on = fit.get(out::P_ON)?.row(tf).mapv(|p| state_if_acting(p, p_acts).clamp(0.0, 1.0)).to_vec();
        if let Some(mut drawn) = paths.and_then(|paths| paths.of_tf(tf, design)) {
            let agreement: f64 =
                timing::p_on(&drawn, design).iter().zip(&p_on).map(|(a, b)| (a - 0.5) * (b - 0.5)).sum();
            drawn.iter_mut().flatten().for_each(|path| path.starts_on ^= agreement < 0.0);
            return Ok(drawn);
        }
        let mut rng = random_stream(seed, tf as u64);
        let of_series = |points: std::ops::Range<usize>| {
            let unrest = |point: usize| {
                let net = states.p_on[[tf, point]] - states.p_on[[tf, point - 1]];
                (states.p_rise[[tf, point]] - net.max(0.0)).max(0.0)
            };
            let unrest = Vec::from_iter(points.clone().skip(1).map(unrest));
            Path::of_chain(&p_on[points], &unrest, self.draws, &mut rng)
        };
        Ok(design.series().into_iter().map(of_series).collect())
    }
}
