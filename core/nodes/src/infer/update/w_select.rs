use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::numeric::logit;
use fepflow_model::paper::transitions::{Direction, Model};
use fepflow_model::standard::selection::mean_size;
use fepflow_model::standard::selection::{Effect, Selection, Steps, graded};
use ndarray::{Array1, Array2, Array3};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::infer::switching::{SwitchingRules, unit_inputs};
use crate::messages::{Activity, Constants, States, SwitchingModel, Transitions, Trends, Weights};
use crate::views::{Graded, Problem};

/// The ends of a 90% interval.
const ENDS: [f64; 2] = [0.05, 0.95];

pub(super) fn spec() -> NodeSpec {
    let spec =
        NodeSpec::of::<SelectW>("update.w_select", Transitions::KIND).takes::<Problem>().takes::<Constants>();
    spec.takes::<States>().ports(Need::Deferred, &[Activity::KIND, Weights::KIND, Trends::KIND])
}

/// Infers which inputs switch each TF under `tp-scaled`, with "none of these" among the answers.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct SelectW {
    /// The most inputs that may switch one TF.
    #[schemars(range(min = 1, max = 20))]
    effects: usize,
    /// The prior mean of the weight of an input that switches a TF.
    #[schemars(range(min = 1e-6, max = 1e6))]
    scale: f64,
    /// Learn `scale`, starting from the value given.
    learn: bool,
    #[serde(flatten)]
    switching: SwitchingRules,
}

impl Default for SelectW {
    fn default() -> Self {
        Self { effects: 3, scale: 1.0, learn: false, switching: SwitchingRules::default() }
    }
}

impl Node for SelectW {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let (design, inputs) = (&problem.data.design, unit_inputs(&problem)?);
        let (first, calibration) = (self.switching.first(), self.switching.calibration());
        let steps = &Steps::new(design, inputs.view(), first, calibration);
        let states: States = call.get()?;
        // States from anywhere but a chain on the activity, such as a start or a known truth, are taken as they are.
        let activity = call.find::<Activity>()?.filter(|_| states.context.is_some());
        let graded = activity
            .as_ref()
            .filter(|_| inputs.nrows() > 0)
            .map(|activity| of_scores(call, activity, &inputs))
            .transpose()?;
        let fields = activity
            .map_or_else(|| states.p_on.mapv(|p| logit(p.clamp(0.0, 1.0))).into(), |activity| activity.field);
        let scale = call.state.scalar("scale").unwrap_or(self.scale);
        // Conditions with no inputs have nothing to switch them, so each is as likely to be on as off.
        let has_steps = !design.independent || inputs.nrows() > 0;
        let of_tf = |tf: usize| {
            let field = &fields.row(tf).to_vec();
            let graded = graded.as_ref().map(|both| both.each_ref().map(|factors| factors.row(tf).to_vec()));
            let graded = graded.as_ref().map(|both| both.each_ref().map(Vec::as_slice));
            let selection = Selection { steps, field, graded, scale, most_effects: self.effects };
            if has_steps && field.iter().any(|&field| field != 0.0) {
                selection.run()
            } else {
                vec![selection.of_score_alone()]
            }
        };
        let effects: Vec<Vec<Effect>> =
            (0..fields.nrows()).into_par_iter().with_max_len(4).map(of_tf).collect();
        if self.learn {
            call.state.insert("scale", Array::scalar(mean_size(&effects, inputs.nrows(), self.scale)));
        }
        let model = Model::with_background(design, inputs.view(), first, calibration);
        Ok(self.message(&model, &effects, inputs.nrows()).under(SwitchingModel::TpScaled, calibration).into())
    }

    fn check(&self) -> Result<()> {
        self.switching.check()
    }
}

/// What each TF's graded score says of each input. A TF that has no score of its own is read from what the fit leaves.
fn of_scores(call: &Call, activity: &Activity, inputs: &Array2<f64>) -> Result<[Array2<f64>; 2]> {
    let fit = Graded::unweighted(call)?;
    let mut scores = graded::left_in_targets(&fit.drive(), &fit.common);
    for (tf, _) in fit.steps()?.into_iter().enumerate().filter(|(_, step)| *step > 0.0) {
        scores.row_mut(tf).assign(&activity.score.row(tf));
    }
    let Constants(constants) = call.get()?;
    Ok(graded::log_bayes_factors(&fit.problem.data, [scores.view(), inputs.view()], &constants))
}

impl SelectW {
    /// `effects` are by TF. The chains get the mean weights of those that are likely.
    fn message(&self, model: &Model, effects: &[Vec<Effect>], inputs: usize) -> Transitions {
        let tfs = effects.len();
        let summed = |term: &dyn Fn(&Effect, usize) -> f64| {
            Array2::from_shape_fn((tfs, inputs), |(tf, input)| {
                effects[tf].iter().map(|effect| term(effect, input)).sum::<f64>()
            })
        };
        let directions = [0, 1].map(|way| Direction {
            weights: summed(&|effect, input| f64::from(effect.is_likely()) * effect.moment(input, way, 1)),
            bias: Some(Array1::from_iter(effects.iter().map(|effect| Effect::background(effect)[way]))),
        });
        let [w_on_sd, w_off_sd] = [0, 1].map(|way| {
            let variance =
                summed(&|effect, input| effect.moment(input, way, 2) - effect.moment(input, way, 1).powi(2));
            Some(variance.mapv(|variance| variance.max(0.0).sqrt()).into())
        });
        let [w_on_ends, w_off_ends] = [0, 1].map(|way| {
            let end = |(tf, end, input): (usize, usize, usize)| {
                effects[tf].iter().map(|effect| effect.quantile(input, way, ENDS[end])).sum::<f64>()
            };
            Some(Array3::from_shape_fn((tfs, 2, inputs), end).into())
        });
        let p_effect = Array3::from_shape_fn((tfs, self.effects, inputs), |(tf, place, input)| {
            effects[tf]
                .get(place)
                .map_or(0.0, |effect| effect.moment(input, 0, 0) + effect.moment(input, 1, 0))
        });
        let leaning = summed(&|effect, input| effect.moment(input, 0, 0) - effect.moment(input, 1, 0));
        let divergence = effects.iter().flatten().map(|effect| effect.divergence).sum();
        let means = Transitions::of_weights(
            model.log_p_with_background(directions.each_ref()),
            directions,
            divergence,
        );
        let (p_effect, leaning) = (Some(p_effect.into()), Some(leaning.into()));
        Transitions { w_on_sd, w_off_sd, w_on_ends, w_off_ends, p_effect, leaning, ..means }
    }
}
