//! Finds the samples' times among their columns.

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, nearest};
use fepflow_base::{Error, Result};

use super::column::{Choices, Column, named};
use crate::known::{self, TIME_UNITS, key};
use crate::table::is_missing;
use crate::time::{self, Times};

const MINUTES_A_DAY: f64 = 1440.0;
const SECONDS_A_DAY: f64 = 86_400.0;
/// Numbers with no unit and this many levels are no times of sampling, if they are also fractions of no usual kind.
const MANY_LEVELS: usize = 20;
/// Times in two units may differ by this share of their range, from rounding.
const ROUNDING: f64 = 0.02;

/// Makes the error for a cell, from its column, its row and the cause.
type Fault<'a> = &'a dyn Fn(usize, usize, &str) -> Error;

pub(super) fn find(
    columns: &[Column],
    choices: Choices,
    notes: &mut dyn Notes,
    fault: Fault,
) -> Result<Option<Times>> {
    let chosen = match choices.time_column {
        Some("none") => None,
        Some(name) => Some(named(columns, name, "time_column")?),
        None => choose(columns, notes)?,
    };
    let Some(chosen) = chosen.filter(|&chosen| is_filled(&columns[chosen])) else { return Ok(None) };
    let mut times = read(columns, chosen).map_err(|(row, cause)| fault(chosen, row, cause))?;
    let name = clipped(&columns[chosen].name);
    let is_clock = is_clock(&columns[chosen], &times);
    if let Some(days) = days_of(columns, chosen, &times).filter(|_| is_clock || choices.time_column.is_none())
    {
        let cause =
            format!("`{}` and `{name}` are added to give the times", clipped(&columns[days.column].name));
        notes.push(Remark::warning("days-added", cause, "if that is wrong, give one column `time`").chosen());
        times.values.iter_mut().zip(days.values).for_each(|(time, day)| *time += day);
    } else if is_clock && passes_midnight(&times.values) {
        let cause = "is one of some clock times that seem to pass midnight; add a column `day`, or give the time since the start";
        return Err(fault(chosen, 0, cause));
    } else if is_clock && !times.values.contains(&0.0) {
        let cause = format!("the clock times of `{name}` are taken to lie in one day");
        notes.push(Remark::warning("clock-times", cause, "if not, add a column `day`").chosen());
    }
    Ok(Some(times))
}

fn is_filled(column: &Column) -> bool {
    !column.cells.iter().all(|cell| is_missing(cell))
}

fn is_clock(column: &Column, times: &Times) -> bool {
    times.unit == Some("min")
        && times.values.iter().all(|&time| time < MINUTES_A_DAY)
        && column.cells.iter().all(|cell| time::is_clock(cell))
}

fn passes_midnight(minutes: &[f64]) -> bool {
    let sorted = levels(minutes);
    let over_midnight = sorted[0] + MINUTES_A_DAY - sorted[sorted.len() - 1];
    minutes[0] > sorted[0] && sorted.windows(2).any(|pair| pair[1] - pair[0] >= over_midnight)
}

fn levels(values: &[f64]) -> Vec<f64> {
    let mut levels = values.to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// A column's times, with their unit from the cells, from a column of units, or from the header.
fn read(columns: &[Column], chosen: usize) -> std::result::Result<Times, (usize, &'static str)> {
    let is_unit = |cell: &String| is_missing(cell) || time::unit(&cell.to_lowercase()).is_some();
    let has_units = |&at: &usize| TIME_UNITS.has(&columns[at].name) && columns[at].cells.iter().all(is_unit);
    // In an SDRF, and after an age or another time, a column of units is that of the column before it.
    let is_free = |&at: &usize| {
        let before = at.checked_sub(1).map_or("", |before| &columns[before].name);
        let is_taken = key(before).starts_with("age") || known::is_time(before);
        !columns[at].name.ends_with(']') && (!is_taken || key(&columns[at].name).starts_with("time"))
    };
    let all = Vec::from_iter((0..columns.len()).filter(has_units));
    let units = all.iter().find(|&&at| at == chosen + 1).or_else(|| all.iter().find(|at| is_free(at)));
    let whole = |(row, cell): (usize, &String)| match units.map(|&units| &columns[units].cells[row]) {
        Some(unit) if cell.parse::<f64>().is_ok() && !is_missing(unit) => format!("{cell} {unit}"),
        _ => cell.clone(),
    };
    let times = time::parse_column(&Vec::from_iter(columns[chosen].cells.iter().enumerate().map(whole)))?;
    Ok(Times { unit: times.unit.or(time::unit_in(&columns[chosen].name)), ..times })
}

struct Days {
    column: usize,
    /// In the unit of the times that they add to.
    values: Vec<f64>,
}

/// The days that times of day lie in. Beside plain times, `day` is as likely to be the day on which a replicate was run.
fn days_of(columns: &[Column], chosen: usize, times: &Times) -> Option<Days> {
    let in_a_day = SECONDS_A_DAY / time::unit(times.unit?)?.1;
    let is_plain = key(&columns[chosen].name).starts_with("time") && !is_clock(&columns[chosen], times);
    if is_plain || in_a_day <= 1.0 || times.values.iter().any(|&time| time >= in_a_day) {
        return None;
    }
    let column =
        (0..columns.len()).find(|&at| at != chosen && time::unit_in(&columns[at].name) == Some("d"))?;
    let days = time::parse_column(&columns[column].cells).ok()?.values;
    (levels(&days).len() > 1)
        .then(|| Days { column, values: days.iter().map(|day| day * in_a_day).collect() })
}

/// A column that reads as times.
struct Reading {
    column: usize,
    times: Times,
    levels: Vec<f64>,
    /// How plainly its header says so: from 1 for not at all, to [`CALLED_TIME`].
    rank: usize,
}

const CALLED_TIME: usize = 4;

impl Reading {
    fn of(columns: &[Column], column: usize) -> Option<Self> {
        let Column { name, cells } = &columns[column];
        let is_date = |cell: &str| cell.matches(['-', '/', '.']).count() > 1;
        let has_units = || {
            let may_have = cells[0].contains(|c: char| c.is_alphabetic() || c == ':') && !is_date(&cells[0]);
            may_have && time::parse_all(cells).is_ok_and(|times| times.unit.is_some_and(time::is_usual_unit))
        };
        let rank = match key(name).strip_prefix("time") {
            Some("") => CALLED_TIME,
            Some(rest) if rest.starts_with("point") || known::is_plainly_time(name) => 3,
            _ if known::is_time(name) => 2,
            _ => has_units().then_some(1)?,
        };
        let times = read(columns, column).ok()?;
        Some(Self { column, levels: levels(&times.values), times, rank })
    }

    /// It is an estimate for each cell, such as a pseudotime.
    fn is_score(&self, name: &str) -> bool {
        let unround =
            self.levels.iter().filter(|&time| (3600.0 * time - (3600.0 * time).round()).abs() > 0.01);
        let is_continuous = self.levels.len() >= MANY_LEVELS
            && (2 * unround.count() > self.levels.len() || self.levels.iter().all(|time| time.abs() <= 1.0));
        self.rank == 2 && (key(name).contains("pseudo") || (self.times.unit.is_none() && is_continuous))
    }

    /// It never falls as the other rises, and has one value for each of the other's.
    fn follows(&self, other: &Self) -> bool {
        let mut pairs = Vec::from_iter(other.times.values.iter().zip(&self.times.values));
        pairs.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        pairs.is_sorted_by(|a, b| if a.0 == b.0 { a.1 == b.1 } else { a.1 <= b.1 })
    }

    /// If it is the other on another scale and from another origin: the factor.
    fn factor_of(&self, other: &Self) -> Option<f64> {
        let [range, other_range] =
            [self, other].map(|both| both.levels[both.levels.len() - 1] - both.levels[0]);
        let factor = if range == other_range { 1.0 } else { range / other_range };
        let fits = |(time, theirs): (&f64, &f64)| {
            (time - self.levels[0] - factor * (theirs - other.levels[0])).abs() <= ROUNDING * range
        };
        (factor > 0.0 && self.times.values.iter().zip(&other.times.values).all(fits)).then_some(factor)
    }

    /// It only numbers or groups the other's times.
    fn yields_to(&self, other: &Self) -> bool {
        let counts =
            self.levels.iter().zip(0..).all(|(&level, place)| level == self.levels[0] + f64::from(place));
        let is_index = counts && self.times.unit.is_none() && [0.0, 1.0].contains(&self.levels[0]);
        let is_coarser = self.rank <= other.rank.max(3) && self.levels.len() < other.levels.len();
        let is_conversion = other.factor_of(self).is_some_and(time::converts_units);
        let numbers_them = is_index && !is_conversion && self.levels.len() > 1;
        other.rank > 1 && (numbers_them || is_coarser) && self.follows(other)
    }
}

fn choose(columns: &[Column], notes: &mut dyn Notes) -> Result<Option<usize>> {
    let filled = || (0..columns.len()).filter(|&index| is_filled(&columns[index]));
    let name = |reading: &Reading| columns[reading.column].name.as_str();
    let (scores, mut readings): (Vec<_>, Vec<_>) = filled()
        .filter_map(|at| Reading::of(columns, at))
        .partition(|reading| reading.is_score(name(reading)));
    // A slip in a column of times must not hand the choice to another.
    let has_slip = |&at: &usize| {
        let is_read = columns[at].cells.iter().filter(|cell| time::parse_column(&[cell]).is_ok());
        let is_only = readings.iter().all(|reading| reading.rank == 1);
        read(columns, at).is_err() && (is_only || 2 * is_read.count() > columns[at].cells.len())
    };
    let is_named = |&at: &usize| {
        key(&columns[at].name) == "time"
            || (known::is_plainly_time(&columns[at].name) && readings.iter().all(|reading| reading.rank < 3))
    };
    if let Some(faulty) = filled().filter(is_named).find(has_slip) {
        return Ok(Some(faulty));
    }
    // Of several that agree, the finest unit is taken.
    let fineness = |reading: &Reading| {
        reading.times.unit.and_then(time::unit).map_or(u64::MAX, |(_, seconds)| seconds as u64)
    };
    readings.sort_by_key(|reading| (reading.rank != CALLED_TIME, reading.rank == 1, fineness(reading)));
    let passes = |reading: &Reading| {
        let is_outdone = |other: &Reading| {
            reading.yields_to(other)
                || days_of(columns, other.column, &other.times)
                    .is_some_and(|days| days.column == reading.column)
        };
        (reading.rank > 1 || reading.levels.len() > 1) && !readings.iter().any(is_outdone)
    };
    // Times that are in step with a plainly named column are its equals, if they agree with it or have the unit that it lacks.
    let merit = |reading: &Reading| {
        let is_equal = |other: &&Reading| {
            let adds_unit = other.times.unit.is_none() && reading.times.unit.is_some() && reading.rank > 1;
            let is_in_step = adds_unit && reading.follows(other) && other.follows(reading);
            passes(other) && (is_in_step || reading.factor_of(other).is_some())
        };
        readings
            .iter()
            .filter(|_| passes(reading))
            .filter(is_equal)
            .map(|other| other.rank)
            .max()
            .unwrap_or(0)
    };
    let candidates = readings.iter().map(|reading| Candidate::new(name(reading), merit(reading), reading));
    let choice = Choice::of("the times", "`time_column`").usually("time").warning_of_others("several-times");
    let chosen = choice.among(candidates, |a, b| a.factor_of(b).is_some(), notes)?;
    for score in &scores {
        let text =
            format!("`{}` is an estimate for each sample, and no time of sampling", clipped(name(score)));
        notes.push(Remark::choice(text).with_remedy("`time_column` takes it all the same"));
    }
    let is_near = |&at: &usize| {
        let key = key(&columns[at].name);
        let is_misspelt = key != "type" && nearest(&columns[at].name, ["time"]).is_some();
        (known::is_time(&key) || key == "date" || is_misspelt)
            && scores.iter().all(|score| score.column != at)
    };
    match chosen {
        Some(reading) if reading.rank == 1 || (reading.rank == 2 && is_irregular(reading)) => {
            let cause = format!("`{}` looks like times, and is taken as them", clipped(name(reading)));
            let remark = Remark::warning("guessed-times", cause, "if it is not, set `time_column` to none");
            notes.push(remark.node_setting("time_column", "none").of_column(name(reading)).chosen());
        }
        Some(_) => {}
        None => notes.extend((0..columns.len()).find(is_near).map(|near| {
            let name = &columns[near].name;
            let cause = "no column of times was found, so the samples are independent conditions";
            let remedy = format!(
                "if `{}` holds the times, name it `time` and write them as 30, 30 min or 1.5h",
                clipped(name)
            );
            Remark::warning("no-times", cause, remedy).of_column(name)
        })),
    }
    Ok(chosen.map(|reading| reading.column))
}

/// Nearly every sample has a value of its own at uneven steps, as in a time of survival.
fn is_irregular(reading: &Reading) -> bool {
    let steps = levels(&Vec::from_iter(reading.levels.windows(2).map(|pair| pair[1] - pair[0])));
    reading.levels.len() >= MANY_LEVELS && 2 * steps.len() > reading.levels.len()
}
