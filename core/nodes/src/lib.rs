//! The built-in nodes: ports and settings around `fepflow-model` and `fepflow-formats`.
//!
//! Data runs one way, and so do the imports: `messages`, `design`, `views`, `prepare`, `infer`, `summarise`, `predict`, `export`.
//!
//! ```
//! use fepflow_engine::{Override, Pipeline, RunOptions};
//!
//! let study = Override::new("study", "../../tests/fixtures/v1/study.h5", "the example");
//! let pipeline = Pipeline::load("load", &[study], &mut fepflow_nodes::registry())?;
//! let finished = fepflow_engine::run(&pipeline, &RunOptions::default())?;
//! assert_eq!(finished.messages["data"].kind(), fepflow_nodes::kinds::STUDY);
//! # Ok::<(), fepflow_base::Error>(())
//! ```

mod compat;
mod design;
mod export;
mod infer;
pub mod kinds;
mod messages;
mod predict;
mod prepare;
mod summarise;
mod views;

/// Collecting a batch's results; see [`fepflow_formats::collected`].
pub mod collect {
    pub use fepflow_formats::collected::{Column, write};
    pub use fepflow_formats::table::records;
}

#[doc(hidden)]
pub use export::ranked_changes;
pub use export::save;
pub use fepflow_report as report;
pub use prepare::matching::match_samples;
pub use views::{afford_all_edges, afford_fits, fit_memory, memory_for_all_edges};

use fepflow_engine::Registry;

macro_rules! bundled {
    ($($name:literal),* $(,)?) => {
        vec![$(($name, include_str!(concat!("../../../pipelines/", $name, ".yaml")))),*]
    };
}

/// The built-in nodes, the kinds of their messages, and the bundled pipelines.
pub fn registry() -> Registry {
    let specs = [prepare::specs(), infer::specs(), summarise::specs(), predict::specs(), export::specs()];
    let mut registry = Registry::new(messages::kinds(), specs.into_iter().flatten());
    registry.default_objective = Some(infer::FREE_ENERGY.into());
    registry.file_hooks.linked = fepflow_formats::matrix::linked_files;
    registry.file_hooks.named = fepflow_formats::cache::find;
    registry.file_hooks.recognise = export::recognise;
    registry.pipelines = bundled![
        "standard",
        "calibrated",
        "robust",
        "stability",
        "paper-tp-scaled",
        "paper-sig",
        "paper-tp-exp",
        "paper-coupled",
        "variational-em",
        "mixed-schedule",
        "fractional-bp",
        "admm",
        "fit",
        "load",
        "contrast",
        "predict",
        "score",
        "pack",
        "simulate"
    ];
    registry.stand_ins = infer::remedies_for_removal();
    compat::register(&mut registry);
    registry
}
