//! The largest study that is accepted, and the memory that there is for it.

mod memory;

use memory::MEMORY;
pub use memory::most_threads;

use crate::text::grouped;
use crate::{Error, Result};

/// The most genes, samples, inputs or TFs.
pub const MOST_IDS: usize = 2_000_000;
pub const MOST_EDGES: usize = 50_000_000;
/// The most regulators of one gene.
pub const MOST_REGULATORS: usize = 5_000;
/// The largest value in a table. Sums of squares of larger ones would overflow.
pub const LARGEST_VALUE: f64 = 1e100;

/// The share of the memory that may be planned for. The rest is for the allocator's own waste.
const SHARE: f64 = 0.9;

/// Refuses work that would not fit in memory, before any of it is allocated.
pub fn afford(bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    if bytes <= SHARE * *MEMORY {
        return Ok(());
    }
    let [needed, there] = [bytes / SHARE, *MEMORY].map(|bytes| bytes / 1e9);
    Err(Error::data(format!(
        "{} would need about {needed:.2} GB of memory, and the limit here leaves {there:.2} GB; use less data or allow more memory",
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
