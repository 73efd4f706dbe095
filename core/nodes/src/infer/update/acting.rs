use fepflow_base::remark::Remark;
use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::attribution::{self, Answer, Attribution, Network};
use fepflow_model::standard::PROFILE_ROUNDS;
use fepflow_model::standard::acting::has_background;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::design::each;
use crate::design::{Sides, columns_in, roles};
use crate::infer::questions;
use crate::infer::questions::cycles::Periods;
use crate::messages::{Acting, Activity, Constants, Noise, Operons, Study, Trends, Weights};
use crate::prepare::matching::Names;
use crate::prepare::tf_genes::prior_factors;
use crate::views::Problem;

/// In the node's state if its search ran out of rounds.
const CUT_SHORT: &str = "cut_short";

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<ActingUpdate>("update.acting", Acting::KIND)
        .takes::<Problem>()
        .takes::<Constants>()
        .takes::<Operons>();
    // These are not read. They keep the node in the loop, where schedules name it and other updates of δ may need them.
    spec.ports(Need::Deferred, &[Activity::KIND, Weights::KIND, Trends::KIND, Noise::KIND])
}

/// Infers which TFs act, each given the others. It decides once, from the study alone, so no schedule changes its answer.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ActingUpdate {
    /// The most rounds of its search for the TFs' own profiles. If more would change the answer, the status is `frozen`.
    #[schemars(range(min = 1))]
    rounds: u32,
    /// The contrasts that will be asked for. A TF that differs in one acts.
    contrasts: Option<Vec<String>>,
    /// The periods that will be asked for. A TF that follows one acts.
    periods: Option<Periods>,
}

impl Default for ActingUpdate {
    fn default() -> Self {
        Self { rounds: PROFILE_ROUNDS as u32, contrasts: None, periods: None }
    }
}

impl Node for ActingUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut rounds = self.rounds as usize;
        // A checkpoint of release 0.3 holds an answer that has no `p_itself`, and it is worked out again.
        if let Some(last) = call.previous().filter(|last| last.has("p_itself")) {
            if !call.state.has(CUT_SHORT) || call.may_freeze() {
                return Ok(last);
            }
            rounds += PROFILE_ROUNDS;
        }
        let (problem, study): (Problem, Study) = (call.get()?, call.get()?);
        let Constants(constants) = call.get()?;
        let operons: Operons = call.get()?;
        let contrasts = self.contrasts.as_deref().unwrap_or_default();
        let arms = roles::replicate_sets(&study, &columns_in(contrasts, &study));
        let attribution = Attribution::of(&attribution::Study {
            data: &problem.data,
            constants: &constants,
            operons: (operons.is_guessed != Some(1)).then_some(&operons.operon),
            arms: arms.as_deref(),
            tf_weights: &prior_factors(&study, constants.unexpressed_prior),
            own_edges: &own_edges(&study),
            are_counts: study.normalising[0].began_as_counts(),
            rounds,
        });
        if !attribution.is_settled {
            call.state.insert(CUT_SHORT, Array::scalar(1i64));
        }
        if attribution.is_full && has_background(&problem.data.pattern) {
            call.tell(Remark::warning("too-many-tfs", "so many TFs seem to act that only the strongest are fitted and set against the rest, whose probabilities are too high", "a large network of predicted edges does this, so keep its best edges, or give it a column of scores"));
        }
        let asked = self.answers(&problem, &study, &attribution.network, call.is_trial())?;
        let conditions = study
            .independent
            .then(|| questions::of_conditions(&problem, &study, &attribution.network))
            .transpose()?;
        let answers = Vec::from_iter(asked.iter().chain(conditions.iter().flat_map(|all| all.iter())));
        let conclusion = attribution.conclude(&problem.data.pattern, &answers);
        Ok(Acting::new(conclusion, attribution.network, arms, &study.tfs).into())
    }
}

impl ActingUpdate {
    fn answers(
        &self,
        problem: &Problem,
        study: &Study,
        network: &Network,
        is_trial: bool,
    ) -> Result<Vec<Answer>> {
        let mut answers = Vec::new();
        for asked in each::expand(self.contrasts.as_deref().unwrap_or_default(), study)?.asked {
            // A trial may have hidden a whole side.
            if is_trial && Sides::of(&asked.contrast, study).is_err() {
                continue;
            }
            answers.push(Answer::clone(&*questions::of_contrast(&asked.contrast, problem, study, network)?));
        }
        for cycle in
            self.periods.as_ref().map(|periods| periods.cycles(study)).transpose()?.unwrap_or_default()
        {
            answers.extend(cycle.attribute(&problem.data, study, network));
        }
        Ok(answers)
    }
}

/// The edges from TFs to the genes of their own names.
fn own_edges(study: &Study) -> Vec<usize> {
    let genes = Names::new(&study.genes);
    let own_genes = Vec::from_iter(study.tf_ids().iter().map(|tf| genes.find(tf)));
    let edges = study.edges.iter().enumerate();
    edges.filter(|(_, edge)| own_genes[edge.tf] == Some(edge.gene)).map(|(place, _)| place).collect()
}
