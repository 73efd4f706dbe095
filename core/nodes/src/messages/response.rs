use fepflow_base::slot::Reals;

use super::declare::kind;

kind! {
    /// The evidence that each TF does anything.
    Response = "response", axes Follows, order 3 {
        /// ln of the chance that arbitrary genes move as much as its regulon
        log_p[tf]: Reals => within(f64::MIN, 0.0);
        /// the probability that the TF responds
        responding[tf]: Reals => within(0.0, 1.0);
        /// its sign, weighted by how the target moves with the rest of the regulon
        direction[edge]: Reals;
    }
}
