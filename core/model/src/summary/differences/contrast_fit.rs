//! One contrast of the samples, with some TFs fitted to it.
//!
//! A gene's residual r is its value less Σ m d over those TFs, and its variance is V = σ² + Σ ξ d², since their weights
//! have the means m and the variances ξ.

use super::Weights;
use super::normal_scores::NormalScores;
use super::weights::Target;
use crate::numeric::median;

/// Rounds of coordinate descent on the fitted TFs' effects.
const ROUNDS: usize = 5;

/// What one linear contrast says of one TF, with the others taken out.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Statistic {
    /// Standard normal over arbitrary genes, once the linear contrast has been ranked.
    pub z: f64,
    /// The weighted least-squares estimate of d, and its standard error over arbitrary genes.
    pub effect: f64,
    pub error: f64,
}

/// What is left of one gene.
#[derive(Debug, Clone, Copy)]
struct Residual {
    /// r, which is NaN for a gene that says nothing.
    value: f64,
    /// V − σ².
    spread: f64,
    /// 1 / √V.
    scale: f64,
    /// ψ, the score of r / √V.
    score: f64,
}

pub(super) struct ContrastFit<'a> {
    weights: &'a Weights<'a>,
    /// By edge: the share of an independent target that its gene counts for.
    counts: &'a [f64],
    /// By gene, less their level.
    values: Vec<f64>,
    residuals: Vec<Residual>,
    /// σ², and the least that it may be.
    noise: f64,
    least_noise: f64,
    /// σ² comes from replicates, since there are too few genes to learn it from.
    is_noise_known: bool,
    /// By TF: d.
    effects: Vec<f64>,
    ranks: Option<NormalScores>,
}

impl<'a> ContrastFit<'a> {
    /// `replicate_noise` is the variance of a gene's value between repeats of the experiment, if that is known.
    pub fn new(
        weights: &'a Weights,
        counts: &'a [f64],
        mut values: Vec<f64>,
        replicate_noise: Option<f64>,
    ) -> Self {
        if weights.has_background() {
            let level = median(values.iter().copied().filter(|y| !y.is_nan())).unwrap_or(0.0);
            values.iter_mut().for_each(|y| *y -= level);
        }
        let mean_square = mean_of(values.iter().map(|y| y * y));
        let least_noise = (f64::EPSILON * mean_square).max(f64::MIN_POSITIVE.sqrt());
        let known = replicate_noise.filter(|_| !weights.has_background());
        Self {
            weights,
            counts,
            residuals: values
                .iter()
                .map(|&value| Residual { value, spread: 0.0, scale: 0.0, score: 0.0 })
                .collect(),
            values,
            noise: known.unwrap_or(mean_square).max(least_noise),
            least_noise,
            is_noise_known: known.is_some(),
            effects: vec![0.0; weights.pattern.tf_count()],
            ranks: None,
        }
    }

    pub fn fitted(mut self, tfs: &[usize]) -> Self {
        for _ in (0..ROUNDS).filter(|_| !tfs.is_empty()) {
            tfs.iter().for_each(|&tf| self.fit_effect(tf));
            if !self.is_noise_known {
                let excess =
                    mean_of(self.residuals.iter().map(|r| r.value * r.value / (self.noise + r.spread)));
                self.noise = (self.noise * excess).max(self.least_noise);
            }
        }
        for gene in 0..self.residuals.len() {
            let Residual { value, spread, .. } = self.residuals[gene];
            self.residuals[gene] = self.residual(value, spread);
        }
        self
    }

    /// Gives the genes their normal scores, if there are enough of them.
    pub fn rank(&mut self, quantiles: &[f64]) {
        if self.weights.has_background() {
            let mut scores = Vec::from_iter(self.residuals.iter().map(|residual| residual.score));
            self.ranks = Some(NormalScores::replace(&mut scores, quantiles));
            self.residuals.iter_mut().zip(scores).for_each(|(residual, score)| residual.score = score);
        }
    }

    #[inline(always)]
    fn residual(&self, value: f64, spread: f64) -> Residual {
        let scale = 1.0 / (self.noise + spread).sqrt();
        let score = self.ranks.as_ref().map_or(value * scale, |ranks| ranks.of(value * scale));
        Residual { value, spread, scale, score }
    }

    fn fit_effect(&mut self, tf: usize) {
        let mut along = 0.0;
        let mut precision = 0.0;
        for &Target { gene, mean, .. } in self.targets(tf) {
            let weight = mean / (self.noise + self.residuals[gene].spread);
            along += weight * self.residuals[gene].value;
            precision += weight * mean;
        }
        if precision > 0.0 {
            let last = self.effects[tf];
            let effect = last + along / precision;
            self.effects[tf] = effect;
            for &Target { gene, mean, variance, .. } in self.weights.regulons[tf].iter() {
                let residual = &mut self.residuals[gene];
                residual.value -= mean * (effect - last);
                residual.spread = (residual.spread + variance * (effect * effect - last * last)).max(0.0);
            }
        }
    }

    pub fn effect(&self, tf: usize) -> f64 {
        self.effects[tf]
    }

    /// The targets that say anything.
    pub fn targets(&self, tf: usize) -> impl Iterator<Item = &Target> {
        self.weights.regulons[tf].iter().filter(|target| !self.values[target.gene].is_nan())
    }

    /// What is left of a TF's target if that TF has no effect.
    #[inline(always)]
    fn cavity(&self, tf: usize, &Target { gene, mean, variance, .. }: &Target) -> Residual {
        let (effect, left) = (self.effects[tf], self.residuals[gene]);
        if effect == 0.0 {
            return left;
        }
        self.residual(left.value + mean * effect, (left.spread - variance * effect * effect).max(0.0))
    }

    /// A TF, as if it had no effect.
    pub fn judge(&self, tf: usize) -> Statistic {
        self.statistic(tf, |target| self.cavity(tf, target))
    }

    /// A TF that is not fitted, as if the TF `absent` had no effect.
    pub fn judge_without(&self, tf: usize, absent: usize) -> Statistic {
        let of_absent = &self.weights.regulons[absent];
        self.statistic(tf, |target| {
            match of_absent.binary_search_by_key(&target.gene, |absent| absent.gene) {
                Ok(place) => self.cavity(absent, &of_absent[place]),
                Err(_) => self.residuals[target.gene],
            }
        })
    }

    /// A TF, as if none had any effect.
    pub fn judge_alone(&self, tf: usize) -> Statistic {
        self.statistic(tf, |target| self.residual(self.values[target.gene], 0.0))
    }

    /// Equation 22, Z = Σ a ψ / √(Σ a²) with a = ⟨c⟩ / √V.
    fn statistic(&self, tf: usize, residual: impl Fn(&Target) -> Residual) -> Statistic {
        let [mut sum, mut along, mut squares, mut fourths] = [0.0; 4];
        for target in self.targets(tf) {
            let Residual { value, scale, score, .. } = residual(target);
            let a = target.mean * scale;
            let counted = self.counts[target.edge] * a;
            sum += counted * score;
            along += counted * scale * value;
            squares += counted * a;
            fourths += counted * a * a * a;
        }
        if squares == 0.0 {
            return Statistic::default();
        }
        let size = (fourths / squares).sqrt();
        let variance = self.ranks.as_ref().map_or(squares, |ranks| ranks.tail_variance(sum, squares, size));
        Statistic {
            z: if variance > 0.0 { sum / variance.sqrt() } else { 0.0 },
            effect: along / squares,
            error: 1.0 / squares.sqrt(),
        }
    }
}

/// Of those that are not NaN.
fn mean_of(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|x| !x.is_nan()).fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / f64::max(count, 1.0)
}
