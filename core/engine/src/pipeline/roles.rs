//! The sections of a file in which nodes are declared, and what each says of a node.

use std::collections::HashSet;

use serde_json::{Map, Value};

const NODES: &str = "nodes";
const MODEL: &str = "model";
const SUMMARIES: &str = "summaries";
pub(super) const SECTIONS: [&str; 3] = [MODEL, SUMMARIES, NODES];

/// The names of nodes, in the order of their declaration.
#[derive(Debug, Default)]
pub(super) struct Roles {
    pub model: Vec<String>,
    pub summaries: Vec<String>,
    /// The nodes from a file that has either of these sections. Their optional ports are wired by kind too.
    pub by_kind: HashSet<String>,
}

impl Roles {
    /// Moves the nodes of one file's sections into its `nodes`, and notes their roles. `known` holds the nodes of the
    /// files that it extends. Gives the names that the file declares twice.
    pub fn gather(&mut self, file: &mut Value, known: &Value) -> Vec<String> {
        let has_roles = file[MODEL].is_object() || file[SUMMARIES].is_object();
        let mut nodes = Map::new();
        let mut repeated = Vec::new();
        // A section that is no map stays where it is, for the schema to refuse.
        for section in SECTIONS {
            let Some(Value::Object(entries)) = file.get_mut(section) else { continue };
            for (name, entry) in std::mem::take(entries) {
                self.assign(section, &name);
                if section != NODES || (has_roles && known[&name].is_null()) {
                    self.by_kind.insert(name.clone());
                }
                repeated.extend(nodes.insert(name.clone(), entry).map(|_| name));
            }
        }
        if !nodes.is_empty() && (file[NODES].is_null() || file[NODES].is_object()) {
            file[NODES] = nodes.into();
        }
        repeated
    }

    fn assign(&mut self, section: &str, name: &String) {
        let (of_section, other) = match section {
            MODEL => (&mut self.model, &mut self.summaries),
            SUMMARIES => (&mut self.summaries, &mut self.model),
            _ => return,
        };
        other.retain(|known| known != name);
        if !of_section.contains(name) {
            of_section.push(name.clone());
        }
    }
}

/// A place among the merged `nodes`, as each section would spell it.
pub(super) fn spellings(place: &[String]) -> Vec<Vec<String>> {
    match place {
        [section, rest @ ..] if section == NODES => {
            SECTIONS.iter().map(|section| [&[section.to_string()], rest].concat()).collect()
        }
        _ => vec![place.to_vec()],
    }
}
