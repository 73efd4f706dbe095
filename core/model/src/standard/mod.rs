//! What the default model adds to the paper's.

pub mod graded;
pub mod joint;
pub mod residuals;
pub mod response;
pub mod trends;
