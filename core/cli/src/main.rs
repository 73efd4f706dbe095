//! The `fepflow` command.

mod arguments;
mod commands;
mod console;
mod execute;

use std::process::ExitCode;

use clap::Parser;
use fepflow_base::Fault;

fn main() -> ExitCode {
    let arguments = arguments::Arguments::parse();
    console::start(arguments.verbosity());
    match std::panic::catch_unwind(|| commands::dispatch(arguments.command)) {
        Ok(Ok(code)) => code,
        Ok(Err(error)) => {
            console::report(&error);
            ExitCode::from(error.fault as u8)
        }
        Err(_) => ExitCode::from(Fault::Internal as u8),
    }
}
