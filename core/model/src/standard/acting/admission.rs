//! Which TFs enter the fit, and which leave it.
//!
//! Every TF was judged with the others held. Two on the same targets would enter together or leave together, for ever,
//! so only the one with the stronger case moves in a sweep.

use super::Acting;
use crate::Pattern;
use crate::standard::Constants;

/// Changes `in_fit` and `changes`, from the new `p_acts` and each edge's term of the evidence.
pub(super) fn admit(acting: &mut Acting, gains: &[f64], pattern: &Pattern, constants: &Constants) {
    let is_due = |tf: &usize| {
        acting.in_fit[*tf] != (acting.p_acts[*tf] > 0.5)
            && acting.changes[*tf] < constants.most_changes as i64
    };
    let mut due = Vec::from_iter((0..pattern.tf_count()).filter(is_due));
    due.sort_by(|&a, &b| acting.log_bayes_factor[b].abs().total_cmp(&acting.log_bayes_factor[a].abs()));
    let mut is_claimed = vec![false; pattern.gene_count()];
    for tf in due {
        // A TF enters on the targets that it explains, and leaves all of them.
        let stake = |edge: usize| if acting.in_fit[tf] { 1.0 } else { gains[edge].max(0.0) };
        let stakes = Vec::from_iter(pattern.targets(tf).map(|(gene, edge)| (gene, stake(edge))));
        let claimed: f64 = stakes.iter().filter(|stake| is_claimed[stake.0]).map(|stake| stake.1).sum();
        if 2.0 * claimed > stakes.iter().map(|stake| stake.1).sum() {
            continue;
        }
        stakes.iter().filter(|stake| stake.1 > 0.0).for_each(|stake| is_claimed[stake.0] = true);
        acting.in_fit[tf] = !acting.in_fit[tf];
        acting.changes[tf] += 1;
    }
}
