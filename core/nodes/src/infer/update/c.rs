use fepflow_base::remark::Remark;
use fepflow_base::slot::Reals;
use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::Data;
use fepflow_model::numeric::ep::{Counts, Options, Site};
use fepflow_model::paper::weights::{self, Family, Method, Scale, Update, WeightsView};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ep::{self, Ep};
use crate::messages::{Noise, States, Weights, numerical};
use crate::views::Problem;

/// A learned prior keeps this share of the data's variance, so that it cannot close on its centre.
const LEAST_VARIANCE: f64 = 1e-2;
/// Data whose variance is this many times the prior's need weights that the prior all but rules out.
const FAR_BEYOND_PRIOR: f64 = 100.0;

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs = [
        NodeSpec::of::<InferC>("update.c_ep", Weights::KIND),
        NodeSpec::of::<EstimateC>("update.c_map", Weights::KIND),
    ];
    specs.map(with_ports)
}

pub fn with_ports(spec: NodeSpec) -> NodeSpec {
    spec.takes::<Problem>().takes::<States>().ports(Need::Deferred, &[Noise::KIND])
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum PriorFamily {
    Gaussian,
    /// A Gaussian a thousand times wider than the data.
    Flat,
    Laplace,
    /// A Gaussian centred on the edge's sign times `shift`.
    Shifted,
    /// A Gaussian cut to the edge's sign; whole where that is unknown.
    Truncated,
    /// An exponential on the edge's side; Laplace where that is unknown.
    Exponential,
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct WeightSettings {
    /// The prior on a weight.
    prior: PriorFamily,
    /// The prior's variance. For a prior that is cut to one sign, it is the mean of the weight squared.
    #[schemars(range(min = 1e-100, max = 1e100))]
    variance: f64,
    /// The size of weight that the `shifted` prior expects of a signed edge.
    #[schemars(range(min = 0, max = 1e50))]
    shift: f64,
    /// Take `variance` and `shift` as multiples of the data's own variance and standard deviation.
    relative: bool,
    /// Learn `variance` and `shift`, starting from the values given.
    learn: bool,
    /// Give each gene a baseline: its expression with every regulator off. Otherwise that is 0.
    pub baseline: bool,
}

impl Default for WeightSettings {
    fn default() -> Self {
        Self {
            prior: PriorFamily::Gaussian,
            variance: 4.0,
            shift: 1.0,
            relative: false,
            learn: false,
            baseline: false,
        }
    }
}

/// Infers C: in closed form under Gaussian priors, and otherwise by EP with a site for each weight.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct InferC {
    #[serde(flatten)]
    pub weights: WeightSettings,
    #[serde(flatten)]
    ep: Ep,
}

impl InferC {
    pub fn options(&self) -> Options {
        self.ep.options()
    }
}

/// Estimates C by its posterior mode, as variational EM does.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct EstimateC {
    #[serde(flatten)]
    pub weights: WeightSettings,
}

impl Node for InferC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.weights.run(call, Method::Posterior(self.options()), &OnStates)
    }
}

impl Node for EstimateC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.weights.run(call, Method::Mode, &OnStates)
    }
}

/// The weights, their covariances between genes if there are any, and what EP did to its sites.
pub type Solution = (weights::Weights, Option<Reals>, Counts);

/// What the updates of C differ in. They share their priors, their settings and their sites.
pub trait Regression {
    fn solve(&self, call: &Call, update: &Update, precision: &[f64], sites: &mut [Site]) -> Result<Solution>;

    /// The prior's scale that suits these weights, or `None` to keep it.
    fn learn(&self, call: &Call, family: Family, weights: WeightsView, floor: f64) -> Result<Option<Scale>> {
        Ok(Some(family.learn(&call.get::<Problem>()?.data.pattern, weights, floor)))
    }
}

/// Equations 4 and 5 of docs/model.md: each gene on its regulators' states.
struct OnStates;

impl Regression for OnStates {
    fn solve(&self, call: &Call, update: &Update, precision: &[f64], sites: &mut [Site]) -> Result<Solution> {
        let problem: Problem = call.get()?;
        let statistics = problem.statistics(&call.get()?)?;
        let (weights, counts) =
            update.run(&problem.data, &statistics, precision, sites).map_err(numerical)?;
        Ok((weights, None, counts))
    }
}

impl WeightSettings {
    fn family(&self) -> Family {
        match self.prior {
            PriorFamily::Gaussian | PriorFamily::Flat => Family::Gaussian,
            PriorFamily::Laplace => Family::Laplace,
            PriorFamily::Shifted => Family::Shifted,
            PriorFamily::Truncated => Family::Truncated,
            PriorFamily::Exponential => Family::Exponential,
        }
    }

    fn scale(&self, call: &Call, data: &Data) -> Scale {
        let unit = if self.relative { data.variance() } else { 1.0 };
        match call.state.slice::<f64>("scale") {
            _ if self.prior == PriorFamily::Flat => Scale { variance: 1e6 * data.variance(), shift: 0.0 },
            Ok(&[variance, shift]) => Scale { variance, shift },
            _ => Scale { variance: self.variance * unit, shift: self.shift * unit.sqrt() },
        }
    }

    pub fn run(&self, call: &mut Call, method: Method, regression: &impl Regression) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let noise = call.find::<Noise>()?.map(Noise::refusing_cell_weights).transpose()?;
        // Before v has a value, half the data's variance is taken to be noise.
        let precision = noise.as_ref().map_or_else(
            || vec![2.0 / data.variance(); data.genes().len()].into(),
            |noise| noise.precision.clone(),
        );
        if noise.is_none() && !self.baseline {
            warn_of_levels(call, data);
        }
        if noise.is_none() && !self.relative && self.prior != PriorFamily::Flat {
            warn_of_units(
                call,
                data,
                self.variance + self.shift.powi(2) * f64::from(self.prior == PriorFamily::Shifted),
            );
        }
        let priors = self.family().priors(&data.pattern, self.scale(call, data));
        let update = Update { priors: &priors, baseline: self.baseline, method };
        let mut sites = ep::saved_sites(call, priors.len()).unwrap_or_else(|| update.first_sites());
        let (weights, between, counts) = regression.solve(call, &update, &precision, &mut sites)?;
        if self.learn {
            let learned =
                regression.learn(call, self.family(), weights.view(), LEAST_VARIANCE * data.variance())?;
            let Scale { variance, shift } = learned.unwrap_or_else(|| self.scale(call, data));
            call.state.insert("scale", Array::vector("parameter", [variance, shift]));
        }
        let weights = Weights {
            pair_covariance: between,
            ..Weights::new(weights, priors.iter().map(|prior| prior.moments()))
        };
        if matches!(method, Method::Mode) || matches!(self.family(), Family::Gaussian | Family::Shifted) {
            return Ok(weights.into());
        }
        let weights = weights.with_sites(&priors, &sites);
        ep::save(call, sites, counts);
        Ok(weights.into())
    }
}

fn warn_of_levels(call: &mut Call, data: &Data) {
    let level = data.genes().iter().map(|gene| gene.mean).sum::<f64>() / data.genes().len() as f64;
    let at_first = (0..data.genes().len()).map(|gene| data.sums(gene)[0]).sum::<f64>()
        / (data.genes().len() as f64 * data.replicates()[0].max(1.0));
    if level.abs().min(at_first.abs()) > 2.0 * data.variance().sqrt() {
        call.tell(Remark::warning("no-baseline", format!("expression averages {level:.1}, but this model has no baseline and expects 0 with every TF off"), format!("add --set relative=true (normalise.first_time) or --set {}.baseline=true", call.name())).node_setting("baseline", true));
    }
}

fn warn_of_units(call: &mut Call, data: &Data, prior_square: f64) {
    if data.variance() > FAR_BEYOND_PRIOR * prior_square {
        call.tell(
            Remark::warning(
                "narrow-prior",
                format!(
                    "the data vary by {:.0}, but the prior expects weights of about {:.1}",
                    data.variance().sqrt(),
                    prior_square.sqrt()
                ),
                format!("add --set {}.relative=true, which puts the prior in the data's units", call.name()),
            )
            .node_setting("relative", true),
        );
    }
}
