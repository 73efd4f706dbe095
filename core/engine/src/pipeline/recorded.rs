//! Checks the list of messages to record.

use fepflow_base::text::{clipped, suggest};

use super::{GraphNode, Stage};
use crate::yaml::Flaw;

/// A node in a loop, and one of its arrays or else all of them.
#[derive(Debug, Clone)]
pub(crate) struct Recorded {
    pub node: usize,
    pub array: Option<String>,
}

impl Recorded {
    pub fn resolved(&self, nodes: &[GraphNode]) -> String {
        nodes[self.node].name.clone()
            + &self.array.as_ref().map_or(String::new(), |array| format!(".{array}"))
    }
}

pub(super) fn read(
    entries: &[String],
    nodes: &[GraphNode],
    stages: &[Stage],
    flaws: &mut Vec<Flaw>,
) -> Vec<Recorded> {
    let cycles =
        stages.iter().filter_map(|stage| if let Stage::Cycle(cycle) = stage { Some(cycle) } else { None });
    let members = Vec::from_iter(cycles.flat_map(|cycle| cycle.members.iter().chain(&cycle.objective)));
    let find = |entry: &String| {
        let (name, array) =
            entry.split_once('.').map_or((&entry[..], None), |(name, array)| (name, Some(array)));
        let Some(&&node) = members.iter().find(|node| nodes[***node].name == name) else {
            let hint = suggest(name, members.iter().map(|node| nodes[**node].name.as_str()));
            return Err(format!("there is no node `{}` in a loop; {hint}", clipped(name)));
        };
        let fields = || nodes[node].kind.fields.iter().map(|field| field.name.as_str());
        // A plugin may give arrays beyond its kind's.
        if let Some(array) =
            array.filter(|array| nodes[node].spec.plugin.is_none() && fields().all(|field| field != *array))
        {
            return Err(format!(
                "`{name}` gives no array `{}`; {}",
                clipped(array),
                suggest(array, fields())
            ));
        }
        Ok(Recorded { node: nodes[node].into.unwrap_or(node), array: array.map(String::from) })
    };
    // With no stages, the graph's own faults have been reported.
    let found = entries.iter().filter(|_| !stages.is_empty()).map(find);
    found
        .filter_map(|found| found.map_err(|message| flaws.push(Flaw::new(&["record"], message))).ok())
        .collect()
}
