use fepflow_base::Result;
use fepflow_engine::{Call, Held, Message, Need, Node, NodeSpec, Typed};
use fepflow_model::standard::MOST_TRENDS;
use fepflow_model::standard::expression::learner;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Constants, Noise, Trends, Weights};
use crate::views::{Graded, Problem};

pub(super) fn spec() -> NodeSpec {
    let spec =
        NodeSpec::of::<TrendsUpdate>("update.trends", Trends::KIND).takes::<Problem>().takes::<Constants>();
    spec.takes::<Weights>().takes::<Activity>().ports(Need::Deferred, &[Noise::KIND])
}

/// Learns the hidden trends that reach every gene, and each sample's level, from what the TFs leave unexplained.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct TrendsUpdate {
    /// The most trends. How many of them count, and how much, is learned. With 0 the noise is independent.
    #[schemars(range(max = 1000))]
    most: usize,
}

impl Default for TrendsUpdate {
    fn default() -> Self {
        Self { most: MOST_TRENDS }
    }
}

impl Node for TrendsUpdate {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let last = call.last::<Held<Trends>>()?;
        let fit = Graded::new(call.get()?, call.find()?, call.find()?, last.clone())?.under(call.find()?)?;
        let data = &fit.problem.data;
        let Constants(constants) = call.get()?;
        let first = || learner(data, self.most, &constants);
        let mut learner = last.map_or_else(first, |last| last.learner());
        let drive = fit.drive();
        let level = drive.level(&fit.common);
        drive.learn_trends(&mut learner, &level, &fit.noise(call)?.precision);
        Ok(Trends { level: Some(level.into()), ..Trends::new(learner, 0.0) }.into())
    }
}
