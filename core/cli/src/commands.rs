//! What each command does.

mod init;
mod nodes;
mod plugin;
mod studies;

use std::process::ExitCode;

use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::pipeline::editor_schema;

use crate::arguments::{Command, GraphFormat, PluginCommand};
use crate::console::print;
use crate::execute::{Destination, load, run_and_summarise};

pub fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::Fit { fit, out } => {
            return run_and_summarise(
                &load(&fit.pipeline, &fit.overrides()?)?,
                Destination::Folder(&out),
                &fit.run,
            );
        }
        Command::Run { pipeline, out, run } => {
            return run_and_summarise(&load(&pipeline, &run.overrides()?)?, Destination::Folder(&out), &run);
        }
        Command::Demo { out, run } => return studies::demo(&out, &run),
        Command::Pack { data, changes, out } => return studies::pack(&data, &changes, &out),
        Command::Simulate(flags) => return studies::simulate(&flags),
        Command::Check { fit, .. } => studies::check(&fit)?,
        Command::Validate { pipeline: name, changes } => {
            let pipeline = load(&name, &changes.overrides()?)?;
            pipeline.warnings().iter().for_each(|warning| log::warn!("{warning}"));
            print(format!("{name} is valid: {}.", count(pipeline.diagram().0.len(), "node")));
            if !pipeline.unset().is_empty() {
                print(format!("To run, it needs a value for: {}.", pipeline.unset().join(", ")));
            }
        }
        Command::Graph { pipeline, format, changes } => {
            let diagram = load(&pipeline, &changes.overrides()?)?.diagram();
            print(if matches!(format, GraphFormat::Dot) { diagram.dot() } else { diagram.mermaid() });
        }
        Command::Nodes { name, plugins, markdown } => {
            print(nodes::describe(&nodes::registry(&plugins)?, name.as_deref(), markdown)?)
        }
        Command::Schema { plugins } => print(
            serde_json::to_string_pretty(&editor_schema(&nodes::registry(&plugins)?))
                .map_err(Error::internal)?,
        ),
        Command::Plugin(PluginCommand::New { name }) => plugin::create(&name)?,
        Command::Init { name, out } => init::write(&name, out)?,
    }
    Ok(ExitCode::SUCCESS)
}
