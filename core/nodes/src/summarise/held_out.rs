use fepflow_base::remark::Remark;
use fepflow_base::text::count;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Held, Message, Need, Node, NodeSpec, Typed, short_hash};
use fepflow_formats::result as out;
use fepflow_model::numeric::random_stream;
use fepflow_model::summary::held_out::{Predictor, Score};
use ndarray::{Array2, aview1, s};
use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, States, Study, Summary, Table, Trends, Weights};
use crate::prepare::take_genes;
use crate::views::{Problem, Regressors, afford_fits};

/// The cells are the same whatever the run's seed and the node's name, so that fits of the same genes compare.
const SEED: u64 = 0;

const ALL_GENES: &str = "all_genes";

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<HeldOut>("summarise.held_out", Summary::KIND).takes::<Study>();
    let spec = spec
        .takes::<Weights>()
        .takes::<States>()
        .takes::<Noise>()
        .may_take::<Activity>()
        .may_take::<Trends>()
        .port(ALL_GENES, Table::KIND, Need::Optional);
    spec.giving([out::HELD_OUT_SCORE.name(), out::HELD_OUT_SE.name(), out::HELD_OUT_BY_TIME.name()]).giving([
        out::HELD_OUT_GAIN.name(),
        out::HELD_OUT_GAIN_SE.name(),
        out::HELD_OUT_CELLS.name(),
    ])
}

/// Fits again with some cells and some whole times hidden, and scores the prediction of them. With `all_genes`, the genes that
/// the network lacks are fitted and scored too, so that networks compare.
/// A study with inputs is fitted as often again with those held constant, to show whether they help.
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

    /// All that decides which cells are hidden, and what is in them.
    fn fingerprint(&self, study: &Study, folds: usize) -> String {
        let genes =
            study.expression.rows().into_iter().map(|values| short_hash(&format!("{:?}", values.to_vec())));
        short_hash(&format!("{folds} {} {}", self.cells, String::from_iter(genes)))
    }

    /// By sample: the summed log density of the fold's hidden cells, and their number.
    fn fold(&self, call: &Call, mut study: Study, fold: usize, has_inputs: bool) -> Result<Vec<[f64; 2]>> {
        study.inputs *= f64::from(has_inputs);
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

fn scored_study(call: &Call) -> Result<Study> {
    let mut study: Study = call.get()?;
    if let Some(table) = call.find_on::<Table>(ALL_GENES)? {
        take_genes(&mut study, &table)?;
    }
    Ok(study)
}

fn of_kind<T: Typed>(messages: &[Message]) -> Result<Option<T>> {
    messages.iter().find(|message| message.kind() == T::KIND).map(T::of).transpose()
}

impl Node for HeldOut {
    fn check_input(&self, message: &Message) -> Result<()> {
        afford_fits(2, message)
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let study = scored_study(call)?;
        let design = study.design()?;
        let folds = self.folds.min(design.point_count());
        let done = call.state.scalar::<i64>("folds").unwrap_or(0) as usize;
        // By point: the summed log density, the number of cells, and the summed log density with no inputs.
        let mut totals = Array2::zeros((design.point_count(), 3));
        if let Ok(saved) = call.state.matrix("totals") {
            totals.slice_mut(s![.., ..saved.ncols()]).assign(&saved);
        }
        let has_inputs = done < folds;
        for (&[sum, count], &point) in
            self.fold(call, study.clone(), done % folds, has_inputs)?.iter().zip(&design.sample_points)
        {
            totals
                .row_mut(point)
                .scaled_add(1.0, &aview1(&if has_inputs { [sum, count, 0.0] } else { [0.0, 0.0, sum] }));
        }
        call.state = Arrays::new()
            .with("folds", Array::scalar(done as i64 + 1))
            .with("totals", Array::new(&["point", "part"], totals.clone()));
        if done + 1 < folds * if study.input_ids.is_empty() { 1 } else { 2 } {
            call.again();
            return Ok(Summary::default().into());
        }
        let [sums, counts, without_inputs] = [0, 1, 2].map(|part| totals.column(part));
        let times = counts.iter().filter(|&&count| count > 0.0).count();
        if times < 2 {
            call.tell(Remark::warning(
                "no-held-out",
                "there is no held-out score, which needs two times or conditions",
                "",
            ));
            return Ok(Summary::default().into());
        }
        let Score { mean: score, error } = Score::new(sums, counts);
        if call.get::<Noise>()?.cell_weight.is_some() {
            call.note("the held-out score takes each hidden cell's noise as Gaussian, so it does not reward weights on the cells");
        }
        call.say(
            Level::Finding,
            format!("Held-out score: {score:.4} ± {error:.4} for each hidden cell; higher is better. It compares only with fits of the same {}.", count(study.genes.len(), "gene")),
        );
        let by_time =
            sums.iter().zip(counts).map(|(sum, &count)| if count > 0.0 { sum / count } else { score });
        let mut summary = Summary::default().with(out::HELD_OUT_SCORE, score).with(out::HELD_OUT_SE, error);
        summary = summary.with(out::HELD_OUT_CELLS, self.fingerprint(&study, folds).as_str());
        if !study.input_ids.is_empty() {
            let Score { mean: gain, error } = Score::new((&sums - &without_inputs).view(), counts);
            call.say(Level::Finding, gain_in_words(gain, error));
            summary = summary.with(out::HELD_OUT_GAIN, gain).with(out::HELD_OUT_GAIN_SE, error);
        }
        Ok(summary.with(out::HELD_OUT_BY_TIME, Vec::from_iter(by_time)).into())
    }
}

/// A difference of two standard errors counts.
fn gain_in_words(gain: f64, error: f64) -> String {
    let verdict = match gain {
        _ if gain > 2.0 * error => "help to predict",
        _ if gain < -2.0 * error => "make the predictions worse",
        _ => "are not shown to help to predict",
    };
    format!("The inputs {verdict}: the score with them, less that with none, is {gain:.4} ± {error:.4}.")
}
