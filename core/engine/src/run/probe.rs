//! Calls one node outside any pipeline, on messages of the caller's choosing.

use fepflow_base::text::suggest;
use fepflow_base::{Arrays, Error, Result};
use serde_json::Value;

use super::calling::{blame, check_output, output_of};
use crate::node::Freezing;
use crate::pipeline::GraphNode;
use crate::traced::Traced;
use crate::{Axes, Call, Message, Need, Outputs, Pipeline, Record, Registry, schema};

/// A node with its settings. Its output is checked as in a run.
pub struct Probe {
    pipeline: Pipeline,
    /// The kinds that set the axes of others.
    setters: Vec<String>,
}

impl Probe {
    /// `offered` are the kinds of message that its calls will be given.
    pub fn new(registry: &Registry, node_type: &str, mut settings: Value, offered: &[&str]) -> Result<Self> {
        let spec = registry.spec(node_type, []).ok_or_else(|| {
            Error::usage(format!(
                "there is no node `{node_type}`; {}",
                suggest(node_type, registry.nodes.keys().map(String::as_str))
            ))
        })?;
        let mut flaws = Vec::new();
        schema::check(&spec.settings, &mut settings, &[node_type.into()], &mut flaws);
        if let Some(flaw) = flaws.first() {
            return Err(Error::pipeline(&flaw.message).at(flaw.place.join(".")));
        }
        let mut needed = spec.ports.iter().filter(|port| port.need == Need::Required);
        if let Some(port) = needed.find(|port| !offered.contains(&port.kind.as_str())) {
            let message = format!(
                "its port `{}` takes `{}`, which cannot be made up here; test it in a pipeline",
                port.name, port.kind
            );
            return Err(Error::usage(message).at(node_type));
        }
        let node = (spec.build)(&settings)?;
        node.check()?;
        let node = GraphNode {
            name: node_type.into(),
            spec: spec.clone(),
            kind: registry.kind(&spec.output),
            node: Some(node),
            settings,
            sources: spec
                .ports
                .iter()
                .map(|port| Vec::from_iter(offered.contains(&port.kind.as_str()).then_some(0)))
                .collect(),
            from: None,
            into: None,
            damping: Default::default(),
            frozen: false,
        };
        let setters =
            registry.kinds.values().filter(|kind| kind.axes == Axes::Sets).map(|kind| kind.name.clone());
        Ok(Self { pipeline: Pipeline::of_one(node, registry), setters: setters.collect() })
    }

    /// Each port gets the message of its kind, and the node's last output is that of its own kind. Gives its output and state.
    pub fn call(&self, messages: &[Message], state: Arrays, seed: u64) -> Result<(Message, Arrays)> {
        let node = &self.pipeline.nodes[0];
        let of_kind = |kind: &str| messages.iter().find(|message| message.kind() == kind);
        let mut call = Call {
            pipeline: &self.pipeline,
            node: 0,
            inputs: node.spec.ports.iter().map(|port| Vec::from_iter(of_kind(&port.kind).cloned())).collect(),
            previous: of_kind(&node.spec.output).filter(|_| node.kind.axes == Axes::Follows).cloned(),
            record: &mut Record { quiet: true, ..Record::default() },
            outputs: &mut Outputs::nowhere(true),
            seed,
            restart: 0,
            again: false,
            stop: &|| false,
            sweeps: 0,
            is_ramping: false,
            freezing: Freezing::No,
            traced: &Traced::default(),
            state,
        };
        let setter = self.setters.iter().find_map(|kind| of_kind(kind));
        let output = output_of(node.node.as_deref(), &mut call).map_err(|error| blame(node, error))?;
        check_output(node, &output, setter).map_err(|error| blame(node, error))?;
        Ok((output, call.state))
    }
}
