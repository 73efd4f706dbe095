//! What is worked out from a finished fit.

#[doc(hidden)]
pub mod acting;
#[doc(hidden)]
pub mod agreement;
#[doc(hidden)]
pub mod cells;
#[doc(hidden)]
pub mod coexpression;
mod coordinates;
pub mod description;
pub mod differences;
pub mod held_out;
pub mod inputs;
#[doc(hidden)]
pub mod next_sample;
#[doc(hidden)]
pub mod onward;
#[doc(hidden)]
pub mod partial;
pub mod prediction;
pub mod response;
pub mod score;
pub mod timing;
