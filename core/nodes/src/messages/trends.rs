use fepflow_base::slot::{Matrix, Reals};
use fepflow_engine::Watch;
use fepflow_model::standard::expression::Common;
use fepflow_model::standard::trends::{self, Learner};

use super::declare::kind;

kind! {
    /// Hidden trends that reach every gene.
    Trends = "trends", axes Follows, order 2 {
        /// each trend's profile; they are orthonormal
        basis[trend, sample]: Matrix;
        /// its variance, in units of a gene's independent noise
        strength[trend]: Reals => within(0.0, f64::MAX).watched(Watch::Relative);
        /// what each sample's median gene does
        level[sample]: Option<Reals>;
        /// in `standard-0.2`: how far TFs compete for shared targets; otherwise 0
        trust: f64 => within(0.0, 1.0).watched(Watch::Absolute);
    }
}

impl Trends {
    pub fn new(learner: Learner, trust: f64) -> Self {
        Self { basis: learner.basis.into(), strength: learner.strength.into(), level: None, trust }
    }

    pub fn covariance(&self) -> trends::Trends {
        trends::Trends::new(self.basis.view(), &self.strength)
    }

    pub fn common(&self) -> Common {
        let level = self.level.as_ref().map_or(vec![0.0; self.basis.ncols()], |level| level.to_vec());
        Common { trends: self.covariance(), level }
    }

    pub fn learner(&self) -> Learner {
        Learner { basis: self.basis.to_owned(), strength: self.strength.to_vec() }
    }
}
