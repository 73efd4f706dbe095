//! Leaves out the genes that have too few reads to say anything.

use fepflow_base::Result;
use fepflow_base::text::count;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use schemars::JsonSchema;
use serde::Deserialize;

use super::filter::say_absent;
use crate::messages::Study;
use crate::prepare::matching::Names;

/// One library alone may have a gene by accident.
const FEWEST_SAMPLES: usize = 2;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LowCounts>("filter.low_counts", Study::KIND)
}

/// Drops the targets that have few reads in nearly every sample, so that it hardly matters whether the table was filtered
/// before. It passes a study on unchanged unless its values have just been turned from counts into logs.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LowCounts {
    /// The counts per million that a target must reach in two samples.
    #[schemars(range(min = 0))]
    min_cpm: f64,
}

impl Node for LowCounts {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut study: Study = call.get()?;
        if !study.normalising[0].are_log_counts() {
            return call.input(Study::KIND);
        }
        let least = (self.min_cpm + 1.0).log2();
        let samples = FEWEST_SAMPLES.min(study.with_values().len().div_ceil(2));
        let rows = study.expression.rows().into_iter();
        let passes = Vec::from_iter(rows.map(|row| row.iter().filter(|&&y| y >= least).count() >= samples));
        let targets = study.edges.chunk_by(|a, b| a.gene == b.gene).map(|edges| edges[0].gene);
        let dropped = targets.filter(|&gene| !passes[gene]).count();
        if dropped == 0 {
            return call.input(Study::KIND);
        }
        // A TF's own gene stays, with no edge, to show that it is silent.
        let mut stays = passes.clone();
        let genes = Names::new(&study.genes);
        study.tf_ids().iter().filter_map(|tf| genes.find(tf)).for_each(|gene| stays[gene] = true);
        let tfs = study.tfs.clone();
        study.retain(|edge| passes[edge.gene], |gene| stays[gene])?;
        say_absent(&tfs, &study, "all its targets have too few reads", call);
        call.say(
            Level::Data,
            format!(
                "Left out {} below {} per million in nearly every sample; --set min_cpm=0 keeps them.",
                count(dropped, "target"),
                self.min_cpm
            ),
        );
        study.into_message()
    }
}
