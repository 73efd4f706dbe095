//! Runs part of a pipeline again on other input, inside one of its nodes.

use fepflow_base::{Error, Result};

use super::machine::{Machine, Substitute};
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

    /// What a list of ports would hold in a [`Call::trial`]. One that would hold nothing is left out.
    pub fn trial_of(&self, replaced: &str, message: Message, ports: &[&str]) -> Result<Vec<Message>> {
        let wanted = ports.iter().map(|port| self.source(port)).collect::<Result<Vec<_>>>()?;
        self.run_again(vec![(replaced, message)], &wanted, None)
    }

    /// All that `ports` would hold, in order, if the nodes that feed some other ports had `given` these messages.
    #[doc(hidden)]
    pub fn trial_with(&self, given: Vec<(&str, Message)>, ports: &[&str]) -> Result<Vec<Message>> {
        self.run_again(
            given,
            &Vec::from_iter(ports.iter().flat_map(|port| self.sources(port)).copied()),
            None,
        )
    }

    /// What a port would hold if the node that feeds it had these settings switched on. A node that lacks one of them
    /// gives what it gave.
    #[doc(hidden)]
    pub fn trial_with_settings(&self, port: &str, switched_on: &[&str]) -> Result<Message> {
        let index = self.source(port)?;
        let source = &self.pipeline.nodes[index];
        if switched_on.iter().any(|&name| source.spec.settings["properties"][name].is_null()) {
            return self.input(port);
        }
        let mut settings = source.settings.clone();
        switched_on.iter().for_each(|&name| settings[name] = true.into());
        let node =
            (source.spec.build)(&settings).map_err(|error| error.at(format!("node `{}`", source.name)))?;
        let mut outputs = self.run_again(Vec::new(), &[index], Some(Substitute { index, node }))?;
        outputs.pop().ok_or_else(|| Error::internal("a trial left a port empty"))
    }

    /// Whether this call is part of a trial.
    #[doc(hidden)]
    pub fn is_trial(&self) -> bool {
        self.record.quiet
    }

    fn sources(&self, port: &str) -> &[usize] {
        let node = &self.pipeline.nodes[self.node];
        let place = node.spec.ports.iter().position(|known| known.name == port);
        place.map_or(&[], |place| &node.sources[place])
    }

    fn source(&self, port: &str) -> Result<usize> {
        self.sources(port)
            .first()
            .copied()
            .ok_or_else(|| Error::internal(format!("port `{port}` is not wired")))
    }

    /// The outputs of the `wanted` nodes.
    fn run_again(
        &self,
        given: Vec<(&str, Message)>,
        wanted: &[usize],
        substitute: Option<Substitute>,
    ) -> Result<Vec<Message>> {
        let pipeline = self.pipeline;
        let replaced = given.iter().map(|(port, _)| self.source(port)).collect::<Result<Vec<_>>>()?;
        let needed = pipeline.ancestors(wanted, &replaced);
        let program = program::compile_part(pipeline, |stage| match stage {
            Stage::Single(node) => needed[*node],
            Stage::Cycle(cycle) => cycle.members.iter().any(|&node| needed[node]),
        });
        let mut machine = Machine::new(pipeline, program, Record { quiet: true, ..Record::default() });
        // If one node feeds two of the ports, the first message counts.
        for (node, (_, message)) in replaced.into_iter().zip(given).rev() {
            machine.slots[node] = Some(message);
        }
        machine.stop = self.stop;
        machine.substitute = substitute;
        while !machine.finished() {
            self.check_stop()?;
            machine.step(&mut Outputs::default(), None)?;
        }
        Ok(wanted.iter().filter_map(|&node| machine.slots[node].clone()).collect())
    }
}
