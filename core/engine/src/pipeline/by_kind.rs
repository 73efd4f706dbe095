//! Wires each port that a file leaves unwired to the node that gives its kind.

use super::file::{NodeEntry, Sources};
use super::layers::Layers;
use crate::yaml::Flaw;
use crate::{Axes, Need, NodeSpec, Port, Registry};

/// A node whose type is known.
struct Declared<'a> {
    name: &'a str,
    entry: &'a NodeEntry,
    spec: &'a NodeSpec,
}

/// The nodes that are switched on, by their part in the pipeline.
struct Givers<'a> {
    layers: &'a Layers,
    registry: &'a Registry,
    model: Vec<&'a Declared<'a>>,
    summaries: Vec<&'a Declared<'a>>,
    /// The other nodes that are wired by kind. Only exporters take from them.
    others: Vec<&'a Declared<'a>>,
    /// The names of all summaries, switched on or not, in the order in which they see one another.
    order: Vec<&'a str>,
}

/// Adds those wires to the entries. An explicit wire stays, and so does a port that is set to null.
pub(super) fn expand(
    entries: &mut [(&str, NodeEntry)],
    (layers, registry): (&Layers, &Registry),
    flaws: &mut Vec<Flaw>,
    warnings: &mut Vec<Flaw>,
) {
    let written = entries.to_vec();
    let declared = written
        .iter()
        .filter_map(|(name, entry)| Some(Declared { name, entry, spec: entry.spec(registry)? }));
    let declared = Vec::from_iter(declared);
    let givers = Givers::new(&declared, layers, registry);
    givers.check_roles(flaws);
    for (name, entry) in entries {
        let Some(node) = declared.iter().find(|node| node.name == *name) else { continue };
        for port in node.spec.ports.iter().filter(|port| !node.entry.wires.contains_key(&port.name)) {
            let is_needed = matches!(port.need, Need::Required | Need::Deferred);
            let sources = givers.of(node, port);
            if sources.is_empty() || !(is_needed || layers.roles.by_kind.contains(*name)) {
                continue;
            }
            if layers.merged["nodes"][*name]["in"].get(&port.name).is_none() {
                entry.wires.insert(port.name.clone(), Sources::List(sources));
            } else if !is_needed && port.need != Need::Many && node.entry.enabled() {
                let message = format!(
                    "it is cut off from `{}`, on which the rest of the model depends, so the results mix two models; remove this null",
                    sources[0]
                );
                warnings.push(Flaw::new(&["nodes", name, "in", &port.name], message));
            }
        }
    }
    warnings.extend(givers.model.iter().filter_map(|node| givers.unread(node)));
}

impl<'a> Givers<'a> {
    fn new(declared: &'a [Declared<'a>], layers: &'a Layers, registry: &'a Registry) -> Self {
        let roles = &layers.roles;
        let mut order = Vec::from_iter(roles.summaries.iter().map(String::as_str));
        for node in declared.iter().filter(|node| roles.summaries.iter().any(|name| name == node.name)) {
            let Some(next) = node.entry.before.as_deref().filter(|next| order.contains(next)) else {
                continue;
            };
            order.retain(|name| *name != node.name);
            order.insert(order.iter().position(|name| *name == next).unwrap_or(order.len()), node.name);
        }
        let enabled = || declared.iter().filter(|node| node.entry.enabled());
        let named = |name: &str| enabled().find(|node| node.name == name);
        let is_other = |node: &&Declared| {
            let has_role = roles.model.iter().chain(&roles.summaries).any(|name| name == node.name);
            roles.by_kind.contains(node.name) && !has_role
        };
        Self {
            layers,
            registry,
            model: roles.model.iter().filter_map(|name| named(name)).collect(),
            summaries: order.iter().filter_map(|name| named(name)).collect(),
            others: enabled().filter(is_other).collect(),
            order,
        }
    }

    /// The model's nodes of a kind. One that writes `into` another has no output of its own.
    fn in_model(&self, kind: &str) -> Vec<&'a str> {
        let gives = |node: &&&Declared| node.spec.output == kind && node.entry.into.is_none();
        self.model.iter().filter(gives).map(|node| node.name).collect()
    }

    /// What feeds a port: the summaries above its node, or else the model.
    fn of(&self, node: &Declared, port: &Port) -> Vec<String> {
        let gives = |other: &&&Declared| other.spec.output == port.kind && other.name != node.name;
        let place = |name: &str| self.order.iter().position(|known| *known == name).unwrap_or(usize::MAX);
        let follows_the_fit = !self.layers.roles.model.iter().any(|name| name == node.name);
        let is_above = |other: &&&Declared| follows_the_fit && place(other.name) < place(node.name);
        let above = self.summaries.iter().filter(gives).filter(is_above).map(|other| other.name);
        let is_wired =
            |name: &&str| node.entry.wires.values().any(|wire| wire.names().contains(&name.to_string()));
        let others = self.others.iter().filter(gives).map(|other| other.name);
        let others = others.filter(|name| node.spec.exports && !is_wired(name));
        if port.need == Need::Many {
            return above.chain(others).map(String::from).collect();
        }
        let in_model = self.in_model(&port.kind).into_iter().filter(|name| *name != node.name);
        // A node with a list of this kind has them all there.
        let has_list = node.spec.ports.iter().any(|list| list.kind == port.kind && list.need == Need::Many);
        others
            .chain(in_model)
            .chain(above)
            .last()
            .filter(|_| !has_list)
            .map(String::from)
            .into_iter()
            .collect()
    }

    fn check_roles(&self, flaws: &mut Vec<Flaw>) {
        for node in &self.model {
            if let [first, .., last] = self.in_model(&node.spec.output)[..]
                && last == node.name
            {
                let message = format!(
                    "`{first}` gives the model's `{}` too; replace `{first}`, or give this one `into: {first}`",
                    node.spec.output
                );
                flaws.push(Flaw::new(&["nodes", node.name], message));
            }
        }
        for node in &self.summaries {
            if let Some(next) = node.entry.before.as_deref().filter(|next| !self.order.contains(next)) {
                let hint = fepflow_base::text::suggest(next, self.order.iter().copied());
                flaws.push(Flaw::new(
                    &["nodes", node.name, "before"],
                    format!("`{next}` is no summary; {hint}"),
                ));
            }
        }
    }

    /// A warning if a node reads less of the model than the one that it replaces. One that reads none of it is a
    /// known value, which is no mistake.
    fn unread(&self, node: &Declared) -> Option<Flaw> {
        let first = self.registry.spec(self.layers.replaced.get(node.name)?, [])?;
        let giver = |port: &Port| self.model.iter().find(|giver| giver.spec.output == port.kind);
        // What reads nothing, as the constants do, is a setting and no part of the posterior.
        let is_inferred = |port: &&Port| {
            giver(port).is_some_and(|giver| !giver.spec.ports.is_empty())
                && self.registry.kind(&port.kind).axes != Axes::Sets
        };
        node.spec.ports.iter().find(is_inferred)?;
        // A message that is made for this node alone passes on what its giver reads.
        let takes = |node: &Declared, kind: &str| node.spec.ports.iter().any(|port| port.kind == kind);
        let is_for_it = |port: &&Port| {
            self.model.iter().all(|other| other.name == node.name || !takes(other, &port.kind))
        };
        let helpers = Vec::from_iter(node.spec.ports.iter().filter(is_for_it).filter_map(giver));
        let is_unread = |port: &&Port| {
            !takes(node, &port.kind) && !helpers.iter().any(|helper| takes(helper, &port.kind))
        };
        let unread = first.ports.iter().filter(is_inferred).filter(is_unread);
        let unread = Vec::from_iter(unread.map(|port| format!("`{}`", port.name))).join(" or ");
        let message = format!(
            "`{}` has no port {unread}, which `{}` reads and this model depends on, so the results mix two models; \
             give it that port, or use it in the pipeline that it was written for",
            node.spec.name, first.name
        );
        (!unread.is_empty()).then(|| Flaw::new(&["nodes", node.name, "use"], message))
    }
}
