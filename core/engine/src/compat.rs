//! Keeps the pipelines and the nodes of earlier releases running.

use std::sync::Arc;

use fepflow_base::Result;

use crate::{Call, Message, Node, NodeSpec, Pipeline, Registry};

/// The bundled pipelines that have changed since a release.
#[derive(Debug, Clone)]
pub struct Release {
    pub version: &'static str,
    /// Each a name and the YAML that it had then.
    pub pipelines: Vec<(&'static str, &'static str)>,
}

/// The default that a setting of a type of node had in earlier releases.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct FormerDefault {
    pub node: &'static str,
    pub setting: &'static str,
    pub value: u32,
}

impl Registry {
    /// The registry in which each bundled pipeline's name means what it did in that release.
    pub fn as_in(&self, release: &Release) -> Self {
        let mut earlier = Self { releases: Vec::new(), ..self.clone() };
        for (name, text) in &mut earlier.pipelines {
            *text = release.pipelines.iter().find(|then| then.0 == *name).map_or(text, |then| then.1);
        }
        for &FormerDefault { node, setting, value } in &self.former_defaults {
            if let Some(spec) = earlier.nodes.get_mut(node) {
                spec.settings["properties"][setting]["default"] = value.into();
            }
        }
        earlier
    }

    /// The type of node with this name. It is the former one if only that has one of these ports or settings.
    pub(crate) fn spec<'a>(
        &self,
        name: &str,
        keys: impl IntoIterator<Item = &'a String>,
    ) -> Option<&NodeSpec> {
        let knows = |spec: &NodeSpec, key: &String| {
            spec.ports.iter().any(|port| port.name == *key) || !spec.settings["properties"][key].is_null()
        };
        match (self.nodes.get(name), self.former_nodes.get(name)) {
            (Some(present), Some(former)) => {
                let is_former = keys.into_iter().any(|key| knows(former, key) && !knows(present, key));
                Some(if is_former { former } else { present })
            }
            (present, former) => present.or(former),
        }
    }

    /// The registry in which each changed pipeline's name means what it did in release 0.1.
    #[deprecated(note = "use `as_in`")]
    #[expect(deprecated, reason = "it reads the field that went with it")]
    pub fn former(&self) -> Self {
        let mut former = self.clone();
        for (name, text) in &mut former.pipelines {
            let successor = self.former_pipelines.iter().find(|pair| pair.0 == *name);
            *text = successor.and_then(|pair| self.bundled(pair.1)).unwrap_or(text);
        }
        former
    }
}

/// Turns the messages on a former node's ports into those that the present one reads.
type Adapter = fn(&mut Call) -> Result<()>;

struct Adapted(Adapter, Box<dyn Node>);

impl Node for Adapted {
    fn run(&self, call: &mut Call) -> Result<Message> {
        (self.0)(call)?;
        self.1.run(call)
    }

    fn check(&self) -> Result<()> {
        self.1.check()
    }

    fn check_input(&self, message: &Message) -> Result<()> {
        self.1.check_input(message)
    }

    fn files(&self, pipeline: &Pipeline) -> Vec<String> {
        self.1.files(pipeline)
    }
}

impl NodeSpec {
    /// This node, with `adapter` run before each of its calls.
    pub fn adapted_by(self, adapter: Adapter) -> Self {
        let build = self.build.clone();
        Self { build: Arc::new(move |settings| Ok(Box::new(Adapted(adapter, build(settings)?)))), ..self }
    }
}

impl Call<'_> {
    /// Puts other messages on a port, for the rest of this call.
    pub fn replace(&mut self, port: &str, messages: Vec<Message>) {
        if let Some(index) = self.spec().ports.iter().position(|known| known.name == port) {
            self.inputs[index] = messages;
        }
    }
}
