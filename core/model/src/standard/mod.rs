//! The default model: y_g = b_g + Σ_i δ_i c_gi K_g a_i + e_g. There is a module for each update that it adds to the paper's:
//! [`activity`] (a), [`edges`] (C), [`chains`] (S), [`kinetics`] (K), [`selection`] (W) and [`trends`] (Ω).
//! [`acting`] holds δ.

pub mod acting;
pub mod activity;
#[doc(hidden)]
pub mod cell_weights;
pub mod chains;
pub(crate) mod constants;
pub mod edges;
pub mod expression;
mod gene_noise;
pub mod joint;
pub mod kinetics;
pub mod operons;
pub mod path;
pub mod prior;
pub mod profiles;
pub(crate) mod score;
pub mod selection;
#[doc(hidden)]
pub mod statistics;
mod subnetwork;
pub mod trends;

pub use constants::{
    ACTS, Constants, HALF_LIFE_SPREAD, LEAST_AGREEMENT, MOST_HELD_EDGES, MOST_TRENDS, PROFILE_ROUNDS,
    TABLE_ERROR,
};
