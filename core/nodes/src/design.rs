//! What a study's sample sheet says of its design, and the samples that a contrast compares.

pub mod each;
mod request;
pub mod roles;
pub mod sides;

pub use request::{check_contrasts, columns_in};
pub use sides::Sides;
