use fepflow_base::slot::Reals;
use fepflow_engine::Watch;
use fepflow_model::standard::kinetics::HalfLife;

use super::declare::kind;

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
}

/// With no spreads, the half-lives are known exactly.
pub fn paired(medians: Option<&[f64]>, spreads: Option<&[f64]>) -> Vec<HalfLife> {
    let of_gene =
        |(gene, &median): (usize, &f64)| HalfLife { median, spread: spreads.map_or(0.0, |all| all[gene]) };
    medians.unwrap_or_default().iter().enumerate().map(of_gene).collect()
}

/// The medians and the spreads, if there are any.
pub(super) fn unpaired(half_lives: &[HalfLife]) -> [Option<Reals>; 2] {
    let parts: [fn(&HalfLife) -> f64; 2] = [|half_life| half_life.median, |half_life| half_life.spread];
    parts.map(|part| (!half_lives.is_empty()).then(|| half_lives.iter().map(part).collect()))
}
