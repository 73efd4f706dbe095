//! The updates of C and S as release 0.2 had them, when a wire chose their rule.

use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::numeric::ep::Site;
use fepflow_model::paper::weights::{Family, Method, Scale, Solver, Update, WeightsView};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::infer::update::c::{self, EstimateC, InferC, Regression, Solution};
use crate::infer::update::s::{self, Annealing};
use crate::infer::update::{coupled, s_graded};
use crate::messages::{Activity, Coupling, States, Trends, Weights, numerical};
use crate::views::{Problem, Regressors};

pub(super) fn specs() -> Vec<NodeSpec> {
    let of_c = |spec| c::with_ports(spec).may_take::<Activity>().may_take::<Trends>();
    let of_s = s::with_ports(NodeSpec::of::<AnyS>("update.s_mean_field", States::KIND));
    vec![
        of_c(NodeSpec::of::<AnyC>("update.c_ep", Weights::KIND)).may_take::<Coupling>(),
        of_c(NodeSpec::of::<AnyMode>("update.c_map", Weights::KIND)),
        of_s.may_take::<Activity>().may_take::<Coupling>(),
    ]
}

/// Infers C from the states, from a graded activity, or under coupled noise.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct AnyC {
    #[serde(flatten)]
    settings: InferC,
}

impl Node for AnyC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        match (call.is_wired(Coupling::KIND), call.is_wired(Activity::KIND) || call.is_wired(Trends::KIND)) {
            (true, true) => Err(coupled::unsuited()),
            (true, false) => coupled::update_c(&self.settings, call),
            _ => self.settings.weights.run(call, Method::Posterior(self.settings.options()), &OnActivities),
        }
    }
}

/// Estimates C by its posterior mode, from the states or from a graded activity.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct AnyMode {
    #[serde(flatten)]
    settings: EstimateC,
}

impl Node for AnyMode {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.settings.weights.run(call, Method::Mode, &OnActivities)
    }
}

struct OnActivities;

impl Regression for OnActivities {
    fn solve(&self, call: &Call, update: &Update, precision: &[f64], sites: &mut [Site]) -> Result<Solution> {
        let problem: Problem = call.get()?;
        let moments = Regressors::of(call)?.moments(&problem)?;
        let solver = if call.is_wired(Activity::KIND) { Solver::Blocked } else { Solver::Plain };
        let (weights, counts) = update
            .run_with(solver, &problem.data, moments.statistics(), precision, sites)
            .map_err(numerical)?;
        Ok((weights, None, counts))
    }

    fn learn(&self, call: &Call, family: Family, weights: WeightsView, floor: f64) -> Result<Option<Scale>> {
        let pattern = &call.get::<Problem>()?.data.pattern;
        if !call.is_wired(Activity::KIND) {
            return Ok(Some(family.learn(pattern, weights, floor)));
        }
        let of =
            |activity: Activity| Scale::of_responding(family, pattern, weights, &activity.responding, floor);
        Ok(call.find()?.map(of))
    }
}

/// Infers S from the genes, from a graded activity, or under coupled noise.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct AnyS {
    #[serde(flatten)]
    annealing: Annealing,
}

impl Node for AnyS {
    fn run(&self, call: &mut Call) -> Result<Message> {
        match (call.optional(Activity::KIND), call.optional(Coupling::KIND)) {
            (Some(_), _) => s_graded::update(&self.annealing, &[], call),
            (None, Some(_)) => coupled::update_s(&self.annealing, call),
            (None, None) => s::update(&self.annealing, call),
        }
    }

    fn check(&self) -> Result<()> {
        self.annealing.check()
    }
}
