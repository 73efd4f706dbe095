//! What may be asked of a study: contrasts, cycles and single conditions. `update.acting` searches each one's signatures
//! before the fit, and a summary gives the rest of its answer afterwards.

pub mod cycles;
pub mod nuisance;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use fepflow_base::Result;
use fepflow_model::attribution::{Answer, Network};
use fepflow_model::summary::differences::{conditions, contrast};

use crate::design::Sides;
use crate::messages::Study;
use crate::views::Problem;

/// Runs the search for a question, unless it has been run on this study and this network.
fn searched_once<T: Send + Sync + 'static>(
    question: Option<&str>,
    problem: &Problem,
    network: &Network,
    search: impl FnOnce() -> Result<T>,
) -> Result<Arc<T>> {
    let mut key = DefaultHasher::new();
    question.hash(&mut key);
    format!("{:?}", network.constants).hash(&mut key);
    network.counts.iter().chain(&network.tf_weights).for_each(|value| value.to_bits().hash(&mut key));
    problem.study.message.derived(key.finish(), search)
}

/// The TFs that lead each sample of some independent conditions.
pub fn of_conditions(problem: &Problem, study: &Study, network: &Network) -> Result<Arc<Vec<Answer>>> {
    searched_once(None, problem, network, || {
        Ok(conditions::attribute(&problem.data, network, study.control()))
    })
}

/// The TFs that lead the contrast with this name.
pub fn of_contrast(name: &str, problem: &Problem, study: &Study, network: &Network) -> Result<Arc<Answer>> {
    searched_once(Some(name), problem, network, || {
        let sides = Sides::of(name, study)?;
        let (nuisance, _) = nuisance::of_contrast(&sides, study)?;
        Ok(contrast::attribute(&problem.data, network, &sides.members, &nuisance))
    })
}
