//! What is known of the network and its weights when a difference is judged.

use std::sync::{Arc, OnceLock};

use crate::attribution::Network;
use crate::attribution::answer::{PossibleCause, p_any};
use crate::attribution::evidence::Loadings;
use crate::data::orientation::prior_weights;
use crate::numeric::logit;
use crate::standard::acting::has_background;
use crate::standard::prior::EdgePrior;
use crate::standard::{ACTS, Constants};
use crate::{Data, Pattern};

/// The mean of the uniform prior on the share of a TF's edges that work.
const WORKING: f64 = 0.5;

/// The arrays of a finished fit that say how its TFs drive their genes.
#[derive(Debug, Clone, Copy)]
pub struct Fitted<'a> {
    /// By TF: the probability that it acts with a profile of its own.
    pub p_acts: &'a [f64],
    /// By edge.
    pub p_edge: &'a [f64],
    pub weight_mean: &'a [f64],
    pub weight_sd: &'a [f64],
}

/// A TF's target, with the mean and the variance of its weight.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    pub gene: usize,
    pub edge: usize,
    pub mean: f64,
    pub variance: f64,
}

/// The network, with each weight in units in which a working one of its TF has the mean square 1.
#[derive(Debug, Clone)]
pub struct Weights<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) constants: Constants,
    /// By edge.
    pub(super) mean: Vec<f64>,
    /// The weights again by TF, in the order that they are read.
    pub(super) regulons: Vec<Arc<[Target]>>,
    /// By TF: the probability that it has a profile of its own.
    p_profile: Vec<f64>,
    /// For each such profile that is likelier than not: the TFs whose it may be. The one in the fit is first.
    pub(super) profiles: Vec<Vec<PossibleCause>>,
    distinct_shares: OnceLock<Vec<f64>>,
    network: OnceLock<Arc<Network>>,
}

impl<'a> Weights<'a> {
    /// A TF with a profile of its own has its fitted weights. Any other has those of the prior, equation 12, since
    /// weights that were fitted to noise, or to one response, would find it again.
    pub fn new(pattern: &'a Pattern, fitted: Option<Fitted>, constants: &Constants) -> Self {
        let raising = EdgePrior::new(1, WORKING, 1.0, constants);
        let mut mean =
            Vec::from_iter(prior_weights(pattern).into_iter().map(|weight| weight * raising.mean()));
        let mut variance = Vec::from_iter(
            mean.iter().zip(pattern.beliefs()).map(|(mean, belief)| belief * WORKING - mean * mean),
        );
        for fitted in fitted.iter() {
            for tf in (0..pattern.tf_count()).filter(|&tf| fitted.p_acts[tf] >= ACTS) {
                let edges = || pattern.targets(tf).map(|(_, edge)| edge);
                let square = |edge: usize| fitted.weight_mean[edge].powi(2) + fitted.weight_sd[edge].powi(2);
                let working: f64 = edges().map(|edge| fitted.p_edge[edge]).sum();
                let size = (edges().map(square).sum::<f64>() / working).sqrt();
                if size.is_normal() && edges().any(|edge| fitted.weight_mean[edge] != 0.0) {
                    for edge in edges() {
                        mean[edge] = fitted.weight_mean[edge] / size;
                        variance[edge] = (fitted.weight_sd[edge] / size).powi(2);
                    }
                }
            }
        }
        let target =
            |(gene, edge): (usize, usize)| Target { gene, edge, mean: mean[edge], variance: variance[edge] };
        let regulons = (0..pattern.tf_count()).map(|tf| pattern.targets(tf).map(target).collect()).collect();
        // Where no ranks can be taken, every TF's profile is asked.
        let p_profile = match fitted {
            Some(fitted) if has_background(pattern) => fitted.p_acts.to_vec(),
            _ => vec![f64::from(!has_background(pattern)); pattern.tf_count()],
        };
        let new = Self {
            pattern,
            constants: *constants,
            mean,
            regulons,
            p_profile,
            profiles: Vec::new(),
            distinct_shares: OnceLock::new(),
            network: OnceLock::new(),
        };
        new.with_alternatives(&vec![None; pattern.tf_count()])
    }

    /// Takes, by TF, the one in the fit whose profile may be this TF's.
    #[doc(hidden)]
    pub fn with_alternatives(self, stands_in_for: &[Option<usize>]) -> Self {
        let member = |tf: usize| PossibleCause { tf, log_odds: logit(self.p_profile[tf]), loadings: None };
        let mut profiles = Vec::from_iter((0..stands_in_for.len()).map(|tf| vec![member(tf)]));
        for (tf, &fitted) in stands_in_for.iter().enumerate() {
            if let Some(fitted) = fitted.filter(|&fitted| stands_in_for[fitted].is_none()) {
                profiles[tf].clear();
                profiles[fitted].push(member(tf));
            }
        }
        profiles.retain(|effect| p_any(effect) > 0.5);
        profiles.sort_by_key(|effect| std::cmp::Reverse(self.pattern.target_count(effect[0].tf)));
        Self { profiles, ..self }
    }

    /// Takes the network as the fit's attribution saw it.
    #[doc(hidden)]
    pub fn with_network(self, network: Network) -> Self {
        Self { network: Arc::new(network).into(), ..self }
    }

    /// The network that was given, or else one that is guessed from the data.
    #[doc(hidden)]
    pub fn network(&self, data: &Data) -> &Network {
        if self.network.get().is_none() {
            // The guess runs on all threads, and a thread that waited for itself at the lock would never go on.
            let _ = self.network.set(Network::guessed(data, &self.constants).into());
        }
        self.network.get().expect("it has been set")
    }

    /// Takes each edge's weight as known.
    pub(super) fn set_means(&mut self, means: &[f64]) {
        self.mean = means.to_vec();
        let known = |target: &Target| Target { mean: means[target.edge], variance: 0.0, ..*target };
        self.regulons.iter_mut().for_each(|targets| *targets = targets.iter().map(known).collect());
    }

    pub(super) fn set_regulon(&mut self, tf: usize, loadings: &Loadings) {
        let mut targets = self.regulons[tf].to_vec();
        for (target, loading) in targets.iter_mut().zip(&loadings.edges) {
            target.mean = loading.mean;
            target.variance = (loading.square - loading.mean.powi(2)).max(0.0);
            self.mean[target.edge] = loading.mean;
        }
        self.regulons[tf] = targets.into();
    }

    /// For each of the `profiles`: 1 − cos² of its weights with the most alike of the others'. That is the share of the
    /// information on its difference which that other leaves.
    pub(super) fn distinct_shares(&self) -> &[f64] {
        self.distinct_shares.get_or_init(|| {
            let holders = Vec::from_iter(self.profiles.iter().map(|effect| effect[0].tf));
            let lengths = Vec::from_iter(holders.iter().map(|&tf| self.length(tf, |_| true)));
            let of_holder = |(&tf, length): (&usize, &f64)| {
                let mut products = vec![0.0; self.pattern.tf_count()];
                for &Target { gene, mean, .. } in self.regulons[tf].iter() {
                    let edges = self.pattern.edges(gene).zip(self.pattern.regulators(gene));
                    edges.for_each(|(edge, &other)| products[other] += mean * self.mean[edge]);
                }
                let others = holders.iter().zip(&lengths).filter(|(other, _)| **other != tf);
                let cosines = others.map(|(&other, of_other)| products[other] / (length * of_other));
                (1.0 - cosines.map(|cosine| cosine * cosine).fold(0.0, f64::max)).max(0.0)
            };
            holders.iter().zip(&lengths).map(of_holder).collect()
        })
    }

    pub(super) fn has_background(&self) -> bool {
        has_background(self.pattern)
    }

    /// The length of a TF's mean weights, over the targets that pass.
    pub(super) fn length(&self, tf: usize, passes: impl Fn(usize) -> bool) -> f64 {
        let passing = self.regulons[tf].iter().filter(|target| passes(target.gene));
        passing.map(|target| target.mean.powi(2)).sum::<f64>().sqrt()
    }
}
