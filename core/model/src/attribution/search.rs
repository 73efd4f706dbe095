//! The search for the likeliest set of TFs, and for the sets around it.
//!
//! It climbs by adding, dropping and exchanging TFs. Every step is chosen by its odds, and never by a TF's name or place.

use super::evidence::{Evidence, Judgement};
use super::explanation::{Alternative, Companion, Effect, Explanation, log_exchange_weight};
use super::odds::{log_excess, log_sum, softplus};
use super::prior::Prior;
use crate::Pattern;
use crate::numeric::logit;
use crate::numeric::simd::dot;
use crate::standard::Constants;
use crate::standard::constants::{ALIKE_COURSES, DECISIVE, MOST_HELD_EDGES, MOST_HELD_REGULATORS};

/// An exchange must gain more log odds than rounding can, or two TFs on the same targets would take turns.
const LEAST_GAIN: f64 = 1e-6;
/// Every TF is judged in this many first rounds, while the evidence still changes much.
const FIRST_ROUNDS: usize = 2;

pub(super) struct Search<'a, E: Evidence> {
    evidence: &'a mut E,
    pattern: &'a Pattern,
    constants: &'a Constants,
    prior: Prior<'a>,
    /// By TF: its last judgement, given the other TFs that are held.
    judgements: Vec<Judgement<E::Fit>>,
    /// The TFs that are taken to act.
    held: Vec<usize>,
    /// By TF: how many more times it may enter or leave.
    changes_left: Vec<usize>,
    /// By TF: its edges that are not doubtful.
    firm_counts: Vec<usize>,
}

/// A TF that was judged in the place of a held one.
struct Candidate<Fit> {
    tf: usize,
    in_place: Judgement<Fit>,
    /// ln of the weight of the sets in which it has that place.
    log_weight: f64,
}

/// What else would change if one TF took another's place.
#[derive(Default)]
struct Consequences {
    /// ln of the factor by which that raises the weight of the exchange.
    log_gain: f64,
    companions: Vec<Companion>,
}

impl<'a, E: Evidence> Search<'a, E> {
    /// Judges each TF alone.
    pub fn new(
        evidence: &'a mut E,
        pattern: &'a Pattern,
        constants: &'a Constants,
        prior: Prior<'a>,
    ) -> Self {
        let judgements = evidence.judge(&Vec::from_iter(0..pattern.tf_count()), None);
        let changes_left = vec![constants.most_changes; judgements.len()];
        let firm = |tf: usize| pattern.targets(tf).filter(|&(_, edge)| !pattern.is_doubtful(edge)).count();
        let firm_counts = (0..pattern.tf_count()).map(firm).collect();
        Self { evidence, pattern, constants, prior, judgements, held: Vec::new(), changes_left, firm_counts }
    }

    /// Holds every TF for good, whatever its odds.
    pub fn holding_all(mut self) -> Self {
        let mut tfs = self.outsiders();
        self.sort_by_odds(&mut tfs);
        for tf in tfs {
            self.judge_again(tf);
            self.hold(tf);
        }
        self.changes_left.fill(0);
        self
    }

    /// Gives the explanation, and by TF what it would be like if it acted.
    pub fn run(mut self, rounds: usize) -> (Explanation, Vec<E::Fit>) {
        self.add_likely(self.outsiders());
        for round in 1..rounds {
            let is_steady = self.evidence.refresh();
            let dropped = self.refit_held();
            if self.is_full() {
                // The set cannot be the likeliest, so only its fits are refined.
                if is_steady {
                    return self.stop_here(true);
                }
                continue;
            }
            let (mut near, mut far): (Vec<usize>, Vec<usize>) =
                self.outsiders().into_iter().partition(|&tf| self.is_near(self.log_odds(tf)));
            if round < FIRST_ROUNDS {
                near.append(&mut far);
            }
            let added = self.judge_and_add(near);
            if dropped || added || !is_steady || self.drop_redundant() || self.judge_and_add(far) {
                continue;
            }
            if let Some(effects) = self.effects() {
                return self.finish(effects, true);
            }
        }
        self.stop_here(false)
    }

    /// Ends the search with the TFs that are held.
    fn stop_here(mut self, is_settled: bool) -> (Explanation, Vec<E::Fit>) {
        self.changes_left.fill(0);
        self.refit_held();
        self.judge_and_add(self.outsiders());
        let effects = self.effects().expect("no TF may change");
        self.finish(effects, is_settled)
    }

    fn finish(self, effects: Vec<Effect>, is_settled: bool) -> (Explanation, Vec<E::Fit>) {
        let is_full = self.is_full();
        let (log_factors, fits) =
            self.judgements.into_iter().map(|judgement| (judgement.log_factor, judgement.fit)).unzip();
        (Explanation { log_factors, effects, is_settled, is_full }, fits)
    }

    fn outsiders(&self) -> Vec<usize> {
        let mut is_held = vec![false; self.judgements.len()];
        self.held.iter().for_each(|&tf| is_held[tf] = true);
        (0..is_held.len()).filter(|&tf| !is_held[tf]).collect()
    }

    /// The log odds that a TF acts, given the other held ones.
    fn log_odds(&self, tf: usize) -> f64 {
        let others = self.held.len() - usize::from(self.held.contains(&tf));
        self.prior.log_odds(tf, others) + self.judgements[tf].log_factor
    }

    fn is_near(&self, log_odds: f64) -> bool {
        log_odds > logit(self.constants.far_from_acting)
    }

    /// The likeliest first.
    fn sort_by_odds(&self, tfs: &mut [usize]) {
        let key = |tf: usize| self.prior.log_weights[tf] + self.judgements[tf].log_factor;
        tfs.sort_by(|&a, &b| key(b).total_cmp(&key(a)));
    }

    fn judge_again(&mut self, tf: usize) {
        let absent = self.held.contains(&tf).then_some(tf);
        self.judgements[tf] = self.evidence.judge(&[tf], absent).remove(0);
    }

    fn hold(&mut self, tf: usize) {
        self.evidence.hold(tf, &self.judgements[tf].fit);
        self.held.push(tf);
        self.changes_left[tf] = self.changes_left[tf].saturating_sub(1);
    }

    fn release(&mut self, tf: usize) {
        self.evidence.release(tf);
        self.held.retain(|&other| other != tf);
        self.changes_left[tf] = self.changes_left[tf].saturating_sub(1);
    }

    /// Fits each held TF to what the others leave, and drops it if it is likelier to be idle. Gives whether any was.
    fn refit_held(&mut self) -> bool {
        let mut tfs = self.held.clone();
        self.sort_by_odds(&mut tfs);
        let before = tfs.len();
        for tf in tfs {
            self.judge_again(tf);
            if self.log_odds(tf) < 0.0 && self.changes_left[tf] > 0 {
                self.release(tf);
            } else {
                self.evidence.hold(tf, &self.judgements[tf].fit);
            }
        }
        self.held.len() < before
    }

    /// The held TF that shares targets with this one and whose course is most like its own, if they are alike.
    fn most_alike(&mut self, tf: usize) -> Option<usize> {
        let course = self.evidence.course(&self.judgements[tf].fit);
        let cosine = |evidence: &E, fit: &E::Fit| {
            let other = evidence.course(fit);
            dot(&course, &other).abs() / (dot(&course, &course) * dot(&other, &other)).sqrt()
        };
        let mut others = self.overlapping(tf, self.least_support(tf));
        others.retain(|other| self.held.contains(other));
        // Of equally alike TFs, the likeliest comes last.
        self.sort_by_odds(&mut others);
        let alike = others
            .into_iter()
            .rev()
            .map(|other| (other, cosine(self.evidence, &self.judgements[other].fit) as f32));
        let alike = alike.filter(|&(_, cosine)| f64::from(cosine) > ALIKE_COURSES);
        alike.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(other, _)| other)
    }

    /// Two alike TFs may each have been fitted to half of one effect, and so each seem needed. This fits one without the
    /// other, and drops the other if that leaves it no case. Gives whether any was dropped.
    fn drop_redundant(&mut self) -> bool {
        let mut tfs = Vec::from_iter(self.held.iter().copied().filter(|&tf| self.changes_left[tf] > 0));
        self.sort_by_odds(&mut tfs);
        let before = self.held.len();
        for tf in tfs.into_iter().rev() {
            let Some(other) = self.most_alike(tf) else { continue };
            self.evidence.release(tf);
            let alone = self.evidence.judge(&[other], Some(other)).remove(0);
            self.evidence.hold(other, &alone.fit);
            let beside = self.evidence.judge(&[tf], None).remove(0);
            if self.prior.log_odds(tf, self.held.len() - 1) + beside.log_factor < 0.0 {
                self.judgements[other] = alone;
                self.judgements[tf] = beside;
                self.release(tf);
            } else {
                [other, tf].into_iter().for_each(|tf| self.evidence.hold(tf, &self.judgements[tf].fit));
            }
        }
        self.held.len() < before
    }

    fn judge_and_add(&mut self, tfs: Vec<usize>) -> bool {
        for (&tf, judgement) in tfs.iter().zip(self.evidence.judge(&tfs, None)) {
            self.judgements[tf] = judgement;
        }
        self.add_likely(tfs)
    }

    /// Adds the likeliest TF, judged given those just added, until none is likelier than not. Gives whether any was.
    fn add_likely(&mut self, mut tfs: Vec<usize>) -> bool {
        let before = self.held.len();
        tfs.retain(|&tf| self.changes_left[tf] > 0 && self.is_near(self.log_odds(tf)));
        // A judgement seldom rises when a TF is added, so only the first in line needs a new one.
        let mut is_fresh = vec![true; self.judgements.len()];
        while !self.is_full() {
            self.sort_by_odds(&mut tfs);
            let Some(&tf) = tfs.first().filter(|&&tf| self.log_odds(tf) > 0.0) else { break };
            if is_fresh[tf] {
                self.hold(tfs.remove(0));
                is_fresh.fill(false);
            } else {
                self.judge_again(tf);
                is_fresh[tf] = true;
            }
        }
        self.held.len() > before
    }

    /// The held TFs have as many edges as a fit can afford. Further TFs are judged beside them, and none in their
    /// place.
    fn is_full(&self) -> bool {
        let edges: usize = self.held.iter().map(|&tf| self.firm_counts[tf]).sum();
        edges >= MOST_HELD_EDGES.max(MOST_HELD_REGULATORS * self.pattern.gene_count())
    }

    fn least_support(&self, holder: usize) -> f64 {
        self.constants.least_overlap * self.judgements[holder].log_factor.max(1.0)
    }

    /// The other TFs whose targets carry more than `least` of a held TF's log Bayes factor, beyond the share of the
    /// rest that as many arbitrary genes would.
    fn overlapping(&mut self, holder: usize, least: f64) -> Vec<usize> {
        let support = self.evidence.support(holder, &self.judgements[holder]);
        let rest = (support.iter().sum::<f64>() - least).max(0.0);
        let by_chance =
            |tf: usize| rest * self.pattern.target_count(tf) as f64 / self.pattern.gene_count() as f64;
        let mut shared = vec![0.0; self.judgements.len()];
        for (&gene, support) in self.pattern.target_genes(holder).iter().zip(support) {
            self.pattern.regulators(gene).iter().for_each(|&tf| shared[tf] += support);
        }
        (0..shared.len()).filter(|&tf| tf != holder && shared[tf] >= least + by_chance(tf)).collect()
    }

    /// Each held TF with its alternatives. If some alternative is likelier, it takes the place, and there is no answer yet.
    fn effects(&mut self) -> Option<Vec<Effect>> {
        let mut holders = self.held.clone();
        self.sort_by_odds(&mut holders);
        let is_full = self.is_full();
        let overlaps = Vec::from_iter(holders.iter().map(|&holder| {
            if is_full {
                return Vec::new();
            }
            self.overlapping(
                holder,
                self.least_support(holder) + 0.5 * (self.log_odds(holder) - DECISIVE).max(0.0),
            )
        }));
        let mut effects = Vec::new();
        let mut has_exchanged = false;
        for (&holder, overlapping) in holders.iter().zip(&overlaps) {
            let mut candidates = self.candidates(holder, overlapping);
            let mut consequences = Consequences::default();
            if let Some(best) = candidates.first() {
                let dependent = holders.iter().zip(&overlaps).filter(|(_, tfs)| tfs.contains(&best.tf));
                let dependent =
                    dependent.map(|(&tf, _)| tf).filter(|tf| *tf != holder && self.held.contains(tf));
                consequences = self.consequences(holder, &candidates, &Vec::from_iter(dependent));
                let is_likelier =
                    best.log_weight + consequences.log_gain > self.log_odds(holder) + LEAST_GAIN;
                if is_likelier && self.changes_left[holder] > 0 && self.changes_left[best.tf] > 0 {
                    self.exchange(holder, candidates.swap_remove(0));
                    has_exchanged = true;
                }
            }
            if !has_exchanged {
                effects.push(self.effect(holder, candidates, consequences));
            }
        }
        (!has_exchanged).then_some(effects)
    }

    fn exchange(&mut self, holder: usize, candidate: Candidate<E::Fit>) {
        self.release(holder);
        self.judgements[candidate.tf] = candidate.in_place;
        self.hold(candidate.tf);
        self.judge_again(holder);
    }

    /// The TFs that would do better in a held TF's place than beside it, the best first.
    fn candidates(&mut self, holder: usize, overlapping: &[usize]) -> Vec<Candidate<E::Fit>> {
        let tfs = Vec::from_iter(overlapping.iter().copied().filter(|tf| !self.held.contains(tf)));
        let mut candidates = Vec::new();
        for (&tf, in_place) in tfs.iter().zip(self.evidence.judge(&tfs, Some(holder))) {
            let beside = self.judgements[tf].log_factor;
            let log_weight =
                log_exchange_weight(&self.prior, tf, self.held.len(), in_place.log_factor, beside);
            candidates.extend(log_weight.is_finite().then_some(Candidate { tf, in_place, log_weight }));
        }
        candidates.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        candidates
    }

    /// With the first candidate in a held TF's place, another candidate may be needed beside it, and a `dependent` held
    /// TF may be needed no longer.
    fn consequences(
        &mut self,
        holder: usize,
        candidates: &[Candidate<E::Fit>],
        dependent: &[usize],
    ) -> Consequences {
        let best = &candidates[0];
        let others = candidates[1..].iter().filter(|other| self.is_near(other.log_weight));
        let others = Vec::from_iter(others.map(|other| other.tf));
        if best.log_weight < 0.0 || (others.is_empty() && dependent.is_empty()) {
            return Consequences::default();
        }
        self.evidence.release(holder);
        self.evidence.hold(best.tf, &best.in_place.fit);
        let mut companions = Vec::new();
        let mut log_gains = vec![0.0];
        for (&tf, judgement) in others.iter().zip(self.evidence.judge(&others, None)) {
            let before = self.log_odds(tf);
            let after = before + judgement.log_factor - self.judgements[tf].log_factor;
            let log_gain = log_excess(after, before) - softplus(before);
            log_gains.push(log_gain);
            companions.push(Companion { tf, log_gain });
        }
        for &tf in dependent {
            let log_factor = self.evidence.judge(&[tf], Some(tf))[0].log_factor;
            let before = -self.log_odds(tf);
            let after = before - log_factor + self.judgements[tf].log_factor;
            log_gains.push(log_excess(after, before) - softplus(before));
        }
        self.evidence.release(best.tf);
        self.evidence.hold(holder, &self.judgements[holder].fit);
        Consequences { log_gain: log_sum(log_gains.into_iter()), companions }
    }

    fn effect(
        &mut self,
        holder: usize,
        candidates: Vec<Candidate<E::Fit>>,
        mut consequences: Consequences,
    ) -> Effect {
        let log_odds = self.log_odds(holder);
        let mut alternatives = Vec::new();
        for Candidate { tf, in_place, log_weight } in candidates {
            // Only the first was looked beyond.
            let Consequences { log_gain, companions } = std::mem::take(&mut consequences);
            let is_near = self.is_near(log_weight + log_gain - log_odds);
            let loadings = is_near.then(|| self.evidence.loadings(tf, Some(holder), &in_place.fit));
            alternatives.push(Alternative {
                tf,
                log_factor: in_place.log_factor,
                log_gain,
                companions,
                loadings,
            });
        }
        let loadings = self.evidence.loadings(holder, Some(holder), &self.judgements[holder].fit);
        Effect { holder, loadings, alternatives }
    }
}
