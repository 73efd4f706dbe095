//! Finds the samples' times among their columns.

use fepflow_base::text::{clipped, nearest};
use fepflow_base::{Error, Result};

use super::column::{Choices, Column, named};
use crate::known::{self, TIME_UNITS};
use crate::remarks::warning;
use crate::table::is_missing;
use crate::time::{self, Times};

const MINUTES_A_DAY: f64 = 1440.0;
const SECONDS_A_DAY: f64 = 86_400.0;

/// Makes the error for a cell, from its column, its row and the cause.
type Fault<'a> = &'a dyn Fn(usize, usize, &str) -> Error;

pub(super) fn find(
    columns: &[Column],
    choices: Choices,
    notes: &mut Vec<String>,
    fault: Fault,
) -> Result<Option<Times>> {
    let chosen = match choices.time_column {
        Some("none") => None,
        Some(name) => Some(named(columns, name, "time_column")?),
        None => guess(columns, notes),
    };
    let Some(chosen) = chosen.filter(|&chosen| is_filled(&columns[chosen])) else { return Ok(None) };
    let times = read(columns, chosen).map_err(|(row, cause)| fault(chosen, row, cause))?;
    let column = &columns[chosen];
    let is_clock = column.cells.iter().all(|cell| cell.contains(':'))
        && times.unit == Some("min")
        && times.values.iter().all(|&time| time < MINUTES_A_DAY);
    // Beside plain times, `day` is as likely to be the day on which a replicate was run.
    let may_have_days =
        is_clock || (choices.time_column.is_none() && !known::key(&column.name).starts_with("time"));
    if may_have_days && let Some(times) = with_days(columns, chosen, &times, notes) {
        return Ok(Some(times));
    }
    if is_clock {
        check_clock(&times.values, column, notes).map_err(|cause| fault(chosen, 0, cause))?;
    }
    Ok(Some(times))
}

fn is_filled(column: &Column) -> bool {
    !column.cells.iter().all(|cell| is_missing(cell))
}

fn seconds(unit: Option<&str>) -> Option<f64> {
    Some(time::unit(unit?)?.1)
}

/// A column's times, with their unit from the cells, from a column of units, or from the header.
fn read(columns: &[Column], chosen: usize) -> std::result::Result<Times, (usize, &'static str)> {
    let column = &columns[chosen];
    let is_unit = |cell: &String| is_missing(cell) || time::unit(&cell.to_lowercase()).is_some();
    let units = columns.iter().find(|units| TIME_UNITS.has(&units.name) && units.cells.iter().all(is_unit));
    let whole = |(row, cell): (usize, &String)| match units.map(|units| &units.cells[row]) {
        Some(unit) if cell.parse::<f64>().is_ok() && !is_missing(unit) => format!("{cell} {unit}"),
        _ => cell.clone(),
    };
    let times = time::parse_column(&Vec::from_iter(column.cells.iter().enumerate().map(whole)))?;
    Ok(Times { unit: times.unit.or(time::unit_in(&column.name)), ..times })
}

fn guess(columns: &[Column], notes: &mut Vec<String>) -> Option<usize> {
    let filled = || (0..columns.len()).filter(|&index| is_filled(&columns[index]));
    if let Some(plain) = filled().find(|&index| known::key(&columns[index].name) == "time") {
        return Some(plain);
    }
    let readable = |index: usize| Some((index, read(columns, index).ok()?));
    let by_name = filled().filter(|&index| known::is_time(&columns[index].name)).filter_map(readable);
    let by_name: Vec<(usize, Times)> = by_name.collect();
    // Of `day` and `hour`, the finer holds the times, and the other may add to them.
    let rank = |(index, times): &(usize, Times)| {
        let constant = times.values.iter().all(|&time| time == times.values[0]);
        (constant, seconds(times.unit).map_or(u64::MAX, |seconds| seconds as u64), *index)
    };
    if let Some(&(index, _)) = by_name.iter().min_by_key(|found| rank(found)) {
        let text = format!(
            "the times are taken from `{}`; `time_column` names another",
            clipped(&columns[index].name)
        );
        notes.push(if by_name.len() > 1 { warning(text) } else { text });
        return Some(index);
    }
    if let Some(unreadable) = filled().find(|&index| known::is_plainly_time(&columns[index].name)) {
        return Some(unreadable);
    }
    let has_units = |index: &usize| {
        time::parse_all(&columns[*index].cells).is_ok_and(|times| {
            let is_date = |cell: &String| {
                cell.matches(['-', '/', '.']).count() > 1 || !cell.contains(char::is_alphabetic)
            };
            times.unit.is_some_and(time::is_usual_unit)
                && (times.unit == Some("min") || !is_date(&columns[*index].cells[0]))
        })
    };
    if let Some(index) = filled().find(has_units) {
        notes.push(warning(format!(
            "`{}` looks like times, and is taken as them; if it is not, set `time_column` to none",
            clipped(&columns[index].name)
        )));
        return Some(index);
    }
    let is_near = |name: &str| {
        known::is_time(name)
            || known::key(name) == "date"
            || (known::key(name) != "type" && nearest(name, ["time"]).is_some())
    };
    notes.extend(columns.iter().find(|column| is_near(&column.name)).map(|column| {
        warning(format!(
            "no column of times was found, so the samples are independent conditions; if `{}` holds the times, \
             name it `time` and write them as 30, 30 min or 1.5h",
            clipped(&column.name)
        ))
    }));
    None
}

/// Times of day, plus the days of another column.
fn with_days(columns: &[Column], chosen: usize, times: &Times, notes: &mut Vec<String>) -> Option<Times> {
    let in_a_day = SECONDS_A_DAY / seconds(times.unit)?;
    if in_a_day <= 1.0 || times.values.iter().any(|&time| time >= in_a_day) {
        return None;
    }
    let is_days = |&index: &usize| index != chosen && time::unit_in(&columns[index].name) == Some("d");
    let index = (0..columns.len()).find(is_days)?;
    let days = time::parse_column(&columns[index].cells).ok()?.values;
    if days.iter().all(|&day| day == days[0]) {
        return None;
    }
    notes.push(warning(format!(
        "`{}` and `{}` are added to give the times; if that is wrong, give one column `time`",
        clipped(&columns[index].name),
        clipped(&columns[chosen].name)
    )));
    Some(Times {
        values: times.values.iter().zip(days).map(|(time, day)| day * in_a_day + time).collect(),
        unit: times.unit,
    })
}

/// Clock times say nothing of the day, so those that seem to pass midnight are refused.
fn check_clock(
    minutes: &[f64],
    column: &Column,
    notes: &mut Vec<String>,
) -> std::result::Result<(), &'static str> {
    let mut sorted = minutes.to_vec();
    sorted.sort_by(f64::total_cmp);
    let earliest = sorted[0];
    let over_midnight = earliest + MINUTES_A_DAY - sorted[sorted.len() - 1];
    let widest = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    if minutes[0] > earliest && widest >= over_midnight {
        return Err(
            "is one of some clock times that seem to pass midnight; add a column `day`, or give the time since the start",
        );
    }
    notes.extend((earliest > 0.0).then(|| {
        warning(format!(
            "the clock times of `{}` are taken to lie in one day; if not, add a column `day`",
            clipped(&column.name)
        ))
    }));
    Ok(())
}
