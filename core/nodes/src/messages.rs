//! What crosses a port. Each kind has a file with its arrays, its typed view and its constructor.
//!
//! The arrays are what plugins read and write, so they only ever grow.

mod activity;
mod arms;
pub mod columns;
mod declare;
mod exported;
mod findings;
mod fit;
mod id_map;
mod network;
mod noise;
mod problem;
mod regressors;
mod response;
mod samples;
mod states;
mod study;
mod summary;
mod table;
mod transitions;
mod trends;
mod truth;
mod weights;

use fepflow_engine::Kind;

pub use activity::Activity;
pub use arms::{Arms, CONTRAST_FORM};
pub use exported::{Exported, Files};
pub use findings::{Contrasts, Switches};
pub use fit::{Fit, reading_a_fit};
pub use id_map::Ids;
pub use network::Network;
pub use noise::Noise;
pub use problem::Problem;
pub use regressors::{Moments, Regressors};
pub use response::Response;
pub use samples::Sheet;
pub use states::States;
pub use study::{RENAMED, Sample, Study, StudyArrays, numerical, picked};
pub use summary::Summary;
pub use table::Table;
pub use transitions::{SwitchingModel, Transitions};
pub use trends::Trends;
pub use truth::{Known, Truth};
pub use weights::Weights;

pub fn kinds() -> Vec<Kind> {
    vec![
        table::TableArrays::kind(),
        Network::kind(),
        Sheet::kind(),
        Ids::kind(),
        StudyArrays::kind(),
        Truth::kind(),
        Weights::kind(),
        States::kind(),
        Transitions::kind(),
        Noise::kind(),
        Trends::kind(),
        Response::kind(),
        Activity::kind(),
        Summary::kind(),
        Contrasts::kind(),
        Switches::kind(),
        Exported::kind(),
        Files::kind(),
    ]
}
