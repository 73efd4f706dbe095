//! Tidies what is said of some samples, before its meaning is sought.

use std::collections::BTreeMap;

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, some_of};

use super::column::Column;
use crate::known::{self, LISTS_OF_FACTORS};
use crate::table::is_missing;

/// Text without the spaces that cannot be seen, in lower case.
pub fn folded(text: &str) -> String {
    let is_invisible = |c: char| matches!(c, '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}' | '\u{ad}');
    let visible: String = text.chars().filter(|&c| !is_invisible(c)).collect();
    Vec::from_iter(visible.split_whitespace()).join(" ").to_lowercase()
}

/// The names and values in a cell such as `time: 30 min`, or `Time:0 | Strain:wt`.
fn pairs<'a>(cell: &'a str, header: &str) -> Option<Vec<(&'a str, &'a str)>> {
    let is_expected = LISTS_OF_FACTORS.iter().any(|word| known::key(header).starts_with(word));
    let pair = |part: &'a str| {
        let (name, value) =
            part.split_once(':').filter(|(_, value)| is_expected || value.starts_with(' '))?;
        name.trim().starts_with(char::is_alphabetic).then_some((name.trim(), value.trim()))
    };
    cell.split(['|', ';']).map(pair).collect::<Option<_>>().or_else(|| Some(vec![pair(cell)?]))
}

/// A new column for each name in cells such as `time: 30 min`. GEO may put one name in different columns.
pub(super) fn of_pairs(columns: &[Column]) -> Vec<Column> {
    let mut found: Vec<Column> = Vec::new();
    for column in columns {
        let filled = column.cells.iter().enumerate().filter(|(_, cell)| !is_missing(cell));
        let parsed: Option<Vec<_>> =
            filled.map(|(row, cell)| Some((row, pairs(cell, &column.name)?))).collect();
        for (row, pairs) in parsed.unwrap_or_default() {
            for (name, value) in pairs {
                let place = found
                    .iter()
                    .position(|known| known.name.eq_ignore_ascii_case(name))
                    .unwrap_or_else(|| {
                        found.push(Column {
                            name: name.into(),
                            cells: vec![String::new(); column.cells.len()],
                        });
                        found.len() - 1
                    });
                found[place].cells[row] = value.into();
            }
        }
    }
    // Free text, such as a title with a colon, gives each sample a name of its own.
    found.retain(|column| column.cells.iter().filter(|cell| !cell.is_empty()).count() > 1);
    found
}

/// `Aa` and `aa` are different genotypes.
fn names_alleles(level: &str) -> bool {
    let letters = Vec::from_iter(level.to_lowercase().chars().filter(|&c| c != '/'));
    letters.chunks(2).all(|pair| pair.len() == 2 && pair[0] == pair[1] && pair[0].is_alphabetic())
}

/// Gives levels that differ only in case or in spaces their commonest spelling. A column of ids stays as it is.
pub(super) fn merge_spellings(column: &mut Column) -> Option<Remark> {
    let mut spellings = BTreeMap::<String, BTreeMap<String, usize>>::new();
    for cell in &column.cells {
        *spellings.entry(folded(cell)).or_default().entry(cell.clone()).or_default() += 1;
    }
    if spellings.values().flat_map(BTreeMap::values).all(|&count| count == 1) {
        return None;
    }
    let mut changes = Vec::new();
    for (_, alike) in spellings.iter().filter(|(level, alike)| alike.len() > 1 && !names_alleles(level)) {
        let (kept, _) =
            alike.iter().max_by_key(|(spelling, count)| (**count, spelling.is_ascii(), *spelling))?;
        for other in alike.keys().filter(|other| *other != kept) {
            changes.push(format!(
                "`{}` as `{}`",
                clipped(other).replace('\u{a0}', "<no-break space>"),
                clipped(kept)
            ));
            column.cells.iter_mut().filter(|cell| *cell == other).for_each(|cell| cell.clone_from(kept));
        }
    }
    (!changes.is_empty()).then(|| {
        Remark::warning(
            "merged-labels",
            format!(
                "levels of `{}` that differ only in case or spaces are taken as one: {}",
                clipped(&column.name),
                some_of(&changes, 6)
            ),
            "rename any that are not",
        )
        .of_column(&column.name)
        .chosen()
    })
}
