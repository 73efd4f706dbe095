use std::path::{Path, PathBuf};

use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::Column;
use fepflow_formats::network::{self, Listed};
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFiles, noting, say_if_cached};
use crate::messages::columns::{ALIASES, with_columns};
use crate::messages::{Grade, Grading, Network};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadNetwork>("load.network", Network::KIND)
}

/// Reads one network or several: a decoupler table, a RegulonDB dump, a DREM list, a grid, GMT or ARACNe's lists.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadNetwork {
    /// The file, or a list of files. The other settings apply to each.
    path: InputFiles,
    #[serde(flatten)]
    options: network::Options,
}

/// A network is called by its file's name, or if another has that too, by its folder's as well.
fn names(paths: &[PathBuf]) -> Vec<String> {
    let last = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let stem = |path: &PathBuf| {
        let name = last(path);
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned()
    };
    let with_folder =
        |path: &PathBuf| format!("{}/{}", path.parent().map(last).unwrap_or_default(), last(path));
    let whole = |path: &PathBuf| path.display().to_string();
    let ways: [&dyn Fn(&PathBuf) -> String; 3] = [&stem, &with_folder, &whole];
    let name = |path: &PathBuf| {
        let is_distinct = |way: &&dyn Fn(&PathBuf) -> String| {
            paths.iter().all(|other| other == path || way(other) != way(path))
        };
        ways.into_iter().find(is_distinct).unwrap_or(&whole)(path)
    };
    paths.iter().map(name).collect()
}

impl Node for LoadNetwork {
    fn run(&self, call: &mut Call) -> Result<Message> {
        // The order in which they were given must not matter, and a network does not confirm itself.
        let mut paths = self.path.all();
        paths.sort_by(|a, b| a.file_name().cmp(&b.file_name()).then(a.cmp(b)));
        paths.dedup();
        if paths.is_empty() {
            return Err(Error::pipeline("its list of networks is empty; give at least one file"));
        }
        let mut edges = Vec::new();
        let mut grading = Grading::default();
        let mut aliases = Vec::<Column>::new();
        for (path, name) in paths.iter().zip(names(&paths)) {
            say_if_cached(path, call);
            let Listed { edges: of_file, aliases: aliases_of_file, grades } =
                noting(call, |notes| network::read_all(path, &self.options, notes))?;
            grading.of_rows.extend(grades.of_rows.iter().map(|grade| grading.grades.len() + grade));
            let grade = |grade: network::Grade| Grade {
                network: name.clone(),
                name: grade.name,
                stated_odds: grade.odds,
            };
            grading.grades.extend(grades.all.into_iter().map(grade));
            // In one network's column of other ids, the rest keep their own.
            aliases
                .iter_mut()
                .for_each(|alias| alias.cells.extend(of_file.iter().map(|edge| edge.gene.clone())));
            for Column { name, cells } in aliases_of_file {
                let earlier = edges.iter().map(|edge: &network::Regulation| edge.gene.clone());
                aliases.push(Column { name, cells: earlier.chain(cells).collect() });
            }
            edges.extend(of_file);
        }
        let source = Vec::from_iter(paths.iter().map(|path| path.display().to_string())).join(" and ");
        Ok(with_columns(Network::message(source, edges, grading), ALIASES, "edge", &aliases))
    }
}
