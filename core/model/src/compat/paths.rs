//! The paths that releases 0.1 and 0.2 gave the modules, when all of them lay in the crate's root.

macro_rules! moved {
    ($folder:ident: $($module:ident),+) => {$(
        #[deprecated(note = "this module has moved into one of the crate's folders")]
        #[doc(hidden)]
        pub mod $module {
            pub use crate::$folder::$module::*;
        }
    )+};
}

moved!(numeric: blocks, ep);
moved!(data: orientation, separability, splits);
moved!(paper: coupled, damping, energy, noise, paths, relaxed, simulate, states, transitions, weights);
moved!(standard: trends);
moved!(compat: contrast, effectors, graded, residuals, response, switches);
moved!(summary: held_out, score);

#[deprecated(note = "its items have moved into the crate's folders")]
#[doc(hidden)]
pub mod activity {
    pub use crate::compat::ridge::{Graded, Grading};
    pub use crate::paper::weights::fitted;
    pub use crate::standard::joint::joint;
}
