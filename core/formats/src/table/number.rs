//! Numbers as people and spreadsheets write them.

use fepflow_base::limits::LARGEST_VALUE;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::known::BELOW_DETECTION;
use crate::thousands::groups_thousands;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    Point,
    Comma,
}

const MISSING: [&str; 17] = [
    "", "na", "nan", "-nan", "null", "#n/a", "n/a", "#na", "<na>", "none", "-", "--", "\u{2013}", "\u{2014}",
    "\u{2212}", ".", "\\n",
];
const NOT_A_NUMBER: &str = "is not a number; correct it, or write NA if the value is missing";
const INFINITE: &str =
    "is infinite or absurdly large; write NA for a missing value, or add a pseudocount before taking logs";
const AMBIGUOUS: &str = "could hold a decimal mark or a thousands mark; set `decimal` to point or comma";

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell is meant as a number, even a bad one.
pub(crate) fn is_number(cell: &str) -> bool {
    !is_missing(cell) && parse(cell, None) != Err(NOT_A_NUMBER)
}

/// What a cell such as `<0.05`, `<LOD` or `n.d.` says: the limit as it is written, or nothing if it gives none.
pub(crate) fn below_detection(cell: &str) -> Option<&str> {
    match cell.strip_prefix(['<', '\u{2264}']).map(|limit| limit.trim_start_matches(['=', ' '])) {
        _ if is_missing(cell) => None,
        Some(limit) => Some(if is_number(limit) { limit } else { "" }),
        None => (cell.starts_with(char::is_alphabetic) && BELOW_DETECTION.has(cell)).then_some(""),
    }
}

/// The decimal mark that some cells show, if they show just one.
pub(super) fn decimal_mark<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
    semicolons: bool,
) -> Option<Decimal> {
    let shows = |mark: char| {
        let is_last = |cell: &str| cell.chars().rfind(|c| ".,".contains(*c)) == Some(mark);
        cells.clone().any(|cell| {
            is_last(cell) && !groups_thousands(&cell.replace('\u{2212}', "-"), mark) && is_number(cell)
        })
    };
    match (shows('.'), shows(',')) {
        (true, false) => Some(Decimal::Point),
        (false, true) => Some(Decimal::Comma),
        (false, false) if semicolons && !cells.clone().any(|cell| groups_thousands(cell, '.')) => {
            Some(Decimal::Comma)
        }
        _ => None,
    }
}

/// A cell's value, or NaN if it is missing.
#[inline]
pub(super) fn parse(cell: &str, decimal: Option<Decimal>) -> Result<f64, &'static str> {
    match fast_float2::parse::<f64, _>(cell) {
        Ok(value) if value.abs() <= LARGEST_VALUE && decimal != Some(Decimal::Comma) => Ok(value),
        _ => parse_unusual(cell, decimal),
    }
}

#[cold]
fn parse_unusual(cell: &str, decimal: Option<Decimal>) -> Result<f64, &'static str> {
    if is_missing(cell) {
        return Ok(f64::NAN);
    }
    let text = cell
        .replace(['\u{2212}', '\u{2013}', '\u{2011}'], "-")
        .replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'], " ");
    let last_mark = text.rfind(['.', ',']);
    let (whole, fraction) = match (last_mark, decimal) {
        (None, _) => (&text[..], None),
        _ if ['.', ',']
            .iter()
            .any(|&mark| groups_thousands(&text, mark) && text.matches(mark).count() > 1) =>
        {
            (&text[..], None)
        }
        (_, Some(Decimal::Point)) if groups_thousands(&text, ',') => (&text[..], None),
        (_, Some(Decimal::Comma)) if groups_thousands(&text, '.') => (&text[..], None),
        (_, None) if groups_thousands(&text, ',') => return Err(AMBIGUOUS),
        (Some(at), _) => (&text[..at], Some(&text[at + 1..])),
    };
    let mark = [',', '.', ' '].into_iter().find(|&mark| groups_thousands(whole, mark));
    let whole = mark.map_or(whole.to_owned(), |mark| whole.replace(mark, ""));
    let value: f64 = fraction
        .map_or(whole.clone(), |fraction| format!("{whole}.{fraction}"))
        .parse()
        .map_err(|_| NOT_A_NUMBER)?;
    if value.abs() <= LARGEST_VALUE { Ok(value) } else { Err(INFINITE) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_read_only_where_they_are_clear() {
        for (cell, value) in [
            ("1,5", 1.5),
            ("\u{2212}2,25e1", -22.5),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1 234", 1234.0),
            ("0,125", 0.125),
        ] {
            assert_eq!(parse(cell, None), Ok(value));
        }
        assert_eq!(parse("1,234", None), Err(AMBIGUOUS));
        assert_eq!(parse("1,234", Some(Decimal::Point)), Ok(1234.0));
        assert_eq!(parse("1,234", Some(Decimal::Comma)), Ok(1.234));
        assert_eq!(["1,2,3", "1 2", "12%"].map(|cell| parse(cell, None)), [Err(NOT_A_NUMBER); 3]);
        assert_eq!(["Inf", "-1e999"].map(|cell| parse(cell, None)), [Err(INFINITE); 2]);
    }
}
