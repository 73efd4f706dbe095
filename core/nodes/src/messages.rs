//! What crosses a port. Each kind has a file with its arrays, its typed view and its constructor.
//!
//! The arrays are what plugins read and write, so they only ever grow.

mod acting;
mod activity;
pub mod columns;
mod constants;
mod coupling;
mod declare;
pub mod each;
mod exported;
mod findings;
mod fit;
mod graded;
mod half_lives;
mod id_map;
mod network;
mod noise;
mod normalising;
mod operons;
mod paths;
mod problem;
mod regressors;
mod request;
mod response;
pub mod roles;
mod samples;
pub mod sides;
mod size;
mod sources;
mod states;
mod statistics;
mod stored;
mod study;
mod summary;
mod table;
mod transitions;
mod trends;
mod truth;
pub mod verdicts;
mod weights;

use fepflow_engine::Kind;

pub use acting::Acting;
pub use activity::Activity;
pub use constants::{ConstantSettings, Constants};
pub use coupling::Coupling;
pub use exported::{Exported, Files};
pub use findings::{Contrasts, Stability, Switches};
pub(crate) use fit::competition;
pub use fit::{EXTRAS, Fit, reading_a_fit, reading_a_fit_or_a_result};
pub use graded::Graded;
pub use half_lives::HalfLives;
pub use id_map::Ids;
pub use network::{Grading, Network};
pub use noise::Noise;
pub use normalising::{Normalising, Step};
pub use operons::Operons;
pub use paths::Paths;
pub use problem::Problem;
pub use regressors::{Moments, Regressors};
pub use request::{CONTRAST_FORM, check_contrasts, columns_in};
pub use response::Response;
pub use samples::Sheet;
pub use sides::Sides;
pub use size::{afford_all_edges, afford_fits, fit_memory, memory_for_all_edges};
pub use sources::{Grade, Sources, places_among_kept};
pub use states::States;
pub use statistics::{Statistics, Whitened};
pub use stored::{ROUNDING, Stored, hold_within_range};
pub use study::{NOT_GIVEN, RENAMED, Sample, Study, StudyArrays, carried_name, numerical, picked};
pub use summary::Summary;
pub use table::Table;
pub use transitions::{SwitchingModel, Transitions};
pub use trends::Trends;
pub use truth::{Known, Truth};
pub use weights::Weights;

/// What a plugin's rounding may leave in a message, beyond what is possible.
const TOLERANCE: f64 = 1e-6;

pub fn kinds() -> Vec<Kind> {
    vec![
        table::TableArrays::kind(),
        Network::kind(),
        Sheet::kind(),
        Ids::kind(),
        StudyArrays::kind(),
        Truth::kind(),
        Weights::kind().blended_by(Weights::blend).limited_by(Weights::check_possible),
        States::kind().blended_by(States::blend).limited_by(States::check_possible),
        Transitions::kind().limited_by(Transitions::check_possible),
        Noise::kind().blended_by(Noise::blend).limited_by(Noise::check_possible),
        Constants::kind(),
        Operons::kind(),
        Coupling::kind(),
        Trends::kind(),
        Response::kind(),
        Acting::kind(),
        HalfLives::kind(),
        Activity::kind(),
        Statistics::kind(),
        Whitened::kind(),
        Paths::kind(),
        Summary::kind(),
        Contrasts::kind(),
        Switches::kind(),
        Stability::kind(),
        Exported::kind(),
        Files::kind(),
    ]
}
