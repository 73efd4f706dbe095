use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::acting::has_background;
use fepflow_model::standard::expression::Drive;
use fepflow_model::summary::acting::{Source, Weight, baselines, from_sources, state_if_acting};
use fepflow_model::summary::score::{explained, unexplained};
use fepflow_model::summary::timing;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Acting, Activity, Constants, Operons, Paths, Summary, Trends, Weights};
use crate::views::{Fit, Graded, reading_a_fit};

const WEIGHED: &str = "weighed by the evidence: a TF that is not shown to act stays near one half";

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Drivers>("summarise.drivers", Summary::KIND));
    let spec =
        spec.takes::<Constants>().takes::<Acting>().takes::<Operons>().takes::<Activity>().takes::<Trends>();
    spec.may_take::<Paths>()
        .giving([
            out::P_ACTS.name(),
            out::LOG_BAYES_FACTOR.name(),
            out::P_PROFILE.name(),
            out::PRIOR_FACTOR.name(),
            out::TARGET_SHARE.name(),
            out::UNEXPLAINED.name(),
            out::ACTING_GROUP.name(),
            out::STANDS_IN_FOR.name(),
            out::HAS_BACKGROUND.name(),
            out::TREND_VARIANCE.name(),
            out::DEVIATION_VARIANCE.name(),
            out::P_EDGE.name(),
            out::TRENDS.name(),
        ])
        .changing([out::P_ON.name(), out::WEIGHT_MEAN.name(), out::WEIGHT_SD.name(), out::EXPLAINED.name()])
        .changing([out::BASELINE.name(), out::PROBABILITIES.name()])
}

/// Weighs each TF's states and weights by the probability that it acts. A TF that could have the part of one in the fit is
/// given that one's path.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Drivers {}

/// By TF.
fn sources(acting: &Acting) -> Vec<Source> {
    let of_tf = |tf: usize| {
        let other = acting.stands_in_for.as_ref().and_then(|all| usize::try_from(all[tf]).ok());
        let is_opposite = acting.is_opposite.as_ref().is_some_and(|all| all[tf] != 0);
        Source { tf: other.filter(|&other| other < acting.p_acts.len()).unwrap_or(tf), is_opposite }
    };
    (0..acting.p_acts.len()).map(of_tf).collect()
}

/// TFs by points: the probability of being on, if the TF acts. Paths in continuous time know more of that than the chains.
fn states_if_acting(fit: &Fit, acting: &Acting, paths: Option<Paths>) -> Result<Array2<f64>> {
    let design = &fit.problem.data.design;
    let mut p_on = fit.get(out::P_ON)?.to_owned();
    for (tf, mut states) in p_on.rows_mut().into_iter().enumerate() {
        match paths.as_ref().and_then(|paths| paths.of_tf(tf, design)) {
            Some(drawn) => states.assign(&ndarray::aview1(&timing::p_on(&drawn, design))),
            None => states.mapv_inplace(|p| state_if_acting(p, acting.p_acts[tf])),
        }
    }
    Ok(p_on)
}

/// By edge: its weight if its TF acts. A TF outside the fit has its loadings, times the `steps` of its source.
fn weights_if_acting(
    fit: &Fit,
    acting: &Acting,
    steps: &[f64],
    works: Option<&[f64]>,
) -> Result<Vec<Weight>> {
    let means = fit.get(out::WEIGHT_MEAN)?;
    let deviations = fit.get(out::WEIGHT_SD)?;
    let of_edge = |(edge, &tf): (usize, &usize)| {
        if acting.in_fit[tf] != 0 {
            let works = works.map_or(acting.p_works[edge], |works| works[edge]);
            return Weight { works, mean: means[edge], sd: deviations[edge] };
        }
        Weight {
            works: acting.p_works[edge],
            mean: steps[tf] * acting.loading[edge],
            sd: steps[tf] * acting.loading_variance[edge].sqrt(),
        }
    };
    Ok(fit.problem.data.pattern.edge_tfs().iter().enumerate().map(of_edge).collect())
}

impl Node for Drivers {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let data = &fit.problem.data;
        let pattern = &data.pattern;
        let graded = Graded::unweighted(call)?;
        let (acting, activity, weights): (Acting, Activity, Weights) =
            (call.get()?, call.get()?, call.get()?);
        let p_acts = acting.p_itself.clone().unwrap_or(acting.p_acts.clone());
        let sources = sources(&acting);
        let steps = graded.steps()?;
        let steps = Vec::from_iter(sources.iter().map(|source| steps[source.tf]));
        let edges = weights_if_acting(&fit, &acting, &steps, weights.works.as_deref())?;
        let edges =
            Vec::from_iter(edges.iter().zip(pattern.edge_tfs()).map(|(edge, &tf)| edge.weighed(p_acts[tf])));
        let means = Vec::from_iter(edges.iter().map(|edge| edge.mean));
        let p_on = from_sources(states_if_acting(&fit, &acting, call.find()?)?.view(), &sources, &p_acts);
        let activities = from_sources(activity.mean.view(), &sources, &vec![1.0; sources.len()]);
        let samples: f64 = data.replicates().iter().sum();
        let name = |(tf, source): (usize, &Source)| {
            if source.tf == tf { String::new() } else { fit.problem.study.tf[source.tf].clone() }
        };
        let replicate_sets = acting.replicate_set.as_ref().map_or_else(
            || data.design.sample_points.clone(),
            |sets| sets.iter().map(|&set| set as usize % sets.len()).collect(),
        );
        let drive = Drive::new(data, &means, activities.view());
        let mut summary = Summary::default()
            .with(out::STANDS_IN_FOR, Vec::from_iter(sources.iter().enumerate().map(name)))
            .with(out::TREND_VARIANCE, graded.common.trends.factors().pow2().sum() / samples.max(1.0))
            .with(out::DEVIATION_VARIANCE, activity.scatter.unwrap_or(0.0))
            .with(out::ACTING_GROUP, acting.group.unwrap_or_else(|| vec![String::new(); p_acts.len()].into()))
            .with(out::HAS_BACKGROUND, if has_background(pattern) { "yes" } else { "no" })
            .with(out::WEIGHT_SD, Vec::from_iter(edges.iter().map(|edge| edge.sd)))
            .with(out::BASELINE, baselines(&Graded::of(call)?.problem.data, &means, activities.view()))
            .with(out::EXPLAINED, explained(data, &means, activities.view()))
            .with(out::UNEXPLAINED, unexplained(&drive, &graded.common.level, &replicate_sets))
            .with(out::WEIGHT_MEAN, means)
            .with(out::P_ON, p_on.mapv(|p| p.clamp(0.0, 1.0)))
            .with(out::P_ACTS, p_acts)
            .with(out::PROBABILITIES, WEIGHED)
            .with(out::TRENDS, graded.common.trends.count() as i64);
        // Under any other prior on the weights, an edge has no such probability.
        if weights.works.is_some() {
            summary = summary.with(out::P_EDGE, Vec::from_iter(edges.iter().map(|edge| edge.works)));
        }
        summary.set_any(out::LOG_BAYES_FACTOR, acting.log_odds_ratio);
        summary.set_any(out::P_PROFILE, acting.p_profile);
        summary.set_any(out::PRIOR_FACTOR, acting.prior_factor);
        summary.set_any(out::TARGET_SHARE, acting.edge_counts);
        Ok(summary.into())
    }
}
