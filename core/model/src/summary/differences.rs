//! Which TFs account for a difference in expression: between arms, round a cycle, or in one condition?
//!
//! A linear contrast of the samples gives each gene one number, and equation 10 then reads y_g = Σ_i δ_i c_gi d_i + e_g,
//! where d_i is the same contrast of the TF's activity. Such a contrast is a *look*. A question has one look or several,
//! such as one for each stretch of time, and a TF's Bayes factor is its mean over them. See equations 21 to 23 of
//! docs/model.md.

mod competition;
pub mod conditions;
pub mod contrast;
mod linear;
mod look;
mod normal_scores;
pub mod rhythm;
mod weights;

pub use competition::{Estimate, Verdicts};
pub use linear::Nuisance;
pub use weights::{Fitted, Weights};
