use fepflow_base::text::count;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_model::separability::{allow_for_exchange, exchangeable, groups, supporting_genes};
use ndarray::{Array2, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fitted::{fitted_arrays, reading_a_fit};
use crate::kinds::SUMMARY;
use crate::messages::{Problem, by_tf_and_point};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Inseparable>("summarise.inseparable", SUMMARY))
}

/// Groups the TFs that the network cannot separate, and flags those that rest on one or two genes.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Inseparable {
    /// The share of their targets that two TFs must have in common.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    overlap: f64,
    /// Give TFs with the same targets and signs the average of their results, as the exact posterior does.
    /// Otherwise each gets one of the group's paths, and which one is chance.
    average: bool,
    /// With `average`: the chance that the fit has given a TF the path of another in its group. `p_on` allows for it.
    #[schemars(range(min = 0, max = 0.5))]
    exchange: Option<f64>,
}

impl Default for Inseparable {
    fn default() -> Self {
        Self { overlap: 0.8, average: true, exchange: None }
    }
}

/// Means, each with its deviations.
const BY_TF: [(&str, &str); 8] = [
    ("p_on", ""),
    ("explained", ""),
    ("state_agreement", ""),
    ("activity", "activity_sd"),
    ("w_on", "w_on_sd"),
    ("w_off", "w_off_sd"),
    ("bias_on", "bias_on_sd"),
    ("bias_off", "bias_off_sd"),
];

impl Node for Inseparable {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem = Problem::of(call)?;
        let (pattern, fit, ids) =
            (&problem.data.pattern, fitted_arrays(call, &problem)?, problem.study.slice::<String>("tf")?);
        let (first, tfs) = (groups(pattern, self.overlap), || 0..pattern.tf_count());
        let mates = |tf: usize| {
            tfs()
                .filter(|&other| other != tf && first[other] == first[tf])
                .map(|other| ids[other].as_str())
                .collect::<Vec<_>>()
                .join("; ")
        };
        let (weights, precision) = (fit.slice("weight_mean")?, fit.slice("noise_precision")?);
        let support: Vec<usize> = tfs().map(|tf| supporting_genes(pattern, weights, precision, tf)).collect();
        let mut summary = Arrays::new()
            .with("tf_group", Array::vector("tf", first.iter().map(|&first| ids[first].clone())))
            .with("inseparable_from", Array::vector("tf", tfs().map(mates)))
            .with("supporting_genes", Array::vector("tf", support.iter().map(|&genes| genes as i64)))
            .with("few_genes", Array::vector("tf", support.iter().map(|&genes| i64::from(genes <= 2))));
        let (grouped, thin) = (
            tfs().filter(|&tf| !mates(tf).is_empty()).count(),
            support.iter().filter(|&&genes| genes <= 2).count(),
        );
        if grouped + thin > 0 {
            call.note(format!("inseparable from another TF: {}; resting on one or two genes: {}; both are flagged in the result", count(grouped, "TF"), count(thin, "TF")));
        }
        if self.average {
            let twins = exchangeable(pattern);
            let edges = |group: &Vec<usize>| {
                let own: Vec<Vec<usize>> =
                    group.iter().map(|&tf| pattern.targets(tf).map(|target| target.1).collect()).collect();
                (0..own[0].len())
                    .map(|target| own.iter().map(|edges| edges[target]).collect())
                    .collect::<Vec<Vec<usize>>>()
            };
            average(
                &fit,
                ("weight_mean", "weight_sd"),
                &twins.iter().flat_map(edges).collect::<Vec<_>>(),
                &mut summary,
            )?;
            BY_TF.into_iter().try_for_each(|names| average(&fit, names, &twins, &mut summary))?;
            share_evidence(&fit, &twins, &mut summary)?;
            if let Some(chance) = self.exchange.filter(|&chance| chance > 0.0) {
                let p_on = summary.matrix("p_on").or(fit.matrix("p_on"))?;
                summary.insert("p_on", by_tf_and_point(allow_for_exchange(pattern, &first, p_on, chance)));
            }
        }
        Ok(Message::new(SUMMARY, summary))
    }
}

/// Replaces the rows of each group by the mean and deviation of their equal mixture.
fn average(
    fit: &Arrays,
    (mean_name, sd_name): (&str, &str),
    groups: &[Vec<usize>],
    summary: &mut Arrays,
) -> Result<()> {
    let Some(array) = fit.get(mean_name).filter(|_| !groups.is_empty()) else { return Ok(()) };
    let shape = (array.shape()[0], array.shape()[1..].iter().product());
    let rows = |name: &str| Array2::from_shape_vec(shape, fit.slice::<f64>(name).ok()?.to_vec()).ok();
    let (mut means, mut deviations) = (
        rows(mean_name).ok_or_else(|| Error::internal(format!("`{mean_name}` is not real")))?,
        rows(sd_name),
    );
    for group in groups {
        let own = means.select(Axis(0), group);
        let mean = own.sum_axis(Axis(0)) / group.len() as f64;
        if let Some(deviations) = &mut deviations {
            let variance = (deviations.select(Axis(0), group).pow2() + (own - &mean).pow2())
                .sum_axis(Axis(0))
                / group.len() as f64;
            group.iter().for_each(|&row| deviations.row_mut(row).assign(&variance.sqrt()));
        }
        group.iter().for_each(|&row| means.row_mut(row).assign(&mean));
    }
    for (name, values) in [(mean_name, Some(means)), (sd_name, deviations)]
        .into_iter()
        .filter_map(|(name, values)| Some((name, values?)))
    {
        summary.insert(
            name,
            Array::new(array.axes(), values.into_shape_with_order(array.shape()).map_err(Error::internal)?),
        );
    }
    Ok(())
}

/// Either twin may have been credited with what their targets do, so each gets the stronger evidence.
fn share_evidence(fit: &Arrays, twins: &[Vec<usize>], summary: &mut Arrays) -> Result<()> {
    let Ok(scores) = fit.slice::<f64>("response_score") else { return Ok(()) };
    let mut sources = Vec::from_iter(0..scores.len());
    for group in twins {
        let best = group.iter().copied().max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        group.iter().for_each(|&tf| sources[tf] = best.unwrap_or(tf));
    }
    for name in ["response_p", "response_q", "response_score"] {
        let values = fit.slice::<f64>(name)?;
        summary.insert(name, Array::vector("tf", sources.iter().map(|&source| values[source])));
    }
    Ok(())
}
