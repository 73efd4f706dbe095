//! The default model's messages, in the form that its updates take them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Held, Message};
use fepflow_model::paper::noise::{self, Gamma};
use fepflow_model::standard::cell_weights;
use fepflow_model::standard::edges::squared_errors;
use fepflow_model::standard::expression::{Common, Drive, Whitened};
use fepflow_model::standard::kinetics::Lags;
use fepflow_model::standard::profiles::Profiles;

use super::problem::Problem;
use crate::messages::{Activity, HalfLives, Noise, Trends, Weights};

/// The shape of a gamma prior that stands for a known precision.
const KNOWN: f64 = 1e9;

/// The fit so far. A message that the loop has not made yet is at its starting value.
pub struct Graded {
    pub problem: Problem,
    pub common: Arc<Common>,
    pub activity: Option<Held<Activity>>,
    pub weights: Option<Held<Weights>>,
    trends: Option<Held<Trends>>,
    /// The noise that gave the cells their weights, if they have any.
    weighing: Option<Message>,
}

impl Graded {
    pub fn new(
        problem: Problem,
        activity: Option<Held<Activity>>,
        weights: Option<Held<Weights>>,
        trends: Option<Held<Trends>>,
    ) -> Result<Self> {
        // Each is worked out once, however many nodes ask.
        let common = match &trends {
            Some(trends) => trends.message.derived(0, || Ok(trends.common()))?,
            None => problem.study.message.derived(0, || Ok(Common::first(&problem.data)))?,
        };
        Ok(Self { problem, common, activity, weights, trends, weighing: None })
    }

    /// From the ports that are named for their kinds.
    pub fn of(call: &Call) -> Result<Self> {
        Self::unweighted(call)?.under(call.find()?)
    }

    /// From those ports, with every cell counting alike.
    pub fn unweighted(call: &Call) -> Result<Self> {
        Self::new(call.get()?, call.find()?, call.find()?, call.find()?)
    }

    /// This fit, with any weights that the noise gives the cells.
    pub fn under(mut self, noise: Option<Held<Noise>>) -> Result<Self> {
        let Some(noise) = noise else { return Ok(self) };
        if let Some(weights) = &noise.cell_weight {
            let weigh = || Ok(self.problem.data.with_cell_weights(weights.clone()));
            self.problem.data = noise.message.derived(self.problem.study.message.id(), weigh)?;
            self.weighing = Some(noise.message.clone());
        }
        Ok(self)
    }

    fn profiles(&self) -> Profiles {
        let data = &self.problem.data;
        let Some(activity) = &self.activity else { return Profiles::none(data) };
        Profiles::new(data, activity.mean.view(), activity.at_targets.as_ref().map(|lagged| lagged.view()))
    }

    pub fn drive(&self) -> Drive<'_> {
        let data = &*self.problem.data;
        let driven = |weights: &Held<Weights>| Drive::of_profiles(data, &weights.mean, self.profiles());
        self.weights.as_ref().map_or_else(|| Drive::none(data), driven)
    }

    pub fn whitened(&self) -> Whitened {
        let data = &self.problem.data;
        let variance = self.activity.as_ref().map(|activity| activity.variance.view());
        if data.has_cell_weights() {
            return cell_weights::whitened(data, &self.profiles(), &self.common, variance);
        }
        let samples: f64 = data.replicates().iter().sum();
        // If no cell is missing, the genes do not depend on the drive, and three updates of a sweep share them.
        let is_whole = data.genes().iter().all(|gene| gene.count == samples);
        let whiten = || Ok(Drive::none(data).whitened_genes(&self.common));
        let shared = self.trends.as_ref().filter(|_| is_whole);
        let shared =
            shared.and_then(|trends| trends.message.derived(self.problem.study.message.id(), whiten).ok());
        let genes = shared.unwrap_or_else(|| self.drive().whitened_genes(&self.common).into());
        Whitened::new(data, genes, self.profiles(), variance, &self.common.trends)
    }

    /// By TF: what turns its activity into the units of its profile.
    pub fn steps(&self) -> Result<Vec<f64>> {
        let Some(activity) = &self.activity else {
            return Ok(vec![0.0; self.problem.data.pattern.tf_count()]);
        };
        let steps = activity.step.as_ref().map(|steps| steps.to_vec());
        steps.ok_or_else(|| {
            Error::pipeline("its `activity` has no `step`; give one, or use the pipeline `standard-0.2`")
        })
    }

    /// By gene. They are worked out once, however many nodes ask.
    pub fn squared_errors(&self) -> Result<Arc<Vec<f64>>> {
        let data = &self.problem.data;
        let Some(weights) = &self.weights else {
            return Ok(Arc::new(self.whitened().genes.rows().into_iter().map(|y| y.dot(&y)).collect()));
        };
        let others = [
            self.activity.as_ref().map(|held| &held.message),
            self.trends.as_ref().map(|held| &held.message),
            self.weighing.as_ref(),
        ];
        let all = Vec::from_iter(others.into_iter().flatten().chain([&weights.message]));
        let mut key = DefaultHasher::new();
        self.problem.study.message.id().hash(&mut key);
        all.iter().for_each(|message| message.id().hash(&mut key));
        // A frozen message lasts for ever, and so would all that is derived from it. The newest one holds it.
        let newest: &Message = all.into_iter().max_by_key(|message| message.id()).unwrap_or(&weights.message);
        newest.derived(key.finish(), || Ok(squared_errors(data, &self.whitened(), weights.view()?)))
    }

    /// Each gene's precision under a gamma prior that is learned from all of them, which makes the noise Student's t.
    pub fn student_noise(&self) -> Result<Noise> {
        let errors = self.squared_errors()?;
        let prior = noise::learn_prior(&self.problem.data, &errors);
        Ok(Noise::new(noise::per_gene(&self.problem.data, &errors, prior)).with_prior(prior))
    }

    /// The message on the port `noise`, or before there is one, the noise of this fit.
    pub fn noise(&self, call: &Call) -> Result<Noise> {
        call.find()?.map_or_else(|| self.student_noise(), Ok)
    }
}

impl Noise {
    /// By gene. A precision that has no prior, or that all genes share, is taken as known.
    pub fn priors(&self) -> Vec<Gamma> {
        let is_shared = self.precision.iter().all(|&v| v == self.precision[0]);
        let prior = |&precision: &f64| match &self.prior {
            Some(prior) if !is_shared => Gamma { shape: prior[0], rate: prior[1] },
            _ => Gamma { shape: KNOWN, rate: KNOWN / precision },
        };
        self.precision.iter().map(prior).collect()
    }
}

impl HalfLives {
    /// The lags under the message on a call's port, if it has any.
    pub fn lags(call: &Call) -> Result<Option<Arc<Lags>>> {
        let Some(held) = call.find::<Held<Self>>()?.filter(|held| held.half_life.is_some()) else {
            return Ok(None);
        };
        let problem: Problem = call.get()?;
        let lags = || Ok(Lags::new(&problem.data.design, &problem.same_starts()?, &held.owned()));
        held.message.derived(problem.study.message.id(), lags).map(Some)
    }
}
