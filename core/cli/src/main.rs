//! The `fepflow` program.

/// Each sweep frees and allocates the same large arrays. The system's allocator would hand them back to the kernel every time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    fepflow::main(Vec::from_iter(std::env::current_exe().map(Into::into)), std::env::args_os())
}
