//! The largest study that is accepted, and the memory that there is for it.

use std::sync::LazyLock;

use crate::text::grouped;
use crate::{Error, Result};

/// The most genes, samples, inputs or TFs.
pub const MOST_IDS: usize = 2_000_000;
pub const MOST_EDGES: usize = 50_000_000;
/// The most regulators of one gene.
pub const MOST_REGULATORS: usize = 5_000;
/// The largest value in a table. Sums of squares of larger ones would overflow.
pub const LARGEST_VALUE: f64 = 1e100;

/// The least of the machine's memory, the control group's and the process's own limits, where the system tells them.
static MEMORY: LazyLock<f64> = LazyLock::new(|| {
    let number_after = |file: &str, label: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<f64>().ok()
    };
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = std::path::Path::new(groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/"));
    let of_groups = group
        .ancestors()
        .map(|group| number_after(&format!("/sys/fs/cgroup{}/memory.max", group.display()), ""));
    let others = [
        number_after("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
        number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ];
    of_groups.chain(others).flatten().fold(1e12, f64::min)
});

/// Refuses work that would not fit in memory, before any of it is allocated.
pub fn afford(bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    if bytes <= 0.9 * *MEMORY {
        return Ok(());
    }
    let needed = bytes / 1e9;
    let there = *MEMORY / 1e9;
    Err(Error::data(format!(
        "{} would need about {needed:.1} GB of memory, and the limit here is {there:.1} GB; use less data or allow more memory",
        what()
    )))
}

/// Refuses a matrix that is beyond the limits, or that would not fit in memory twice.
pub fn afford_matrix(rows: usize, columns: usize) -> Result<()> {
    let what = || format!("a table of {} by {}", grouped(rows), grouped(columns));
    if rows.max(columns) > MOST_IDS {
        let message = format!(
            "{} is beyond the limit of {} each way; check that the file is whole",
            what(),
            grouped(MOST_IDS)
        );
        return Err(Error::data(message));
    }
    afford(16.0 * rows as f64 * columns as f64, what)
}
