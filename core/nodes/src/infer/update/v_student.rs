use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Graded, Noise, Problem, Trends, Weights};

pub(super) fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<StudentNoise>("update.v_student", Noise::KIND).takes::<Problem>();
    spec.takes::<Weights>().takes::<Activity>().takes::<Trends>()
}

/// Infers each gene's noise precision under a gamma prior that is learned from all genes, so that the noise has heavy tails.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct StudentNoise {}

impl Node for StudentNoise {
    fn run(&self, call: &mut Call) -> Result<Message> {
        Ok(Graded::of(call)?.student_noise()?.into())
    }
}
