use fepflow_base::slot::{Integers, Reals, Texts};
use fepflow_engine::Watch;
use fepflow_model::attribution::{Conclusion, Network};
use fepflow_model::standard::acting;

use super::declare::kind;

kind! {
    /// δ: which TFs act, and what each would be like if it did. A working loading has the mean square 1.
    Acting = "acting", axes Follows {
        /// the probability that the TF acts, given the others; for one in the fit, that it or a TF in its place does
        p_acts[tf]: Reals => within(0.0, 1.0).watched(Watch::Absolute);
        /// the logarithm of the mean of its Bayes factors in the profiles and the components
        log_bayes_factor[tf]: Reals;
        /// 1 if the genes are regressed on it
        in_fit[tf]: Integers;
        /// how often that has changed in the loop, which `update.acting` leaves at 0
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
        /// the same among the targets of the edge's TF
        edge_counts[edge]: Option<Reals> => within(0.0, 1.0);
        /// the probability that the TF itself acts; `p_acts` if this is absent
        p_itself[tf]: Option<Reals> => within(0.0, 1.0);
        /// ln of the odds of `p_itself` over their prior
        log_odds_ratio[tf]: Option<Reals>;
        /// the probability that it has a profile of its own
        p_profile[tf]: Option<Reals> => within(0.0, 1.0);
        /// the factor on its prior odds
        prior_factor[tf]: Option<Reals> => within(0.0, f64::MAX);
        /// the ids of the TFs, this one among them, of which one acts
        group[tf]: Option<Texts>;
        /// the index of the TF in the fit whose part may be this one's; otherwise -1
        stands_in_for[tf]: Option<Integers>;
        /// 1 if it would be on when that one is off
        is_opposite[tf]: Option<Integers>;
        /// for samples with no times: a number that replicates share
        replicate_set[sample]: Option<Integers>;
    }
}

impl Acting {
    /// `tfs` are the TFs' ids.
    pub fn new(
        conclusion: Conclusion,
        network: Network,
        replicate_sets: Option<Vec<usize>>,
        tfs: &[String],
    ) -> Self {
        let Conclusion { acting, p_itself, log_bayes_factor, p_profile, groups, alternatives } = conclusion;
        // A TF that is in several groups gets the first, which is the smallest.
        let mut group = vec![String::new(); tfs.len()];
        for members in groups.iter().rev() {
            let names = Vec::from_iter(members.iter().map(|&tf| tfs[tf].as_str())).join("; ");
            members.iter().for_each(|&tf| group[tf].clone_from(&names));
        }
        let mut stands_in_for = vec![-1; tfs.len()];
        let mut is_opposite = vec![0; tfs.len()];
        for alternative in alternatives {
            stands_in_for[alternative.tf] = alternative.of as i64;
            is_opposite[alternative.tf] = alternative.is_opposite.into();
        }
        Self {
            edge_counts: Some(network.counts.into()),
            p_itself: Some(p_itself.into()),
            log_odds_ratio: Some(log_bayes_factor.into()),
            p_profile: Some(p_profile.into()),
            prior_factor: Some(network.tf_weights.into()),
            group: Some(group.into()),
            stands_in_for: Some(stands_in_for.into()),
            is_opposite: Some(is_opposite.into()),
            replicate_set: replicate_sets.map(|sets| sets.into_iter().map(|set| set as i64).collect()),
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
