//! Tests one node of a plugin, on the messages that a small simulated fit holds at a few of its sweeps.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::{Message, Need, NodeSpec, Override, Pipeline, Probe, Registry, RunOptions};
use fepflow_nodes::kinds;
use serde_json::{Value, json};

use crate::arguments::PluginTest;
use crate::console::print;
use crate::execute::{REGISTRY, allocated_cores, start_threads};

/// Early sweeps are unsure of the states, and late ones sure.
const SWEEPS: [usize; 4] = [1, 2, 4, 16];
/// The nodes whose messages are offered, where the model has them.
const SOURCES: [&str; 12] = [
    "data",
    "c",
    "s",
    "w",
    "v",
    "graded",
    "activity",
    "trends",
    "response",
    "acting",
    "operons",
    "constants",
];
/// It is noisy, since updates that are sure of every state agree whatever they do.
const STUDY: &str =
    "{use: simulate.study, with: {genes: 120, tfs: 12, times: 40, signs: true, noise_variance: 8}}";

/// The messages of one sweep.
type Snapshot = Vec<Message>;

/// A node's output and state after each snapshot.
struct Calls {
    /// By call: its output, and the state that it left.
    outputs: Vec<Message>,
    states: Vec<Arrays>,
    time: Duration,
}

pub fn run(flags: &PluginTest) -> Result<()> {
    start_threads(allocated_cores());
    let mut registry = REGISTRY.clone();
    registry.load_plugin(&flags.plugin, Path::new(""))?;
    let types = Vec::from_iter([&flags.node].into_iter().chain(&flags.against));
    let settings = settings(&registry, &types, &flags.set)?;
    let snapshots = snapshots(&registry, &flags.node)?;
    let offered = Vec::from_iter(snapshots[0].iter().map(Message::kind));
    let probe =
        |(node_type, settings): (&&String, Value)| Probe::new(&registry, node_type, settings, &offered);
    let probes: Vec<Probe> = types.iter().zip(settings).map(probe).collect::<Result<_>>()?;
    let tested = call_in_turn(&probes[0], &snapshots)?;
    print(format!("{} gave valid outputs in {} calls.", flags.node, snapshots.len()));
    match probes.get(1) {
        None => check_alone(&probes[0], &snapshots, &tested),
        Some(other) => compare(flags, [&tested, &call_in_turn(other, &snapshots)?]),
    }
}

/// Each setting goes to the nodes that have it. One that none has goes to the first, which will say so.
fn settings(registry: &Registry, types: &[&String], assignments: &[String]) -> Result<Vec<Value>> {
    let mut settings = vec![json!({}); types.len()];
    for assignment in assignments {
        let Override { key, value, .. } = Override::parse(assignment)?;
        let has = |which: &usize| {
            registry.nodes.get(types[*which]).is_some_and(|spec| !spec.settings["properties"][&key].is_null())
        };
        let takers = Some(Vec::from_iter((0..types.len()).filter(has))).filter(|takers| !takers.is_empty());
        takers.unwrap_or(vec![0]).into_iter().for_each(|which| settings[which][&key] = value.clone());
    }
    Ok(settings)
}

/// The node, and then those that give it messages which no bundled model has: its plugin's own, and `derive.*`.
fn with_helpers<'a>(registry: &'a Registry, node_type: &str) -> Vec<&'a NodeSpec> {
    let mut specs = Vec::from_iter(registry.nodes.get(node_type));
    let helps =
        |spec: &&NodeSpec| spec.name.starts_with("derive.") || !registry.kinds.contains_key(&spec.output);
    let mut next = 0;
    while let Some(&taker) = specs.get(next) {
        for port in &taker.ports {
            let giver = registry.nodes.values().filter(helps).find(|giver| giver.output == port.kind);
            specs.extend(giver.filter(|giver| !specs[1..].iter().any(|known| known.name == giver.name)));
        }
        next += 1;
    }
    specs
}

/// Calls each helper once what it takes is there.
fn add_messages(registry: &Registry, helpers: &[&NodeSpec], snapshot: &mut Snapshot) -> Result<()> {
    for helper in helpers.iter().cycle().take(helpers.len().pow(2)) {
        let offered = Vec::from_iter(snapshot.iter().map(Message::kind));
        let has = |kind: &String| offered.contains(&kind.as_str());
        if !has(&helper.output)
            && helper.ports.iter().all(|port| port.need != Need::Required || has(&port.kind))
        {
            let (message, _) =
                Probe::new(registry, &helper.name, json!({}), &offered)?.call(snapshot, Arrays::new(), 0)?;
            snapshot.push(message);
        }
    }
    Ok(())
}

/// From the paper's model, unless the node needs what only the default one has.
fn snapshots(registry: &Registry, node_type: &str) -> Result<Vec<Snapshot>> {
    let specs = with_helpers(registry, node_type);
    let ports = || specs.iter().flat_map(|spec| &spec.ports);
    let needs = |kind: &str| ports().any(|port| port.kind == kind && port.need != Need::Optional);
    let model = match () {
        () if needs(kinds::RESPONSE) => "standard-0.2",
        () if [kinds::ACTIVITY, kinds::TRENDS, kinds::ACTING].into_iter().any(needs) => "standard",
        () => "paper-tp-scaled",
    };
    let unused = ["expression", "network", "joined", "tables", "report", "out"]
        .map(|node| format!("nodes.{node}=null"));
    let snapshot = |sweeps: usize| {
        let fixed = [
            format!("nodes.packed={STUDY}"),
            "packed.when=true".into(),
            "search=false".into(),
            format!("main.sweeps={sweeps}"),
        ];
        let overrides: Vec<Override> = unused
            .iter()
            .chain(&fixed)
            .map(|assignment| Override::parse(assignment))
            .collect::<Result<_>>()?;
        let pipeline = Pipeline::load(model, &overrides, &mut registry.clone())?;
        let mut messages = fepflow_engine::run(&pipeline, &RunOptions::default())?.messages;
        let mut snapshot = Vec::from_iter(SOURCES.iter().filter_map(|node| messages.remove(*node)));
        add_messages(registry, specs.get(1..).unwrap_or_default(), &mut snapshot)?;
        Ok(snapshot)
    };
    let level = log::max_level();
    log::set_max_level(log::LevelFilter::Error);
    let snapshots = SWEEPS.into_iter().map(snapshot).collect();
    log::set_max_level(level);
    snapshots
}

fn call_in_turn(probe: &Probe, snapshots: &[Snapshot]) -> Result<Calls> {
    let started = Instant::now();
    let mut outputs = Vec::new();
    let mut states = Vec::<Arrays>::new();
    for (number, snapshot) in snapshots.iter().enumerate() {
        let (output, state) =
            probe.call(snapshot, states.last().cloned().unwrap_or_default(), number as u64)?;
        outputs.push(output);
        states.push(state);
    }
    Ok(Calls { outputs, states, time: started.elapsed() / snapshots.len() as u32 })
}

fn check_alone(probe: &Probe, snapshots: &[Snapshot], first: &Calls) -> Result<()> {
    let differing = |number: usize, again: &Message| {
        differences(&first.outputs[number], again).into_iter().find(|&(_, gap)| gap > 0.0)
    };
    let second = call_in_turn(probe, snapshots)?;
    if let Some((array, _)) =
        second.outputs.iter().enumerate().find_map(|(number, again)| differing(number, again))
    {
        return Err(Error::internal(format!(
            "it is not deterministic: `{array}` differs when the same calls are made again; draw random numbers only from `seed`, and keep state only through `keep`"
        )));
    }
    print("It is deterministic: the same calls gave the same bits.");
    // Backwards, so that nothing which the plugin remembers by itself can help.
    for number in (1..snapshots.len()).rev() {
        let (resumed, _) = probe.call(&snapshots[number], first.states[number - 1].clone(), number as u64)?;
        if let Some((array, _)) = differing(number, &resumed) {
            return Err(Error::internal(format!(
                "it would not resume: `{array}` differs when a call is made from its saved state alone; keep all state through `keep`"
            )));
        }
    }
    print(format!("It resumes from its saved state to the same bits. A call takes {:.2?}.", second.time));
    Ok(())
}

fn compare(flags: &PluginTest, [tested, other]: [&Calls; 2]) -> Result<()> {
    let against = flags.against.as_deref().unwrap_or_default();
    let kinds = [tested, other].map(|calls| calls.outputs[0].kind());
    if kinds[0] != kinds[1] {
        return Err(Error::usage(format!(
            "it gives `{}`, and {against} gives `{}`; name a node of its kind",
            kinds[0], kinds[1]
        )));
    }
    let mut largest = BTreeMap::<String, f64>::new();
    for (name, difference) in tested.outputs.iter().zip(&other.outputs).flat_map(|(a, b)| differences(a, b)) {
        largest.entry(name).and_modify(|known| *known = known.max(difference)).or_insert(difference);
    }
    print(format!("{:24} largest difference", "array"));
    largest.iter().for_each(|(name, difference)| print(format!("{name:24} {difference:.2e}")));
    print(format!("A call takes {:.2?}, and one of {against} {:.2?}.", tested.time, other.time));
    match largest.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)).filter(|(_, gap)| **gap > flags.tolerance) {
        Some((name, difference)) => Err(Error::internal(format!(
            "they differ: `{name}` by {difference:.2e}, where --tolerance is {:e}",
            flags.tolerance
        ))),
        None => {
            print("They agree.");
            Ok(())
        }
    }
}

/// For each array that both messages have.
fn differences(a: &Message, b: &Message) -> Vec<(String, f64)> {
    let between = |a: &Array, b: &Array| match a.as_slice::<f64>().zip(b.as_slice::<f64>()) {
        Some((x, y)) if a.shape() == b.shape() => {
            let apart = |(x, y): (&f64, &f64)| {
                if x.is_nan() != y.is_nan() {
                    f64::INFINITY
                } else {
                    (x - y).abs() / x.abs().max(y.abs()).max(1.0)
                }
            };
            x.iter().zip(y).map(apart).fold(0.0, f64::max)
        }
        _ if a == b => 0.0,
        _ => f64::INFINITY,
    };
    a.iter().filter_map(|(name, array)| Some((name.to_owned(), between(array, b.get(name)?)))).collect()
}
