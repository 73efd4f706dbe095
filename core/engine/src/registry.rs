//! The types of node, the kinds of message and the bundled pipelines that a pipeline can name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fepflow_base::ElementType::{Integer, Real};

use crate::message::OBJECTIVE;
use crate::{Axes, Field, FormerDefault, Kind, NodeSpec, Recogniser, Release};

#[derive(Clone)]
#[non_exhaustive]
pub struct Registry {
    pub nodes: BTreeMap<String, NodeSpec>,
    pub kinds: BTreeMap<String, Kind>,
    /// Each a name and its YAML.
    pub pipelines: Vec<(&'static str, &'static str)>,
    /// The bundled pipelines as earlier releases had them, newest first.
    pub releases: Vec<Release>,
    /// Types of node as earlier releases had them. See `Registry::spec`.
    pub former_nodes: BTreeMap<String, NodeSpec>,
    /// The defaults that settings had in earlier releases, where those have changed.
    #[doc(hidden)]
    pub former_defaults: Vec<FormerDefault>,
    /// Bundled pipelines of release 0.1, each with the one that still does what it did.
    #[deprecated(note = "use `releases`")]
    pub former_pipelines: Vec<(&'static str, &'static str)>,
    /// By kind: what to write in place of a node that a model needs, and that a pipeline has removed.
    pub stand_ins: BTreeMap<String, String>,
    /// The types among `nodes` that only earlier releases' pipelines use.
    #[doc(hidden)]
    pub deprecated_nodes: Vec<String>,
    /// The type of node that is added to a loop which has no objective of its own.
    pub default_objective: Option<String>,
    pub file_hooks: FileHooks,
}

/// What the engine must know of files whose formats it does not read.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct FileHooks {
    /// The other files that a file takes data from.
    pub linked: fn(&Path) -> Vec<PathBuf>,
    pub recognise: Recogniser,
    /// The file that a name stands for where no file has it, or why there is none. Most names stand for nothing.
    #[doc(hidden)]
    pub named: fn(&str) -> Option<fepflow_base::Result<PathBuf>>,
}

impl Registry {
    pub fn new(kinds: impl IntoIterator<Item = Kind>, nodes: impl IntoIterator<Item = NodeSpec>) -> Self {
        let fields = [
            Field::new(Real, "value", "the value"),
            Field::new(Real, "scale", "what the tolerance multiplies; by default the value's size")
                .optional(),
            Field::new(
                Integer,
                "provisional",
                "1 while the model is still being warmed up, so the loop must go on",
            )
            .optional(),
        ];
        let objective = Kind::new(OBJECTIVE, "What a loop minimises.", Axes::Follows, fields);
        Self {
            nodes: nodes.into_iter().map(|spec| (spec.name.clone(), spec)).collect(),
            kinds: kinds.into_iter().chain([objective]).map(|kind| (kind.name.clone(), kind)).collect(),
            pipelines: Vec::new(),
            releases: Vec::new(),
            former_nodes: BTreeMap::new(),
            former_defaults: Vec::new(),
            #[expect(deprecated, reason = "every field needs a value")]
            former_pipelines: Vec::new(),
            stand_ins: BTreeMap::new(),
            deprecated_nodes: Vec::new(),
            default_objective: None,
            file_hooks: FileHooks { linked: |_| Vec::new(), recognise: |_, _| Vec::new(), named: |_| None },
        }
    }

    /// A kind that is not registered belongs to a plugin, and may hold anything finite.
    pub fn kind(&self, name: &str) -> Kind {
        self.kinds.get(name).cloned().unwrap_or_else(|| Kind::new(name, "", Axes::Follows, []))
    }

    pub fn bundled(&self, name: &str) -> Option<&'static str> {
        self.pipelines.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
    }
}
