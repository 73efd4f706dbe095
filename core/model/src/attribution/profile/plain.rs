//! Equations 17 and 18 of docs/model.md, with whole matrices and one gene at a time. The fast path is tested against this.

use nalgebra::{DMatrix, DVector};

use super::ProfileEvidence;
use crate::attribution::odds::log_sum;
use crate::data::orientation::{Votes, sign_or, usual_sign};
use crate::numeric::digamma;
use crate::standard::prior::EdgePrior;

/// A TF, if it acts.
#[derive(Debug, Clone)]
pub struct Fit {
    pub profile: DVector<f64>,
    pub variance: f64,
    pub works: f64,
    pub raises: f64,
}

/// A gene's cavity: its residual r has the precision v M, and v ~ Gamma(shape, rate) unless it follows the profile.
pub struct Gene {
    residual: DVector<f64>,
    metric: DMatrix<f64>,
    /// The dimensions that M keeps.
    dimensions: f64,
    shape: f64,
    prior_shape: f64,
    prior_rate: f64,
}

/// The posterior of a weight c and a precision v, given that c is in one slab.
#[derive(Debug, Clone, Copy)]
pub struct Slab {
    /// ln of the gene's likelihood, over that with c = 0.
    pub gain: f64,
    mean: f64,
    square: f64,
    precision: f64,
}

impl Gene {
    pub fn new(evidence: &ProfileEvidence, gene: usize, held: &[(usize, Fit)]) -> Self {
        let pattern = &evidence.data.pattern;
        let y = DVector::from_row_slice(evidence.genes().row(gene));
        let mut residual = y.clone();
        let mut covariance = DMatrix::identity(y.len(), y.len());
        for (tf, fit) in held {
            let Some((_, edge)) = pattern.targets(*tf).find(|&(target, _)| target == gene) else { continue };
            if pattern.is_doubtful(edge) {
                continue;
            }
            let prior = EdgePrior::of_edge(pattern, edge, fit.works, fit.raises, evidence.constants);
            residual -= prior.mean() * &fit.profile;
            let scale = evidence.nuisance.precision[gene] * prior.variance();
            covariance += scale * &fit.profile * fit.profile.transpose();
        }
        let metric = covariance.try_inverse().unwrap();
        let prior = evidence.nuisance.priors[gene];
        Self {
            residual,
            dimensions: evidence.dimensions - (y.len() as f64 - metric.trace()),
            metric,
            shape: prior.shape + 0.5 * (evidence.data.genes()[gene].count - 1.0),
            prior_shape: prior.shape,
            prior_rate: prior.rate,
        }
    }

    fn filtered(&self) -> DVector<f64> {
        &self.metric * &self.residual
    }

    /// The factor that turns one of its vectors into a direction.
    fn per_length(&self, vector: &DVector<f64>) -> f64 {
        1.0 / (vector.norm_squared() + self.prior_rate / self.prior_shape).sqrt()
    }

    /// aᵀ M r, and the expectation of aᵀ M a.
    fn overlaps(&self, profile: &DVector<f64>, variance: f64) -> [f64; 2] {
        [profile.dot(&self.filtered()), profile.dot(&(&self.metric * profile)) + self.dimensions * variance]
    }

    /// Two rounds of mean field between c ~ N(prior_mean, prior_variance) and v, from the least-squares fit.
    fn slab(&self, [along, square]: [f64; 2], prior_mean: f64, prior_variance: f64) -> Slab {
        let without = self.prior_rate + 0.5 * self.residual.dot(&self.filtered());
        let rate_at = |mean: f64, of_square: f64| {
            (without - mean * along + 0.5 * of_square * square).max(self.prior_rate)
        };
        let mut mean = along / square;
        let mut variance = 0.0;
        for _ in 0..2 {
            let precision = self.shape / rate_at(mean, mean * mean + variance);
            variance = 1.0 / (1.0 / prior_variance + precision * square);
            mean = variance * (precision * along + prior_mean / prior_variance);
        }
        let rate = rate_at(mean, mean * mean + variance);
        let ratio = variance / prior_variance;
        let divergence = 0.5 * (ratio + (mean - prior_mean).powi(2) / prior_variance - 1.0 - ratio.ln());
        let gain = self.shape * (without / rate).ln() - divergence;
        Slab { gain, mean, square: mean * mean + variance, precision: self.shape / rate }
    }

    /// In the slab that raises the gene, and in the one that lowers it.
    fn slabs(&self, overlaps: [f64; 2], slab_mean: f64, size: f64) -> [Slab; 2] {
        let variance = (1.0 - slab_mean * slab_mean) * size * size;
        [1.0, -1.0].map(|sign| self.slab(overlaps, sign * slab_mean * size, variance))
    }
}

struct Target {
    gene: usize,
    cavity: Gene,
    sign: f64,
    belief: f64,
    count: f64,
    /// What it adds to the profile's precision, and the multiple of M r that it adds to the linear term.
    precision: f64,
    pull: f64,
}

/// One TF, judged beside some held ones.
pub struct Plain<'a> {
    evidence: &'a ProfileEvidence<'a>,
    targets: Vec<Target>,
    usual_sign: f64,
    /// Every gene, beside all the TFs that were held when the evidence was last refreshed.
    background: &'a [Gene],
}

/// The expected logarithms of a share and its complement, after these counts under a uniform prior.
fn expected_logs(counts: [f64; 2]) -> [f64; 2] {
    counts.map(|count| digamma(count + 1.0) - digamma(counts[0] + counts[1] + 2.0))
}

fn beta_divergence([a, b]: [f64; 2]) -> f64 {
    let [log_share, log_rest] = expected_logs([a, b]);
    a * log_share + b * log_rest - libm::lgamma(a + 1.0) - libm::lgamma(b + 1.0) + libm::lgamma(a + b + 2.0)
}

impl<'a> Plain<'a> {
    pub fn new(
        evidence: &'a ProfileEvidence,
        tf: usize,
        held: &[(usize, Fit)],
        background: &'a [Gene],
    ) -> Self {
        let pattern = &evidence.data.pattern;
        let target = |(gene, edge): (usize, usize)| Target {
            gene,
            cavity: Gene::new(evidence, gene, held),
            sign: pattern.signs()[edge].into(),
            belief: pattern.beliefs()[edge],
            count: evidence.count(edge),
            precision: 0.0,
            pull: 0.0,
        };
        let targets = pattern.targets(tf).map(target).collect();
        Self { evidence, targets, usual_sign: usual_sign(pattern, tf), background }
    }

    /// The signed mean of the targets' directions, with the length of a usual target.
    fn start(&self) -> DVector<f64> {
        let mut sum = DVector::zeros(self.evidence.genes().length());
        let mut counts = 0.0;
        let mut factors = 0.0;
        for Target { cavity, sign, belief, count, .. } in &self.targets {
            let factor = belief * count * cavity.per_length(&cavity.residual);
            sum += factor * sign_or(*sign, self.usual_sign) * &cavity.residual;
            counts += belief * count;
            factors += factor;
        }
        sum.normalize() * counts / factors
    }

    /// ln B_noise, and the fit with a free profile.
    fn against_noise(&mut self) -> (f64, Fit) {
        let ProfileEvidence { constants, dimensions, least_variance, .. } = *self.evidence;
        let mut profile = self.start();
        let mut variance = 0.0;
        // The expected numbers of edges that work and are idle, and of unsigned ones that raise and lower.
        let mut shares = [[0.0; 2]; 2];
        for pass in 0.. {
            let [[log_works, log_idle], of_unsigned] = shares.map(expected_logs);
            let [mut working, mut unsigned] = [[0.0; 2]; 2];
            let [mut gain, mut squares] = [0.0; 2];
            let mut votes = Votes::new(self.usual_sign);
            for target in &mut self.targets {
                let Target { sign, belief, count, .. } = *target;
                let slabs =
                    target.cavity.slabs(target.cavity.overlaps(&profile, variance), constants.slab_mean, 1.0);
                let raises = 0.5 + sign * (constants.sign_reliability - 0.5);
                let of_sign = if sign == 0.0 { of_unsigned } else { [raises.ln(), (1.0 - raises).ln()] };
                let logs = [0, 1].map(|way| belief.ln() + log_works + of_sign[way] + slabs[way].gain);
                let total = log_sum(logs.into_iter().chain([belief.ln() + log_idle, (1.0 - belief).ln()]));
                let idle = (belief.ln() + log_idle - total).exp();
                let [up, down] = logs.map(|log| (log - total).exp());
                let mean_of = |of: fn(&Slab) -> f64| count * (up * of(&slabs[0]) + down * of(&slabs[1]));
                target.precision = mean_of(|slab| slab.precision * slab.square);
                target.pull = mean_of(|slab| slab.precision * slab.mean);
                gain += count * total;
                squares += mean_of(|slab| slab.square);
                votes.add(sign, up, down);
                working = [working[0] + count * (up + down), working[1] + count * idle];
                if sign == 0.0 {
                    unsigned = [unsigned[0] + count * up, unsigned[1] + count * down];
                }
            }
            let square = profile.norm_squared() / dimensions + variance;
            let tau = square.max(least_variance);
            if pass == constants.passes {
                let of_profile = 0.5 * dimensions * (square / tau - 1.0 + (tau / variance).ln());
                let of_shares: f64 = shares.map(beta_divergence).iter().sum();
                let [works, mut raises] = [working, unsigned].map(|[a, b]| (a + 1.0) / (a + b + 2.0));
                if votes.is_upside_down() {
                    profile = -profile;
                    raises = 1.0 - raises;
                    self.targets.iter_mut().for_each(|target| target.pull = -target.pull);
                }
                let log_factor = gain - of_profile - of_shares - 0.5 * dimensions.ln();
                return (log_factor, Fit { profile, variance, works, raises });
            }
            shares = [working, unsigned];
            let mut gradient = -&profile / tau;
            let [mut most_precision, mut mean_precision] = [1.0 / tau; 2];
            for Target { cavity, precision, pull, .. } in &self.targets {
                gradient += *pull * cavity.filtered() - *precision * &cavity.metric * &profile;
                most_precision += precision;
                mean_precision += precision * cavity.dimensions / dimensions;
            }
            let scale = ((squares + 1.0) / (working[0] + 1.0)).sqrt();
            profile = scale * (profile + gradient / most_precision);
            variance = scale * scale / mean_precision;
        }
        unreachable!("the last pass returns")
    }

    /// A target's overlaps with the profile that the other targets give.
    fn left_out(&self, place: usize, fit: &Fit) -> [f64; 2] {
        let leverage = |target: &Target| {
            fit.variance * target.precision * target.cavity.dimensions / self.evidence.dimensions
        };
        let target = &self.targets[place];
        let Target { cavity, precision, pull, .. } = target;
        if leverage(target) > 0.5 && self.targets.iter().all(|other| leverage(other) <= leverage(target)) {
            return cavity.overlaps(&fit.profile, fit.variance);
        }
        let variance = fit.variance / (1.0 - leverage(target).min(0.5));
        let of_target = *pull * cavity.filtered() - *precision * &cavity.metric * &fit.profile;
        cavity.overlaps(&(&fit.profile - variance * of_target), variance)
    }

    /// ln B_background.
    fn against_background(&self, fit: &Fit) -> f64 {
        let ProfileEvidence { constants, dimensions, .. } = *self.evidence;
        // A gene is raised or lowered at a target's size or at a third of it, or does not follow.
        let likelihoods = |gene: &Gene, overlaps: [f64; 2]| {
            let slabs = [1.0, 1.0 / 3.0].map(|size| gene.slabs(overlaps, constants.slab_mean, size));
            DVector::from_iterator(5, slabs.as_flattened().iter().map(|slab| slab.gain.exp()).chain([1.0]))
        };
        let of_targets =
            Vec::from_iter(self.targets.iter().enumerate().map(|(place, target)| {
                (target.count, likelihoods(&target.cavity, self.left_out(place, fit)))
            }));
        let mut genes = of_targets.clone();
        let square = fit.profile.norm_squared() + dimensions * fit.variance;
        for (gene, cavity) in self.background.iter().enumerate() {
            if self.targets.iter().all(|target| target.gene != gene) {
                let along = fit.profile.dot(&cavity.filtered());
                genes.push((self.evidence.gene_counts[gene], likelihoods(cavity, [along, square])));
            }
        }
        let total: f64 = genes.iter().map(|(count, _)| count).sum();
        let mut shares = DVector::from_element(5, 0.2);
        let mut ratios = DVector::from_element(5, 1.0);
        for _ in 0..constants.em_steps {
            shares.component_mul_assign(&ratios);
            ratios =
                genes.iter().map(|(count, of_ways)| of_ways * (count / total / of_ways.dot(&shares))).sum();
        }
        let shares = shares.map(|share| share.max(f64::EPSILON));
        let at = |works: f64| {
            let of_target = |(target, (count, of_ways)): (&Target, &(f64, DVector<f64>))| {
                let known = 0.5 + target.sign * (constants.sign_reliability - 0.5);
                let raises = if target.sign == 0.0 { fit.raises } else { known };
                let follows = raises * of_ways[0] / ratios[0].max(1.0)
                    + (1.0 - raises) * of_ways[1] / ratios[1].max(1.0);
                let works = target.belief * works;
                count * (1.0 - works + works * follows / of_ways.dot(&shares)).ln()
            };
            self.targets.iter().zip(&of_targets).map(of_target).sum::<f64>()
        };
        log_sum((0..10).map(|step| at((f64::from(step) + 0.5) / 10.0))) - 10f64.ln()
    }

    /// ln B_dense.
    fn of_all_targets(&self) -> f64 {
        let direction = |gene: &Gene| gene.per_length(&gene.filtered()) * gene.filtered();
        let genes = self.background.len() as f64;
        let mean = self.background.iter().map(direction).sum::<DVector<f64>>() / genes;
        let centred = Vec::from_iter(self.background.iter().map(|gene| direction(gene) - &mean));
        let trace = centred.iter().map(|u| u.norm_squared()).sum::<f64>() / genes;
        let mut products = 0.0;
        for (place, u) in centred.iter().enumerate() {
            products += centred[..place].iter().map(|other| u.dot(other).powi(2)).sum::<f64>();
        }
        let freedom =
            (trace * trace * genes * (genes - 1.0) / (2.0 * products)).clamp(1.0, mean.len() as f64);

        let term = |target: &Target| {
            target.count
                * target.belief
                * sign_or(target.sign, self.usual_sign)
                * (direction(&target.cavity) - &mean)
        };
        let score: DVector<f64> = self.targets.iter().map(term).sum();
        let counts: f64 = self.targets.iter().map(|target| target.count * target.belief.powi(2)).sum();
        let chi_squared = freedom * score.norm_squared() / (counts * trace);
        let usual_belief =
            counts / self.targets.iter().map(|target| target.count * target.belief).sum::<f64>();
        let multiples = crate::standard::constants::MULTIPLES.map(|multiple| multiple * usual_belief.powi(2));
        let excesses =
            multiples.map(|multiple| multiple * self.evidence.constants.least_excess / freedom.sqrt());
        let logs = excesses.map(|s| 0.5 * (chi_squared * s / (1.0 + s) - freedom * s.ln_1p()));
        log_sum(logs.into_iter()) - (logs.len() as f64).ln()
    }

    /// ln B, and the fit with a free profile.
    pub fn judge(mut self) -> (f64, Fit) {
        let (mut sparse, fit) = self.against_noise();
        if sparse > 0.0 {
            let clusters =
                (self.background.len() as f64 / self.evidence.constants.genes_per_cluster).max(1.0);
            sparse = -log_sum([-sparse, clusters.ln() - self.against_background(&fit)].into_iter());
        }
        (log_sum([sparse, self.of_all_targets()].into_iter()) - 2f64.ln(), fit)
    }
}
