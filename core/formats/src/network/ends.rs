//! Chooses an edge list's columns of TFs and of targets, by their headers and by what they hold.

use crate::known::{IDS, NOT_SIGNS, PROVENANCE, SIGNS, SOURCES, TARGET_IDS, TARGETS, VAGUE_SOURCES, key};
use crate::table::{Row, Table, is_missing, is_number};

/// Whether most of a column's cells among the first rows are of some kind.
fn mostly(table: &Table, header: &Row, column: usize, is_such: impl Fn(&str) -> bool) -> bool {
    let cells = || {
        table
            .body()
            .filter(|row| row.line > header.line)
            .map(|row| row.cell(column))
            .filter(|cell| !is_missing(cell))
    };
    2 * cells().filter(|cell| is_such(cell)).count() > cells().count()
}

/// A database, a method or a paper.
fn is_provenance(cell: &str) -> bool {
    cell.split(|c: char| !c.is_alphabetic()).any(|word| PROVENANCE.has(word))
}

fn is_flag(cell: &str) -> bool {
    ["true", "false", "yes", "no", "0", "1"].iter().any(|flag| flag.eq_ignore_ascii_case(cell))
}

/// `source` may say where an edge comes from, so a header that can only mean a TF comes before it.
pub(super) fn source(table: &Table, header: &Row) -> Option<usize> {
    let holds_names =
        |&column: &usize| !mostly(table, header, column, |cell| is_provenance(cell) || is_flag(cell));
    let named = SOURCES.iter().filter_map(|word| header.cells().position(|name| key(name) == word));
    let mut named = Vec::from_iter(named);
    named.sort_by_key(|&column| {
        (VAGUE_SOURCES.has(header.cell(column)), mostly(table, header, column, is_number))
    });
    // Where the only such header is provenance, the TFs are in the first column of names that has no other use.
    let is_free = |&column: &usize| {
        let name = header.cell(column);
        let is_known = [TARGETS, IDS, SIGNS, NOT_SIGNS].iter().any(|words| words.has(name));
        !name.is_empty() && !is_known && !mostly(table, header, column, is_number)
    };
    let unnamed = (0..header.width()).filter(is_free).filter(|_| !named.is_empty());
    named.iter().copied().chain(unnamed).find(holds_names).or(named.first().copied())
}

/// The columns that may name the targets, the likeliest first.
pub(super) fn targets(header: &Row) -> Vec<usize> {
    let words = TARGETS.iter().chain(TARGET_IDS.iter());
    words.filter_map(|word| header.cells().position(|name| key(name) == word)).collect()
}
