//! What each command does.

mod get;
mod init;
mod nodes;
mod plugin;
mod plugin_test;
mod report;
mod studies;

use std::process::ExitCode;

use clap::CommandFactory;
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::pipeline::editor_schema;

use crate::arguments::{Arguments, Command, GraphFormat, PluginCommand};
use crate::console::print;
use crate::execute::{Destination, load, load_for, run_and_summarise};

pub fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::Fit { fit, out } => {
            let folder = Destination::folder(&out, &fit.run);
            return run_and_summarise(&load_for(&fit.pipeline, &fit.overrides()?, folder)?, folder, &fit.run);
        }
        Command::Run { pipeline, out, run } => {
            let folder = Destination::folder(&out, &run);
            return run_and_summarise(&load_for(&pipeline, &run.overrides()?, folder)?, folder, &run);
        }
        Command::Contrast { result, run, out } => return report::contrast(result, out, &run),
        Command::Predict(flags) => return report::predict(flags),
        Command::Score(flags) => return report::score(flags),
        Command::Demo { out, run } => return studies::demo(&out, &run),
        Command::Pack { data, changes, out, replacing } => {
            return studies::pack(&data, &changes, &out, replacing);
        }
        Command::Simulate(flags) => return studies::simulate(&flags),
        Command::Get(flags) => get::run(&flags)?,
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
        Command::Arrays => print(nodes::result_arrays()),
        Command::Schema { plugins, batch } => {
            let schema =
                if batch { crate::batch::schema() } else { editor_schema(&nodes::registry(&plugins)?) };
            print(serde_json::to_string_pretty(&schema).map_err(Error::internal)?);
        }
        Command::Report { result, tf: Some(tf), .. } => report::explain(result, &tf)?,
        Command::Report { result, methods: true, .. } => report::methods(result)?,
        Command::Report { result, out, replacing, .. } => report::write(result, out, replacing)?,
        Command::Batch(flags) => return crate::batch::dispatch(&flags),
        Command::Collect { results, out, replacing } => {
            return crate::batch::gather(&results, &out, replacing.force);
        }
        Command::Work { plan, number, jobs, run } => return crate::batch::work(&plan, number, jobs, &run),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fepflow", &mut script);
            print(String::from_utf8_lossy(&script));
        }
        Command::Man { folder } => {
            let written = std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Arguments::command(), &folder));
            written.map_err(|cause| Error::writing(&folder, cause))?;
        }
        Command::Plugin(PluginCommand::New { name }) => plugin::create(&name)?,
        Command::Plugin(PluginCommand::Test(flags)) => plugin_test::run(&flags)?,
        Command::Init { name, out } => init::write(&name, out)?,
    }
    Ok(ExitCode::SUCCESS)
}
