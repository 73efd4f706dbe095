//! Which TFs account for a difference in expression: between arms, round a cycle, or in one condition?
//!
//! A linear contrast of the samples gives each gene one number, and equation 10 then reads y_g = Σ_i δ_i c_gi d_i + e_g,
//! where d_i is the same contrast of the TF's activity. Such a contrast is a *linear contrast*. A question has one linear contrast or several,
//! such as one for each stretch of time. Each kind of question has an `attribute`, which searches its signatures before the
//! fit, and a `test`, which gives all its answers after it. See equations 22 to 25 of docs/model.md.

pub mod conditions;
pub mod contrast;
mod contrast_fit;
mod linear;
mod normal_scores;
mod question;
pub mod rhythm;
mod statistics;
#[doc(hidden)]
pub mod targets;
mod weights;

pub use linear::Nuisance;
pub use question::{Estimate, Verdicts};
pub use weights::{Fitted, Weights};
