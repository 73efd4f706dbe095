use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::paper::weights::corrections::Corrected;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::Weights;
use crate::views::Problem;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Corrections>("correct.weights", Weights::KIND).takes::<Problem>().takes::<Weights>()
}

/// Corrects the mean and variance that EP gives each weight, after Cseke and Heskes (2011). Correlations stay as they were.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Corrections {}

impl Node for Corrections {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let pattern = &call.get::<Problem>()?.data.pattern;
        let weights: Weights = call.get()?;
        let Some((priors, sites)) = weights.sites() else {
            call.tell(Remark::warning(
                "nothing-to-correct",
                "there is nothing to correct, since EP did not make the weights",
                "it does in a `paper-*` pipeline with --set c.prior=laplace or truncated",
            ));
            return call.input(Weights::KIND);
        };
        let Corrected { mean, covariance, baseline_mean, largest_shift, largest_change } =
            Corrected::new(pattern, weights.view()?, &priors, sites);
        let text = format!(
            "Corrections to EP: a weight moves by at most {largest_shift:.3} of its standard deviation, and that changes by at most {:.1}%.",
            100.0 * largest_change
        );
        call.say(Level::Finding, text);

        let baseline_mean = baseline_mean.map(Into::into);
        Ok(Weights { mean: mean.into(), covariance: covariance.into(), baseline_mean, ..weights.clone() }
            .into())
    }
}
