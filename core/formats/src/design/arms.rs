//! Finds the columns that make the series, and the untreated samples that several series begin from.

use std::collections::BTreeMap;

use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, some_of, suggest};
use fepflow_base::{Error, Result};

use super::column::{Choices, Column, named};
use crate::known::{self, ARMS, UNTREATED};
use crate::table::is_missing;
use crate::time::{self, Times};

/// The column that gives, for each sample, the series whose first samples its own series begins from. It may be empty.
pub const BASELINE_COLUMN: &str = "baseline_series";
/// The level of samples that the sheet gives none.
const UNNAMED: &str = "baseline";

/// The first and last time.
type Span = (f64, f64);

/// Each sample's series, and the [`BASELINE_COLUMN`] if any series begins from another's samples.
pub(super) fn find(
    columns: &[Column],
    times: Option<&Times>,
    choices: Choices,
    notes: &mut dyn Notes,
    fault: &dyn Fn(usize, usize, &str) -> Error,
) -> Result<(Option<Vec<String>>, Option<Column>)> {
    let times = times.map(|times| &times.values[..]);
    let chosen = match choices.series_column {
        Some("none") => Vec::new(),
        Some(names) => {
            let whole = named(columns, names, "series_column").map(|index| vec![index]);
            let listed = whole.or_else(|_| {
                names.split(',').map(|name| named(columns, name.trim(), "series_column")).collect()
            })?;
            listed.into_iter().map(|index| (index, columns[index].clone())).collect()
        }
        None => guess(columns, times, notes),
    };
    let first = times.map(|times| times.iter().copied().fold(f64::MAX, f64::min));
    let mut factors = Vec::new();
    for (index, mut column) in
        chosen.into_iter().filter(|(_, column)| column.cells.iter().any(|cell| !cell.is_empty()))
    {
        for (row, cell) in column.cells.iter_mut().enumerate().filter(|(_, cell)| cell.is_empty()) {
            if times.is_none_or(|times| Some(times[row]) != first) {
                return Err(fault(
                    index,
                    row,
                    &format!("is empty, where `{}` is needed; fill it in", clipped(&column.name)),
                ));
            }
            *cell = UNNAMED.into();
        }
        factors.push(column);
    }
    let Some(series) = crossed(&factors) else { return Ok((None, None)) };
    let baselines =
        times.map(|times| baselines(&factors, &series, times, choices.baseline, notes)).transpose()?;
    Ok((Some(series), baselines.flatten()))
}

fn crossed(factors: &[Column]) -> Option<Vec<String>> {
    let name = |row: usize| Vec::from_iter(factors.iter().map(|factor| factor.cells[row].as_str())).join("_");
    Some((0..factors.first()?.cells.len()).map(name).collect())
}

fn spans<Level: Ord>(levels: impl IntoIterator<Item = Level>, times: &[f64]) -> BTreeMap<Level, Span> {
    let mut spans = BTreeMap::new();
    for (level, &time) in levels.into_iter().zip(times) {
        let span = spans.entry(level).or_insert((time, time));
        *span = (time.min(span.0), time.max(span.1));
    }
    spans
}

/// `series`, and each column with a usual name whose levels run side by side within the series so far.
/// Levels that follow each other, such as growth and starvation, are phases of one series.
fn guess(columns: &[Column], times: Option<&[f64]>, notes: &mut dyn Notes) -> Vec<(usize, Column)> {
    let is_series = |column: &Column| known::key(&column.name) == "series";
    let mut chosen =
        Vec::from_iter(columns.iter().cloned().enumerate().find(|(_, column)| is_series(column)));
    let Some(times) = times else { return chosen };
    let given = chosen.len();
    let one_time = times.iter().all(|&time| time == times[0]);
    let lasts = |column: &Column| {
        one_time
            || spans(&column.cells, times).values().any(|(first_time, last_time)| *first_time < *last_time)
    };
    // The order of the known names, and not the file's, decides the series' names.
    for word in ARMS.iter() {
        let Some(index) = columns.iter().position(|column| known::key(&column.name) == word) else {
            continue;
        };
        let column =
            if lasts(&columns[index]) { columns[index].clone() } else { without_times(&columns[index]) };
        let so_far = crossed(&Vec::from_iter(chosen.iter().map(|(_, column)| column.clone())));
        let within = |row: usize| so_far.as_ref().map(|series| &series[row]);
        let spans =
            Vec::from_iter(spans((0..times.len()).map(|row| (within(row), &column.cells[row])), times));
        let side_by_side = spans.iter().enumerate().any(|(place, (a, a_span))| {
            spans[..place]
                .iter()
                .any(|(b, b_span)| a.0 == b.0 && a_span.0 <= b_span.1 && b_span.0 <= a_span.1)
        });
        if side_by_side && lasts(&column) {
            chosen.push((index, column));
        }
    }
    if chosen.len() > given {
        let names = Vec::from_iter(chosen.iter().map(|(_, column)| format!("`{}`", clipped(&column.name))));
        notes.push(format!(
            "the series are made by {}; `series_column` names others, or none",
            names.join(" crossed with ")
        ));
    }
    chosen
}

/// From levels such as `drug_2h` to `drug`.
fn without_times(column: &Column) -> Column {
    let stripped = |cell: &String| {
        let words = cell.split(['_', '-', ' ']).filter(|word| time::parse_column(&[word]).is_err());
        Some(Vec::from_iter(words).join("_")).filter(|rest| !rest.is_empty()).unwrap_or_else(|| cell.clone())
    };
    Column { name: column.name.clone(), cells: column.cells.iter().map(stripped).collect() }
}

/// A series that lacks the first time begins from the untreated samples that agree with it in every other way.
fn baselines(
    factors: &[Column],
    series: &[String],
    times: &[f64],
    level: Option<&str>,
    notes: &mut dyn Notes,
) -> Result<Option<Column>> {
    let first = times.iter().copied().fold(f64::MAX, f64::min);
    let first_rows = || (0..times.len()).filter(|&row| times[row] == first);
    let first_levels =
        || factors.iter().flat_map(|factor| first_rows().map(|row| factor.cells[row].as_str()));
    if let Some(level) = level.filter(|&level| level != "none" && first_levels().all(|known| known != level))
    {
        let known: std::collections::BTreeSet<&str> = first_levels().collect();
        return Err(Error::data(format!(
            "`baseline` is `{level}`, which no sample has at the first time; {}",
            suggest(level, known)
        )));
    }
    let level_spans: Vec<_> = factors.iter().map(|factor| spans(&factor.cells, times)).collect();
    let is_untreated = |factor: usize, cell: &String| match level {
        Some(level) => level != "none" && cell == level,
        None => {
            let by_name = UNTREATED.has(cell) || is_missing(cell) || cell == "0";
            level_spans[factor][cell].1 == first || (by_name && known::key(&factors[factor].name) != "series")
        }
    };
    let mut sources = BTreeMap::new();
    for (name, _) in spans(series, times).into_iter().filter(|(_, span)| span.0 > first) {
        let first_row = series.iter().position(|known| known == name).unwrap_or_default();
        let same = |factor: usize, row: usize| factors[factor].cells[row] == factors[factor].cells[first_row];
        let suits = |&row: &usize| {
            (0..factors.len())
                .all(|factor| same(factor, row) || is_untreated(factor, &factors[factor].cells[row]))
        };
        let likeness =
            |&row: &usize| ((0..factors.len()).filter(|&factor| same(factor, row)).count(), &series[row]);
        sources.extend(first_rows().filter(suits).max_by_key(likeness).map(|row| (name, &series[row])));
    }
    if sources.is_empty() {
        return Ok(None);
    }
    let pairs = Vec::from_iter(sources.iter().map(|(name, source)| format!("{name} from {source}")));
    let text = format!(
        "series that lack the first time begin from another's first samples, which count once: {}",
        some_of(&pairs, 6)
    );
    let remark = Remark::choice(text).with_remedy("if they should not, set `baseline` to none");
    notes.push(remark.node_setting("baseline", "none").doubted(level.is_none(), "shared-start"));
    let cells = series
        .iter()
        .map(|name| sources.get(name).map_or(String::new(), |source| (*source).clone()))
        .collect();
    Ok(Some(Column { name: BASELINE_COLUMN.into(), cells }))
}
