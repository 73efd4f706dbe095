use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, some_of};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::standard::acting::has_background;
use fepflow_model::summary::differences::Estimate;
use fepflow_model::summary::differences::contrast::{self, Contrast};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::verdicts::{self, by_tf, group_of};
use super::weights;
use crate::design::each::{self, Asked, Expanded, FEW_CELLS};
use crate::design::{Sides, check_contrasts};
use crate::infer::questions::{self, nuisance};
use crate::messages::{Contrasts, Study, Summary};
use crate::views::{Problem, reading_a_fit_or_a_result};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit_or_a_result(NodeSpec::of::<Compare>("summarise.differences", Contrasts::KIND))
}

/// Infers which TFs differ between two arms, each given the others. It reads a fit from its ports, or a finished result
/// from `truth`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Compare {
    /// Each as `COLUMN=A,B`, for A less B. `by COLUMN=C,D` makes it an interaction, and `in COLUMN=E` keeps it to those samples.
    /// One that ends in `in COLUMN=*` is asked within each level.
    contrasts: Vec<String>,
}

/// One contrast, answered.
struct Answer<'a> {
    name: &'a String,
    sides: Sides,
    found: Contrast,
    q_values: Vec<f64>,
    /// What a difference had to beat.
    basis: String,
}

impl Node for Compare {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let weights = weights(call, &data.pattern, &study)?;
        let mut answers = Vec::new();
        let Expanded { asked, left_out } = each::expand(&self.contrasts, &study)?;
        if !left_out.is_empty() {
            let cause =
                format!("left out, with too few cells or samples on one side: {}", some_of(&left_out, 20));
            call.tell(Remark::warning(
                "levels-left-out",
                cause,
                format!("each side needs two samples of {FEW_CELLS} cells or more, so join small types"),
            ));
        }
        for Asked { contrast: name, .. } in &asked {
            let sides = Sides::of(name, &study)?;
            let (nuisance, units) = nuisance::of_contrast(&sides, &study)?;
            let signatures = questions::of_contrast(name, &problem, &study, weights.network(data))?;
            let found = contrast::describe(data, &weights, &sides.members, &nuisance, &signatures);
            let repeats = match units.filter(|_| found.has_units) {
                Some(column) => Some(format!("subjects ({column})")),
                None => found.t.is_some().then(|| "replicates".into()),
            };
            let basis = match repeats {
                Some(repeats) if has_background(&data.pattern) => format!("{repeats} and genes"),
                repeats => format!("{} alone", repeats.as_deref().unwrap_or("genes")),
            };
            if found.t.is_none() {
                call.tell(no_replicates(name));
            }
            answers.push(Answer { name, q_values: verdicts::q_values(&found.verdicts), sides, found, basis });
        }
        let mut arrays = overall(&answers, &study.tfs);
        let levels = Vec::from_iter(asked.iter().map(|asked| asked.level.clone()));
        arrays.set_any(
            out::CONTRAST_LEVEL,
            levels.iter().any(|level| !level.is_empty()).then(|| levels.into()),
        );
        arrays.0.extend(by_time(&answers, &study.tfs).0);
        Ok(Contrasts(arrays).into())
    }

    fn check(&self) -> Result<()> {
        check_contrasts(&self.contrasts)
    }

    fn check_input(&self, message: &Message) -> Result<()> {
        if message.kind() != Study::KIND {
            return Ok(());
        }
        let study = Study::of(message)?;
        let check =
            |asked: &Asked| nuisance::of_contrast(&Sides::of(&asked.contrast, &study)?, &study).map(|_| ());
        each::expand(&self.contrasts, &study)?.asked.iter().try_for_each(check)
    }
}

impl Answer<'_> {
    /// A TF that is not shown to differ may have no difference at all, so its interval reaches 0.
    fn interval(&self, tf: usize, estimate: Estimate) -> [f64; 2] {
        let [low, high] = [estimate.low(), estimate.high()];
        if self.found.verdicts.is_called(tf) { [low, high] } else { [low.min(0.0), high.max(0.0)] }
    }
}

fn no_replicates(contrast: &str) -> Remark {
    let cause = format!(
        "the contrast `{}` has no replicates. It can say which regulons differ between these very samples more than arbitrary \
         genes do, but not that they would differ again in a repeat",
        clipped(contrast)
    );
    Remark::warning("no-replicates", cause, "its intervals come from the genes' spread")
}

fn overall(answers: &[Answer], tfs: &[String]) -> Summary {
    let each = |text: &dyn Fn(&Answer) -> String| Vec::from_iter(answers.iter().map(text));
    let mean = |end: usize| by_tf(answers, tfs, |answer, tf| answer.interval(tf, answer.found.mean[tf])[end]);
    let through = |answer: &Answer, tf: usize| {
        let verdicts = &answer.found.verdicts;
        let is_moved =
            answer.q_values[tf] < fepflow_model::summary::response::RESPONDS && !verdicts.is_called(tf);
        verdicts.through[tf].filter(|_| is_moved).map_or(String::new(), |mover| tfs[mover].clone())
    };
    Summary::default()
        .with(out::CONTRAST, each(&|answer| answer.name.clone()))
        .with(out::CONTRAST_FIRST, each(&|answer| answer.sides.request.side_names()[0].clone()))
        .with(out::CONTRAST_SECOND, each(&|answer| answer.sides.request.side_names()[1].clone()))
        .with(out::CONTRAST_BASIS, each(&|answer| answer.basis.clone()))
        .with(out::CONTRAST_P_ACTS, by_tf(answers, tfs, |answer, tf| answer.found.verdicts.p_acts[tf]))
        .with(
            out::CONTRAST_GROUP,
            by_tf(answers, tfs, |answer, tf| group_of(&answer.found.verdicts.groups, tf, tfs)),
        )
        .with(out::CONTRAST_EFFECT, by_tf(answers, tfs, |answer, tf| answer.found.mean[tf].value))
        .with(out::CONTRAST_LOW, mean(0))
        .with(out::CONTRAST_HIGH, mean(1))
        .with(
            out::CONTRAST_P,
            by_tf(answers, tfs, |answer, tf| answer.found.verdicts.p_targets[tf].unwrap_or(1.0)),
        )
        .with(out::CONTRAST_Q, by_tf(answers, tfs, |answer, tf| answer.q_values[tf]))
        .with(out::CONTRAST_THROUGH, by_tf(answers, tfs, through))
        .with(
            out::CONTRAST_T,
            by_tf(answers, tfs, |answer, tf| answer.found.t.as_ref().map_or(0.0, |t| t[tf])),
        )
}

fn by_time(answers: &[Answer], tfs: &[String]) -> Summary {
    let comparisons = Vec::from_iter(
        answers.iter().flat_map(|answer| (0..answer.sides.times.len()).map(move |time| (answer, time))),
    );
    let matrix = |cell: &dyn Fn(&Answer, usize, usize) -> f64| {
        Array2::from_shape_fn((tfs.len(), comparisons.len()), |(tf, at)| {
            cell(comparisons[at].0, tf, comparisons[at].1)
        })
    };
    let end =
        |end: usize| matrix(&|answer, tf, time| answer.interval(tf, answer.found.by_time[[tf, time]])[end]);
    let side = |half: f64| {
        matrix(&|answer, tf, time| {
            answer.found.middle[[tf, time]] + half * answer.found.by_time[[tf, time]].value
        })
    };
    Summary::default()
        .with(
            out::COMPARISON_CONTRAST,
            Vec::from_iter(comparisons.iter().map(|(answer, _)| answer.name.clone())),
        )
        .with(
            out::COMPARISON_TIME,
            Vec::from_iter(comparisons.iter().map(|(answer, time)| answer.sides.times[*time])),
        )
        .with(out::DIFFERENCE, matrix(&|answer, tf, time| answer.found.by_time[[tf, time]].value))
        .with(out::DIFFERENCE_LOW, end(0))
        .with(out::DIFFERENCE_HIGH, end(1))
        .with(out::SCORE_FIRST, side(0.5))
        .with(out::SCORE_SECOND, side(-0.5))
}
