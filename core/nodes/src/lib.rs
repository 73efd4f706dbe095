//! The built-in nodes: ports and settings around `fepflow-model` and `fepflow-formats`.

pub mod collect;
mod energy;
mod export;
mod fitted;
mod fixed;
pub mod kinds;
mod load;
mod messages;
mod normalise;
mod regressors;
pub mod report;
mod sample;
mod search;
mod simulate;
mod start;
mod study;
mod summarise;
mod update;

use fepflow_engine::Registry;

macro_rules! bundled {
    ($($name:literal),* $(,)?) => {
        vec![$(($name, include_str!(concat!("../../../pipelines/", $name, ".yaml")))),*]
    };
}

/// The built-in nodes, the kinds of their messages, and the bundled pipelines.
pub fn registry() -> Registry {
    let families = [
        load::specs,
        study::specs,
        normalise::specs,
        start::specs,
        update::specs,
        fixed::specs,
        summarise::specs,
        export::specs,
    ];
    let singles = [search::spec(), sample::spec(), energy::spec(), simulate::spec()];
    let mut registry =
        Registry::new(kinds::all(), families.into_iter().flat_map(|specs| specs()).chain(singles));
    registry.default_objective = Some(energy::spec().name);
    registry.pipelines = bundled![
        "standard",
        "calibrated",
        "standard-binary",
        "calibrated-binary",
        "paper-tp-scaled",
        "paper-sig",
        "paper-tp-exp",
        "variational-em",
        "mixed-schedule",
        "fractional-bp",
        "admm",
        "load",
        "pack",
        "simulate"
    ];
    registry.former_pipelines = vec![("standard", "standard-binary"), ("calibrated", "calibrated-binary")];
    registry
}
