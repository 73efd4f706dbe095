//! Fits one TF to its targets' cavities, and gives the evidence for it.
//!
//! The TF's whitened profile has the prior a ~ N(0, τ I). Its weights have the prior of [`EdgePrior`], whose two shares
//! are uniform. The evidence is the variational bound on ln p(targets | it acts) − ln p(targets | it does not).

use super::ProfileEvidence;
use super::cavity::Sizes;
use super::dense::per_length;
use super::targets::{Target, Targets};
use crate::attribution::evidence::{Judgement, Loading, Loadings};
use crate::data::orientation::{Votes, sign_or};
use crate::numeric::digamma;
use crate::numeric::lanes::{Lanes, normalise_lanes, total};
use crate::numeric::simd::{LANES, add_scaled, dot, exp, ln, vectorised};

/// What is inferred of an edge in each lane, if its TF acts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edges {
    /// The probability that it works and raises its target, and that it works and lowers it.
    ways: [Lanes; 2],
    mean: Lanes,
    square: Lanes,
}

/// A TF, if it acts.
#[derive(Debug, Clone)]
pub(in crate::attribution) struct Regulon {
    /// By point, whitened.
    pub profile: Vec<f64>,
    /// Its variance in each dimension.
    pub variance: f64,
    /// The expected share that work, of its edges that can.
    pub works: f64,
    /// The expected share of its working edges of unknown sign that raise their targets.
    pub raises: f64,
    /// It is likelier to move all its targets a little than some of them much.
    pub moves_all: bool,
    /// By target.
    pub(super) edges: Vec<Edges>,
    /// By target: what it adds to the profile's precision, and the multiple of its gene that it adds to the linear term.
    pub(super) precisions: Vec<Lanes>,
    pub pulls: Vec<Lanes>,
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
        if self.0 == [0.0; 2] {
            return [-1.0; 2];
        }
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
struct Pass {
    /// Σ v c²: the most that the profile's precision is in any direction.
    most_precision: f64,
    /// The profile's mean precision over the directions, which co-regulators lower.
    precision: f64,
    gain: f64,
    works: Share,
    raises: Share,
    /// Σ c².
    squares: f64,
}

impl ProfileEvidence<'_> {
    /// Starts from the targets' signed mean. If the profile is not `free`, only its length is fitted.
    pub(super) fn fit(&self, targets: &mut Targets, free: bool) -> Judgement<Regulon> {
        self.fit_from(self.signed_mean(targets, free), targets, free)
    }

    pub(super) fn fit_from(
        &self,
        profile: Vec<f64>,
        targets: &mut Targets,
        free: bool,
    ) -> Judgement<Regulon> {
        let blocks = targets.overlaps.len();
        let mut regulon = Regulon {
            profile,
            variance: 0.0,
            works: 0.5,
            raises: 0.5,
            moves_all: false,
            edges: vec![Edges::default(); blocks],
            precisions: vec![[0.0; LANES]; blocks],
            pulls: vec![[0.0; LANES]; blocks],
        };
        let dimensions = self.dimensions;
        let mut log_factor = 0.0;
        let mut shares = [Share::default(); 2];
        for number in 0..=self.constants.passes {
            targets.face(&regulon.profile, regulon.variance);
            let logs = shares.map(Share::logs);
            let pass = vectorised(
                #[inline(always)]
                || self.pass(targets, logs, &mut regulon),
            );
            let square = dot(&regulon.profile, &regulon.profile) / dimensions + regulon.variance;
            let prior = square.max(self.least_variance);
            if number == self.constants.passes {
                let divergence = 0.5 * dimensions * (square / prior - 1.0 + (prior / regulon.variance).ln());
                // τ is at its best value, which the Bayesian information criterion charges for.
                let of_parameters = shares[0].divergence() + shares[1].divergence() + 0.5 * dimensions.ln();
                log_factor = pass.gain - divergence - of_parameters;
                [regulon.works, regulon.raises] = [pass.works.mean(), pass.raises.mean()];
                break;
            }
            shares = [pass.works, pass.raises];
            let step = 1.0 / (pass.most_precision + 1.0 / prior);
            // The weights' mean square goes back to 1, and the profile takes up the scale.
            let scale = ((pass.squares + 1.0) / (pass.works.0[0] + 1.0)).sqrt();
            // That of the expected log likelihood is Σ pull · M r − precision · M a.
            let mut gradient =
                targets.sum_pulls(regulon.pulls.as_flattened(), regulon.precisions.as_flattened());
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
        Judgement { log_factor, fit: regulon }
    }

    /// By target: the factor that turns a vector of this squared length into a direction, times its sign, its belief and what it
    /// counts for.
    pub(super) fn signed_directions(&self, targets: &Targets, square: fn(&Sizes) -> f64) -> Vec<f64> {
        let factor = |(Target { gene, count, sizes, .. }, &sign): (&Target, &f64)| {
            (count * per_length(square(sizes), self.nuisance.priors[*gene]))
                .copysign(sign_or(sign, targets.usual_sign))
        };
        let factors = targets.all.iter().zip(targets.signs.as_flattened()).map(factor);
        factors.zip(targets.beliefs.as_flattened()).map(|(factor, belief)| factor * belief).collect()
    }

    /// Each target counts by its direction alone. For a `free` fit the mean is given the length of a usual target.
    fn signed_mean(&self, targets: &Targets, free: bool) -> Vec<f64> {
        let factors = self.signed_directions(
            targets,
            if free { |target| target.residual } else { |target| target.filtered },
        );
        let sum = if free { targets.sum_residuals(&factors) } else { targets.sum_filtered(&factors) };
        let believed = targets.all.iter().zip(targets.beliefs.as_flattened());
        let count: f64 = believed.map(|(target, belief)| target.count * belief).sum();
        let length = if free { dot(&sum, &sum).sqrt().max(f64::EPSILON) / count } else { 1.0 };
        let scale = 1.0 / (length * factors.iter().map(|factor| factor.abs()).sum::<f64>());
        sum.into_iter().map(|value| scale * value).collect()
    }

    /// Updates every edge, given the profile that the targets face and the expected logarithms of the two shares.
    #[inline(always)]
    fn pass(
        &self,
        targets: &Targets,
        [[log_works, log_idle], unsigned]: [[f64; 2]; 2],
        regulon: &mut Regulon,
    ) -> Pass {
        let [with_sign, against_sign] =
            [self.constants.sign_reliability, 1.0 - self.constants.sign_reliability].map(ln);
        let [mut most_precision, mut precision, mut gain, mut squares] = [[0.0; LANES]; 4];
        let [mut working, mut idle, mut raising, mut lowering] = [[0.0; LANES]; 4];
        let idle_share = exp(log_idle);
        for (block, overlaps) in targets.overlaps.iter().enumerate() {
            let (signs, kept) = (targets.signs[block], targets.kept[block]);
            let [raised, lowered] = overlaps.either_way(self.constants.slab_mean, 1.0);
            let mut odds = [raised.gain, lowered.gain, [log_idle; LANES]];
            for lane in 0..LANES {
                odds[0][lane] += log_works + by_sign(signs[lane], [against_sign, unsigned[0], with_sign]);
                odds[1][lane] += log_works + by_sign(signs[lane], [with_sign, unsigned[1], against_sign]);
            }
            // The share of an edge's chance of doing nothing in which it could have worked.
            let mut able = [1.0; LANES];
            let beliefs = targets.beliefs[block];
            if beliefs != able {
                for lane in 0..LANES {
                    let nothing = 1.0 - beliefs[lane] + beliefs[lane] * idle_share;
                    let log_belief = ln(beliefs[lane]);
                    odds[0][lane] += log_belief;
                    odds[1][lane] += log_belief;
                    odds[2][lane] = ln(nothing);
                    able[lane] = beliefs[lane] * idle_share / nothing;
                }
            }
            let gains = normalise_lanes(&mut odds);
            let mut edges = Edges { ways: [odds[0], odds[1]], ..Edges::default() };
            let [mut precisions, mut pulls] = [[0.0; LANES]; 2];
            for lane in 0..LANES {
                let count = overlaps.count[lane];
                let [up, down] = [odds[0][lane], odds[1][lane]];
                edges.mean[lane] = up * raised.mean[lane] + down * lowered.mean[lane];
                edges.square[lane] = up * raised.square[lane] + down * lowered.square[lane];
                let [v_up, v_down] =
                    [count * up * raised.precision[lane], count * down * lowered.precision[lane]];
                precisions[lane] = v_up * raised.square[lane] + v_down * lowered.square[lane];
                pulls[lane] = v_up * raised.mean[lane] + v_down * lowered.mean[lane];

                most_precision[lane] += precisions[lane];
                precision[lane] += precisions[lane] * kept[lane];
                gain[lane] += count * gains[lane];
                squares[lane] += count * edges.square[lane];
                working[lane] += count * (up + down);
                idle[lane] += count * odds[2][lane] * able[lane];
                let unsigned_count = by_sign(signs[lane], [0.0, count, 0.0]);
                raising[lane] += unsigned_count * up;
                lowering[lane] += unsigned_count * down;
            }
            (regulon.edges[block], regulon.precisions[block], regulon.pulls[block]) =
                (edges, precisions, pulls);
        }
        Pass {
            most_precision: total(most_precision),
            precision: total(precision),
            gain: total(gain),
            works: Share([total(working), total(idle)]),
            raises: Share([total(raising), total(lowering)]),
            squares: total(squares),
        }
    }
}

/// The value for a sign of −1, 0 or 1.
#[inline(always)]
pub(super) fn by_sign(sign: f64, [negative, unknown, positive]: [f64; 3]) -> f64 {
    let known = if sign > 0.0 { positive } else { negative };
    if sign == 0.0 { unknown } else { known }
}

impl Regulon {
    /// `targets` is their number.
    pub fn loadings(&self, targets: usize) -> Loadings {
        let of_target = |place: usize| {
            let (Edges { ways, mean, square }, lane) = (&self.edges[place / LANES], place % LANES);
            Loading {
                works: (ways[0][lane] + ways[1][lane]).min(1.0),
                mean: mean[lane],
                square: square[lane],
            }
        };
        let edges = (0..targets).map(of_target).collect();
        Loadings { works: self.works, raises: self.raises, edges, course: self.profile.clone() }
    }

    /// Faces each target with the profile that the other targets give, since it would agree with any that it had a part in.
    /// One that gives most of the profile keeps its part, for without it there may be no profile.
    pub(super) fn leave_each_out(&self, targets: &mut Targets) {
        let [precisions, pulls] = [&self.precisions, &self.pulls].map(|values| values.as_flattened());
        let kept = &targets.kept.as_flattened()[..targets.all.len()];
        let leverages = Vec::from_iter(
            kept.iter().zip(precisions).map(|(kept, precision)| self.variance * precision * kept),
        );
        let highest = (0..leverages.len()).max_by(|&a, &b| leverages[a].total_cmp(&leverages[b]));
        let dominant_target = highest.filter(|&place| leverages[place] > 0.5);
        targets.face_each(&self.profile, |place| {
            if dominant_target == Some(place) {
                return [0.0, 0.0, self.variance];
            }
            let variance = self.variance / (1.0 - leverages[place].min(0.5));
            [variance * pulls[place], variance * precisions[place], variance]
        });
    }

    /// Of a profile and its opposite, takes the one that the working edges vote for.
    fn turn_upright(&mut self, targets: &Targets) {
        let mut votes = Votes::new(targets.usual_sign);
        for (place, &sign) in targets.signs.as_flattened()[..targets.all.len()].iter().enumerate() {
            let [raises, lowers] = &self.edges[place / LANES].ways;
            votes.add(sign, raises[place % LANES], lowers[place % LANES]);
        }
        if !votes.is_upside_down() {
            return;
        }
        self.raises = 1.0 - self.raises;
        self.edges.iter_mut().for_each(|edges| edges.ways.reverse());
        let means = self.edges.iter_mut().flat_map(|edges| &mut edges.mean);
        means
            .chain(self.pulls.as_flattened_mut())
            .chain(&mut self.profile)
            .for_each(|value| *value = -*value);
    }
}
