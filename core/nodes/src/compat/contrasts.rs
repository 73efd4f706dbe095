use fepflow_base::Result;
use fepflow_base::text::clipped;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::compat::contrast::{self, Contrast, Fitted};
use fepflow_model::numeric::false_discovery::benjamini_hochberg;
use ndarray::{Array2, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use super::arms::Arms;
use crate::design::check_contrasts;
use crate::messages::{Contrasts, Known, Study, Summary, Truth};
use crate::views::{Fit, Problem, competition, reading_a_fit_or_a_result};

pub(super) fn spec() -> NodeSpec {
    reading_a_fit_or_a_result(NodeSpec::of::<Compare>("summarise.contrasts", Contrasts::KIND))
}

/// The contrast of the `paper-*` and `*-binary` pipelines, which tests each TF alone. `summarise.differences` lets them compete.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Compare {
    /// Each as `COLUMN=A,B`, for A less B.
    contrasts: Vec<String>,
}

/// What [`Fitted`] borrows.
struct Estimates {
    weights: Vec<f64>,
    precision: Vec<f64>,
    p_on: Array2<f64>,
    /// See [`competition`].
    trust: Option<f64>,
}

impl Estimates {
    fn of(call: &Call) -> Result<Self> {
        if call.is_wired(Truth::KIND) {
            let known = Known::of(call)?;
            return Ok(Self {
                weights: known.weights()?,
                precision: known.precision()?,
                p_on: known.states()?,
                trust: known.truth.trust,
            });
        }
        let fit = Fit::of(call)?;
        Ok(Self {
            weights: fit.get(out::WEIGHT_MEAN)?.to_vec(),
            precision: fit.get(out::NOISE_PRECISION)?.to_vec(),
            p_on: fit.get(out::P_ON)?.to_owned(),
            trust: competition(&fit.flattened()),
        })
    }
}

/// One contrast, answered.
struct Answer<'a> {
    name: &'a String,
    arms: Arms,
    found: Contrast,
    effects: Vec<f64>,
    q_values: Vec<f64>,
}

impl Node for Compare {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let Problem { data, .. } = call.get()?;
        let Estimates { weights, precision, p_on, trust } = Estimates::of(call)?;
        let fitted = Fitted {
            weights: &weights,
            precision: &precision,
            p_on: p_on.view(),
            trust: trust.unwrap_or(0.0),
        };
        let mut answers = Vec::new();
        for name in &self.contrasts {
            let arms = Arms::of(name, &study)?;
            // The decoys are the same whatever the run's seed, so a finished result gives the fit's own answer.
            let found = contrast::test(&data, fitted, &arms.members, &arms.blocks, 0);
            let effects = (found.difference.sum_axis(Axis(1)) / arms.times.len() as f64).to_vec();
            let answer = Answer { name, q_values: benjamini_hochberg(&found.p_values), arms, found, effects };
            warn_of_no_replicates(&answer, call);
            answers.push(answer);
        }
        call.note(
            "this contrast tests each TF alone (`summarise.contrasts`); `fepflow contrast` on this result lets the TFs \
             compete (`summarise.differences`), so its answer differs",
        );
        Ok(Contrasts(arrays(&answers, study.tfs.len())).into())
    }

    fn check(&self) -> Result<()> {
        check_contrasts(&self.contrasts)
    }

    fn check_input(&self, message: &Message) -> Result<()> {
        if message.kind() != Study::KIND {
            return Ok(());
        }
        let study = Study::of(message)?;
        self.contrasts.iter().try_for_each(|contrast| Arms::of(contrast, &study).map(|_| ()))
    }
}

fn arrays(answers: &[Answer], tfs: usize) -> Summary {
    let by_tf = |value: fn(&Answer, usize) -> f64| {
        Array2::from_shape_fn((answers.len(), tfs), |(contrast, tf)| value(&answers[contrast], tf))
    };
    let comparisons = Vec::from_iter(
        answers.iter().flat_map(|answer| (0..answer.arms.times.len()).map(move |time| (answer, time))),
    );
    let by_time = |margins: f64| {
        Array2::from_shape_fn((tfs, comparisons.len()), |(tf, comparison)| {
            let (Answer { found, .. }, time) = comparisons[comparison];
            found.difference[[tf, time]] + margins * found.margin[[tf, time]]
        })
    };
    let basis = |answer: &Answer| {
        String::from(if answer.found.replicated { "replicates and genes" } else { "genes alone" })
    };
    Summary::default()
        .with(out::CONTRAST, Vec::from_iter(answers.iter().map(|answer| answer.name.clone())))
        .with(out::CONTRAST_FIRST, Vec::from_iter(answers.iter().map(|answer| answer.arms.levels[0].clone())))
        .with(
            out::CONTRAST_SECOND,
            Vec::from_iter(answers.iter().map(|answer| answer.arms.levels[1].clone())),
        )
        .with(out::CONTRAST_BASIS, Vec::from_iter(answers.iter().map(basis)))
        .with(out::CONTRAST_EFFECT, by_tf(|answer, tf| answer.effects[tf]))
        .with(out::CONTRAST_P, by_tf(|answer, tf| answer.found.p_values[tf]))
        .with(out::CONTRAST_Q, by_tf(|answer, tf| answer.q_values[tf]))
        .with(
            out::COMPARISON_CONTRAST,
            Vec::from_iter(comparisons.iter().map(|(answer, _)| answer.name.clone())),
        )
        .with(
            out::COMPARISON_TIME,
            Vec::from_iter(comparisons.iter().map(|(answer, time)| answer.arms.times[*time])),
        )
        .with(out::DIFFERENCE, by_time(0.0))
        .with(out::DIFFERENCE_LOW, by_time(-1.0))
        .with(out::DIFFERENCE_HIGH, by_time(1.0))
}

fn warn_of_no_replicates(answer: &Answer, call: &mut Call) {
    let name = clipped(answer.name);
    if !answer.found.replicated {
        call.warn(format!(
            "the contrast `{name}` has no replicates. It can say which regulons differ between these very samples more than \
             arbitrary genes do, but not that they would differ again in a repeat; its intervals come from the genes' spread"
        ));
    }
}
