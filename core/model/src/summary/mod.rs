//! What is worked out from a finished fit.

pub mod contrast;
pub mod description;
pub mod held_out;
pub mod inputs;
pub mod prediction;
pub mod regulons;
pub mod response;
pub mod score;
pub mod timing;
