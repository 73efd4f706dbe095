use fepflow_base::slot::{Matrix, Reals};
use fepflow_engine::Watch;

use super::declare::kind;

kind! {
    /// A graded activity under each TF's chain.
    Activity = "activity", axes Follows, order 4 {
        /// the activity as its targets' mRNA shows it, where off is 0 and on is 1
        mean[tf, point]: Matrix;
        /// its variance
        variance[tf, point]: Matrix => within(0.0, f64::MAX);
        /// with half-lives: the TF's own activity on that scale, at the points and at times between them
        course[tf, instant]: Option<Matrix>;
        /// with half-lives: what each target shows of it, or zeros if that is `mean`
        at_targets[edge, point]: Option<Matrix>;
        /// how far the regulon has moved, in units of the data's spread
        score[tf, point]: Matrix => watched(Watch::Relative);
        /// its standard deviation
        score_sd[tf, point]: Matrix;
        /// the log odds of being on, from this point's score alone
        field[tf, point]: Matrix;
        /// how far the uncertain threshold between off and on moves them
        field_sd[tf, point]: Matrix;
        /// each target's weight in the score
        loadings[edge]: Reals;
        /// the probability that the TF responds
        responding[tf]: Reals => within(0.0, 1.0);
        /// the root mean square change of a working target between off and on
        step[tf]: Option<Reals>;
        /// the usual variance of an acting TF's deviation from its two levels
        scatter: Option<f64>;
        /// 1 while the activity still ignores the chains
        warming: Option<i64>;
        /// its share of the free energy: minus its entropy, minus its expected log prior
        divergence: f64;
    }
}
