//! Matches expression, network, samples and inputs to each other.

mod claims;
mod genes;
pub mod id_columns;
mod ids;
mod inputs;
mod join;
mod names;
mod parts;
mod placing;
mod samples;
mod sheet;
mod spelling;
mod starts;
mod symbols;

pub use join::{genes_of, spec, without_expression};
pub use names::Names;
pub use parts::{Join, Parts};
pub use placing::times_among;
pub use spelling::match_samples;
pub use starts::share as share_starts;
