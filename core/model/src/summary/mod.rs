//! What is worked out from a finished fit.

pub mod contrast;
pub mod effectors;
pub mod held_out;
pub mod score;
pub mod switches;
