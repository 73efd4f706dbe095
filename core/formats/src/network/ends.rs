//! Chooses an edge list's columns of TFs and of targets, by their headers and by what they hold.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};

use crate::known::{IDS, NOT_SIGNS, PROVENANCE, SIGNS, SOURCES, TARGET_IDS, TARGETS, VAGUE_SOURCES, key};
use crate::table::{Row, Table};

/// A database, a method or a paper.
fn is_provenance(cell: &str) -> bool {
    cell.split(|c: char| !c.is_alphabetic()).any(|word| PROVENANCE.has(word))
}

fn is_flag(cell: &str) -> bool {
    ["true", "false", "yes", "no", "0", "1"].iter().any(|flag| flag.eq_ignore_ascii_case(cell))
}

/// `source` may say where an edge comes from, so a header that can only mean a TF comes before it.
pub(super) fn source(table: &Table, header: &Row, notes: &mut dyn Notes) -> Result<Option<usize>> {
    let candidate = |column: usize| {
        let name = header.cell(column);
        let holds_names = !table.mostly(header, column, |cell| is_provenance(cell) || is_flag(cell));
        let merit =
            1 + 2 * usize::from(!VAGUE_SOURCES.has(name)) + usize::from(!table.is_numeric(header, column));
        Candidate::new(name, merit * usize::from(holds_names), column)
    };
    // Two columns agree if they are two names of the same TFs. One may name several complexes alike.
    let agree = |&a: &usize, &b: &usize| {
        let levels = |columns: [usize; 2]| {
            HashSet::<_>::from_iter(table.below(header).map(|row| columns.map(|at| row.cell(at)))).len()
        };
        levels([a, b]) == levels([a, a]).max(levels([b, b]))
    };
    let choice = || Choice::of("the TFs", "`source_column`").usually("source");
    let named = SOURCES.iter().filter_map(|word| header.cells().position(|name| key(name) == word));
    if let Some(source) = choice().among(named.map(candidate), agree, notes)? {
        return Ok(Some(source));
    }
    // The only such header is provenance, so the TFs are in a column of names that has no other use.
    let is_free = |&column: &usize| {
        let is_known =
            [SOURCES, TARGETS, IDS, SIGNS, NOT_SIGNS].iter().any(|words| words.has(header.cell(column)));
        !header.cell(column).is_empty() && !is_known && !table.is_numeric(header, column)
    };
    let source = choice().among((0..header.width()).filter(is_free).map(candidate), agree, notes)?;
    let cause = "no header says which column has the TFs";
    notes.extend(
        source.map(|_| Remark::warning("guessed-tfs", cause, "name it with `source_column`").chosen()),
    );
    Ok(source)
}

/// The columns that may name the targets, the likeliest first.
pub(super) fn targets(header: &Row) -> Vec<usize> {
    let words = TARGETS.iter().chain(TARGET_IDS.iter());
    words.filter_map(|word| header.cells().position(|name| key(name) == word)).collect()
}
