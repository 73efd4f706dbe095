use fepflow_base::slot::{Integers, Reals};
use fepflow_engine::Watch;
use fepflow_model::standard::acting;

use super::declare::kind;

kind! {
    /// δ: which TFs act, and what each would be like if it did. A working loading has the mean square 1.
    Acting = "acting", axes Follows {
        /// the probability that the TF acts, given the others
        p_acts[tf]: Reals => within(0.0, 1.0).watched(Watch::Absolute);
        /// the evidence that its targets move together, for no other reason
        log_bayes_factor[tf]: Reals;
        /// 1 if the genes are regressed on it
        in_fit[tf]: Integers;
        /// how often that has changed
        changes[tf]: Integers;
        /// the share of its edges that work
        works[tf]: Reals => within(f64::MIN_POSITIVE, 1.0);
        /// the share of its working edges of unknown sign that raise their targets
        raises[tf]: Reals => within(0.0, 1.0);
        /// the evidence that its scores follow the design; 0 with no replicates
        log_design_factor[tf]: Reals;
        /// the probability that the edge works
        p_works[edge]: Reals => within(0.0, 1.0);
        /// the target's loading on the profile
        loading[edge]: Reals;
        /// its variance
        loading_variance[edge]: Reals => within(0.0, f64::MAX);
        /// the share of an independent gene that the gene counts for
        counts[gene]: Reals => within(f64::MIN_POSITIVE, 1.0);
    }
}

impl Acting {
    pub fn new(acting: acting::Acting) -> Self {
        Self {
            p_acts: acting.p_acts.into(),
            log_bayes_factor: acting.log_bayes_factor.into(),
            in_fit: acting.in_fit.into_iter().map(i64::from).collect(),
            changes: acting.changes.into(),
            works: acting.works.into(),
            raises: acting.raises.into(),
            log_design_factor: acting.log_design_factor.into(),
            p_works: acting.p_works.into(),
            loading: acting.loading.into(),
            loading_variance: acting.loading_variance.into(),
            counts: acting.counts.into(),
        }
    }

    pub fn owned(&self) -> acting::Acting {
        acting::Acting {
            p_acts: self.p_acts.to_vec(),
            log_bayes_factor: self.log_bayes_factor.to_vec(),
            in_fit: self.in_fit.iter().map(|&flag| flag != 0).collect(),
            changes: self.changes.to_vec(),
            works: self.works.to_vec(),
            raises: self.raises.to_vec(),
            log_design_factor: self.log_design_factor.to_vec(),
            p_works: self.p_works.to_vec(),
            loading: self.loading.to_vec(),
            loading_variance: self.loading_variance.to_vec(),
            counts: self.counts.to_vec(),
        }
    }
}
