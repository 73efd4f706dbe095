use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::standard::acting::has_background;
use fepflow_model::standard::acting::stand_ins::StandIn;
use fepflow_model::summary::score::explained;
use fepflow_model::summary::timing;
use fepflow_model::{Design, Pattern};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::infer::update::acting::judging;
use crate::messages::{
    Acting, Activity, Constants, Fit, Graded, Operons, Paths, Summary, Trends, Weights, reading_a_fit,
};

const WEIGHED: &str = "weighed by the evidence: a TF that is not shown to act stays near one half";

pub(super) fn spec() -> NodeSpec {
    let spec = reading_a_fit(NodeSpec::of::<Drivers>("summarise.drivers", Summary::KIND));
    let spec =
        spec.takes::<Constants>().takes::<Acting>().takes::<Operons>().takes::<Activity>().takes::<Trends>();
    spec.may_take::<Paths>()
        .giving([
            out::P_ACTS.name(),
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

/// Says which TFs act and through which edges. Where the data cannot tell a TF in the fit from others, they share its part.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Drivers {}

/// The answers, each averaged over whose part a TF's is.
struct Mixture {
    p_acts: Vec<f64>,
    /// TFs by points, less one half.
    leaning: Array2<f64>,
    activity: Array2<f64>,
    /// By TF: the one in the fit whose activity it has taken.
    members: Vec<Option<usize>>,
    /// By edge: the probability that it works, and the mean and the mean square of its weight.
    edges: Vec<[f64; 3]>,
}

impl Mixture {
    /// Each TF with its own part, as far as it acts.
    fn new(
        fit: &Fit,
        acting: &Acting,
        activity: &Activity,
        steps: &[f64],
        works: Option<&[f64]>,
    ) -> Result<Self> {
        let [means, deviations] = [fit.get(out::WEIGHT_MEAN)?, fit.get(out::WEIGHT_SD)?];
        let of_edge = |(edge, &tf): (usize, &usize)| {
            let [mean, deviation] = if acting.in_fit[tf] != 0 {
                [means[edge], deviations[edge]]
            } else {
                [acting.loading[edge], acting.loading_variance[edge].sqrt()].map(|size| steps[tf] * size)
            };
            let works =
                works.filter(|_| acting.in_fit[tf] != 0).map_or(acting.p_works[edge], |works| works[edge]);
            [works, mean, mean * mean + deviation * deviation].map(|moment| acting.p_acts[tf] * moment)
        };
        Ok(Self {
            p_acts: acting.p_acts.to_vec(),
            leaning: &fit.get(out::P_ON)? - 0.5,
            activity: activity.mean.to_owned(),
            members: vec![None; acting.p_acts.len()],
            edges: fit.problem.data.pattern.edge_tfs().iter().enumerate().map(of_edge).collect(),
        })
    }

    /// Paths in continuous time know more of the states than the chain does.
    fn follow(&mut self, paths: &Paths, design: &Design) {
        for (tf, mut leaning) in self.leaning.rows_mut().into_iter().enumerate() {
            let p_on = paths.of_tf(tf, design).map(|own| timing::p_on(&own, design)).unwrap_or_default();
            leaning
                .iter_mut()
                .zip(p_on)
                .for_each(|(leaning, p_on)| *leaning = self.p_acts[tf] * (p_on - 0.5));
        }
    }

    /// Hands one member's part to its stand-ins, by their shares.
    fn share_out(&mut self, pattern: &Pattern, stand_ins: &[StandIn], step: f64) {
        let member = stand_ins[0].of;
        let (p_acts, leaning) = (self.p_acts[member], self.leaning.row(member).to_owned());
        for StandIn { tf, share, is_opposite, edges, .. } in stand_ins {
            let taken = p_acts * share;
            // The fit has one activity for the TF, so it gets that of its likeliest part.
            if taken > self.p_acts[*tf] {
                let own = self.activity.row(member).mapv(|a| if *is_opposite { 1.0 - a } else { a });
                self.activity.row_mut(*tf).assign(&own);
                self.members[*tf] = Some(member);
            }
            self.p_acts[*tf] += taken * (1.0 - self.p_acts[*tf]);
            let way = if *is_opposite { -share } else { *share };
            self.leaning
                .row_mut(*tf)
                .zip_mut_with(&leaning, |own, given| *own = (1.0 - taken) * *own + way * given);
            for ((_, edge), [works, mean, square]) in pattern.targets(*tf).zip(edges) {
                let given = [*works, step * mean, step * step * square];
                self.edges[edge]
                    .iter_mut()
                    .zip(given)
                    .for_each(|(own, given)| *own += taken * (given - *own));
            }
        }
        let kept = 1.0 - stand_ins.iter().map(|other| other.share).sum::<f64>();
        self.p_acts[member] *= kept;
        self.leaning.row_mut(member).mapv_inplace(|own| kept * own);
        pattern
            .targets(member)
            .for_each(|(_, edge)| self.edges[edge] = self.edges[edge].map(|own| kept * own));
    }
}

/// The fewest TFs, the member first, of which one has its part with the probability [`ACTS`]. One alone is no group.
fn group(stand_ins: &[StandIn], p_acts: f64) -> Option<Vec<usize>> {
    let mut others = Vec::from_iter(stand_ins);
    others.sort_by(|a, b| b.share.total_cmp(&a.share));
    let mut tfs = vec![stand_ins[0].of];
    let mut left_out: f64 = others.iter().map(|other| other.share).sum();
    for other in others {
        if p_acts * (1.0 - left_out) < ACTS {
            tfs.push(other.tf);
            left_out -= other.share;
        }
    }
    (p_acts >= ACTS && tfs.len() > 1).then_some(tfs)
}

impl Node for Drivers {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let data = &fit.problem.data;
        let pattern = &data.pattern;
        let graded = Graded::of(call)?;
        let (acting, activity, weights): (Acting, Activity, Weights) =
            (call.get()?, call.get()?, call.get()?);
        let steps = graded.steps()?;
        let mut mixture = Mixture::new(&fit, &acting, &activity, &steps, weights.works.as_deref())?;
        if let Some(paths) = call.find()? {
            mixture.follow(&paths, &data.design);
        }
        let mut groups = vec![String::new(); pattern.tf_count()];
        let stand_ins = judging(call, Some(acting.clone()), |update| update.stand_ins())?;
        for own in stand_ins.chunk_by(|a, b| a.of == b.of) {
            mixture.share_out(pattern, own, steps[own[0].of]);
            let tfs = group(own, acting.p_acts[own[0].of]).unwrap_or_default();
            let names = Vec::from_iter(tfs.iter().map(|&tf| fit.problem.study.tf[tf].as_str())).join("; ");
            tfs.into_iter().for_each(|tf| groups[tf].clone_from(&names));
        }
        let means = Vec::from_iter(mixture.edges.iter().map(|edge| edge[1]));
        let deviations = mixture.edges.iter().map(|[_, mean, square]| (square - mean * mean).max(0.0).sqrt());
        let samples: f64 = data.replicates().iter().sum();
        let usual = mixture.activity.dot(&ndarray::aview1(data.replicates())) / samples.max(1.0);
        let baseline = |gene: usize| {
            data.genes()[gene].mean
                - pattern.edges(gene).map(|edge| means[edge] * usual[pattern.edge_tfs()[edge]]).sum::<f64>()
        };
        let name =
            |member: &Option<usize>| member.map_or(String::new(), |tf| fit.problem.study.tf[tf].clone());
        let summary = Summary::default()
            .with(out::STANDS_IN_FOR, Vec::from_iter(mixture.members.iter().map(name)))
            .with(out::TREND_VARIANCE, graded.common.trends.factors().pow2().sum() / samples.max(1.0))
            .with(out::DEVIATION_VARIANCE, activity.scatter.unwrap_or(0.0))
            .with(out::ACTING_GROUP, groups)
            .with(out::HAS_BACKGROUND, if has_background(pattern) { "yes" } else { "no" })
            .with(out::P_EDGE, Vec::from_iter(mixture.edges.iter().map(|edge| edge[0].min(1.0))))
            .with(out::WEIGHT_SD, Vec::from_iter(deviations))
            .with(out::BASELINE, Vec::from_iter((0..pattern.gene_count()).map(baseline)))
            .with(out::EXPLAINED, explained(data, &means, mixture.activity.view()))
            .with(out::WEIGHT_MEAN, means)
            .with(out::P_ON, mixture.leaning.mapv(|leaning| (0.5 + leaning).clamp(0.0, 1.0)))
            .with(out::P_ACTS, mixture.p_acts)
            .with(out::PROBABILITIES, WEIGHED)
            .with(out::TRENDS, graded.common.trends.count() as i64);
        Ok(summary.into())
    }
}
