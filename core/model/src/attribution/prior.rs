//! The prior on which TFs act: equation 13 of docs/model.md.

/// The share of TFs that act has a beta prior, and each TF's odds are then scaled by a weight of its own.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prior<'a> {
    /// By TF. The weights have the mean 1.
    pub log_weights: &'a [f64],
    /// The two parameters of the beta distribution.
    pub acting: f64,
    pub idle: f64,
}

impl<'a> Prior<'a> {
    /// Every share is as likely as any other.
    pub fn uniform(log_weights: &'a [f64]) -> Self {
        Self { log_weights, acting: 1.0, idle: 1.0 }
    }

    /// The prior after some other signatures, in which this many TFs act in all.
    pub fn after(self, signatures: usize, acting: f64) -> Self {
        let tested = (signatures * self.log_weights.len()) as f64;
        Self { acting: self.acting + acting, idle: self.idle + tested - acting, ..self }
    }

    /// The log odds of a TF of weight 1, given that this many others act.
    pub fn usual_log_odds(&self, others: usize) -> f64 {
        let idle_others = self.log_weights.len().saturating_sub(others + 1);
        ((self.acting + others as f64) / (self.idle + idle_others as f64)).ln()
    }

    pub fn log_odds(&self, tf: usize, others: usize) -> f64 {
        self.log_weights[tf] + self.usual_log_odds(others)
    }
}

/// The logarithms of some weights, once they are scaled to the mean 1.
pub(super) fn log_weights(weights: &[f64]) -> Vec<f64> {
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    weights.iter().map(|weight| (weight / mean).ln()).collect()
}
