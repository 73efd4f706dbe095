use fepflow_base::remark::Remark;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::random_stream;
use fepflow_model::paper::weights::fitted;
use ndarray::Axis;
use rand::Rng;
use rand::seq::SliceRandom;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, States, Study, Summary, Weights};
use crate::views::{Problem, Regressors, afford_fits};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<Controls>("summarise.controls", Summary::KIND).takes::<Study>();
    spec.takes::<Weights>()
        .takes::<States>()
        .may_take::<Activity>()
        .giving([out::CONTROL.name(), out::HIDDEN_ERROR.name()])
}

/// Fits again with some cells hidden and measures the error on them, with the real network and with shuffled ones.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Controls {
    /// The share of cells to hide.
    #[schemars(range(min = 0.001, max = 0.5))]
    hidden: f64,
    /// The shuffled networks. Each keeps the network's shape, and deals the genes out at random.
    #[schemars(range(min = 1, max = 1000))]
    shuffles: usize,
}

impl Default for Controls {
    fn default() -> Self {
        Self { hidden: 0.1, shuffles: 3 }
    }
}

impl Controls {
    /// The hidden cells' squared error, as a share of their squared distance from their genes' means.
    /// Every trial hides the same cells, and trial 0 has the real network.
    fn trial(&self, call: &Call, seed: u64, trial: u64) -> Result<Option<f64>> {
        let mut study: Study = call.get()?;
        let whole = study.expression.clone();
        let mut rng = random_stream(seed, 0);
        for mut gene in study.expression.rows_mut() {
            let mut left = gene.iter().filter(|y| !y.is_nan()).count();
            for cell in gene.iter_mut().filter(|y| !y.is_nan()) {
                if left > 1 && rng.random_bool(self.hidden) {
                    *cell = f64::NAN;
                    left -= 1;
                }
            }
        }
        let mut order = Vec::from_iter(0..whole.nrows());
        if trial > 0 {
            order.shuffle(&mut random_stream(seed, trial));
            study.expression = study.expression.select(Axis(0), &order).into_shared();
        }
        let problem = Problem::of(&study.into_message()?)?;
        let graded = Regressors::of(call)?.graded.is_some();
        let port = if graded { Activity::KIND } else { States::KIND };
        let [weights, regressors] =
            call.trial(Study::KIND, problem.study.message.clone(), [Weights::KIND, port])?;
        let weights = Weights::of(&weights)?;
        let regressors = if graded { Activity::of(&regressors)?.mean } else { States::of(&regressors)?.p_on };
        let data = &problem.data;
        let shown = &problem.study.expression;
        let mut sums = [0.0; 2];
        for (gene, &source) in order.iter().enumerate() {
            let baseline = weights.baseline_mean.as_ref().map_or(0.0, |baselines| baselines[gene]);
            let fitted = fitted(data, gene, baseline, &weights.mean, regressors.view());
            for (sample, y) in
                whole.row(source).indexed_iter().filter(|(at, y)| shown[[gene, *at]].is_nan() && !y.is_nan())
            {
                sums[0] += (y - fitted[data.design.sample_points[sample]]).powi(2);
                sums[1] += (y - data.genes()[gene].mean).powi(2);
            }
        }
        Ok((sums[1] > 0.0).then(|| sums[0] / sums[1]))
    }
}

impl Node for Controls {
    fn check_input(&self, message: &Message) -> Result<()> {
        afford_fits(2, message)
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let seed = call.state.scalar("seed").unwrap_or(call.seed() as i64);
        let mut errors = call.state.slice::<f64>("errors").unwrap_or_default().to_vec();
        let Some(error) = self.trial(call, seed as u64, errors.len() as u64)? else {
            call.tell(Remark::warning(
                "no-controls",
                "the controls were not run: no hidden cell differs from its gene's mean",
                "",
            ));
            return Ok(Summary::default().into());
        };
        errors.push(error);
        call.state = Arrays::new()
            .with("seed", Array::scalar(seed))
            .with("errors", Array::vector("trial", errors.clone()));
        if errors.len() <= self.shuffles {
            call.again();
            return Ok(Summary::default().into());
        }
        let (&real, shuffled) = errors.split_first().ok_or_else(|| Error::internal("no trial was run"))?;
        let (best, worst) = shuffled
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &error| (low.min(error), high.max(error)));
        let [with_real, least, most] = [real, worst, best].map(|error| 100.0 * (1.0 - error));
        let text = format!(
            "Controls: the fit explains {with_real:.1}% of the variance of hidden cells, and {least:.1}% to {most:.1}% with shuffled networks."
        );
        call.say(Level::Finding, text);
        if real >= best {
            call.tell(Remark::warning("shuffled-as-good", "a shuffled network predicts hidden cells as well as yours, so the fit is no evidence for these TFs", ""));
        }
        let networks = std::iter::once("real".to_owned())
            .chain((1..errors.len()).map(|number| format!("shuffled {number}")));
        Ok(Summary::default()
            .with(out::CONTROL, Vec::from_iter(networks))
            .with(out::HIDDEN_ERROR, errors)
            .into())
    }
}
