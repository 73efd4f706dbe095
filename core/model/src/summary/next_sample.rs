//! The time at which one more sample would tell most about a switch, or about the order of two.
//!
//! After a switch at τ, the targets have come the share m(t, τ) = 1 − 2^(−(t − τ) / half-life) of their way. A sample at t
//! measures m with the variance σ², and the best linear use of it takes Cov(x, m)² / (Var m + σ²) from the variance of x.

use crate::Pattern;

/// The quantiles that stand for the posterior of a switch's time, and the times that are tried.
pub const QUANTILES: usize = 24;

#[derive(Debug, Clone)]
pub struct Switch {
    /// Equally likely times, in order.
    pub times: Vec<f64>,
    /// The half-life of its targets' mRNA, or 0 if the times are those of the mRNA.
    pub half_life: f64,
    /// σ², in units of the step from off to on.
    pub noise: f64,
}

/// What a fit knows of the TFs' targets.
pub struct Targets<'a> {
    pub pattern: &'a Pattern,
    /// By edge.
    pub weights: &'a [f64],
    /// By gene. There may be no half-lives.
    pub precisions: &'a [f64],
    pub half_lives: &'a [f64],
    /// In units of the independent noise.
    pub trend_variance: f64,
    pub deviation_variance: f64,
}

impl Targets<'_> {
    /// How fast and how exactly a TF's targets show a switch, which has no `times` yet. Each target counts by its
    /// information, c² / variance.
    pub fn read_out(&self, tf: usize) -> Switch {
        let mut information = f64::EPSILON;
        let mut lag = 0.0;
        for (gene, edge) in self.pattern.targets(tf) {
            let of_gene = self.weights[edge].powi(2) * self.precisions[gene] / (1.0 + self.trend_variance);
            information += of_gene;
            lag += of_gene * self.half_lives.get(gene).unwrap_or(&0.0);
        }
        Switch {
            times: Vec::new(),
            half_life: lag / information,
            noise: 1.0 / information + self.deviation_variance,
        }
    }
}

impl Switch {
    fn progress(&self, time: f64, switched: f64) -> f64 {
        match time - switched {
            ..=0.0 => 0.0,
            _ if self.half_life == 0.0 => 1.0,
            since => 1.0 - (-since / self.half_life).exp2(),
        }
    }

    /// The fall in the variance of a quantity that has these values at the switch's `times`.
    fn gain(&self, time: f64, quantity: &[f64]) -> f64 {
        let count = self.times.len() as f64;
        let centre = quantity.iter().sum::<f64>() / count;
        let [mut mean, mut square, mut covariance] = [0.0; 3];
        for (&switched, value) in self.times.iter().zip(quantity) {
            let progress = self.progress(time, switched);
            mean += progress / count;
            square += progress * progress / count;
            covariance += progress * (value - centre) / count;
        }
        covariance * covariance / (square - mean * mean + self.noise).max(f64::EPSILON)
    }

    /// For the time of this switch.
    pub fn best_time(&self) -> f64 {
        best(&[self], |time| self.gain(time, &self.times))
    }

    /// For whether this switch came before the other. The same sample measures both.
    pub fn best_time_for_order(&self, other: &Self) -> f64 {
        let later_than = |ours: &Self, theirs: &Self| {
            let share = |&time: &f64| {
                theirs.times.partition_point(|&other| other < time) as f64 / theirs.times.len() as f64
            };
            Vec::from_iter(ours.times.iter().map(share))
        };
        let (mine, theirs) = (later_than(self, other), later_than(other, self));
        best(&[self, other], |time| self.gain(time, &mine) + other.gain(time, &theirs))
    }
}

/// The search goes on for a half-life beyond the latest switch, since the mRNA shows it only then.
fn best(switches: &[&Switch], gain: impl Fn(f64) -> f64) -> f64 {
    let first = switches.iter().map(|switch| switch.times[0]).fold(f64::MAX, f64::min);
    let last = switches
        .iter()
        .map(|switch| switch.times[switch.times.len() - 1] + switch.half_life)
        .fold(first, f64::max);
    let (mut best_time, mut best_gain) = (first, 0.0);
    for step in 1..=QUANTILES {
        let time = first + (last - first) * step as f64 / QUANTILES as f64;
        let gain = gain(time);
        if gain > best_gain {
            (best_time, best_gain) = (time, gain);
        }
    }
    best_time
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uniform(from: f64, to: f64, half_life: f64, noise: f64) -> Switch {
        let time = |at: usize| from + (to - from) * (at as f64 + 0.5) / 1000.0;
        Switch { times: (0..1000).map(time).collect(), half_life, noise }
    }

    #[test]
    fn an_exact_sample_in_the_middle_halves_a_uniform_interval() {
        let switch = uniform(2.0, 6.0, 0.0, 0.0);
        assert!((switch.best_time() - 4.0).abs() < 0.01);
        assert!((switch.gain(4.0, &switch.times) - (16.0 - 4.0) / 12.0).abs() < 1e-4);
    }

    #[test]
    fn a_slow_mrna_is_best_sampled_at_the_end_of_the_interval() {
        assert!((5.0..=6.5).contains(&uniform(2.0, 6.0, 8.0, 0.01).best_time()));
    }

    #[test]
    fn an_order_is_best_sampled_where_the_two_overlap() {
        let time = uniform(0.0, 6.0, 0.0, 0.01).best_time_for_order(&uniform(4.0, 10.0, 0.0, 0.01));
        assert!((4.0..=6.0).contains(&time), "{time}");
    }
}
