//! Finds the cycles, and the order in which everything runs.

use petgraph::algo::{condensation, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use super::GraphNode;
use super::loops::{Loop, Step};
use super::wiring::Graph;
use crate::message::OBJECTIVE;
use crate::yaml::Flaw;
use crate::{Need, Registry};

#[derive(Debug, Clone)]
pub(crate) enum Stage {
    Single(usize),
    Cycle(Cycle),
}

/// A strongly connected set of nodes, and how it is iterated.
#[derive(Debug, Clone)]
pub(crate) struct Cycle {
    pub members: Vec<usize>,
    /// The calls that give every member a first output.
    pub priming: Vec<usize>,
    /// The outermost loops, in order.
    pub loops: Vec<usize>,
    pub objective: Option<usize>,
    pub restarts: usize,
}

impl GraphNode {
    /// The nodes whose outputs it uses. One that is frozen at a given value never runs.
    pub(crate) fn needs(&self) -> impl Iterator<Item = usize> + '_ {
        let runs = !(self.frozen && self.from.is_some());
        self.sources.iter().flatten().filter(move |_| runs).chain(&self.from).copied()
    }
}

pub(super) fn plan(
    graph: &mut Graph,
    loops: &mut Vec<Loop>,
    registry: &Registry,
    flaws: &mut Vec<Flaw>,
    warnings: &mut Vec<Flaw>,
) -> Vec<Stage> {
    if graph.incomplete {
        return Vec::new();
    }
    let schedules_sound = flaws.iter().all(|flaw| flaw.place[0] != "loops");
    let contents: Vec<_> = (0..loops.len()).map(|index| Loop::contents(loops, index)).collect();
    let outermost =
        (0..loops.len()).filter(|index| contents.iter().all(|of_loop| !of_loop.loops.contains(index)));
    let (mut unscheduled, outermost): (Vec<usize>, Vec<usize>) =
        outermost.partition(|&index| loops[index].steps.is_empty());
    let mut stages = Vec::new();
    let nodes = &mut graph.nodes;
    let components = components(nodes, loops, &outermost, &contents);
    for (mut members, cyclic) in components {
        let mut cycle_loops: Vec<usize> = outermost
            .iter()
            .copied()
            .filter(|&index| contents[index].nodes.iter().any(|node| members.contains(node)))
            .collect();
        if cycle_loops.is_empty() && !cyclic {
            stages.push(Stage::Single(members[0]));
            continue;
        }
        members.sort_by_key(|&node| (nodes[node].kind.order, nodes[node].into.is_none(), node));
        if cycle_loops.is_empty() {
            if unscheduled.is_empty() {
                let name = free_name("main", nodes, loops);
                loops.push(Loop::new(&name, None));
                unscheduled.push(loops.len() - 1);
            }
            cycle_loops.push(unscheduled.remove(0));
            loops[cycle_loops[0]].steps = members.iter().copied().map(Step::once).collect();
        }
        cycle_loops.sort_by_key(|&index| {
            std::iter::successors(loops[index].after, |&next| loops[next].after).count()
        });
        let scheduled: Vec<usize> =
            cycle_loops.iter().flat_map(|&index| Loop::contents(loops, index).nodes).collect();
        for node in members
            .iter()
            .filter(|node| schedules_sound && !scheduled.contains(node))
            .map(|&node| &nodes[node])
        {
            let place = ["loops", &loops[cycle_loops[0]].name, "schedule"];
            if node.into.is_some() {
                warnings.push(Flaw::new(
                    &place,
                    format!("it leaves out `{}`, which therefore never runs", node.name),
                ));
            } else if !node.frozen {
                let message = format!(
                    "`{}` is in this cycle but not in its schedule; add it, or give it `frozen: true`",
                    node.name
                );
                flaws.push(Flaw::new(&place, message));
            }
        }
        let restarts = cycle_loops.iter().map(|&index| loops[index].restarts).max().unwrap_or(1);
        let priming = priming(nodes, &members).unwrap_or_else(|flaw| {
            flaws.push(flaw);
            Vec::new()
        });
        stages.push(Stage::Cycle(Cycle { members, priming, loops: cycle_loops, objective: None, restarts }));
    }
    for index in unscheduled.into_iter().filter(|_| schedules_sound) {
        flaws.push(Flaw::new(
            &["loops", &loops[index].name],
            "it has no `schedule`, and no cycle is left for it; give it one",
        ));
    }
    attach_objectives(nodes, loops, &mut stages, registry);
    for stage in &stages {
        if let Stage::Cycle(Cycle { objective: None, restarts: 2.., loops: cycle_loops, .. }) = stage {
            let message = "restarts need a free energy to choose by; add a node that gives `objective`";
            flaws.push(Flaw::new(&["loops", &loops[cycle_loops[0]].name, "restarts"], message));
        }
    }
    stages
}

fn free_name(stem: &str, nodes: &[GraphNode], loops: &[Loop]) -> String {
    let taken = |name: &String| {
        nodes.iter().any(|node| node.name == *name) || loops.iter().any(|entry| entry.name == *name)
    };
    let mut names = std::iter::once(stem.to_owned()).chain((2..).map(|number| format!("{stem}_{number}")));
    names.find(|name| !taken(name)).expect("the names never run out")
}

/// The strongly connected components in an order that can run, each with whether it holds a cycle.
/// The nodes of one loop count as connected. Single nodes go as early, and exporters as late, as they can.
fn components(
    nodes: &[GraphNode],
    loops: &[Loop],
    outermost: &[usize],
    contents: &[super::loops::Contents],
) -> Vec<(Vec<usize>, bool)> {
    let mut graph = DiGraph::<usize, ()>::new();
    (0..nodes.len()).for_each(|node| _ = graph.add_node(node));
    let mut join =
        |from: usize, to: usize| _ = graph.update_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    for (index, node) in nodes.iter().enumerate() {
        node.needs().for_each(|source| join(source, index));
        node.into.into_iter().for_each(|target| {
            [(index, target), (target, index)].into_iter().for_each(|(from, to)| join(from, to))
        });
    }
    for &index in outermost {
        let members = &contents[index].nodes;
        members.iter().zip(members.iter().cycle().skip(1)).for_each(|(&from, &to)| join(from, to));
        let earlier = loops[index].after.and_then(|after| contents[after].nodes.first());
        earlier.into_iter().zip(members).for_each(|(&from, &to)| join(from, to));
    }
    let cyclic =
        |members: &[usize]| members.len() > 1 || nodes[members[0]].needs().any(|source| source == members[0]);
    let mut components = condensation(graph, true);
    let mut order = Vec::new();
    while let Some(next) = components.externals(petgraph::Incoming).min_by_key(|&component| {
        let members = &components[component];
        (nodes[members[0]].spec.exports, cyclic(members), members.iter().min().copied())
    }) {
        order.extend(
            components
                .remove_node(next)
                .map(|members| (cyclic(&members), members))
                .map(|(cyclic, members)| (members, cyclic)),
        );
    }
    order
}

/// An order in which each member can make its first call.
fn priming(nodes: &[GraphNode], members: &[usize]) -> Result<Vec<usize>, Flaw> {
    let started = |node: usize| {
        nodes[node].into.is_some() || nodes[node].from.is_some_and(|from| !members.contains(&from))
    };
    let mut waiting: Vec<usize> = members.iter().copied().filter(|&node| !started(node)).collect();
    let awaited = |node: usize, waiting: &[usize], deferring: bool| -> Vec<usize> {
        let ports = nodes[node].spec.ports.iter().zip(&nodes[node].sources);
        let binding = ports
            .filter(|(port, _)| !deferring || port.need == Need::Required)
            .flat_map(|(_, sources)| sources);
        let needed: Vec<usize> =
            nodes[node].from.map_or_else(|| binding.copied().collect(), |from| vec![from]);
        needed.into_iter().filter(|source| waiting.contains(source)).collect()
    };
    let mut order = Vec::new();
    while !waiting.is_empty() {
        let ready =
            |deferring| waiting.iter().position(|&node| awaited(node, &waiting, deferring).is_empty());
        let Some(next) = ready(false).or_else(|| ready(true)) else {
            let edges = waiting.iter().flat_map(|&node| {
                awaited(node, &waiting, true).into_iter().map(move |source| (source as u32, node as u32))
            });
            let stuck = DiGraph::<(), ()>::from_edges(edges);
            let knot = kosaraju_scc(&stuck)
                .into_iter()
                .rfind(|knot| knot.len() > 1 || stuck.contains_edge(knot[0], knot[0]));
            let mut knot: Vec<usize> =
                knot.map_or(waiting, |knot| knot.into_iter().map(NodeIndex::index).collect());
            knot.sort_unstable();
            let names: Vec<String> = knot.iter().map(|&node| format!("`{}`", nodes[node].name)).collect();
            let message = format!(
                "the cycle through {} has nothing to start from; give one of them `from:` a node outside the cycle",
                names.join(", ")
            );
            return Err(Flaw::new(&["nodes", &nodes[knot[0]].name], message));
        };
        order.push(waiting.remove(next));
    }
    Ok(order)
}

/// Gives each cycle the objective that reads it, or else one of the default type, wired by kind.
fn attach_objectives(nodes: &mut Vec<GraphNode>, loops: &[Loop], stages: &mut [Stage], registry: &Registry) {
    let mut done = vec![false; nodes.len()];
    for stage in stages {
        let cycle = match stage {
            Stage::Single(node) => {
                done[*node] = true;
                continue;
            }
            Stage::Cycle(cycle) => cycle,
        };
        cycle.members.iter().for_each(|&node| done[node] = true);
        let reads_cycle = |node: &GraphNode| {
            node.kind.name == OBJECTIVE
                && node.needs().all(|source| done[source])
                && node.needs().any(|source| cycle.members.contains(&source))
        };
        cycle.objective = nodes.iter().position(reads_cycle);
        if let (None, Some(objective)) =
            (cycle.objective, default_objective(nodes, loops, &cycle.members, registry))
        {
            cycle.objective = Some(nodes.len());
            nodes.push(objective);
            done.push(false);
        }
    }
}

fn default_objective(
    nodes: &[GraphNode],
    loops: &[Loop],
    members: &[usize],
    registry: &Registry,
) -> Option<GraphNode> {
    let spec = registry.nodes.get(registry.default_objective.as_ref()?)?;
    let givers: Vec<usize> = members.iter().copied().filter(|&node| nodes[node].into.is_none()).collect();
    let read: Vec<usize> =
        members.iter().flat_map(|&node| nodes[node].sources.iter().flatten().copied()).collect();
    let giver =
        |kind: &str| givers.iter().rev().chain(&read).find(|&&node| nodes[node].kind.name == kind).copied();
    let sources = spec.ports.iter().map(|port| {
        giver(&port.kind).map(|node| vec![node]).or((port.need == Need::Optional).then(Vec::new))
    });
    let settings = serde_json::json!({});
    Some(GraphNode {
        name: free_name("energy", nodes, loops),
        spec: spec.clone(),
        kind: registry.kind(OBJECTIVE),
        sources: sources.collect::<Option<_>>()?,
        node: (spec.build)(&settings).ok(),
        settings,
        from: None,
        into: None,
        damping: Default::default(),
        frozen: false,
    })
}
