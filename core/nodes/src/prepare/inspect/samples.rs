//! Warns of samples that are unlike their replicates or their neighbours in time, and of unequal depth.

use fepflow_base::remark::Remark;
use fepflow_engine::Call;
use fepflow_model::data::resemblance::{Peers, Resemblance, Suspect};

use crate::design::roles::conditions;
use crate::messages::{Step, Study};
use crate::prepare::remedies::{dropping, named};

/// Libraries whose sizes are within this factor do little harm unnormalised.
const EQUAL_DEPTH: f64 = 2.0;
const BY_COMPOSITION: &str = "--set median_ratios=true";

/// Each sample's peers, as places among `samples`.
fn peers(study: &Study, samples: &[usize]) -> Vec<Peers> {
    let groups = conditions(study, samples);
    let members = |group: usize| (0..samples.len()).filter(|&at| groups[at] == group).collect::<Vec<_>>();
    let of_sample = |at: usize| {
        let series = &study.samples[samples[at]].series;
        let beside = |group: usize| {
            let mut others = members(group);
            others.retain(|&other| !study.independent && study.samples[samples[other]].series == *series);
            others
        };
        let mut replicates = members(groups[at]);
        replicates.retain(|&other| other != at);
        Peers { replicates, neighbours: [beside(groups[at].wrapping_sub(1)), beside(groups[at] + 1)] }
    };
    (0..samples.len()).map(of_sample).collect()
}

pub(super) fn warn_of_suspects(study: &Study, call: &mut Call) {
    // A sample that a warning has named already would only hide the others.
    let remarks =
        call.record().with_code(&["copied-samples", "empty-samples", "shallow-samples", "unlogged-samples"]);
    let said = Vec::from_iter(remarks.flat_map(|remark| remark.samples.clone()));
    let is_named = |sample: usize| said.contains(&study.samples[sample].id);
    let mut samples = study.with_values();
    samples.retain(|&sample| !is_named(sample) && !study.is_all_zero(sample));
    let resemblance = Resemblance::new(study.expression.view(), &samples);
    let suspects = resemblance
        .as_ref()
        .map(|resemblance| resemblance.suspects(&peers(study, &samples)))
        .unwrap_or_default();
    let mut outliers = Vec::new();
    for suspect in suspects {
        match suspect {
            Suspect::Swapped(pair) => {
                let pair = pair.map(|at| samples[at]);
                let [first, second] = pair.map(|sample| named(study, &[sample]));
                let cause = format!(
                    "{first} and {second} seem to have been swapped, since each fits the other's place far better than its own"
                );
                call.tell(dropping("swapped-samples", cause, "correct the sample sheet, or ", study, &pair));
            }
            Suspect::Outlier { sample, resembles: Some(other) } => {
                let [suspect, other] = [sample, other].map(|at| named(study, &[samples[at]]));
                let cause = format!(
                    "{suspect} may be mislabelled, since it resembles {other} and not the samples of its suspect time and arm"
                );
                call.tell(dropping(
                    "mislabelled-sample",
                    cause,
                    "correct the sample sheet, or ",
                    study,
                    &[samples[sample]],
                ));
            }
            Suspect::Outlier { sample, resembles: None } => outliers.push(samples[sample]),
        }
    }
    if !outliers.is_empty() {
        let cause = format!(
            "far from the samples that should be alike, as the report's plot of the samples shows: {}",
            named(study, &outliers)
        );
        call.tell(dropping("outliers", cause, "if that is a fault, ", study, &outliers));
    }
    let levels = resemblance
        .and_then(|resemblance| resemblance.unequal_depth())
        .map(|(pair, gap)| (pair.map(|at| samples[at]), gap.exp2()));
    unequal_depth(study, &samples, levels).into_iter().for_each(|warning| call.tell(warning));
}

/// `levels` are two samples in which all genes differ alike, with that factor.
fn unequal_depth(study: &Study, samples: &[usize], levels: Option<([usize; 2], f64)>) -> Option<Remark> {
    let steps = &study.normalising[0].steps;
    let is_only_logged = matches!(steps[..], [Step::Log2(pseudocount), ..] if pseudocount > 0.0);
    let size = |sample: &&usize| study.samples[**sample].library_size;
    let ends = [
        samples.iter().max_by(|a, b| size(a).total_cmp(&size(b)))?,
        samples.iter().min_by(|a, b| size(a).total_cmp(&size(b)))?,
    ];
    let by_size = Some((ends.map(|end| *end), size(&ends[0]) / size(&ends[1])))
        .filter(|&(_, factor)| is_only_logged && factor > EQUAL_DEPTH);
    let ([deep, shallow], factor) = levels.or(by_size).filter(|_| !study.changes)?;
    let remedy = match steps.first() {
        Some(Step::MedianRatios) => return None,
        Some(Step::LogCpm) => {
            format!("a few genes may have taken over some libraries, so add {BY_COMPOSITION}")
        }
        Some(Step::Log2(_)) => format!("add {BY_COMPOSITION}, which allows for that"),
        _ => format!("give the raw counts, with {BY_COMPOSITION}"),
    };
    let [high, low] = [deep, shallow].map(|sample| named(study, &[sample]));
    let cause = format!(
        "the samples have unequal depth: the genes of {high} are {factor:.1} times as high as those of {low}, which would pass for a response"
    );
    let remark = Remark::warning("unequal-depth", cause, remedy)
        .of_samples([deep, shallow].map(|sample| &study.samples[sample].id));
    Some(if matches!(steps.first(), Some(Step::LogCpm | Step::Log2(_))) {
        remark.setting("median_ratios=true")
    } else {
        remark
    })
}
