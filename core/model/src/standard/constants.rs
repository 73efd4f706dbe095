//! The numbers of the default model that are neither learned nor limits of floating point. docs/model.md gives the
//! measured effect of each.

/// Those from `passes` on trade time against precision.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Constants {
    /// The mean size of a working weight, over its root mean square. That of a half-normal is 0.8.
    pub slab_mean: f64,
    /// The share of working edges that go the way of their sign in the network.
    pub sign_reliability: f64,
    /// One profile is expected for this many genes, which they share for reasons outside the network.
    pub genes_per_cluster: f64,
    /// A TF that moves all its targets a little raises the variance of their sum by at least this, over the root of its
    /// dimensions.
    pub least_excess: f64,
    /// No more genes than this share their noise, as few operons are longer.
    pub longest_operon: f64,
    /// Noise correlates within an operon at most as the residuals do in this quantile of the operons.
    pub operon_quantile: f64,
    /// The trends may take this share of the samples' dimensions. The rest measure the independent noise.
    pub trend_share: f64,
    /// The deviation of all acting TFs from their two levels counts as this many times in each one's own.
    pub pooled_points: f64,
    /// The standard deviation of the threshold between off and on, over that of the deviation. Deviations last for many
    /// times, so each level rests on only one or two independent ones.
    pub threshold_sd: f64,
    /// In `activity`, a target with k regulators counts for k to minus this power. At 0 every edge counts alike, and at
    /// ½ each gene's variance is shared out.
    pub sharing: f64,
    /// The passes over a TF's profile, over a gene's sites, and over a TF's two levels, in one update.
    pub passes: usize,
    /// The steps of EM for the shares of a mixture.
    pub em_steps: usize,
    /// Evenly spaced genes stand for the background, where there are more than this.
    pub background_genes: usize,
    /// The rivals whose share of a TF's score is inferred. That of the others counts as independent noise.
    pub most_rivals: usize,
    /// A TF whose probability of acting is below this is judged only in every fourth sweep, and gets no path.
    pub far_from_acting: f64,
    /// A TF is tried in place of one in the fit if it has this share of that one's working targets.
    pub least_overlap: f64,
    /// A TF that has entered or left the fit this often stays as it is, so that the loop can settle.
    pub most_changes: usize,
}

impl Default for Constants {
    fn default() -> Self {
        Self {
            slab_mean: 0.8,
            sign_reliability: 0.9,
            genes_per_cluster: 100.0,
            least_excess: 3.0,
            longest_operon: 10.0,
            operon_quantile: 0.9,
            trend_share: 2.0 / 3.0,
            pooled_points: 4.0,
            threshold_sd: 0.6,
            sharing: 0.25,
            passes: 6,
            em_steps: 20,
            background_genes: 1000,
            most_rivals: 20,
            far_from_acting: 0.05,
            least_overlap: 0.3,
            most_changes: 4,
        }
    }
}

/// A TF is said to act at this probability, and so is a group.
pub const ACTS: f64 = 0.9;

/// The most trends, which keeps the cost linear in the samples.
pub const MOST_TRENDS: usize = 40;

/// With fewer TFs or genes than these, the other genes are no sample of what arbitrary genes do.
pub(super) const FEWEST_TFS: usize = 10;
pub(super) const FEWEST_GENES: usize = 50;

/// A variance whose size is unknown is integrated over these multiples of its least value.
pub(super) const MULTIPLES: [f64; 7] = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0];
