//! How far a study bears out each grade of its networks' edges: equation 37 of docs/model.md.
//!
//! A grade that chose its own TFs would be confirmed by any cluster that its targets happen to hold. So it is judged by
//! *witnesses*: the TFs that lead some signature of the study by their other edges alone.

mod scores;

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::claims::{Claim, by_edge, edge_odds, odds_of};
use super::components;
use super::network::Network;
use super::odds::log_sum;
use super::prior::Prior;
use super::search::Search;
use super::signature::{Follower, Regulons, Signature, SignatureEvidence};
use super::study::by_arm;
use crate::data::usual_odds;
use crate::numeric::rows::Rows;
use crate::numeric::simd::{dot, ln, sum};
use crate::numeric::{logistic, normalise_logs};
use crate::standard::constants::{
    FOLLOWING_ODDS, GRADE_ERRORS, GRADE_SCATTER, MOST_GRADE_SHIFT, SIGNATURE_ROUNDS, WRONG_GRADES,
};
use crate::standard::expression::{Common, Drive};
use crate::{Data, Pattern};

/// The odds of a grade that is left out. They are nothing, but that a TF's prior must have a logarithm.
const LEFT_OUT: f64 = 1e-12;

/// What a study says of one grade.
#[derive(Debug, Clone, Copy)]
pub struct Trust {
    pub odds: f64,
    /// The expected number of TFs that have edges of this grade, and act by their others.
    pub witnesses: f64,
}

/// A TF that leads one signature.
struct Witness {
    tf: usize,
    probability: f64,
    targets: Vec<Follower>,
}

struct Trial<'a> {
    pattern: &'a Pattern,
    network: &'a Network,
    /// By sample, centred.
    genes: Rows<'a>,
    components: Vec<Vec<f64>>,
    claims: &'a [Claim],
    /// The claims of each edge.
    of_edges: Vec<&'a [Claim]>,
}

/// By grade. `stated` are their odds before the study, and `network` is that of `data` under those.
/// `arms` are as in [`super::Study`].
pub fn learn(
    data: &Data,
    arms: Option<&[usize]>,
    network: &Network,
    claims: &[Claim],
    stated: &[f64],
) -> Vec<Trust> {
    let by_arm = arms.map(|arms| by_arm(data, arms));
    let data = by_arm.as_ref().unwrap_or(data);
    let genes = Drive::none(data).residuals(&Common::first(data));
    let trial = Trial {
        pattern: &data.pattern,
        network,
        genes: Rows::of(&genes),
        components: components::loadings(data, network, &genes),
        claims,
        of_edges: by_edge(claims).collect(),
    };
    let mut odds = stated.to_vec();
    let mut trust = Vec::from_iter(stated.iter().map(|&odds| Trust { odds, witnesses: 0.0 }));
    // A large grade of noise hides the witnesses of the others, so the grades with the most weight come first.
    let mut weights = vec![0.0; stated.len()];
    claims.iter().for_each(|claim| weights[claim.grade] += stated[claim.grade]);
    let mut order = Vec::from_iter((0..stated.len()).filter(|&grade| weights[grade] > 0.0));
    order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    for grade in order {
        trust[grade] = trial.of_grade(grade, &odds);
        odds[grade] = trust[grade].odds;
    }
    trust
}

/// The values of ln of the factor by which a grade's stated odds may be wrong.
fn shifts() -> Vec<f64> {
    (-MOST_GRADE_SHIFT..=MOST_GRADE_SHIFT).map(f64::from).collect()
}

/// A Gaussian's probabilities at the [`shifts`].
fn gaussian(mean: f64, deviation: f64) -> Vec<f64> {
    let mut logs = Vec::from_iter(shifts().iter().map(|shift| -0.5 * ((shift - mean) / deviation).powi(2)));
    normalise_logs(&mut logs);
    logs
}

impl Trial<'_> {
    fn of_grade(&self, grade: usize, odds: &[f64]) -> Trust {
        let usual = usual_odds(&edge_odds(self.claims, odds));
        let times = |factor: f64| {
            let mut changed = odds.to_vec();
            changed[grade] *= factor;
            changed
        };
        let has_grade =
            |target: &Follower| self.of_edges[target.edge].iter().any(|claim| claim.grade == grade);
        let mut by_tf = BTreeMap::<usize, Vec<Witness>>::new();
        for witness in self.witnesses(&times(LEFT_OUT), usual) {
            if witness.targets.iter().any(has_grade) {
                by_tf.entry(witness.tf).or_default().push(witness);
            }
        }

        let [close, far] = GRADE_ERRORS.map(|deviation| gaussian(0.0, deviation));
        let mixed = |(close, far): (&f64, &f64)| ln((1.0 - WRONG_GRADES) * close + WRONG_GRADES * far);
        let mut posterior = Vec::from_iter(close.iter().zip(&far).map(mixed));
        let mut witnesses = 0.0;
        for of_tf in by_tf.values() {
            let at_shift = |shift: f64| {
                let odds = times(shift.exp());
                of_tf
                    .iter()
                    .map(|witness| witness.probability * self.log_likelihood(witness, &odds, usual))
                    .sum::<f64>()
            };
            let mut likelihoods: Vec<f64> = shifts().into_par_iter().map(at_shift).collect();
            normalise_logs(&mut likelihoods);
            // A grade suits some TFs better than others, so each TF's own shift scatters about the grade's.
            for (log, shift) in posterior.iter_mut().zip(shifts()) {
                *log += ln(dot(&gaussian(shift, GRADE_SCATTER), &likelihoods));
            }
            witnesses += of_tf.iter().map(|witness| witness.probability).fold(0.0, f64::max);
        }
        normalise_logs(&mut posterior);
        let shift = if by_tf.is_empty() { 0.0 } else { dot(&posterior, &shifts()) };
        Trust { odds: odds[grade] * shift.exp(), witnesses }
    }

    /// The TFs of each signature's likeliest set, when the grades have these odds.
    fn witnesses(&self, odds: &[f64], usual: f64) -> Vec<Witness> {
        let pattern = self.pattern.clone().with_odds_over(edge_odds(self.claims, odds), usual);
        let log_weights = self.network.log_weights(&pattern);
        let prior = Prior::uniform(&log_weights);
        let regulons = Regulons::new(&pattern, self.network);
        let of_signature = |values: &Vec<f64>| {
            let signatures = [Signature { values: values.clone(), prior: 1.0 }];
            let mut evidence = SignatureEvidence::new(&regulons, &signatures);
            let (explanation, fits) =
                Search::new(&mut evidence, &pattern, &self.network.constants, prior).run(SIGNATURE_ROUNDS);
            let holders = Vec::from_iter(explanation.effects.iter().map(|effect| effect.holder));
            let witness = |&tf: &usize| Witness {
                tf,
                probability: logistic(prior.log_odds(tf, holders.len() - 1) + explanation.log_factors[tf]),
                targets: evidence.followers(&pattern, tf, &fits[tf]),
            };
            Vec::from_iter(holders.iter().map(witness))
        };
        // Where the components span all the samples, no TF can have a profile beside them.
        let has_room = self.components.len() == self.network.constants.components;
        let of_tfs = if has_room { scores::signatures(&pattern, self.genes) } else { Vec::new() };
        self.components.par_iter().chain(&of_tfs).flat_map_iter(of_signature).collect()
    }

    /// Equation 16, with the witness's direction and tail as its other edges give them.
    fn log_likelihood(&self, witness: &Witness, odds: &[f64], usual: f64) -> f64 {
        let of_edge = |target: &Follower| odds_of(self.of_edges[target.edge], odds) / usual;
        let of_targets = Vec::from_iter(witness.targets.iter().map(of_edge));
        let at = |r: f64| {
            let term = |(target, odds): (&Follower, &f64)| {
                target.count * ln((1.0 + r * odds * target.above) / (1.0 + r * odds * target.below))
            };
            sum(&Vec::from_iter(witness.targets.iter().zip(&of_targets).map(term)))
        };
        log_sum(FOLLOWING_ODDS.map(at).into_iter())
    }
}
