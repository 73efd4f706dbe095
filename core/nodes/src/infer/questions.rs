//! What may be asked of a study: contrasts, cycles and single conditions. `update.acting` searches each one's signatures
//! before the fit, and a summary gives the rest of its answer afterwards.

pub mod cycles;
pub mod nuisance;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fepflow_base::Result;
use fepflow_model::attribution::{Answer, Network};
use fepflow_model::summary::differences::conditions;

use crate::messages::{Problem, Study};

/// The TFs that lead each sample of some independent conditions. There may be thousands, so they are searched once.
pub fn of_conditions(problem: &Problem, study: &Study, network: &Network) -> Result<Arc<Vec<Answer>>> {
    let mut key = DefaultHasher::new();
    format!("{:?}", network.constants).hash(&mut key);
    network.counts.iter().chain(&network.tf_weights).for_each(|value| value.to_bits().hash(&mut key));
    problem
        .study
        .message
        .derived(key.finish(), || Ok(conditions::attribute(&problem.data, network, study.control())))
}
