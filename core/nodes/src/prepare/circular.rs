//! The node that warns of a network which was inferred from the very samples that it is to explain.

use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::summary::coexpression::{CLOSEST, Coexpression};
use schemars::JsonSchema;
use serde::Deserialize;

use super::matching::Names;
use crate::messages::Study;

/// The share of a network's edges among the closest genes above which it is taken to be inferred. docs/networks.md gives that
/// of curated and of inferred networks.
const CIRCULAR: f64 = 0.5;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Circular>("study.circularity", Study::KIND).takes::<Study>()
}

/// Passes a study on, with a warning if a network's targets are the genes that go most with their TF's own mRNA in these
/// samples. It needs the TFs' genes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Circular {}

impl Node for Circular {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let study: Study = call.get()?;
        let genes = Names::new(&study.genes);
        let own_genes = Vec::from_iter(study.tf_ids().iter().map(|tf| genes.find(tf)));
        let coexpression = Coexpression::new(study.expression.view(), &own_genes, &study.edges);
        let (grades, claims) = (&study.sources.grades, &study.sources.claims);
        let mut networks = Vec::from_iter(grades.iter().map(|grade| Some(&grade.network)));
        networks.dedup();
        networks.resize(networks.len().max(1), None);
        for network in networks {
            let share = match network {
                None => coexpression.share(0..study.edges.len()),
                Some(network) => coexpression.share(
                    claims
                        .iter()
                        .filter(|claim| grades[claim.grade].network == *network)
                        .map(|claim| claim.edge),
                ),
            };
            let Some(share) = share.filter(|&share| share > CIRCULAR) else { continue };
            call.tell(Remark::warning("circular-network", format!("the network{} looks inferred from these same samples: {:.0}% of its targets are among the {:.0}% of genes that go most with their TF's own mRNA. If it was, the fit is circular, and TFs will seem to act whether they do or not", network.map_or(String::new(), |name| format!(" {name}")), 100.0 * share, 100.0 * CLOSEST), "use a network from other data"));
        }
        call.input(Study::KIND)
    }
}
