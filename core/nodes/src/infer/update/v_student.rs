use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::standard::cell_weights::{StudentWeights, squared_residuals};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Activity, Noise, Trends, Weights};
use crate::views::{Graded, Problem};

pub(super) fn specs() -> [NodeSpec; 2] {
    let by_gene = NodeSpec::of::<StudentNoise>("update.v_student", Noise::KIND);
    let by_cell = NodeSpec::of::<RobustNoise>("update.v_robust", Noise::KIND);
    [by_gene, by_cell]
        .map(|spec| spec.takes::<Problem>().takes::<Weights>().takes::<Activity>().takes::<Trends>())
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

/// Infers each gene's noise precision as `update.v_student` does, and a weight for each cell, so that an outlying cell counts for little.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct RobustNoise {
    /// The degrees of freedom of the Student's t that each cell's noise follows. The fewer, the less an outlier counts.
    #[schemars(range(min = 1, max = 1_000_000))]
    degrees_of_freedom: f64,
}

impl Default for RobustNoise {
    fn default() -> Self {
        Self { degrees_of_freedom: 4.0 }
    }
}

impl Node for RobustNoise {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Graded::unweighted(call)?.under(call.last()?)?;
        let by_gene = fit.student_noise()?;
        let squares = squared_residuals(&fit.drive(), &fit.common, &by_gene.precision);
        let by_cell = StudentWeights::new(&fit.problem.data, squares, self.degrees_of_freedom);
        let divergence = by_gene.divergence + by_cell.divergence;
        Ok(Noise { cell_weight: Some(by_cell.mean.into()), divergence, ..by_gene }.into())
    }
}
