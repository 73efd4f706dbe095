//! Fits one TF to its targets' cavities, and gives the evidence for it.
//!
//! The TF's whitened profile has the prior a ~ N(0, τ I). Its weights have the prior of [`EdgePrior`], whose two shares
//! are uniform. The evidence is the variational bound on ln p(targets | it acts) − ln p(targets | it does not).

use std::borrow::Cow;

use super::Scene;
use super::cavity::Cavity;
use super::dense::per_length;
use super::edge::{Overlaps, normalise_lanes};
use super::rivalry::Rivalry;
use crate::numeric::digamma;
use crate::numeric::simd::{LANES, add_all_scaled, add_scaled, dot};
use crate::standard::prior::EdgePrior;

/// What is inferred of one edge, if its TF acts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edge {
    /// The probability that it works and raises its target, and that it works and lowers it.
    pub ways: [f64; 2],
    /// The mean and the mean square of its weight.
    pub mean: f64,
    pub square: f64,
    /// What it adds to the profile's precision, and the multiple of its gene that it adds to the linear term.
    pub precision: f64,
    pub pull: f64,
    /// Its term of the evidence.
    pub gain: f64,
}

/// A TF, if it acts.
#[derive(Debug, Clone)]
pub(super) struct Regulon {
    pub evidence: f64,
    /// By sample, whitened.
    pub profile: Vec<f64>,
    /// Its variance in each dimension.
    pub variance: f64,
    /// The expected share of its edges that work.
    pub works: f64,
    /// The expected share of its working edges of unknown sign that raise their targets.
    pub raises: f64,
    /// By target.
    pub edges: Vec<Edge>,
}

pub(super) struct Target<'a> {
    pub gene: usize,
    pub sign: i8,
    pub cavity: Cow<'a, Cavity<'a>>,
}

/// The posterior of a share whose prior is uniform, from the expected counts for it and against it.
#[derive(Debug, Clone, Copy, Default)]
struct Share([f64; 2]);

impl Share {
    fn mean(self) -> f64 {
        (self.0[0] + 1.0) / (self.0[0] + self.0[1] + 2.0)
    }

    /// The expected logarithms of the share and of its complement.
    fn logs(self) -> [f64; 2] {
        let of_all = digamma(self.0[0] + self.0[1] + 2.0);
        self.0.map(|count| digamma(count + 1.0) - of_all)
    }

    fn divergence(self) -> f64 {
        let [a, b] = self.0;
        let log_beta = libm::lgamma(a + 1.0) + libm::lgamma(b + 1.0) - libm::lgamma(a + b + 2.0);
        dot(&self.0, &self.logs()) - log_beta
    }
}

/// The sums over the targets that one pass gives.
#[derive(Default)]
struct Pass {
    /// Σ v c²: the most that the profile's precision is in any direction.
    most_precision: f64,
    /// The same on average over the directions, which rivals lower.
    precision: f64,
    gain: f64,
    works: Share,
    raises: Share,
    /// Σ c².
    squares: f64,
}

impl Scene<'_> {
    /// Starts from the targets' signed mean. If the profile is not `free`, only its length is fitted.
    #[inline(always)]
    pub(super) fn fit(&self, targets: &[Target], free: bool) -> Regulon {
        let (profile, variance) = (self.signed_mean(targets, free), 0.0);
        let edges = vec![Edge::default(); targets.len()];
        let mut regulon = Regulon { evidence: 0.0, profile, variance, works: 0.5, raises: 0.5, edges };
        let mut shares = [Share::default(); 2];
        let mut rivalry = Rivalry::new(targets, self.activity);
        for number in 0..=self.constants.passes {
            let pass = self.pass(targets, &mut rivalry, shares, &mut regulon);
            let square = dot(&regulon.profile, &regulon.profile) / self.dimensions + regulon.variance;
            let prior = square.max(self.least_variance);
            if number == self.constants.passes {
                let divergence =
                    0.5 * self.dimensions * (square / prior - 1.0 + (prior / regulon.variance).ln());
                // τ is at its best value, which the Bayesian information criterion charges for.
                let of_parameters =
                    shares[0].divergence() + shares[1].divergence() + 0.5 * self.dimensions.ln();
                regulon.evidence = pass.gain - divergence - of_parameters;
                [regulon.works, regulon.raises] = [pass.works.mean(), pass.raises.mean()];
                break;
            }
            shares = [pass.works, pass.raises];
            let step = 1.0 / (pass.most_precision + 1.0 / prior);
            // The weights' mean square goes back to 1, and the profile takes up the scale.
            let scale = ((pass.squares + 1.0) / (pass.works.0[0] + 1.0)).sqrt();
            // That of the expected log likelihood is Σ pull · M r − precision · M a.
            let mut gradient = vec![0.0; self.samples];
            let pulls = regulon
                .edges
                .iter()
                .zip(targets)
                .map(|(edge, target)| (edge.pull, &target.cavity.filtered[..]));
            add_all_scaled(&mut gradient, pulls);
            rivalry.add_taken(targets, regulon.edges.iter().map(|edge| edge.precision), &mut gradient);
            add_scaled(&mut gradient, -pass.most_precision - 1.0 / prior, &regulon.profile);
            if !free {
                let along = dot(&gradient, &regulon.profile)
                    / dot(&regulon.profile, &regulon.profile).max(f64::MIN_POSITIVE);
                gradient = regulon.profile.iter().map(|a| along * a).collect();
            }
            regulon
                .profile
                .iter_mut()
                .zip(gradient)
                .for_each(|(a, gradient)| *a = scale * (*a + step * gradient));
            regulon.variance = scale * scale / (pass.precision + 1.0 / prior);
        }
        regulon.turn_upright(targets);
        regulon
    }

    /// Each target counts by its direction alone. For a `free` fit the mean is given the length of a usual target.
    #[inline(always)]
    fn signed_mean(&self, targets: &[Target], free: bool) -> Vec<f64> {
        let mut sum = vec![0.0; self.samples];
        let mut total = 0.0;
        let mut weights = 0.0;
        for Target { gene, sign, cavity } in targets {
            let (residual, square) = if free {
                (&cavity.residual, cavity.residual_square)
            } else {
                (&cavity.filtered, cavity.filtered_square)
            };
            let weight = self.counts[*gene] * per_length(square, self.noise_priors[*gene]);
            add_scaled(&mut sum, if *sign < 0 { -weight } else { weight }, residual);
            total += self.counts[*gene];
            weights += weight;
        }
        let length = if free { dot(&sum, &sum).sqrt().max(f64::EPSILON) / total } else { 1.0 };
        sum.into_iter().map(|value| value / (weights * length)).collect()
    }

    /// aᵀ M r and the expectation of aᵀ M a, for a profile with this variance whose mean has aᵀ M a = `square`.
    #[inline(always)]
    fn overlap(&self, cavity: &Cavity, profile: &[f64], variance: f64, square: f64) -> [f64; 2] {
        [
            dot(profile, &cavity.filtered),
            square.max(0.0) + (self.dimensions - cavity.lost).max(0.0) * variance,
        ]
    }

    /// How each target lies to the profile that the other targets give, since it would agree with any that it had a
    /// part in. One that gives most of the profile keeps its part, for without it there may be no profile.
    #[inline(always)]
    pub(super) fn left_out(&self, targets: &[Target], regulon: &Regulon) -> Vec<Overlaps> {
        let kept = |place: usize| (1.0 - targets[place].cavity.lost / self.dimensions).max(0.0);
        let leverage = |place: usize| regulon.variance * regulon.edges[place].precision * kept(place);
        let founder = (0..targets.len())
            .max_by(|&a, &b| leverage(a).total_cmp(&leverage(b)))
            .filter(|&at| leverage(at) > 0.5);
        let mut filtered = vec![0.0; self.samples];
        let mut profile = filtered.clone();
        let mut overlaps = vec![Overlaps::EMPTY; targets.len().div_ceil(LANES)];
        for (place, (Target { gene, cavity, .. }, edge)) in targets.iter().zip(&regulon.edges).enumerate() {
            profile.copy_from_slice(&regulon.profile);
            cavity.filter(&profile, &mut filtered);
            let mut variance = regulon.variance;
            if founder != Some(place) {
                variance /= 1.0 - leverage(place).min(0.5);
                add_scaled(&mut profile, -variance * edge.pull, &cavity.filtered);
                add_scaled(&mut profile, variance * edge.precision, &filtered);
                cavity.filter(&profile, &mut filtered);
            }
            let overlap = self.overlap(cavity, &profile, variance, dot(&profile, &filtered));
            self.put(&mut overlaps, place, (*gene, cavity), overlap);
        }
        overlaps
    }

    /// Updates every edge, given the profile.
    #[inline(always)]
    fn pass(
        &self,
        targets: &[Target],
        rivalry: &mut Rivalry,
        [works, raises]: [Share; 2],
        regulon: &mut Regulon,
    ) -> Pass {
        let mut pass = Pass::default();
        let [log_works, log_idle] = works.logs();
        let log_ways = [-1, 0, 1].map(|sign| {
            let known = EdgePrior::new(sign, 1.0, 0.5, self.constants).raises;
            if sign == 0 { raises.logs() } else { [known.ln(), (1.0 - known).ln()] }
        });
        let squares = rivalry.squares(targets, &regulon.profile);
        for ((targets, squares), edges) in
            targets.chunks(LANES).zip(squares.chunks(LANES)).zip(regulon.edges.chunks_mut(LANES))
        {
            let mut overlaps = [Overlaps::EMPTY];
            for (lane, Target { gene, cavity, .. }) in targets.iter().enumerate() {
                let overlap = self.overlap(cavity, &regulon.profile, regulon.variance, squares[lane]);
                self.put(&mut overlaps, lane, (*gene, cavity), overlap);
            }
            let [raised, lowered] = overlaps[0].either_way(self.constants.slab_mean, 1.0);
            let mut odds = [raised.gain, lowered.gain, [log_idle; LANES]];
            for (lane, target) in targets.iter().enumerate() {
                let [log_raises, log_lowers] = log_ways[(target.sign + 1) as usize];
                odds[0][lane] += log_works + log_raises;
                odds[1][lane] += log_works + log_lowers;
            }
            let gains = normalise_lanes(&mut odds);
            for (lane, (Target { sign, cavity, .. }, edge)) in targets.iter().zip(edges).enumerate() {
                let count = overlaps[0].count[lane];
                let ways = [odds[0][lane], odds[1][lane]];
                let [up, down] =
                    [count * ways[0] * raised.precision[lane], count * ways[1] * lowered.precision[lane]];
                *edge = Edge {
                    ways,
                    mean: ways[0] * raised.mean[lane] + ways[1] * lowered.mean[lane],
                    square: ways[0] * raised.square[lane] + ways[1] * lowered.square[lane],
                    precision: up * raised.square[lane] + down * lowered.square[lane],
                    pull: up * raised.mean[lane] + down * lowered.mean[lane],
                    gain: count * gains[lane],
                };
                pass.most_precision += edge.precision;
                pass.precision += edge.precision * (1.0 - cavity.lost / self.dimensions).max(0.0);
                pass.gain += edge.gain;
                pass.squares += count * edge.square;
                add_scaled(&mut pass.works.0, count, &[ways[0] + ways[1], odds[2][lane]]);
                add_scaled(&mut pass.raises.0, if *sign == 0 { count } else { 0.0 }, &ways);
            }
        }
        pass
    }
}

impl Regulon {
    /// Of a profile and its opposite, takes the one that most working edges agree with. An unknown sign counts as raising.
    fn turn_upright(&mut self, targets: &[Target]) {
        let vote = |(target, edge): (&Target, &Edge)| if target.sign < 0 { -1.0 } else { 1.0 } * (edge.ways[0] - edge.ways[1]);
        if targets.iter().zip(&self.edges).map(vote).sum::<f64>() >= 0.0 {
            return;
        }
        self.profile.iter_mut().for_each(|a| *a = -*a);
        self.raises = 1.0 - self.raises;
        for edge in &mut self.edges {
            edge.ways.reverse();
            edge.mean = -edge.mean;
            edge.pull = -edge.pull;
        }
    }
}
