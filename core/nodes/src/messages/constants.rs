//! The default model's constants: as a node's settings, and as the message that carries them to the updates.

use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Axes, Kind, Message, Typed};
use fepflow_model::standard;
use schemars::JsonSchema;
use serde::Deserialize;

pub struct Constants(pub standard::Constants);

impl Constants {
    pub fn kind() -> Kind {
        Kind::new(Self::KIND, "The default model's constants, each a scalar.", Axes::Follows, [])
    }
}

macro_rules! constants {
    // A checkpoint is tied to its settings' values, so those that came after release 0.3 have none unless they are given.
    (
        {$($(#[$attribute:meta])+ $name:ident: $type:ty,)+}
        {$($(#[$later_attribute:meta])+ $later:ident: $later_type:ty,)+}
    ) => {
        /// Holds the default model's constants. docs/model.md gives the effect of each.
        #[derive(Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct ConstantSettings {
            $($(#[$attribute])+ $name: $type,)+
            $($(#[$later_attribute])+ $later: Option<$later_type>,)+
        }

        impl Default for ConstantSettings {
            fn default() -> Self {
                let usual = standard::Constants::default();
                Self {$($name: usual.$name,)+ $($later: None,)+}
            }
        }

        impl ConstantSettings {
            pub fn constants(&self) -> standard::Constants {
                let mut constants = standard::Constants::default();
                $(constants.$name = self.$name;)+
                $(constants.$later = self.$later.unwrap_or(constants.$later);)+
                constants
            }
        }

        impl From<&ConstantSettings> for Message {
            fn from(settings: &ConstantSettings) -> Self {
                let constants = settings.constants();
                let arrays = Arrays::new()$(.with(stringify!($name), Array::scalar(constants.$name as f64)))+;
                Self::new(Constants::KIND, arrays$(.with(stringify!($later), Array::scalar(constants.$later as f64)))+)
            }
        }

        impl Typed for Constants {
            const KIND: &'static str = "constants";

            fn of(message: &Message) -> Result<Self> {
                let mut constants = standard::Constants::default();
                $(constants.$name = message.scalar::<f64>(stringify!($name))? as $type;)+
                $(constants.$later = message.scalar::<f64>(stringify!($later)).map_or(constants.$later, |value| value as $later_type);)+
                Ok(Self(constants))
            }
        }
    };
}

constants! {{
    /// The mean size of a working weight, over its root mean square.
    #[schemars(range(min = 0, max = 0.99))]
    slab_mean: f64,
    /// The share of working edges that go the way of their sign in the network.
    #[schemars(range(min = 0.5, max = 0.9999))]
    sign_reliability: f64,
    /// One profile is expected for this many genes, which they share for reasons outside the network.
    #[schemars(range(min = 1))]
    genes_per_cluster: f64,
    /// A TF that moves all its targets a little raises the variance of their sum by at least this, over the root of its
    /// dimensions.
    #[schemars(range(min = 0.01, max = 1e6))]
    least_excess: f64,
    /// No more genes than this share their noise, as few operons are longer.
    #[schemars(range(min = 1))]
    longest_operon: f64,
    /// Noise correlates within an operon at most as the residuals do in this quantile of the operons.
    #[schemars(range(min = 0, max = 1))]
    operon_quantile: f64,
    /// The trends may take this share of the samples' dimensions.
    #[schemars(range(min = 0, max = 0.9))]
    trend_share: f64,
    /// The deviation of all acting TFs from their two levels counts as this many times in each one's own.
    #[schemars(range(min = 0.01, max = 1e6))]
    pooled_points: f64,
    /// The standard deviation of the threshold between off and on, over that of the deviation.
    #[schemars(range(min = 0, max = 10))]
    threshold_sd: f64,
    /// In `activity`, a target with k regulators counts for k to minus this power.
    #[schemars(range(min = 0, max = 1))]
    sharing: f64,
    /// How far an input goes with all TFs is judged on those, and on this many more that go with it by chance.
    #[schemars(range(min = 0.01, max = 1e6))]
    pooled_tfs: f64,
    /// With half-lives: the gaps over which an activity's correlation falls by e.
    #[schemars(range(min = 0.1, max = 1e4))]
    memory: f64,
    /// With half-lives: the standard deviation of ln of a factor by which all those of one TF's targets may be off.
    #[schemars(range(min = 0.001, max = 3))]
    scale_error: f64,
    /// With half-lives: the groups, from fast to slow, in which a TF's targets are scored.
    #[schemars(range(min = 1, max = 16))]
    lag_groups: usize,
    /// The passes over a TF's profile, over a gene's sites, and over a TF's two levels, in one update.
    #[schemars(range(min = 1, max = 1000))]
    passes: usize,
    /// The steps of EM for the shares of a mixture.
    #[schemars(range(min = 1, max = 10_000))]
    em_steps: usize,
    /// This many genes stand for the background, until a TF has evidence against them.
    #[schemars(range(min = 50))]
    background_genes: usize,
    /// The co-regulators whose share of a TF's score is inferred.
    #[schemars(range(max = 1000))]
    most_rivals: usize,
    /// A TF whose probability of acting is below this is judged less often, and gets no path.
    #[schemars(range(min = 0, max = 0.5))]
    far_from_acting: f64,
    /// A TF is tried in the place of another if its targets carry this share of that one's log odds.
    #[schemars(range(min = 0.01, max = 1))]
    least_overlap: f64,
    /// A TF that has entered or left the likeliest set this often stays as it is, so that the search ends.
    #[schemars(range(min = 1, max = 1000))]
    most_changes: usize,
} {
    /// The leading principal components of a study that are searched as signatures; 4 if this is left out.
    #[schemars(range(max = 100))]
    components: usize,
    /// The factor on the prior odds of a TF whose gene is absent or silent; 0.02 if this is left out.
    #[schemars(range(min = 1e-6, max = 1))]
    unexpressed_prior: f64,
}}
