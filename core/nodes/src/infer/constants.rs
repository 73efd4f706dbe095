//! The settings that change the default model's constants. A parameter of the same name with `shared: true` sets one
//! for every node.

use fepflow_model::standard::Constants;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct ModelConstants {
    /// The mean size of a working weight, over its root mean square.
    #[schemars(range(min = 0, max = 0.99))]
    slab_mean: f64,
    /// The share of working edges that go the way of their sign.
    #[schemars(range(min = 0.5, max = 0.9999))]
    sign_reliability: f64,
    /// The profiles that many genes are expected to share for reasons outside the network.
    #[schemars(range(min = 1e-6, max = 1e12))]
    orphan_profiles: f64,
    /// No more genes than this share their noise.
    #[schemars(range(min = 1, max = 1e6))]
    longest_operon: f64,
    /// Noise correlates within an operon at most as the residuals do in this quantile of the operons.
    #[schemars(range(min = 0, max = 1))]
    operon_quantile: f64,
    /// The deviation of all acting TFs from their two levels counts as this many times in each one's own.
    #[schemars(range(min = 0.01, max = 1e6))]
    pooled_points: f64,
    /// The standard deviation of the threshold between off and on, over that of the deviation.
    #[schemars(range(min = 0, max = 10))]
    threshold_sd: f64,
}

impl Default for ModelConstants {
    fn default() -> Self {
        let Constants {
            slab_mean,
            sign_reliability,
            orphan_profiles,
            longest_operon,
            operon_quantile,
            pooled_points,
            threshold_sd,
            ..
        } = Constants::default();
        Self {
            slab_mean,
            sign_reliability,
            orphan_profiles,
            longest_operon,
            operon_quantile,
            pooled_points,
            threshold_sd,
        }
    }
}

impl ModelConstants {
    pub fn values(&self) -> Constants {
        let mut constants = Constants::default();
        constants.slab_mean = self.slab_mean;
        constants.sign_reliability = self.sign_reliability;
        constants.orphan_profiles = self.orphan_profiles;
        constants.longest_operon = self.longest_operon;
        constants.operon_quantile = self.operon_quantile;
        constants.pooled_points = self.pooled_points;
        constants.threshold_sd = self.threshold_sd;
        constants
    }
}
