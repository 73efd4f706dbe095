//! Messages in the forms that the model takes them. Each form is worked out once, however many nodes ask for it.

mod fit;
mod graded;
mod memory;
mod problem;
mod regressors;
mod stored;
pub mod verdicts;

pub(crate) use fit::competition;
pub use fit::{EXTRAS, Fit, reading_a_fit, reading_a_fit_or_a_result};
pub use graded::Graded;
pub use memory::{afford_all_edges, afford_fits, fit_memory, memory_for_all_edges};
pub use problem::Problem;
pub use regressors::{Moments, Regressors};
pub use stored::Stored;
