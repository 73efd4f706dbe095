//! Executes a program one instruction at a time. All that it knows is in plain fields, for checkpoints.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use fepflow_base::{Arrays, Result};
use serde::{Deserialize, Serialize};

use super::Progress;
use super::advice::{advice, gone_astray, held_back};
use super::calling::{Evaluation, blame};
use super::convergence::{Frame, Objective};
use super::gates::Seen;
use super::restarts::{Kept, Restarts};
use super::runaway;
use crate::node::Stop;
use crate::pipeline::{Change, Cycle, Damping, GraphNode, Loop, Stage};
use crate::program::Instruction;
use crate::record::{Level, Remark, Sweep, Work};
use crate::traced::Traced;
use crate::{Message, Outputs, Pipeline, Record, Status};

/// How far a run has got, apart from its arrays.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Position {
    /// The instruction to execute next.
    pub next: usize,
    /// The calls so far, by node.
    pub calls: Vec<u64>,
    /// The passes so far, by `Repeat` instruction.
    passes: BTreeMap<usize, usize>,
    /// The loops under way, outermost first.
    pub frames: Vec<Frame>,
    /// The nodes whose ramps were still moving at their last call.
    #[serde(default)]
    pub ramping: BTreeSet<usize>,
    /// The nodes that repeated an output at their last call, though they could have improved it.
    #[serde(default)]
    pub frozen: BTreeSet<usize>,
    /// The branches that the sweeps under way have taken.
    #[serde(default)]
    pub taken: BTreeSet<usize>,
    /// By node: how far its last call changed its output.
    #[serde(default)]
    pub last_changes: BTreeMap<usize, f64>,
    /// The work of the outermost sweep under way.
    work: BTreeMap<String, Work>,
    pub restarts: Restarts,
    pub record: Record,
}

pub(super) struct Machine<'a> {
    pub pipeline: &'a Pipeline,
    pub program: Vec<Instruction>,
    pub position: Position,
    /// Each node's output.
    pub slots: Vec<Option<Message>>,
    /// Each node's own state.
    pub states: Vec<Arrays>,
    /// The outputs of earlier restarts.
    pub kept: Kept,
    pub seen: Seen,
    pub traced: Traced,
    pub stop: Stop<'a>,
    /// In a trial: what runs in place of one node.
    pub substitute: Option<Substitute>,
}

/// A node of the pipeline, built with other settings.
pub(super) struct Substitute {
    pub index: usize,
    pub node: Box<dyn crate::Node>,
}

pub(super) type Listener<'a> = Option<&'a (dyn Fn(Progress) + Sync)>;

fn jumps_back(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::EndSweep { .. } | Instruction::EndRestart { .. })
}

impl<'a> Machine<'a> {
    pub fn new(pipeline: &'a Pipeline, program: Vec<Instruction>, record: Record) -> Self {
        let n = pipeline.nodes.len();
        let position = Position { calls: vec![0; n], record, ..Position::default() };
        Self {
            pipeline,
            program,
            position,
            slots: vec![None; n],
            states: vec![Arrays::new(); n],
            kept: Kept::new(),
            seen: Seen::new(),
            traced: Traced::default(),
            stop: &|| false,
            substitute: None,
        }
    }

    pub fn finished(&self) -> bool {
        self.position.next == self.program.len()
    }

    /// The node that the next step calls, if it calls one.
    pub fn next_node(&self) -> Option<&'a GraphNode> {
        let Instruction::Run(node) = self.program[self.position.next] else { return None };
        Some(&self.pipeline.nodes[node])
    }

    pub fn has_sweeps_left(&self) -> bool {
        self.program[self.position.next..].iter().any(jumps_back)
    }

    /// Once the last cycle is over, drops the outputs that no later node reads, except for those of the exporters.
    pub fn drop_spent(&mut self) {
        let nodes = &self.pipeline.nodes;
        if self.has_sweeps_left() || !self.program.iter().any(jumps_back) {
            return;
        }
        let mut is_kept = Vec::from_iter(nodes.iter().map(|node| node.spec.exports));
        for instruction in &self.program[self.position.next..] {
            if let Instruction::Run(node) | Instruction::Seed(node) = *instruction {
                let slot = nodes[node].into.unwrap_or(node);
                nodes[node].needs().chain([slot]).for_each(|read| is_kept[read] = true);
            }
        }
        self.slots
            .iter_mut()
            .zip(is_kept)
            .filter(|(_, is_kept)| !*is_kept)
            .for_each(|(slot, _)| *slot = None);
    }

    fn cycle(&self, stage: usize) -> &'a Cycle {
        match &self.pipeline.stages[stage] {
            Stage::Cycle(cycle) => cycle,
            Stage::Single(_) => unreachable!("only cycles are compiled to loops"),
        }
    }

    pub fn step(&mut self, outputs: &mut Outputs, listener: Listener) -> Result<()> {
        let here = self.position.next;
        let jump = match self.program[here] {
            Instruction::Run(node) => {
                if let Some(listener) = listener.filter(|_| self.position.frames.is_empty()) {
                    listener(Progress::Node { name: &self.pipeline.nodes[node].name });
                }
                self.call(node, None, outputs)?.then_some(here)
            }
            Instruction::RunDamped(node, damping) => self.call(node, Some(damping), outputs)?.then_some(here),
            Instruction::Seed(node) => {
                self.slots[node] = self.pipeline.nodes[node].from.and_then(|from| self.slots[from].clone());
                None
            }
            Instruction::Jump(to) => Some(to),
            Instruction::EnterLoop(index) => {
                self.position.frames.push(Frame::new(index, self.moving_nodes(index)));
                None
            }
            Instruction::SkipUnless { every, end } => {
                self.position.frames.last().is_some_and(|frame| frame.sweeps % every != 0).then_some(end)
            }
            Instruction::SkipUnchanged { threshold, end } => {
                (!self.opens(here, end, threshold)).then_some(end)
            }
            Instruction::Repeat { times, start } => {
                let passes = self.position.passes.entry(here).or_default();
                *passes = (*passes + 1) % times;
                (*passes > 0).then_some(start)
            }
            Instruction::Choose { order, end } => self.choose(here, end, order).or(Some(end)),
            Instruction::Branch(_) => None,
            Instruction::EndSweep { stage, start } => {
                self.end_sweep(self.cycle(stage), outputs, listener)?.then_some(start)
            }
            Instruction::EndRestart { stage, start } => self.end_restart(self.cycle(stage)).then_some(start),
            Instruction::Release(node) => {
                self.slots[node] = None;
                None
            }
        };
        self.position.next = jump.unwrap_or(here + 1);
        Ok(())
    }

    /// How changes are measured now. A loop within a loop measures as the nearest that says how.
    pub fn measure(&self) -> Change {
        let mut frames = self.position.frames.iter().rev();
        frames.find_map(|frame| self.pipeline.loops[frame.index].until.change).unwrap_or_default()
    }

    fn moving_nodes(&self, index: usize) -> BTreeSet<usize> {
        let nodes = Loop::contents(&self.pipeline.loops, index).nodes;
        nodes.into_iter().filter(|&node| !self.pipeline.nodes[node].frozen).collect()
    }

    /// Calls a node, and says whether it asked to be called again.
    /// A step's damping counts the sweeps of its own loop, and a node's those of the outermost.
    pub fn call(&mut self, index: usize, of_step: Option<Damping>, outputs: &mut Outputs) -> Result<bool> {
        let node = &self.pipeline.nodes[index];
        let started = Instant::now();
        let slot = node.into.unwrap_or(index);
        let frames = &self.position.frames;
        let [outer, inner] =
            [frames.first(), frames.last()].map(|frame| frame.map_or(0, |frame| frame.sweeps));
        let (damping, damped_for) = of_step.map_or((node.damping, outer), |damping| (damping, inner));
        let Evaluation { output, setter, state, again, is_ramping, is_frozen } =
            self.evaluate(index, false, outputs)?;
        if self.position.frames.is_empty() {
            for reader in
                self.pipeline.nodes.iter().filter(|reader| reader.needs().any(|source| source == index))
            {
                reader
                    .node
                    .iter()
                    .try_for_each(|runnable| runnable.check_input(&output))
                    .map_err(|error| blame(reader, error))?;
            }
        }
        self.states[index] = state;

        let old = self.slots[slot].take().filter(|_| !self.position.frames.is_empty());
        let change = old.as_ref().map_or(0.0, |old| node.kind.change(old, &output, self.measure()));
        self.position.last_changes.insert(index, change.min(f64::MAX));
        let share = damping.after(damped_for);
        self.slots[slot] = Some(match old.filter(|_| share > 0.0) {
            Some(old) => node.kind.damp([&old, &output], share, damping.is_natural(), setter.as_ref())?,
            None => output,
        });
        for (nodes, is_one) in
            [(&mut self.position.ramping, is_ramping), (&mut self.position.frozen, is_frozen)]
        {
            _ = if is_one { nodes.insert(index) } else { nodes.remove(&index) };
        }
        let is_ramping = |depth: usize| is_ramping && depth == 0;
        for (depth, frame) in self.position.frames.iter_mut().enumerate() {
            _ = if is_ramping(depth) { frame.awaited.insert(index) } else { frame.awaited.remove(&index) };
            if change > frame.largest.0 {
                frame.largest = (change, index);
            }
        }
        let seconds = started.elapsed().as_secs_f64();
        if !self.position.frames.is_empty() {
            let work = self.position.work.entry(node.name.clone()).or_default();
            *work = Work {
                calls: work.calls + 1,
                seconds: work.seconds + seconds,
                change: work.change.max(change),
            };
        }
        *self.position.record.seconds.entry(node.name.clone()).or_default() += seconds;
        self.position.calls[index] += 1;
        log::trace!("{}: {seconds:.4} s, change {change:.2e}", node.name);
        Ok(again)
    }

    /// The sum of `divergence` over the cycle's messages of kinds that the objective has no port for.
    fn unread_divergence(&self, cycle: &Cycle, objective: usize) -> f64 {
        let nodes = &self.pipeline.nodes;
        let sources = cycle.members.iter().flat_map(|&member| nodes[member].sources.iter().flatten());
        let ports = &nodes[objective].spec.ports;
        BTreeSet::from_iter(sources.chain(&cycle.members))
            .into_iter()
            .filter(|&&node| ports.iter().all(|port| port.kind != nodes[node].spec.output))
            .filter_map(|&node| self.slots[node].as_ref()?.scalar::<f64>("divergence").ok())
            .sum()
    }

    /// Says whether another sweep is due.
    fn end_sweep(&mut self, cycle: &Cycle, outputs: &mut Outputs, listener: Listener) -> Result<bool> {
        let mut objective = None;
        if let Some(node) = cycle.objective {
            self.call(node, None, outputs)?;
            let message = self.slots[node].as_ref().expect("it has just run");
            let value = message.scalar::<f64>("value")? + self.unread_divergence(cycle, node);
            let scale = message.scalar("scale").unwrap_or(value.abs()).max(1.0);
            let provisional = message.scalar::<i64>("provisional").is_ok_and(|flag| flag != 0);
            objective = Some(Objective { value, scale, provisional });
        }
        let mut frame = self.position.frames.pop().expect("a sweep ends inside its loop");
        let entry = &self.pipeline.loops[frame.index];
        if let Some(objective) = objective {
            let held = |&node: &usize| Some((&self.pipeline.nodes[node], self.slots[node].as_ref()?));
            runaway::check(entry, (objective, frame.lowest), cycle.members.iter().filter_map(held))?;
        }
        let status = frame
            .end_sweep(entry.until, objective, self.moving_nodes(frame.index), || self.fingerprint(cycle));
        let (change, mover) = std::mem::take(&mut frame.largest);
        if self.position.frames.is_empty() {
            let excess = objective.and_then(|last| frame.far_above_lowest(last));
            let objective = objective.map(|objective| objective.value);
            let work = std::mem::take(&mut self.position.work);
            self.position.restarts.sweeps.push(Sweep { loop_name: entry.name.clone(), objective, work });
            let Position { record, restarts, .. } = &self.position;
            if !record.quiet {
                let sweep = record.sweeps.len() + restarts.sweeps.len() - 1;
                self.traced.add(self.pipeline, &self.slots, restarts.done.len(), sweep)?;
            }
            if let Some(listener) = listener {
                let sweep = frame.sweeps;
                let max_sweeps = entry.until.sweeps.unwrap_or(entry.until.max_sweeps);
                listener(Progress::Sweep { loop_name: &entry.name, sweep, max_sweeps, objective, change });
            }
            if let Some(status) = status.filter(|_| cycle.loops.last() == Some(&frame.index)) {
                let unsettled = advice(status, entry, &self.pipeline.nodes[mover].name, change);
                let astray = excess.map(|excess| gone_astray(entry, excess));
                let strains = if status == Status::Converged {
                    self.strains(cycle, entry, frame.index)
                } else {
                    Vec::new()
                };
                let frozen = strains
                    .iter()
                    .map(|strain| held_back(entry, &self.pipeline.nodes[strain.node], strain.change));
                let advice = unsettled.into_iter().chain(frozen).chain(astray);
                let advice = advice.reduce(|first, second| first + "; and " + &second);
                let status = if strains.is_empty() { status } else { Status::SweepLimit };
                self.position.record.is_frozen |= !strains.is_empty();
                self.position.restarts.ending = (status, advice);
                if cycle.restarts == 1 {
                    self.close_cycle();
                }
            }
        }
        self.position.frames.extend(status.is_none().then_some(frame));
        Ok(status.is_none())
    }

    /// Says whether another restart is due.
    fn end_restart(&mut self, cycle: &Cycle) -> bool {
        let nodes = &self.pipeline.nodes;
        let restarts = &mut self.position.restarts;
        self.seen.clear();
        cycle.members.iter().for_each(|&node| self.states[node] = Arrays::new());
        let outputs = cycle.members.iter().filter_map(|&node| Some((node, self.slots[node].take()?)));
        restarts.file(nodes, outputs, &mut self.kept);
        self.traced.keep_restart(restarts.best(), self.position.record.sweeps.len());
        if restarts.done.len() < cycle.restarts {
            return true;
        }
        for (node, message) in
            restarts.choose(nodes, std::mem::take(&mut self.kept), &mut self.position.record)
        {
            self.slots[node] = Some(message);
        }
        self.close_cycle();
        false
    }

    /// Moves what a cycle did into the record.
    fn close_cycle(&mut self) {
        let Restarts { sweeps, ending: (status, advice), .. } = std::mem::take(&mut self.position.restarts);
        let record = &mut self.position.record;
        record.sweeps.extend(sweeps);
        record.status = record.status.max(status);
        advice.into_iter().for_each(|advice| record.add(Remark::new(Level::Warning, "unsettled", advice)));
    }

    /// A fixed, irregular projection of the cycle's messages: equal when they are, and rarely otherwise.
    fn fingerprint(&self, cycle: &Cycle) -> f64 {
        let messages = cycle
            .members
            .iter()
            .filter_map(|&node| Some((&self.pipeline.nodes[node].kind, self.slots[node].as_ref()?)));
        let project = |values: &[f64]| {
            let size = values.iter().fold(1.0, |size, value| value.abs().max(size));
            values
                .iter()
                .enumerate()
                .map(|(index, value)| value / size * (0.5 + (index as f64 * 0.618_033_988_75).fract()))
                .sum::<f64>()
        };
        messages.flat_map(|(kind, message)| kind.watched(message)).map(|(_, values, _)| project(values)).sum()
    }
}
