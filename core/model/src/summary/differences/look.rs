//! One contrast of the samples, with the TFs that have been admitted fitted to it.
//!
//! A gene's residual r is its value less Σ m d over those TFs, and its variance is V = σ² + Σ ξ d², since their weights
//! have the means m and the variances ξ.

use super::Weights;
use super::normal_scores::NormalScores;
use super::weights::Target;
use crate::numeric::median;

/// Rounds of coordinate descent on the admitted TFs' effects in one sweep.
const ROUNDS: usize = 3;

/// What one look says of one TF, with the others taken out.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Statistic {
    /// Standard normal over arbitrary genes.
    pub z: f64,
    /// The weighted least-squares estimate of d, and its standard error over arbitrary genes.
    pub effect: f64,
    pub error: f64,
}

pub(super) struct Look<'a> {
    weights: &'a Weights<'a>,
    quantiles: &'a [f64],
    /// By gene, less their level.
    values: Vec<f64>,
    /// By gene: r, which is NaN for a gene that says nothing, and V − σ².
    residual: Vec<f64>,
    spread: Vec<f64>,
    /// σ², and the least that it may be.
    noise: f64,
    least_noise: f64,
    /// σ² comes from replicates, since there are too few genes to learn it from.
    is_noise_known: bool,
    /// By TF: d.
    effects: Vec<f64>,
    ranks: Option<NormalScores>,
    /// By gene: the score ψ of r / √V, and 1 / √V.
    scores: Vec<f64>,
    scales: Vec<f64>,
    /// By gene: its [`Terms`].
    terms: Vec<Terms>,
}

/// What a gene adds to Σ a ψ, Σ a r / √V, Σ a² and Σ a⁴, for a weight of 1. They are 0 if it says nothing.
type Terms = [f64; 4];

#[inline(always)]
fn terms_of([residual, scale, score]: [f64; 3], count: f64) -> Terms {
    let precision = scale * scale;
    if residual.is_nan() {
        [0.0; 4]
    } else {
        [
            count * (scale * score),
            count * (precision * residual),
            count * precision,
            count * (precision * precision),
        ]
    }
}

impl<'a> Look<'a> {
    /// `replicate_noise` is the variance of a gene's value between repeats of the experiment, if that is known.
    pub fn new(
        weights: &'a Weights,
        mut values: Vec<f64>,
        quantiles: &'a [f64],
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
            quantiles,
            spread: vec![0.0; values.len()],
            residual: values.clone(),
            values,
            noise: known.unwrap_or(mean_square).max(least_noise),
            least_noise,
            is_noise_known: known.is_some(),
            effects: vec![0.0; weights.pattern.tf_count()],
            ranks: None,
            scores: Vec::new(),
            scales: Vec::new(),
            terms: Vec::new(),
        }
    }

    /// Fits these TFs and no others, and scores the genes' residuals.
    pub fn fit(&mut self, admitted: &[bool]) {
        // Taking an effect back would leave rounding errors, which break the ties that the ranks depend on.
        let last = std::mem::replace(&mut self.effects, vec![0.0; admitted.len()]);
        self.residual.copy_from_slice(&self.values);
        self.spread.fill(0.0);
        (0..admitted.len()).filter(|&tf| admitted[tf]).for_each(|tf| self.set_effect(tf, last[tf]));
        for _ in (0..ROUNDS).filter(|_| admitted.contains(&true)) {
            (0..admitted.len()).filter(|&tf| admitted[tf]).for_each(|tf| self.fit_effect(tf));
            if !self.is_noise_known {
                let cells = self.residual.iter().zip(&self.spread);
                let excess = mean_of(cells.map(|(r, spread)| r * r / (self.noise + spread)));
                self.noise = (self.noise * excess).max(self.least_noise);
            }
        }
        self.scales = self.spread.iter().map(|spread| 1.0 / (self.noise + spread).sqrt()).collect();
        self.scores = self.residual.iter().zip(&self.scales).map(|(r, scale)| r * scale).collect();
        self.ranks =
            self.weights.has_background().then(|| NormalScores::replace(&mut self.scores, self.quantiles));
    }

    fn fit_effect(&mut self, tf: usize) {
        let mut along = 0.0;
        let mut precision = 0.0;
        for &Target { gene, mean, .. } in self.targets(tf) {
            let weight = mean / (self.noise + self.spread[gene]);
            along += weight * self.residual[gene];
            precision += weight * mean;
        }
        if precision > 0.0 {
            self.set_effect(tf, self.effects[tf] + along / precision);
        }
    }

    fn set_effect(&mut self, tf: usize, effect: f64) {
        let last = std::mem::replace(&mut self.effects[tf], effect);
        for &Target { gene, mean, variance } in self.weights.regulons[tf].iter().filter(|_| effect != last) {
            self.residual[gene] -= mean * (effect - last);
            let added = variance * (effect * effect - last * last);
            self.spread[gene] = (self.spread[gene] + added).max(0.0);
        }
    }

    pub fn effect(&self, tf: usize) -> f64 {
        self.effects[tf]
    }

    /// By gene: ψ, or NaN.
    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    /// The targets that say anything.
    pub fn targets(&self, tf: usize) -> impl Iterator<Item = &Target> {
        self.weights.regulons[tf].iter().filter(|target| !self.residual[target.gene].is_nan())
    }

    /// `counts` gives the share of an independent gene that each counts for.
    pub fn weigh(&mut self, counts: &[f64]) {
        let of_gene =
            |gene: usize| terms_of([self.residual[gene], self.scales[gene], self.scores[gene]], counts[gene]);
        self.terms = (0..counts.len()).map(of_gene).collect();
    }

    /// A target's r, 1 / √V and ψ, as if its TF had no effect.
    #[inline(always)]
    fn cavity(&self, tf: usize, &Target { gene, mean, variance }: &Target) -> [f64; 3] {
        let effect = self.effects[tf];
        if effect == 0.0 {
            return [self.residual[gene], self.scales[gene], self.scores[gene]];
        }
        let residual = self.residual[gene] + mean * effect;
        let spread = (self.spread[gene] - variance * effect * effect).max(0.0);
        let scale = 1.0 / (self.noise + spread).sqrt();
        [residual, scale, self.ranks.as_ref().map_or(residual * scale, |ranks| ranks.of(residual * scale))]
    }

    /// Each target's term of a TF's Σ a ψ, as if the TF had no effect.
    pub fn terms(&self, tf: usize) -> impl Iterator<Item = (usize, f64)> {
        self.targets(tf).map(move |target| {
            let [_, scale, score] = self.cavity(tf, target);
            (target.gene, target.mean * scale * score)
        })
    }

    /// A TF, as if it had no effect.
    pub fn judge(&self, tf: usize, counts: &[f64]) -> Statistic {
        if self.effects[tf] == 0.0 {
            return self.statistic(tf, |target| self.terms[target.gene]);
        }
        self.statistic(tf, |target| terms_of(self.cavity(tf, target), counts[target.gene]))
    }

    /// Some TFs, as if the TF `absent` had no effect.
    pub fn judge_without(&mut self, absent: usize, tfs: &[usize], counts: &[f64]) -> Vec<Statistic> {
        let freed =
            |target: &Target| (target.gene, terms_of(self.cavity(absent, target), counts[target.gene]));
        let mut freed = Vec::from_iter(self.targets(absent).map(freed));
        let mut exchange = |terms: &mut [Terms]| {
            freed.iter_mut().for_each(|(gene, own)| std::mem::swap(own, &mut terms[*gene]))
        };
        exchange(&mut self.terms);
        let statistics = tfs.iter().map(|&tf| self.statistic(tf, |target| self.terms[target.gene])).collect();
        exchange(&mut self.terms);
        statistics
    }

    /// Equation 21, Z = Σ a ψ / √(Σ a²) with a = ⟨c⟩ / √V.
    fn statistic(&self, tf: usize, terms: impl Fn(&Target) -> Terms) -> Statistic {
        let [mut sum, mut along, mut squares, mut fourths] = [0.0; 4];
        for target in &self.weights.regulons[tf] {
            let (terms, square) = (terms(target), target.mean * target.mean);
            sum += target.mean * terms[0];
            along += target.mean * terms[1];
            squares += square * terms[2];
            fourths += square * square * terms[3];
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::standard::Constants;
    use crate::summary::differences::normal_scores::quantiles;
    use crate::{Edge, Pattern};

    #[test]
    fn a_tf_that_has_left_breaks_no_tie() {
        let edges = Vec::from_iter((0..100).map(|gene| Edge { gene, tf: gene / 10, sign: 1 }));
        let pattern = Pattern::new(100, 10, &edges).unwrap();
        let weights = Weights::new(&pattern, None, &Constants::default());
        let quantiles = quantiles(100);
        let values = Vec::from_iter((0..100).map(|gene| 0.37 * f64::from(gene % 7) + f64::from(gene < 4)));
        let mut look = Look::new(&weights, values, &quantiles, None);
        look.fit(&[false; 10]);
        let before = look.scores().to_vec();
        look.fit(&[true; 10]);
        assert_ne!(look.scores(), before);
        look.fit(&[false; 10]);
        assert_eq!(look.scores(), before);
    }
}
