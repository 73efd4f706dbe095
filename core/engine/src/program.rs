//! A pipeline as a flat list of instructions, so that one number says how far a run has got.

use crate::Pipeline;
use crate::pipeline::{Action, Cycle, Damping, Order, Stage, Step};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Instruction {
    Run(usize),
    /// Runs a node with a step's damping in place of its own.
    RunDamped(usize, Damping),
    /// Gives a node the output that it starts from.
    Seed(usize),
    Jump(usize),
    EnterLoop(usize),
    /// Jumps to `end` unless this is one of the sweeps that a step runs in.
    SkipUnless {
        every: usize,
        end: usize,
    },
    /// Jumps to `end` unless an input of the nodes before it has moved by more than this since they last ran.
    SkipUnchanged {
        threshold: f64,
        end: usize,
    },
    /// Jumps back to `start` until it has been reached `times` times.
    Repeat {
        times: usize,
        start: usize,
    },
    /// Jumps to one of its branches that this sweep has not taken, or else to `end`.
    Choose {
        order: Order,
        end: usize,
    },
    /// Begins a step of the `Choose` at this place. The step ends with a jump back there.
    Branch(usize),
    /// Tests the stopping rule, and jumps back to `start` unless it holds.
    EndSweep {
        stage: usize,
        start: usize,
    },
    /// Compares this restart with the best, and jumps back to `start` if another is due.
    EndRestart {
        stage: usize,
        start: usize,
    },
    /// Drops an output that nothing else will read.
    Release(usize),
}

impl Instruction {
    /// The node that it calls, if it calls one.
    pub fn node(&self) -> Option<usize> {
        match *self {
            Self::Run(node) | Self::RunDamped(node, _) => Some(node),
            _ => None,
        }
    }
}

/// The instructions of a whole run, which drops each early output once it has been read for the last time.
pub(crate) fn compile(pipeline: &Pipeline) -> Vec<Instruction> {
    let mut compiler = Compiler { pipeline, program: Vec::new() };
    let stages = &pipeline.stages;
    let reads: Vec<Vec<usize>> = stages.iter().map(|stage| compiler.reads(stage)).collect();
    for index in 0..stages.len() {
        compiler.stage(index);
        // Only what feeds the cycles is large and short-lived: raw tables, and studies before normalising.
        if stages[..=index].iter().all(|stage| matches!(stage, Stage::Single(_))) {
            let spent = reads[index]
                .iter()
                .filter(|node| reads[index + 1..].iter().all(|later| !later.contains(node)));
            compiler.program.extend(spent.map(|&node| Instruction::Release(node)));
        }
    }
    compiler.program
}

/// The instructions of the stages that `wanted` picks. Every output is kept.
pub(crate) fn compile_part(pipeline: &Pipeline, wanted: impl Fn(&Stage) -> bool) -> Vec<Instruction> {
    let mut compiler = Compiler { pipeline, program: Vec::new() };
    (0..pipeline.stages.len())
        .filter(|&index| wanted(&pipeline.stages[index]))
        .for_each(|index| compiler.stage(index));
    compiler.program
}

struct Compiler<'a> {
    pipeline: &'a Pipeline,
    program: Vec<Instruction>,
}

impl Compiler<'_> {
    fn stage(&mut self, index: usize) {
        match &self.pipeline.stages[index] {
            Stage::Single(node) => self.single(*node),
            Stage::Cycle(cycle) => self.cycle(index, cycle),
        }
    }

    /// The nodes outside any cycle that a restart runs again, for a new start.
    fn starts(&self, cycle: &Cycle) -> Vec<usize> {
        let mut starts: Vec<usize> =
            cycle.members.iter().filter_map(|&node| self.pipeline.nodes[node].from).collect();
        starts.retain(|start| {
            cycle.restarts > 1
                && self
                    .pipeline
                    .stages
                    .iter()
                    .any(|stage| matches!(stage, Stage::Single(node) if node == start))
        });
        starts.dedup();
        starts
    }

    fn reads(&self, stage: &Stage) -> Vec<usize> {
        let runs = match stage {
            Stage::Single(node) => vec![*node],
            Stage::Cycle(cycle) => {
                cycle.members.iter().copied().chain(cycle.objective).chain(self.starts(cycle)).collect()
            }
        };
        runs.into_iter().flat_map(|node| self.pipeline.nodes[node].needs()).collect()
    }

    fn single(&mut self, index: usize) {
        let node = &self.pipeline.nodes[index];
        self.program.extend(node.from.map(|_| Instruction::Seed(index)));
        if !(node.frozen && node.from.is_some()) {
            self.program.push(Instruction::Run(index));
        }
    }

    fn cycle(&mut self, stage: usize, cycle: &Cycle) {
        let nodes = &self.pipeline.nodes;
        let mut start = self.program.len();
        if cycle.restarts > 1 {
            // The first start has been made already, so these are skipped on the way in.
            let starts = self.starts(cycle);
            self.program.push(Instruction::Jump(start + 1 + starts.len()));
            self.program.extend(starts.into_iter().map(Instruction::Run));
            start += 1;
        }
        let seeded = cycle
            .members
            .iter()
            .filter(|&&node| nodes[node].from.is_some() && !cycle.priming.contains(&node));
        self.program.extend(seeded.map(|&node| Instruction::Seed(node)));
        let prime = |&node: &usize| {
            if nodes[node].from.is_some() { Instruction::Seed(node) } else { Instruction::Run(node) }
        };
        self.program.extend(cycle.priming.iter().map(prime));
        cycle.loops.iter().for_each(|&index| self.iterate(stage, cycle, index));
        if cycle.restarts > 1 {
            self.program.push(Instruction::EndRestart { stage, start });
        }
    }

    fn iterate(&mut self, stage: usize, cycle: &Cycle, index: usize) {
        self.program.push(Instruction::EnterLoop(index));
        let start = self.program.len();
        let entry = &self.pipeline.loops[index];
        if entry.order == Order::Written {
            self.steps(stage, cycle, &entry.steps);
        } else {
            self.program.push(Instruction::Choose { order: entry.order, end: 0 });
            for step in entry.steps.chunks(1) {
                self.program.push(Instruction::Branch(start));
                self.steps(stage, cycle, step);
                self.program.push(Instruction::Jump(start));
            }
            self.program[start] = Instruction::Choose { order: entry.order, end: self.program.len() };
        }
        self.program.push(Instruction::EndSweep { stage, start });
    }

    fn steps(&mut self, stage: usize, cycle: &Cycle, steps: &[Step]) {
        for step in steps {
            let skip = self.program.len();
            self.program
                .extend((step.every > 1).then_some(Instruction::SkipUnless { every: step.every, end: 0 }));
            let gate = self.program.len();
            self.program
                .extend(step.if_changed.map(|threshold| Instruction::SkipUnchanged { threshold, end: 0 }));
            let start = self.program.len();
            match &step.action {
                Action::Node(node) if self.pipeline.nodes[*node].frozen || cycle.objective == Some(*node) => {
                }
                Action::Node(node) => self.program.push(
                    step.damping
                        .map_or(Instruction::Run(*node), |damping| Instruction::RunDamped(*node, damping)),
                ),
                Action::Group(steps) => self.steps(stage, cycle, steps),
                Action::Loop(inner) => self.iterate(stage, cycle, *inner),
            }
            self.program.extend((step.times > 1).then_some(Instruction::Repeat { times: step.times, start }));
            if let Some(threshold) = step.if_changed {
                self.program[gate] = Instruction::SkipUnchanged { threshold, end: self.program.len() };
            }
            if step.every > 1 {
                self.program[skip] = Instruction::SkipUnless { every: step.every, end: self.program.len() };
            }
        }
    }
}
