//! Which TFs act: in the study, and in each question that is asked of it. docs/model.md gives the equations.
//!
//! One `search` finds the likeliest set of TFs and weighs the sets around it. It is given one of two kinds of `evidence`:
//! a `signature`, in which a TF's targets lead the ranks, or a `profile` of the TF's own. A `study` is searched for
//! profiles, and for the signatures of its `components`. A contrast, a cycle or a condition brings signatures of its own,
//! and is searched on the same `network`. The `conclusion` joins all the answers.
//!
//! Before all that, the components say how far to trust the `grades` of the network's edges.
//!
//! Nothing here reads the loop's messages. So no schedule, seed or start can change which TFs act.

pub(crate) mod answer;
pub mod claims;
mod components;
mod conclusion;
pub(crate) mod evidence;
mod explanation;
pub mod grades;
mod network;
pub(crate) mod odds;
mod operons;
mod prior;
pub(crate) mod profile;
mod search;
mod signature;
mod study;

pub use answer::Answer;
pub use conclusion::{Alternative, Conclusion};
pub use network::Network;
pub(crate) use signature::Signature;
pub use study::{Attribution, Study};
