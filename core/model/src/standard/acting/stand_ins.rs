//! TFs outside the fit that would do as well as one in it, so that the data cannot say which of them acts.

use rayon::prelude::*;

use super::Update;
use super::regulon::Regulon;
use super::scene::{Case, Scene};
use crate::numeric::normalise_logs;
use crate::numeric::simd::dot;

/// A TF that could have the part of one in the fit.
#[derive(Debug, Clone)]
pub struct StandIn {
    pub tf: usize,
    /// The TF in the fit.
    pub of: usize,
    /// The probability that the part is this TF's, if it is anyone's.
    pub share: f64,
    /// It would be on when the other is off.
    pub is_opposite: bool,
    /// By target: the probability that the edge would work, and the mean and the mean square of its loading.
    pub edges: Vec<[f64; 3]>,
}

impl Update<'_> {
    /// Judges each TF in the fit, and in its place each TF outside that shares many of its working targets.
    pub fn stand_ins(&self) -> Vec<StandIn> {
        let coordinates = self.coordinates();
        let scene = Scene::new(self, &coordinates);
        let members = Vec::from_iter((0..self.last.in_fit.len()).filter(|&tf| self.last.in_fit[tf]));
        members.into_par_iter().with_max_len(1).flat_map_iter(|tf| self.stand_ins_for(&scene, tf)).collect()
    }

    fn candidates(&self, member: usize) -> Vec<usize> {
        let pattern = &self.data.pattern;
        let mut shared = vec![None::<f64>; pattern.tf_count()];
        for (gene, edge) in pattern.targets(member) {
            for &tf in pattern.regulators(gene) {
                shared[tf] = Some(shared[tf].unwrap_or(0.0) + self.last.p_works[edge]);
            }
        }
        let least = shared[member].map(|own| self.constants.least_overlap * own).or(Some(0.0));
        (0..shared.len()).filter(|&tf| !self.last.in_fit[tf] && shared[tf] >= least).collect()
    }

    fn stand_ins_for(&self, scene: &Scene, member: usize) -> Vec<StandIn> {
        let candidates = self.candidates(member);
        if candidates.is_empty() {
            return Vec::new();
        }
        let cases =
            [member].into_iter().chain(candidates.iter().copied()).map(|tf| Case { tf, absent: member });
        let mut others = scene.judge(&Vec::from_iter(cases), |_, regulon| regulon);
        let own = others.remove(0);
        // What a TF has beside the member is no case for its taking the member's part. The search put the member in the
        // fit when both were free, so no other is taken to do better.
        let evidence = |(&tf, other): (&usize, &Regulon)| {
            (other.evidence - self.last.log_bayes_factor[tf].max(0.0)).min(own.evidence)
        };
        let mut shares = Vec::from_iter(candidates.iter().zip(&others).map(evidence).chain([own.evidence]));
        normalise_logs(&mut shares);
        let stand_in = |((tf, other), share): ((usize, Regulon), f64)| StandIn {
            tf,
            of: member,
            share,
            is_opposite: dot(&own.profile, &other.profile) < 0.0,
            edges: (0..self.data.pattern.target_count(tf))
                .map(|place| other.edge(place))
                .map(|edge| [edge.works, edge.mean, edge.square])
                .collect(),
        };
        candidates.into_iter().zip(others).zip(shares).map(stand_in).collect()
    }
}
