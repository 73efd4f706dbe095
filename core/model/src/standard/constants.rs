//! Every number of the default model that is neither learned nor a limit of floating point. docs/model.md gives the
//! measured effect of each.

/// The constants that shape the model's answers.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Constants {
    /// The mean size of a working weight, over its root mean square. That of a half-normal is 0.8.
    pub slab_mean: f64,
    /// The share of working edges that go the way of their sign in the network.
    pub sign_reliability: f64,
    /// The profiles, beside the TFs', that many genes are expected to share for reasons outside the network.
    pub orphan_profiles: f64,
    /// No more genes than this share their noise, as few operons are longer.
    pub longest_operon: f64,
    /// Two genes' noise correlates at most as well as it does in this quantile of the operons, once the fit is taken out.
    pub operon_quantile: f64,
    /// The deviation of all acting TFs from their two levels counts as this many times in each one's own.
    pub pooled_points: f64,
    /// The standard deviation of the threshold between off and on, over that of the deviation. Deviations last for many
    /// times, so each level rests on only one or two independent ones.
    pub threshold_sd: f64,
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            slab_mean: 0.8,
            sign_reliability: 0.9,
            orphan_profiles: 20.0,
            longest_operon: 10.0,
            operon_quantile: 0.9,
            pooled_points: 4.0,
            threshold_sd: 0.6,
        }
    }
}

/// A TF is said to act at this probability, and so is a group.
pub const ACTS: f64 = 0.9;

/// With fewer TFs than this, or fewer genes than [`FEWEST_GENES`], the other genes are no sample of what arbitrary genes do.
pub(crate) const FEWEST_TFS: usize = 10;
pub(crate) const FEWEST_GENES: usize = 50;

/// The trends may take this share of the samples' dimensions. The rest measure the independent noise.
pub(crate) const TREND_SHARE: f64 = 2.0 / 3.0;

// The rest trade time against precision.

/// Passes over a TF's profile and weights in one update of δ, over a gene's sites in one of C, and over a TF's levels.
pub(crate) const PASSES: usize = 6;
/// The most trends, which keeps the cost linear in the samples.
pub const MOST_TRENDS: usize = 40;
/// Steps of EM for the shares of a mixture.
pub(crate) const EM_STEPS: usize = 20;
/// Evenly spaced genes stand for the background, where there are more than this.
pub(crate) const BACKGROUND_GENES: usize = 1000;
/// The rivals whose share of a TF's score is inferred. That of the others counts as independent noise.
pub(crate) const MOST_RIVALS: usize = 20;
/// A TF whose probability of acting is below this is judged again only now and then.
pub(crate) const FAR_FROM_ACTING: f64 = 0.05;
/// A TF is tried in place of one in the fit if it has this share of that one's working targets.
pub(crate) const LEAST_OVERLAP: f64 = 0.3;
/// A TF that has entered or left the fit this often stays as it is, so that the loop can settle.
pub(crate) const MOST_CHANGES: i64 = 4;

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}
