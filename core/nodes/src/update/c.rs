use fepflow_base::{Array, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::Data;
use fepflow_model::weights::{Family, Method, Scale, Update};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ep::{self, Ep};
use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, TRENDS, WEIGHTS};
use crate::messages::{Problem, numerical, weights_message};
use crate::regressors::Regressors;

/// A learned prior keeps this share of the data's variance, so that it cannot close on its centre.
const LEAST_VARIANCE: f64 = 1e-2;

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs =
        [NodeSpec::of::<Posterior>("update.c_ep", WEIGHTS), NodeSpec::of::<Mode>("update.c_map", WEIGHTS)];
    specs.map(|spec| {
        spec.needs(&[STUDY, STATES])
            .ports(Need::Deferred, &[NOISE])
            .ports(Need::Optional, &[ACTIVITY, TRENDS])
    })
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum PriorChoice {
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
struct Regression {
    /// The prior on a weight.
    prior: PriorChoice,
    /// The prior's mean square about its centre.
    #[schemars(range(min = 1e-100, max = 1e100))]
    variance: f64,
    /// The distance of a shifted prior's centre from zero.
    #[schemars(range(min = 0, max = 1e50))]
    shift: f64,
    /// Take `variance` and `shift` in units of the data's own spread.
    relative: bool,
    /// Learn `variance` and `shift`, starting from the values given.
    learn: bool,
    /// Give each gene a baseline.
    baseline: bool,
}

impl Default for Regression {
    fn default() -> Self {
        Self {
            prior: PriorChoice::Gaussian,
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
struct Posterior {
    #[serde(flatten)]
    regression: Regression,
    #[serde(flatten)]
    ep: Ep,
}

/// Estimates C by its posterior mode, as variational EM does.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Mode {
    #[serde(flatten)]
    regression: Regression,
}

impl Node for Posterior {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.regression.run(call, Method::Posterior(self.ep.options()))
    }
}

impl Node for Mode {
    fn run(&self, call: &mut Call) -> Result<Message> {
        self.regression.run(call, Method::Mode)
    }
}

impl Regression {
    fn family(&self) -> Family {
        match self.prior {
            PriorChoice::Gaussian | PriorChoice::Flat => Family::Gaussian,
            PriorChoice::Laplace => Family::Laplace,
            PriorChoice::Shifted => Family::Shifted,
            PriorChoice::Truncated => Family::Truncated,
            PriorChoice::Exponential => Family::Exponential,
        }
    }

    fn scale(&self, call: &Call, data: &Data) -> Scale {
        let unit = if self.relative { data.variance() } else { 1.0 };
        match call.state.slice::<f64>("scale") {
            _ if self.prior == PriorChoice::Flat => Scale { variance: 1e6 * data.variance(), shift: 0.0 },
            Ok(&[variance, shift]) => Scale { variance, shift },
            _ => Scale { variance: self.variance * unit, shift: self.shift * unit.sqrt() },
        }
    }

    fn run(&self, call: &mut Call, method: Method) -> Result<Message> {
        let problem = Problem::of(call)?;
        let data = &problem.data;
        let moments = Regressors::of(call)?.moments(&problem)?;
        let noise = call.optional(NOISE);
        // Before v has a value, half the data's variance is taken to be noise.
        let precision = noise.as_ref().map_or_else(
            || Ok(vec![2.0 / data.variance(); data.genes().len()]),
            |noise| noise.slice("precision").map(<[f64]>::to_vec),
        )?;
        if noise.is_none() && !self.baseline {
            warn_of_levels(call, data);
        }
        let priors = self.family().priors(&data.pattern, self.scale(call, data));
        let update = Update { priors: &priors, baseline: self.baseline, method };
        let mut sites = ep::saved_sites(call, priors.len()).unwrap_or_else(|| update.first_sites());
        let (weights, counts) =
            update.run(data, moments.statistics(), &precision, &mut sites).map_err(numerical)?;
        if matches!(method, Method::Posterior(_))
            && !matches!(self.family(), Family::Gaussian | Family::Shifted)
        {
            ep::save(call, sites, counts);
        }
        if self.learn {
            let floor = LEAST_VARIANCE * data.variance();
            let Scale { variance, shift } = match call.optional(ACTIVITY) {
                Some(activity) => {
                    let responding = activity.slice("responding")?;
                    Scale::of_responding(self.family(), &data.pattern, weights.view(), responding, floor)
                }
                None if call.is_wired(ACTIVITY) => self.scale(call, data),
                None => self.family().learn(&data.pattern, weights.view(), floor),
            };
            call.state.insert("scale", Array::vector("parameter", [variance, shift]));
        }
        Ok(weights_message(weights, priors.iter().map(|prior| prior.moments())))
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
