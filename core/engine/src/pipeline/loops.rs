//! Checks the schedules.

use fepflow_base::text::{clipped, suggest};
use serde::Deserialize;
use serde_json::{Value, json};

use super::damping::Damping;
use super::file::{DetailedStep, File, LoopEntry, NodeEntry, Order, StepEntry, Until};
use super::roles::Roles;
use super::wiring::Graph;
use crate::Pipeline;
use crate::yaml::{Flaw, Place};

#[derive(Debug, Clone)]
pub(crate) struct Loop {
    pub name: String,
    /// It has an entry under `loops`, and is not written inside another's schedule.
    pub named: bool,
    pub steps: Vec<Step>,
    pub order: Order,
    pub until: Until,
    pub restarts: usize,
    pub after: Option<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub action: Action,
    pub times: usize,
    pub every: usize,
    /// The change in an input below which the step is passed over.
    pub if_changed: Option<f64>,
    /// Only on a node.
    pub damping: Option<Damping>,
}

#[derive(Debug, Clone)]
pub(crate) enum Action {
    Node(usize),
    Group(Vec<Step>),
    Loop(usize),
}

impl Step {
    pub fn once(node: usize) -> Self {
        Self::of(Action::Node(node))
    }

    fn of(action: Action) -> Self {
        Self { action, times: 1, every: 1, if_changed: None, damping: None }
    }

    /// Calls `visit` on the actions of these steps and of their groups, but not inside their loops.
    pub fn walk(steps: &[Step], visit: &mut impl FnMut(&Action)) {
        for step in steps {
            visit(&step.action);
            if let Action::Group(steps) = &step.action {
                Self::walk(steps, visit);
            }
        }
    }

    fn resolved(&self, pipeline: &Pipeline) -> Value {
        let schedule = |steps: &[Step]| Value::from_iter(steps.iter().map(|step| step.resolved(pipeline)));
        let mut step = match self.action {
            Action::Node(node) => json!({"run": pipeline.nodes[node].name}),
            Action::Group(ref steps) => json!({"schedule": schedule(steps)}),
            Action::Loop(inner) if pipeline.loops[inner].named => json!({"run": pipeline.loops[inner].name}),
            Action::Loop(inner) => pipeline.loops[inner].resolved(pipeline),
        };
        for (key, value) in
            [("times", self.times), ("every", self.every)].into_iter().filter(|(_, count)| *count > 1)
        {
            step[key] = value.into();
        }
        self.damping.into_iter().for_each(|damping| step["damping"] = json!(damping));
        self.if_changed.into_iter().for_each(|threshold| step["if_changed"] = threshold.into());
        let is_plain = step.as_object().is_some_and(|keys| keys.len() == 1);
        if is_plain && step["run"].is_string() { step["run"].take() } else { step }
    }

    /// Gives a damping to each of its nodes that has none. False if a loop is in the way.
    fn damp(&mut self, damping: Damping) -> bool {
        match &mut self.action {
            Action::Node(_) => _ = self.damping.get_or_insert(damping),
            Action::Group(steps) => return steps.iter_mut().all(|step| step.damp(damping)),
            Action::Loop(_) => return false,
        }
        true
    }
}

/// The nodes that a loop runs, and the loops inside it, at any depth.
pub(crate) struct Contents {
    pub nodes: Vec<usize>,
    pub loops: Vec<usize>,
}

impl Loop {
    pub fn new(name: &str, until: Option<Until>) -> Self {
        Self {
            name: name.into(),
            named: true,
            steps: Vec::new(),
            order: Order::Written,
            until: until.unwrap_or_default(),
            restarts: 1,
            after: None,
        }
    }

    pub fn contents(loops: &[Loop], outer: usize) -> Contents {
        let mut nodes = Vec::new();
        let mut inner = Vec::new();
        let mut waiting = vec![outer];
        while let Some(next) = waiting.pop() {
            Step::walk(&loops[next].steps, &mut |action| match *action {
                Action::Node(node) if !nodes.contains(&node) => nodes.push(node),
                Action::Loop(index) if !inner.contains(&index) => {
                    inner.push(index);
                    waiting.push(index);
                }
                _ => {}
            });
        }
        Contents { nodes, loops: inner }
    }

    pub fn resolved(&self, pipeline: &Pipeline) -> Value {
        let schedule = Value::from_iter(self.steps.iter().map(|step| step.resolved(pipeline)));
        let mut entry = json!({"schedule": schedule, "until": self.until});
        if self.order != Order::Written {
            entry["order"] = json!(self.order);
        }
        if self.restarts > 1 {
            entry["restarts"] = self.restarts.into();
        }
        if let Some(after) = self.after {
            entry["after"] = pipeline.loops[after].name.as_str().into();
        }
        entry
    }
}

/// A named loop with no schedule is left with no steps, for the default order to fill.
pub(super) fn read(file: &File, roles: &Roles, graph: &Graph, flaws: &mut Vec<Flaw>) -> Vec<Loop> {
    let entries =
        file.loops.iter().filter_map(|(name, entry)| Some((name, LoopEntry::deserialize(entry).ok()?)));
    let entries: Vec<(&String, LoopEntry)> = entries.collect();
    let loops = entries.iter().map(|(name, entry)| Loop {
        restarts: entry.restarts.unwrap_or(1),
        order: entry.order.unwrap_or_default(),
        ..Loop::new(name, entry.until)
    });
    let mut reader = Reader { graph, loops: loops.collect(), flaws };
    for (index, (name, entry)) in entries.iter().enumerate() {
        let place = |key: &str| vec!["loops".to_owned(), name.to_string(), key.into()];
        if graph.names.contains_key(*name) {
            reader.flaws.push(Flaw::new(&["loops", name], "a node has this name too; rename one of them"));
        }
        if let Some(schedule) = &entry.schedule {
            reader.loops[index].steps = reader.steps(schedule, &place("schedule"));
            if schedule.is_empty() {
                reader.flaws.push(Flaw::new(&place("schedule"), "it is empty; list the nodes of one sweep"));
            } else if reader.loops[index].steps.is_empty() {
                reader.loops[index].steps.push(Step::of(Action::Group(Vec::new())));
            }
        }
        if let Some(after) = &entry.after {
            reader.loops[index].after = reader.named(after);
            if reader.named(after).is_none() {
                let hint = suggest(after, file.loops.keys().map(String::as_str));
                reader.flaws.push(Flaw::new(
                    &place("after"),
                    format!("there is no loop `{}`; {hint}", clipped(after)),
                ));
            }
        }
    }
    for index in 0..entries.len() {
        let place = ["loops", entries[index].0];
        if Loop::contents(&reader.loops, index).loops.contains(&index) {
            reader.flaws.push(Flaw::new(&place, "this loop runs itself; take it out of its own schedule"));
            reader.loops[index].steps.clear();
        }
        if std::iter::successors(reader.loops[index].after, |&next| reader.loops[next].after)
            .take(entries.len())
            .any(|next| next == index)
        {
            reader.flaws.push(Flaw::new(&place, "this loop comes after itself; remove an `after`"));
            reader.loops[index].after = None;
        }
    }
    reader.add_unscheduled(file, roles);
    reader.loops
}

/// Puts `node` before each step that runs `next`, and says whether there was one.
fn insert_before(steps: &mut Vec<Step>, node: usize, next: usize) -> bool {
    let mut found = false;
    for place in (0..steps.len()).rev() {
        match &mut steps[place].action {
            Action::Group(inner) => found |= insert_before(inner, node, next),
            Action::Node(named) if *named == next => {
                steps.insert(place, Step { every: steps[place].every, ..Step::once(node) });
                found = true;
            }
            _ => {}
        }
    }
    found
}

struct Reader<'a> {
    graph: &'a Graph,
    loops: Vec<Loop>,
    flaws: &'a mut Vec<Flaw>,
}

impl Reader<'_> {
    fn named(&self, name: &str) -> Option<usize> {
        self.loops.iter().position(|known| known.named && known.name == name)
    }

    /// Gives a place to each node that has `before` and that no schedule names. So a schedule that was written for a
    /// pipeline still works when that pipeline gains a node.
    fn add_unscheduled(&mut self, file: &File, roles: &Roles) {
        for (name, entry) in file.nodes.iter().filter(|(name, _)| !roles.summaries.contains(name)) {
            let Some(before) = NodeEntry::deserialize(entry).ok().and_then(|entry| entry.before) else {
                continue;
            };
            let Some(&next) = self.graph.names.get(&before) else {
                let hint = suggest(&before, file.nodes.keys().map(String::as_str));
                let message = format!("there is no node `{}`; {hint}", clipped(&before));
                self.flaws.push(Flaw::new(&["nodes", name, "before"], message));
                continue;
            };
            let Some(&Some(node)) = self.graph.names.get(name) else { continue };
            if (0..self.loops.len()).any(|index| Loop::contents(&self.loops, index).nodes.contains(&node)) {
                continue;
            }
            let mut placed = false;
            for entry in &mut self.loops {
                placed |= next.is_some_and(|next| insert_before(&mut entry.steps, node, next));
            }
            // That node is frozen or switched off, so this one ends the sweep.
            let first = self.loops.iter_mut().find(|entry| !placed && !entry.steps.is_empty());
            first.into_iter().for_each(|entry| entry.steps.push(Step::once(node)));
        }
    }

    fn steps(&mut self, entries: &[StepEntry], place: &[String]) -> Vec<Step> {
        let step = |(index, entry): (usize, &StepEntry)| {
            let place: Place = [place, &[index.to_string()]].concat();
            match entry {
                StepEntry::Name(name) => {
                    self.step(&DetailedStep { run: Some(name.clone()), ..Default::default() }, place)
                }
                StepEntry::Detailed(entry) => self.step(entry, place),
            }
        };
        entries.iter().enumerate().filter_map(step).collect()
    }

    /// A step whose node is switched off is left out.
    fn step(&mut self, entry: &DetailedStep, place: Place) -> Option<Step> {
        let action = match (&entry.run, &entry.schedule) {
            (Some(name), None) => match (self.graph.names.get(name), self.named(name)) {
                (Some(node), _) => Action::Node((*node)?),
                (None, Some(inner)) => Action::Loop(inner),
                (None, None) => {
                    let known = self.graph.names.keys().chain(self.loops.iter().map(|known| &known.name));
                    let mut known: Vec<&str> = known.map(String::as_str).collect();
                    known.sort_unstable();
                    let message =
                        format!("there is no node or loop `{}`; {}", clipped(name), suggest(name, known));
                    self.flaws.push(Flaw::new(&place, message));
                    return None;
                }
            },
            (None, Some(schedule)) => {
                Action::Group(self.steps(schedule, &[&place[..], &["schedule".into()]].concat()))
            }
            _ => {
                self.flaws.push(Flaw::new(&place, "a step needs either `run` or `schedule`"));
                return None;
            }
        };
        if matches!(&action, Action::Group(steps) if steps.is_empty()) {
            return None;
        }
        let mut step = Step::of(action);
        if entry.damping.is_some_and(|damping| !step.damp(damping)) {
            self.flaws
                .push(Flaw::new(&place, "a loop cannot be damped as a whole; put `damping` on its steps"));
        }
        if entry.until.is_some() {
            let steps = if let Action::Group(steps) = step.action { steps } else { vec![step] };
            self.loops.push(Loop { named: false, steps, ..Loop::new(&place[1..].join("."), entry.until) });
            step = Step::of(Action::Loop(self.loops.len() - 1));
        }
        Some(Step {
            times: entry.times.unwrap_or(1),
            every: entry.every.unwrap_or(1),
            if_changed: entry.if_changed,
            ..step
        })
    }
}
