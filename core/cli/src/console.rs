//! Standard error: a progress bar on a terminal, and plain lines anywhere else.

use std::io::{IsTerminal, Write};
use std::sync::LazyLock;

use fepflow_base::Error;
use fepflow_engine::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use log::{Level, LevelFilter};

static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

/// Writes log lines above the bar.
struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        BAR.suspend(|| std::io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn start(level: LevelFilter) {
    let label = |level| {
        if level == Level::Warn {
            "warning: "
        } else if level == Level::Error {
            "error: "
        } else {
            ""
        }
    };
    env_logger::Builder::new()
        .filter_level(level)
        .parse_default_env()
        .format(move |line, record| writeln!(line, "{}{}", label(record.level()), record.args()))
        .target(env_logger::Target::Pipe(Box::new(AboveBar)))
        .init();
}

fn shows_bar() -> bool {
    std::io::stderr().is_terminal() && log::max_level() == LevelFilter::Info
}

fn draw(template: &str, message: String, position: usize, length: usize) {
    if BAR.is_hidden() {
        BAR.set_draw_target(ProgressDrawTarget::stderr());
    }
    BAR.set_style(
        ProgressStyle::with_template(template).expect("the templates are valid").progress_chars("=> "),
    );
    BAR.update(|state| {
        state.set_len(length as u64);
        state.set_pos(position as u64);
    });
    BAR.set_message(message);
}

pub fn show(progress: Progress) {
    match progress {
        Progress::Node { name } if shows_bar() => {
            draw("{elapsed:>4} {wide_msg}", format!("running {name}"), 0, 1)
        }
        Progress::Sweep { loop_name, sweep, max_sweeps, objective, change } => {
            let energy = objective.map_or(String::new(), |value| format!("free energy {value:.2}, "));
            if shows_bar() {
                draw(
                    "{elapsed:>4} [{bar:20}] sweep {pos}/{len}  {wide_msg}",
                    format!("{energy}change {change:.1e}"),
                    sweep,
                    max_sweeps,
                );
            } else {
                let level = if sweep == 1 || sweep % 25 == 0 { Level::Info } else { Level::Debug };
                log::log!(level, "{loop_name}: sweep {sweep}, {energy}change {change:.1e}");
            }
        }
        _ => {}
    }
}

pub fn show_jobs(done: usize, all: usize) {
    if shows_bar() {
        draw("{elapsed:>4} [{bar:20}] job {pos}/{len} {wide_msg}", String::new(), done, all);
    } else if done.is_multiple_of(all.div_ceil(10)) {
        log::info!("{done} of {all} jobs have run");
    }
}

pub fn clear() {
    if !BAR.is_hidden() {
        BAR.finish_and_clear();
        BAR.set_draw_target(ProgressDrawTarget::hidden());
        BAR.reset();
    }
}

pub fn report(error: &Error) {
    clear();
    _ = writeln!(std::io::stderr(), "error: {error}");
}

/// Prints to standard output. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl std::fmt::Display) {
    _ = writeln!(std::io::stdout(), "{}", text.to_string().trim_end());
}
