//! What crosses a port. Each kind has a file with its arrays, its typed view and its constructor.
//!
//! The arrays are what plugins read and write, so they only ever grow.

mod acting;
mod activity;
pub mod columns;
mod constants;
mod coupling;
mod declare;
mod exported;
mod findings;
mod half_lives;
mod id_map;
mod network;
mod noise;
mod normalising;
mod operons;
mod paths;
mod response;
mod samples;
mod sources;
mod states;
mod statistics;
mod study;
mod summary;
mod table;
mod transitions;
mod trends;
mod truth;
mod weights;

use fepflow_engine::Kind;

pub use acting::Acting;
pub use activity::Activity;
pub use columns::picked;
pub use constants::{ConstantSettings, Constants};
pub use coupling::Coupling;
pub use exported::{Exported, Files};
pub use findings::{Contrasts, Stability, Switches};
pub use half_lives::{HalfLives, paired};
pub use id_map::Ids;
pub use network::{Grading, Network};
pub use noise::Noise;
pub use normalising::{Affine, Normalising, ROUNDING, Step, hold_within_range};
pub use operons::Operons;
pub use paths::Paths;
pub use response::Response;
pub use samples::Sheet;
pub use sources::{Grade, Sources, places_among_kept};
pub use states::States;
pub use statistics::{Statistics, Whitened};
pub use study::{NOT_GIVEN, RENAMED, Sample, Study, StudyArrays, carried_name, numerical};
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
