//! What is worked out from a finished fit.

pub mod contrast;
pub mod description;
pub mod effectors;
pub mod held_out;
pub mod regulons;
pub mod response;
pub mod score;
pub mod timing;
