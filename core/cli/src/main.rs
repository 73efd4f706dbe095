//! The `fepflow` command.

mod arguments;
mod batch;
mod commands;
mod console;
mod execute;
mod signals;

use std::process::ExitCode;

use clap::Parser;
use fepflow_base::Fault;

/// Each sweep frees and allocates the same large arrays. The system's allocator would hand them back to the kernel every time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
