//! Runs part of a pipeline again on other input, inside one of its nodes.

use fepflow_base::{Error, Result};

use super::machine::Machine;
use crate::pipeline::Stage;
use crate::{Call, Message, Outputs, Record, program};

impl Call<'_> {
    /// What `ports` would hold if the node that feeds the port `replaced` had given `message`.
    /// Nothing is logged or written.
    pub fn trial<const N: usize>(
        &self,
        replaced: &str,
        message: Message,
        ports: [&str; N],
    ) -> Result<[Message; N]> {
        self.trial_of(replaced, message, &ports)?
            .try_into()
            .map_err(|_| Error::internal("a trial left a port empty"))
    }

    /// The same for a list of ports. One that would hold nothing is left out.
    pub fn trial_of(&self, replaced: &str, message: Message, ports: &[&str]) -> Result<Vec<Message>> {
        let pipeline = self.pipeline;
        let node = &self.pipeline.nodes[self.node];
        let source = |port: &str| {
            let wired = node.spec.ports.iter().zip(&node.sources).find(|wired| wired.0.name == port);
            wired
                .and_then(|wired| wired.1.first().copied())
                .ok_or_else(|| Error::internal(format!("port `{port}` is not wired")))
        };
        let replaced = source(replaced)?;
        let wanted = ports.iter().copied().map(source).collect::<Result<Vec<_>>>()?;
        let needed = pipeline.ancestors(&wanted, Some(replaced));
        let program = program::compile_part(pipeline, |stage| match stage {
            Stage::Single(node) => needed[*node],
            Stage::Cycle(cycle) => cycle.members.iter().any(|&node| needed[node]),
        });
        let mut machine = Machine::new(pipeline, program, Record { quiet: true, ..Record::default() });
        machine.slots[replaced] = Some(message);
        machine.stop = self.stop;
        while !machine.finished() {
            self.check_stop()?;
            machine.step(&mut Outputs::default(), None)?;
        }
        Ok(wanted.iter().filter_map(|&node| machine.slots[node].clone()).collect())
    }
}
