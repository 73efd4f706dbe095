use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::numeric::random_stream;
use fepflow_model::summary::held_out::Predictor;
use ndarray::Array2;
use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{
    Activity, Noise, Problem, Regressors, States, Study, Summary, Trends, Weights, afford_fits,
};

/// The cells are the same whatever the run's seed and the node's name, so that any two fits of a study compare.
const SEED: u64 = 0;

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<HeldOut>("summarise.held_out", Summary::KIND).takes::<Study>();
    let spec = spec
        .takes::<Weights>()
        .takes::<States>()
        .takes::<Noise>()
        .may_take::<Activity>()
        .may_take::<Trends>();
    spec.giving([out::HELD_OUT_SCORE.name(), out::HELD_OUT_SE.name(), out::HELD_OUT_BY_TIME.name()])
}

/// Fits again with some cells and some whole times hidden, and scores the prediction of them. It compares any two models.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct HeldOut {
    /// The fits. Each time is hidden in one of them.
    #[schemars(range(min = 2, max = 1000))]
    folds: usize,
    /// The share of the other cells that each fit hides too.
    #[schemars(range(min = 0, max = 0.5))]
    cells: f64,
}

impl Default for HeldOut {
    fn default() -> Self {
        Self { folds: 5, cells: 0.02 }
    }
}

impl HeldOut {
    /// Hides every n-th time, and scattered cells. Each gene keeps a value.
    fn hide(&self, study: &mut Study, fold: usize) -> Result<()> {
        let points = study.design()?.sample_points;
        let mut rng = random_stream(SEED, fold as u64);
        for mut gene in study.expression.rows_mut() {
            let mut left = gene.iter().filter(|y| !y.is_nan()).count();
            for (cell, point) in gene.iter_mut().zip(&points).filter(|(y, _)| !y.is_nan()) {
                if (rng.random_bool(self.cells) || point % self.folds == fold) && left > 1 {
                    *cell = f64::NAN;
                    left -= 1;
                }
            }
        }
        Ok(())
    }

    /// By sample: the summed log density of the fold's hidden cells, and their number.
    fn fold(&self, call: &Call, fold: usize) -> Result<Vec<[f64; 2]>> {
        let mut study: Study = call.get()?;
        let whole = study.expression.clone();
        self.hide(&mut study, fold)?;
        let problem = Problem::of(&study.into_message()?)?;
        let ports = [Weights::KIND, States::KIND, Noise::KIND, Activity::KIND, Trends::KIND];
        let ports = Vec::from_iter(ports.into_iter().filter(|port| call.is_wired(port)));
        let fit = call.trial_of(Study::KIND, problem.study.message.clone(), &ports)?;
        let lacking = || Error::internal("a trial left a port empty");
        let states: Held<States> = of_kind(&fit)?.ok_or_else(lacking)?;
        let regressors = Regressors::new(states.clone(), of_kind(&fit)?, of_kind(&fit)?);
        let weights: Weights = of_kind(&fit)?.ok_or_else(lacking)?;
        let predictor = Predictor {
            data: &problem.data,
            weights: weights.view()?,
            precision: &of_kind::<Noise>(&fit)?.ok_or_else(lacking)?.precision,
            p_on: states.p_on.view(),
            activities: regressors.activities(),
            trends: &regressors.covariance(&problem),
        };
        Ok(predictor.log_densities(whole.view()))
    }
}

fn of_kind<T: Typed>(messages: &[Message]) -> Result<Option<T>> {
    messages.iter().find(|message| message.kind() == T::KIND).map(T::of).transpose()
}

impl Node for HeldOut {
    fn check_input(&self, message: &Message) -> Result<()> {
        afford_fits(2, message)
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let design = call.get::<Study>()?.design()?;
        let fold = call.state.scalar::<i64>("folds").unwrap_or(0);
        let mut totals = call
            .state
            .matrix("totals")
            .map_or(Array2::zeros((design.point_count(), 2)), |totals| totals.to_owned());
        for (own, &point) in self.fold(call, fold as usize)?.iter().zip(&design.sample_points) {
            totals.row_mut(point).scaled_add(1.0, &ndarray::aview1(own));
        }
        call.state = Arrays::new()
            .with("folds", Array::scalar(fold + 1))
            .with("totals", Array::new(&["point", "part"], totals.clone()));
        if fold as usize + 1 < self.folds.min(design.point_count()) {
            call.again();
            return Ok(Summary::default().into());
        }
        let [sums, counts] = [0, 1].map(|part| totals.column(part));
        let times = counts.iter().filter(|&&count| count > 0.0).count() as f64;
        if times < 2.0 {
            call.warn("there is no held-out score, which needs two times or conditions");
            return Ok(Summary::default().into());
        }
        let score = sums.sum() / counts.sum();
        // The cells of one time rise and fall together, so the times are the independent units.
        let error = ((&sums - &counts * score).pow2().sum() * times / (times - 1.0)).sqrt() / counts.sum();
        call.say(
            Level::Finding,
            format!("Held-out score: {score:.4} ± {error:.4} for each hidden cell; higher is better."),
        );
        let by_time =
            sums.iter().zip(counts).map(|(sum, &count)| if count > 0.0 { sum / count } else { score });
        let summary = Summary::default().with(out::HELD_OUT_SCORE, score).with(out::HELD_OUT_SE, error);
        Ok(summary.with(out::HELD_OUT_BY_TIME, Vec::from_iter(by_time)).into())
    }
}
