use fepflow_base::{Array, Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::paper::weights::{Family, Method, Scale, Solver, Update};
use fepflow_model::{Data, paper::coupled};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ep::{self, Ep};
use crate::messages::{Activity, Coupling, Noise, Problem, Regressors, States, Trends, Weights, numerical};

/// A learned prior keeps this share of the data's variance, so that it cannot close on its centre.
const LEAST_VARIANCE: f64 = 1e-2;

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs = [
        NodeSpec::of::<InferC>("update.c_ep", Weights::KIND),
        NodeSpec::of::<EstimateC>("update.c_map", Weights::KIND),
    ];
    specs.map(|spec| {
        let spec = spec.takes::<Problem>().takes::<States>().ports(Need::Deferred, &[Noise::KIND]);
        let spec = spec.may_take::<Activity>().may_take::<Trends>();
        if spec.name == "update.c_ep" { spec.may_take::<Coupling>() } else { spec }
    })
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
struct WeightSettings {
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
    baseline: bool,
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
struct InferC {
    #[serde(flatten)]
    weights: WeightSettings,
    #[serde(flatten)]
    ep: Ep,
}

/// Estimates C by its posterior mode, as variational EM does.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct EstimateC {
    #[serde(flatten)]
    weights: WeightSettings,
}

impl Node for InferC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.weights.run(call, Method::Posterior(self.ep.options()))
    }
}

impl Node for EstimateC {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.weights.run(call, Method::Mode)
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

    fn run(&self, call: &mut Call, method: Method) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        if call.is_wired(Coupling::KIND)
            && (self.baseline || call.is_wired(Activity::KIND) || call.is_wired(Trends::KIND))
        {
            return Err(Error::pipeline(
                "coupled noise goes only with binary states, no trends and no baseline; use `paper-coupled`, with --set relative=true",
            ));
        }
        let moments = Regressors::of(call)?.moments(&problem)?;
        let noise = call.find::<Noise>()?;
        // Before v has a value, half the data's variance is taken to be noise.
        let precision = noise.as_ref().map_or_else(
            || vec![2.0 / data.variance(); data.genes().len()].into(),
            |noise| noise.precision.clone(),
        );
        if noise.is_none() && !self.baseline {
            warn_of_levels(call, data);
        }
        let priors = self.family().priors(&data.pattern, self.scale(call, data));
        let update = Update { priors: &priors, baseline: self.baseline, method };
        let mut sites = ep::saved_sites(call, priors.len()).unwrap_or_else(|| update.first_sites());
        let (weights, between, counts) = match (call.find::<Coupling>()?, method) {
            (Some(coupling), Method::Posterior(options)) => {
                let States { p_on, .. } = call.get()?;
                let noise = (&coupling.matrix(), &precision[..]);
                let (weights, between, counts) =
                    coupled::regress(data, noise, p_on.view(), (&priors, options), &mut sites)
                        .map_err(numerical)?;
                (weights, Some(between.into()), counts)
            }
            _ => {
                let solver = if call.is_wired(Activity::KIND) { Solver::Blocked } else { Solver::Plain };
                let (weights, counts) = update
                    .run_with(solver, data, moments.statistics(), &precision, &mut sites)
                    .map_err(numerical)?;
                (weights, None, counts)
            }
        };
        if self.learn {
            let floor = LEAST_VARIANCE * data.variance();
            let Scale { variance, shift } = match call.find::<Activity>()? {
                Some(activity) => Scale::of_responding(
                    self.family(),
                    &data.pattern,
                    weights.view(),
                    &activity.responding,
                    floor,
                ),
                None if call.is_wired(Activity::KIND) => self.scale(call, data),
                None => self.family().learn(&data.pattern, weights.view(), floor),
            };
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
        call.warn(format!(
            "expression averages {level:.1}, but this model has no baseline and expects 0 with every TF off; \
             add --set relative=true (normalise.first_time) or --set {}.baseline=true",
            call.name()
        ));
    }
}
