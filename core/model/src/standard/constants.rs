//! The numbers of the default model that are neither learned nor limits of floating point. docs/constants.md gives
//! the measured effect of each.

/// Hands the constants that a pipeline can set to a macro, each with its help, its default and its range. Those in the second
/// group came after release 0.3.
#[doc(hidden)]
#[macro_export]
macro_rules! with_constants {
    ($declare:ident) => {
        $declare! {
            {
                /// The mean size of a working weight, over its root mean square. That of a half-normal is 0.8.
                slab_mean: f64 = 0.8, range(min = 0, max = 0.99);
                /// The share of working edges that go the way of their sign in the network.
                sign_reliability: f64 = 0.9, range(min = 0.5, max = 0.9999);
                /// One profile is expected for this many genes, which they share for reasons outside the network.
                genes_per_cluster: f64 = 100.0, range(min = 1);
                /// A TF that moves all its targets a little raises the variance of their sum by at least this, over the root of its
                /// dimensions.
                least_excess: f64 = 3.0, range(min = 0.01, max = 1e6);
                /// No more genes than this share their noise, as few operons are longer.
                longest_operon: f64 = 10.0, range(min = 1);
                /// Noise correlates within an operon at most as the residuals do in this quantile of the operons.
                operon_quantile: f64 = 0.9, range(min = 0, max = 1);
                /// The trends may take this share of the samples' dimensions. The rest measure the independent noise.
                trend_share: f64 = 2.0 / 3.0, range(min = 0, max = 0.9);
                /// Each TF's deviation from its two levels is shrunk towards that of all TFs, with the weight of this many times.
                pooled_points: f64 = 4.0, range(min = 0.01, max = 1e6);
                /// The standard deviation of the threshold between off and on, over that of the deviation. Deviations last for many
                /// times, so each level rests on only one or two independent ones.
                threshold_sd: f64 = 0.6, range(min = 0, max = 10);
                /// In `activity`, a target with k regulators counts for k to minus this power. At 0 every edge counts alike, and at
                /// ½ each gene's variance is shared out.
                sharing: f64 = 0.25, range(min = 0, max = 1);
                /// How far an input goes with all TFs is judged on those, and on this many more that go with it by chance.
                pooled_tfs: f64 = 10.0, range(min = 0.01, max = 1e6);
                /// With half-lives: the gaps over which an activity's correlation falls by e. That of a chain with no inputs is 10.
                memory: f64 = 10.0, range(min = 0.1, max = 1e4);
                /// With half-lives: the standard deviation of ln of a factor by which all those of one TF's targets may be off.
                scale_error: f64 = 0.8, range(min = 0.001, max = 3);
                /// With half-lives: the groups, from fast to slow, in which a TF's targets are scored.
                lag_groups: usize = 3, range(min = 1, max = 16);
                /// The passes over a TF's profile, over a gene's sites, and over a TF's two levels, in one update.
                passes: usize = 6, range(min = 1, max = 1000);
                /// The steps of EM for the shares of a mixture.
                em_steps: usize = 20, range(min = 1, max = 10_000);
                /// This many genes stand for the background, until a TF has evidence against them.
                background_genes: usize = 1000, range(min = 50);
                /// The co-regulators whose share of a TF's score is inferred. That of the others counts as independent noise.
                most_rivals: usize = 20, range(max = 1000);
                /// A TF whose probability of acting is below this is judged less often, and gets no path.
                far_from_acting: f64 = 0.05, range(min = 0, max = 0.5);
                /// A TF is tried in the place of another if its targets carry this share of that one's evidence, beyond chance.
                least_overlap: f64 = 0.3, range(min = 0.01, max = 1);
                /// A TF that has entered or left the likeliest set this often stays as it is, so that the search ends.
                most_changes: usize = 4, range(min = 1, max = 1000);
            }
            {
                /// The leading principal components of a study that are searched as signatures; 4 if this is left out.
                components: usize = 4, range(max = 100);
                /// The factor on the prior odds of a TF whose gene is absent or silent; 0.02 if this is left out.
                unexpressed_prior: f64 = 0.02, range(min = 1e-6, max = 1);
            }
        }
    };
}

macro_rules! declare_struct {
    ($({$($(#[doc = $help:literal])+ $name:ident: $type:ty = $default:expr, range $range:tt;)+})+) => {
        /// The default model's constants. The ones from `lag_groups` to `most_changes` trade time against precision.
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[non_exhaustive]
        pub struct Constants {$($(
            $(#[doc = $help])+
            pub $name: $type,
        )+)+}

        impl Default for Constants {
            fn default() -> Self {
                Self {$($($name: $default,)+)+}
            }
        }
    };
}

with_constants!(declare_struct);

/// A TF is said to act at this probability, and so is a group.
pub const ACTS: f64 = 0.9;

/// A longer list of suspects names no cause.
pub(crate) const LARGEST_GROUP: usize = 10;

/// In a signature, a target follows its TF at one of these odds against following nothing: from one target in eleven to
/// three in four.
pub(crate) const FOLLOWING_ODDS: [f64; 4] = [0.1, 0.3, 1.0, 3.0];

/// A follower's quantile is Beta(a, 1) for one of these a. Its median is then from 0.3% to 37% from the end.
pub(crate) const TAILS: [f64; 4] = [0.12, 0.25, 0.5, 0.7];

/// A further network with an edge multiplies its odds by this, times the odds of its own grade to a power. That is 4 for a
/// best grade, and 1.9 for DoRothEA's E. Networks share their sources, so it is far less than if they were independent.
pub(crate) const AGREEMENT: f64 = 4.0;
pub(crate) const AGREEMENT_POWER: f64 = 1.0 / 6.0;

/// Where networks differ on an edge's sign, one side must have more than this many times the other's odds.
pub(crate) const SIGN_MAJORITY: f64 = 2.0;

/// The standard deviations of ln of the factor by which a grade's stated odds are off: for most grades, and for the share
/// that are wrong altogether.
pub(crate) const GRADE_ERRORS: [f64; 2] = [0.5, 3.0];
pub(crate) const WRONG_GRADES: f64 = 0.1;
/// The most that ln of a grade's odds may shift either way, which is 400-fold.
pub(crate) const MOST_GRADE_SHIFT: i32 = 6;
/// Its standard deviation among the TFs.
pub(crate) const GRADE_SCATTER: f64 = 1.5;

/// Beside the components, witnesses are sought in the scores of this many TFs, no two of which have a cosine above this.
pub(crate) const WITNESS_SCORES: usize = 6;
pub(crate) const SAME_SCORE: f64 = 0.9;

/// The TFs of a likeliest set have at most this many edges, or this many for each gene if that is more. A gene's cavity
/// costs the cube of its regulators in the set.
#[doc(hidden)]
pub const MOST_HELD_EDGES: usize = 40_000;
pub(crate) const MOST_HELD_REGULATORS: usize = 3;

/// Where operons are guessed, a gene may have this many regulators that the rest of its operon lacks.
pub(crate) const MOST_EXTRA_EDGES: usize = 3;

/// Where there are operons, at least this share of the sets of genes with the same regulators are taken to be one.
pub(crate) const OPERON_SHARE: f64 = 1.0 / 3.0;

/// Two TFs may share one effect if their courses have a cosine above this, so that they have half their variance in common.
pub(crate) const ALIKE_COURSES: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// A free profile with this log Bayes factor against the background is the TF's own.
pub(crate) const CLEAR_CASE: f64 = 5.0;

/// Beyond this log Bayes factor a TF is sure to act. A sample of the background is then near enough to all of it, and only
/// a TF with most of its targets could take its place.
pub(crate) const DECISIVE: f64 = 12.0;

/// The most rounds of the search on the TFs' own profiles, and on a signature.
#[doc(hidden)]
pub const PROFILE_ROUNDS: usize = 40;
pub(crate) const SIGNATURE_ROUNDS: usize = 30;

/// The genes' noise has settled when its logarithm changes by less than this on average. A few genes may never settle, and
/// would dominate a root mean square.
pub(crate) const SETTLED_NOISE: f64 = 0.01;

/// The steps of subspace iteration for the principal components.
pub(crate) const COMPONENT_STEPS: usize = 8;

/// The most trends, which keeps the cost linear in the samples.
pub const MOST_TRENDS: usize = 40;

/// The standard deviation of ln half-life among the genes of one cell.
pub const HALF_LIFE_SPREAD: f64 = 0.7;

/// The standard deviation of a gene's ln half-life about its value in a table.
pub const TABLE_ERROR: f64 = 0.5;

/// While a TF's two levels are estimated, its chance of a switch in a gap is one of these: from that of a chain with no
/// inputs to no memory at all.
pub(super) const SWITCH_CHANCES: [f64; 3] = [0.05, 0.15, 0.5];

/// The cuts of a score are weighed as if it had this many points at most, so that their mean changes smoothly with it.
pub(super) const MOST_CUT_POINTS: usize = 30;

/// The step of equation 5 for a gene's sites. They move together, so with a longer one those of alike regulators overshoot.
pub(super) const SITE_STEP: f64 = 0.5;

/// A sample's level is the mean of its genes, without this share at either end. A median follows single genes, and so would
/// never quite settle.
pub(super) const LEVEL_TRIM: f64 = 0.25;

/// In paths in continuous time, the deviation's standard deviation over Δ is one of these. The largest is that of an
/// activity which is spread evenly between off and on.
pub(super) const DEVIATIONS: [f64; 3] = [0.03, 0.1, 0.3];

/// There, Δ is known to this share of what the fit found. A brief pulse is taller than its samples show.
pub(super) const STEP_ERROR: f64 = 0.5;

/// There, the half-lives may be too short by up to e to this power, which is tenfold.
pub(super) const MOST_SCALE_ERROR: f64 = 2.3;

/// The powers of the likelihood in the walks of parallel tempering.
pub(super) const POWERS: [f64; 4] = [1.0, 0.45, 0.2, 0.08];

/// A study with more points than this tells its trends from its TFs, and one walk is enough.
pub(super) const MOST_TEMPERED: usize = 50;

/// The walks go on until no state's probability has a standard error above this, or each draw stands for this many sweeps.
pub(super) const SAMPLING_ERROR: f64 = 0.05;
pub(super) const MOST_THINNING: usize = 16;

/// The `activity` of a TF in the fit correlates with its `p_on` by at least this, so that no weighing of the samples puts
/// the two at odds.
#[doc(hidden)]
pub const LEAST_AGREEMENT: f64 = 0.2;

/// A partial response is a move of more than this share of the way to the other state.
pub(crate) const LEAST_PARTIAL: f64 = 0.1;

/// With fewer TFs or genes than these, the other genes are no sample of what arbitrary genes do.
pub(crate) const FEWEST_TFS: usize = 10;
pub(crate) const FEWEST_GENES: usize = 50;

/// A variance whose size is unknown is integrated over these multiples of its least value.
pub(crate) const MULTIPLES: [f64; 7] = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0];

/// A TF that differs in a contrast raises the variance of its z score by one of these. A smaller difference could not be
/// told from none, and allowing it would let the learned share of such TFs grow without evidence.
pub(crate) const DIFFERENCE_SIZES: [f64; 5] = [10.0, 30.0, 100.0, 300.0, 1000.0];
