//! The `fepflow` command, for the program and for the Python package that carries it.

mod arguments;
mod batch;
mod commands;
mod console;
mod execute;
mod signals;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::OnceLock;

use clap::Parser;
use fepflow_base::Fault;

/// The words that start this program again, as a worker or in a job's script.
static PROGRAM: OnceLock<Vec<OsString>> = OnceLock::new();

/// Runs a command line, whose first word is the program's name. It takes over the process's log, signals and threads.
pub fn main(program: Vec<OsString>, words: impl IntoIterator<Item = OsString>) -> ExitCode {
    _ = PROGRAM.set(program);
    let arguments = arguments::Arguments::parse_from(words);
    console::start(arguments.verbosity());
    signals::survive_file_limit();
    match std::panic::catch_unwind(|| commands::dispatch(arguments.command)) {
        Ok(Ok(code)) => code,
        Ok(Err(error)) => {
            console::report(&error);
            ExitCode::from(error.fault as u8)
        }
        Err(_) => ExitCode::from(Fault::Internal as u8),
    }
}

/// The program's path, and the arguments that go before a command.
fn program() -> fepflow_base::Result<(&'static OsString, &'static [OsString])> {
    let words = PROGRAM.get().and_then(|words| words.split_first());
    words.ok_or_else(|| fepflow_base::Error::internal("the program cannot find its own file"))
}

pub use execute::allocated_cores;
