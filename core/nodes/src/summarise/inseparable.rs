use fepflow_base::Result;
use fepflow_base::text::count;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::data::separability::{allow_for_exchange, groups, has_only_twins, supporting_genes};
use fepflow_model::standard::ACTS;
use schemars::JsonSchema;
use serde::Deserialize;

use super::twins;
use crate::messages::Summary;
use crate::views::{Fit, reading_a_fit};

/// A TF that rests on no more genes than this may only be repeating their expression.
const FEW_GENES: usize = 2;

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<Inseparable>("summarise.inseparable", Summary::KIND))
        .giving([
            out::TF_GROUP.name(),
            out::INSEPARABLE_FROM.name(),
            out::SUPPORTING_GENES.name(),
            out::FEW_GENES.name(),
            out::AVERAGED_TF.name(),
            out::OWN_P_ON.name(),
            out::AVERAGED_EDGE.name(),
            out::OWN_WEIGHT_MEAN.name(),
        ])
        .changing(twins::arrays().map(|array| array.name))
        .using([out::ORIENTATION.name()])
}

/// Groups the TFs that the network cannot separate, and flags those that rest on one or two genes.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Inseparable {
    /// The share of their targets that two TFs must have in common.
    #[schemars(range(max = 1), extend("exclusiveMinimum" = 0))]
    overlap: f64,
    /// Give TFs with the same targets and signs the average of their results, as the exact posterior does.
    /// Otherwise each gets one of the group's paths, and which one is chance. If every TF has the same targets as
    /// another, as in a plain factorial HMM, nothing is averaged.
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

impl Node for Inseparable {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let pattern = &fit.problem.data.pattern;
        let ids = &fit.problem.study.tf;
        let first = groups(pattern, self.overlap);
        let tfs = || 0..pattern.tf_count();
        let mates_of = |tf: usize| {
            let mates = tfs().filter(|&other| other != tf && first[other] == first[tf]);
            Vec::from_iter(mates.map(|other| ids[other].as_str())).join("; ")
        };
        let mates: Vec<String> = tfs().map(mates_of).collect();
        let weights = fit.get(out::WEIGHT_MEAN)?;
        let precision = fit.get(out::NOISE_PRECISION)?;
        let support: Vec<usize> =
            tfs().map(|tf| supporting_genes(pattern, &weights, &precision, tf)).collect();

        let grouped = mates.iter().filter(|mates| !mates.is_empty()).count();
        let thin = support.iter().filter(|&&genes| genes <= FEW_GENES).count();
        if grouped + thin > 0 {
            call.note(format!(
                "inseparable from another TF: {}; resting on one or two genes: {}; both are flagged in the result",
                count(grouped, "TF"),
                count(thin, "TF")
            ));
        }
        // If the network tells no TF from the others, their names mean nothing, and one labelling is as good as any.
        let are_nameless = has_only_twins(pattern);
        if are_nameless && self.average {
            call.note("every TF has the same targets as another, so which name has which path is chance");
        }
        let average = self.average && !are_nameless;
        let mut summary = if average { twins::equalised(&fit)? } else { Summary::default() };
        if let Some(chance) = self.exchange.filter(|&chance| average && chance > 0.0) {
            let p_on = summary.get(out::P_ON).or(fit.get(out::P_ON))?;
            // A TF that does not act has no path to hand over.
            let p_acts = fit.find(out::P_ACTS);
            let acts = |tf: usize| p_acts.as_ref().is_none_or(|p_acts| p_acts[tf] >= ACTS);
            let among_acting =
                Vec::from_iter(tfs().map(|tf| if acts(tf) { first[tf] } else { first.len() + tf }));
            summary.set(out::P_ON, allow_for_exchange(pattern, &among_acting, p_on.view(), chance));
        }
        summary.set(out::TF_GROUP, Vec::from_iter(first.iter().map(|&first| ids[first].clone())));
        summary.set(out::INSEPARABLE_FROM, mates);
        summary.set(out::SUPPORTING_GENES, Vec::from_iter(support.iter().map(|&genes| genes as i64)));
        summary
            .set(out::FEW_GENES, Vec::from_iter(support.iter().map(|&genes| i64::from(genes <= FEW_GENES))));
        Ok(summary.into())
    }
}
