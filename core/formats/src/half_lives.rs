//! A table of mRNA half-lives: a column of genes, and one of values whose header has their unit, as in `half_life_h`.

use std::path::Path;

use fepflow_base::limits::afford_matrix;
use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::remarks::warning;
use crate::table::{self, Row, Table, is_missing};
use crate::time;

/// The most columns that are searched for ids.
const MOST_ID_COLUMNS: usize = 10;
/// A header with one of these words is of another quantity, or of a half-life's error.
const OTHER_QUANTITIES: [&str; 14] =
    ["rate", "per", "k", "kdeg", "log", "ln", "sd", "se", "sem", "std", "error", "ci", "lower", "upper"];

/// How to read half-lives, where the table's content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of half-lives; by default the first with a unit of time in its header.
    pub column: Option<String>,
    /// Their unit, such as h or min, if the header has none.
    pub unit: Option<String>,
}

#[derive(Debug, Clone)]
pub struct HalfLives {
    /// The header of the values.
    pub column: String,
    /// The length of their unit in seconds.
    pub seconds: Option<f64>,
    /// By row. All are above 0.
    pub values: Vec<f64>,
    /// Each column that may hold the genes, by row.
    pub ids: Vec<Vec<String>>,
}

fn words(header: &str) -> Vec<String> {
    let words = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn is_other_quantity(header: &str) -> bool {
    let is_other = |word: &String| OTHER_QUANTITIES.contains(&word.trim_end_matches(char::is_numeric));
    words(header).iter().any(is_other) || header.contains("1/") || header.contains("-1")
}

/// The last word that is a unit, since in `d_melanogaster_h` only that is meant as one.
fn unit_of(header: &str) -> Option<f64> {
    words(header).iter().rev().find_map(|word| time::unit(word)).map(|unit| unit.1)
}

pub fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<HalfLives> {
    let mut table = Table::open(path, &options.table, notes)?;
    let header = table.header_with(|row| row.filled() > 1).ok_or_else(|| {
        Error::data("it needs a column of genes and one of half-lives; check the file, or set `delimiter`")
            .at(&table.name)
    })?;
    if header.cells().any(|cell| table.number_in(cell).is_some_and(f64::is_finite)) {
        return Err(table.error(
            &header,
            "this row has a number, so the table has no header; add one, such as `gene` and `half_life_h`",
        ));
    }
    table.skip_to(header.line);
    let column = value_column(&table, &header, options, notes)?;
    let given = options.unit.as_ref().map(|unit| {
        unit_of(unit).ok_or_else(|| {
            Error::usage(format!("`{}` is no unit of time; use s, min, h or d", clipped(unit)))
        })
    });
    let seconds = given.transpose()?.or(unit_of(header.cell(column)));
    let id_columns =
        Vec::from_iter((0..header.width()).filter(|&other| other != column).take(MOST_ID_COLUMNS));
    let mut found = HalfLives {
        column: header.cell(column).into(),
        seconds,
        values: Vec::new(),
        ids: vec![Vec::new(); id_columns.len()],
    };
    let mut unusable = 0;
    let mut row = Row::default();
    while table.next(&mut row)? {
        afford_matrix(found.values.len(), 4 * MOST_ID_COLUMNS).map_err(|error| error.at(&table.name))?;
        table.check_width(&row, column + 1, header.width())?;
        // Tables cap the half-life of a stable mRNA, as in `>24`.
        let capped = row.cell(column).strip_prefix(['>', '≥']).and_then(|cap| table.number_in(cap.trim()));
        let is_endless =
            ["inf", "infinity"].contains(&row.cell(column).trim_start_matches('-').to_lowercase().as_str());
        let value = if is_endless { 0.0 } else { capped.map_or_else(|| table.number(&row, column), Ok)? };
        unusable += usize::from(value <= 0.0);
        if value > 0.0 {
            found.values.push(value);
            found.ids.iter_mut().zip(&id_columns).for_each(|(ids, &at)| ids.push(row.cell(at).into()));
        }
    }
    notes.extend(table.remark_on_skipped());
    check_usable(&found, unusable, notes).map_err(|error| error.at(&table.name))?;
    Ok(found)
}

/// A fit of decay can fail for some genes. Where it seems to have failed for many, the values are logarithms or scores.
fn check_usable(found: &HalfLives, unusable: usize, notes: &mut Vec<String>) -> Result<()> {
    let column = clipped(&found.column);
    if found.values.is_empty() && unusable == 0 {
        return Err(Error::data(format!(
            "its column `{column}` has no values; choose another with `column`"
        )));
    }
    if 4 * unusable > found.values.len() {
        return Err(Error::data(format!(
            "its column `{column}` has {} of 0 or less, so these are not half-lives; choose another with `column`",
            count(unusable, "value")
        )));
    }
    if unusable > 0 {
        notes.push(warning(format!(
            "took {} for unknown, being infinite, 0 or less",
            count(unusable, "half-life")
        )));
    }
    Ok(())
}

fn value_column(table: &Table, header: &Row, options: &Options, notes: &mut Vec<String>) -> Result<usize> {
    if let Some(name) = &options.column {
        let column = header.column(name, "column").map_err(|error| error.at(&table.name))?;
        return Ok(column);
    }
    let is_numeric = |&column: &usize| {
        let cells = || table.body().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        2 * cells().filter(|cell| table.number_in(cell).is_some()).count() >= cells().count()
    };
    let numeric = Vec::from_iter(
        (1..header.width()).chain([0]).filter(is_numeric).filter(|&at| !header.cell(at).is_empty()),
    );
    let plain =
        Vec::from_iter(numeric.iter().copied().filter(|&column| !is_other_quantity(header.cell(column))));
    let timed =
        Vec::from_iter(plain.iter().copied().filter(|&column| unit_of(header.cell(column)).is_some()));
    let names =
        |columns: &[usize]| some_of(&Vec::from_iter(columns.iter().map(|&column| header.cell(column))), 8);
    match (&timed[..], &plain[..]) {
        ([first, others @ ..], _) => {
            if !others.is_empty() {
                notes.push(format!("{}: it also has {}, which can be chosen with `column`", table.name, names(others)));
            }
            Ok(*first)
        }
        ([], [only]) => Ok(*only),
        _ if numeric.is_empty() => Err(table.error(header, "no column holds numbers; add one of half-lives, such as `half_life_h`")),
        _ => Err(table.error(
            header,
            format!("none of {} is named as a half-life with its unit; call one `half_life_h` or `half_life_min`, or choose it with `column`", names(&numeric)),
        )),
    }
}
