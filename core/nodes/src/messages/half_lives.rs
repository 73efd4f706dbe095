use std::sync::Arc;

use fepflow_base::Result;
use fepflow_base::slot::Reals;
use fepflow_engine::{Call, Held, Watch};
use fepflow_model::standard::kinetics::{HalfLife, Lags};

use super::declare::kind;
use super::problem::Problem;

kind! {
    /// K: how long each gene's mRNA lasts. It is empty if the study has no half-lives.
    HalfLives = "half_lives", axes Follows {
        /// its median, in the study's unit of time
        half_life[gene]: Option<Reals> => within(f64::MIN_POSITIVE, f64::MAX).watched(Watch::Relative);
        /// the standard deviation of its logarithm
        spread[gene]: Option<Reals> => within(0.0, f64::MAX);
    }
}

impl HalfLives {
    pub fn new(half_lives: &[HalfLife]) -> Self {
        let [half_life, spread] = unpaired(half_lives);
        Self { half_life, spread }
    }

    pub fn owned(&self) -> Vec<HalfLife> {
        paired(self.half_life.as_deref(), self.spread.as_deref())
    }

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

/// With no spreads, the half-lives are known exactly.
pub fn paired(medians: Option<&[f64]>, spreads: Option<&[f64]>) -> Vec<HalfLife> {
    let own =
        |(gene, &median): (usize, &f64)| HalfLife { median, spread: spreads.map_or(0.0, |all| all[gene]) };
    medians.unwrap_or_default().iter().enumerate().map(own).collect()
}

/// The medians and the spreads, if there are any.
pub(super) fn unpaired(half_lives: &[HalfLife]) -> [Option<Reals>; 2] {
    let parts: [fn(&HalfLife) -> f64; 2] = [|own| own.median, |own| own.spread];
    parts.map(|part| (!half_lives.is_empty()).then(|| half_lives.iter().map(part).collect()))
}
