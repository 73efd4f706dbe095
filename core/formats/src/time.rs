//! Times as people write them: `30`, `30 min`, `1.5h`, `t30`, `day 2`, `1h30min`, `01:30`, `E14.5`, `2021-03-01`.

mod dates;
pub(crate) mod units;

use crate::known::STARTS;
use crate::thousands::may_group_thousands;
use units::Unit;
pub(crate) use units::{converts_units, is_usual_unit};
pub use units::{unit, unit_in};

/// A number of months seldom exceeds this, while one of minutes beside days usually does.
const MOST_MONTHS: f64 = 12.0;

/// A length of time above 0, such as `3h` or `90 min`: its number, and the usual name of its unit.
pub fn duration(text: &str) -> Option<(f64, &'static str)> {
    let Time { value, unit } = parse(text.trim(), true)?;
    Some((value, unit?.name)).filter(|_| value > 0.0)
}

#[derive(Clone, Copy)]
struct Time {
    value: f64,
    unit: Option<Unit>,
}

impl Time {
    fn minutes(value: f64) -> Self {
        Self { value, unit: Unit::spelt("min") }
    }
}

fn is_am_or_pm(text: &str) -> bool {
    ["am", "pm"].iter().any(|half| text.to_lowercase().ends_with(half))
}

/// Whether a time is written as on a clock.
pub(crate) fn is_clock(text: &str) -> bool {
    text.contains(':') || is_am_or_pm(text)
}

/// `4 h post infection` is `4 h` and `infection`, and `2 h before treatment` is `-2 h` and `treatment`.
fn split_origin(text: &str) -> [String; 2] {
    for (at, _) in text.match_indices([' ', '_', '-']).filter(|(at, _)| *at > 0) {
        let rest = text[at + 1..].to_lowercase();
        let (word, origin) = rest.split_once([' ', '_', '-']).unwrap_or((&rest, ""));
        match word {
            "post" | "after" | "since" | "of" | "pi" | "p.i." => return [text[..at].into(), origin.into()],
            "pre" | "before" => return [format!("-{}", &text[..at]), origin.into()],
            _ => {}
        }
    }
    [text.into(), String::new()]
}

/// With `known`, the text is known to be a time, so that `D1` is a day and not a donor.
fn parse(text: &str, known: bool) -> Option<Time> {
    let text = text.to_lowercase().replace('\u{2212}', "-").replace(',', ".").replace('\u{a0}', " ");
    if let Ok(value) = text.parse::<f64>() {
        return (value.abs() < 1e100).then_some(Time { value, unit: None });
    }
    if is_am_or_pm(&text) {
        let clock = dates::clock(&text)?.to_time().ok()?;
        return Some(Time::minutes(clock.duration_since(jiff::civil::Time::MIN).as_secs_f64() / 60.0));
    }
    if let Some((hours, rest)) = text.split_once(':') {
        let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
        let [hours, minutes, seconds] =
            [hours, minutes, seconds].map(|part| part.parse::<u32>().ok().map(f64::from));
        return Some(Time::minutes(60.0 * hours? + minutes? + seconds? / 60.0));
    }
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let word = |text: &str| text.trim_matches([' ', '_', '=']).to_owned();
    let (prefix, mut rest) = text.split_at(text.find(is_digit)?);
    let (prefix, sign) = prefix.strip_suffix('-').map_or((word(prefix), 1.0), |prefix| (word(prefix), -1.0));
    // One letter before a number is as likely to number a sample (s1, m2) as to be a unit.
    let mut leading = Unit::spelt(&prefix).filter(|_| known || prefix.len() > 2 || prefix == "zt");
    // Embryonic and postnatal days.
    if known && ["e", "ed", "gd", "p", "pnd"].contains(&prefix.as_str()) {
        leading = Unit::spelt("d");
    }
    if leading.is_none() && !["", "t", "tp", "x", "time", "timepoint"].contains(&prefix.as_str()) {
        return None;
    }
    let mut time: Option<Time> = None;
    let mut is_joined = true;
    while !rest.is_empty() {
        let (number, tail) = rest.split_at(rest.find(|c| !is_digit(c)).unwrap_or(rest.len()));
        let (suffix, tail) = tail.split_at(tail.find(is_digit).unwrap_or(tail.len()));
        // R numbers repeated names: `30min.1` is a replicate, and no longer time.
        if time.is_some() && number.starts_with('.') {
            return None;
        }
        // So is the end of `4h_1` or `4h1`, while that of `1h30` or `1d6` is a smaller unit.
        let smaller = time.and_then(|time| time.unit?.next_smaller());
        let smaller = smaller.filter(|smaller| is_joined && (number.len() == 2 || smaller.seconds >= 3600.0));
        is_joined = !suffix.ends_with([' ', '_']) || (known && suffix.ends_with(' '));
        let of_part = if word(suffix).is_empty() {
            leading.take().or(smaller)
        } else if leading.is_some() && !tail.is_empty() {
            return None;
        } else {
            Some(Unit::spelt(&word(suffix))?)
        };
        let value = sign * number.parse::<f64>().ok().filter(|value| *value < 1e100)?;
        time = Some(match (time, of_part) {
            (None, _) => Time { value, unit: of_part },
            (Some(Time { value: sum, unit: Some(larger) }), Some(smaller))
                if larger.seconds > smaller.seconds =>
            {
                Time { value: sum * larger.seconds / smaller.seconds + value, unit: of_part }
            }
            _ => return None,
        });
        rest = tail;
    }
    time
}

/// Times on one scale.
#[derive(Debug, Clone, PartialEq)]
pub struct Times {
    pub values: Vec<f64>,
    /// The smallest unit that was written.
    pub unit: Option<&'static str>,
}

/// Reads times, or gives the index of the first that is unclear, and why.
pub fn parse_all(texts: &[impl AsRef<str>]) -> Result<Times, (usize, &'static str)> {
    on_one_scale(texts, false)
}

/// Reads cells that are known to be times, as [`parse_all`] does.
pub(crate) fn parse_column(texts: &[impl AsRef<str>]) -> Result<Times, (usize, &'static str)> {
    let (times, origins): (Vec<String>, Vec<String>) =
        texts.iter().map(|text| split_origin(text.as_ref()).into()).unzip();
    let first = origins.iter().find(|origin| !origin.is_empty());
    match origins.iter().position(|origin| !origin.is_empty() && Some(origin) != first) {
        Some(other) => {
            Err((other, "counts from another event than earlier times do; write all on one clock, as in 4h"))
        }
        None => on_one_scale(&times, true),
    }
}

fn on_one_scale(texts: &[impl AsRef<str>], known: bool) -> Result<Times, (usize, &'static str)> {
    if let Some(elapsed) = dates::elapsed(texts) {
        return elapsed;
    }
    let is_start = |text: &str| {
        text.starts_with(char::is_alphabetic)
            && !text.contains(|c: char| c.is_ascii_digit())
            && STARTS.has(text)
    };
    let has_course =
        texts.iter().any(|text| parse(text.as_ref(), known).is_some_and(|time| known || time.unit.is_some()));
    let read = |(index, text): (usize, &_)| {
        let text = AsRef::as_ref(text);
        let start = (known && has_course && is_start(text)).then_some(Time { value: 0.0, unit: None });
        start
            .or_else(|| parse(text, known))
            .ok_or((index, "is not a time; write a number, as in 30, 30 min or 1.5h"))
    };
    let mut times: Vec<Time> = texts.iter().enumerate().map(read).collect::<Result<_, _>>()?;
    if let Some(index) = texts
        .iter()
        .position(|text| is_start(text.as_ref()))
        .filter(|_| times.iter().any(|time| time.value < 0.0))
    {
        return Err((index, "would be time 0, but other times lie before that; write its own time"));
    }
    let begins_with = |letter: char| {
        texts.iter().position(|text| {
            text.as_ref().to_lowercase().strip_prefix(letter).is_some_and(|day| day.parse::<f64>().is_ok())
        })
    };
    if let Some((_, index)) = begins_with('e').zip(begins_with('p')) {
        return Err((
            index,
            "counts from birth, while other times count from conception; write all as days since conception",
        ));
    }
    settle_bare_m(texts, &mut times)?;
    if let Some(index) = may_group_thousands(texts, ',') {
        return Err((index, "could hold a decimal mark or a thousands mark; write it as in 1440 or 1.44"));
    }
    let smallest = times.iter().filter_map(|time| time.unit).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let convert = |(index, time): (usize, &Time)| match (time.unit, smallest) {
        (Some(unit), Some(smallest)) => Ok(time.value * (unit.seconds / smallest.seconds)),
        (None, Some(_)) if time.value != 0.0 => {
            Err((index, "has no unit, while other times have one; give it one"))
        }
        _ => Ok(time.value),
    };
    Ok(Times {
        values: times.iter().enumerate().map(convert).collect::<Result<_, _>>()?,
        unit: smallest.map(|unit| unit.name),
    })
}

/// `3m` is minutes beside hours, and months beside weeks or years.
fn settle_bare_m(texts: &[impl AsRef<str>], times: &mut [Time]) -> Result<(), (usize, &'static str)> {
    let is_bare = |&index: &usize| {
        let text = texts[index].as_ref().to_lowercase();
        let letters = String::from_iter(text.chars().filter(|c| c.is_alphabetic()));
        ["m", "tm", "xm"].contains(&letters.as_str()) && times[index].unit == Unit::spelt("min")
    };
    let (bare, others): (Vec<usize>, Vec<usize>) = (0..times.len()).partition(is_bare);
    let has = |units: &[&str]| {
        others.iter().any(|&index| {
            times[index].value != 0.0 && times[index].unit.is_some_and(|unit| units.contains(&unit.name))
        })
    };
    let [has_short, has_days, has_long] = [has(&["s", "min", "h"]), has(&["d"]), has(&["wk", "mo", "yr"])];
    let is_unclear =
        (has_long || (has_days && !has_short)) && bare.iter().all(|&index| times[index].value <= MOST_MONTHS);
    match bare.first() {
        Some(_) if has_long && !has_short => {
            bare.iter().for_each(|&index| times[index].unit = Unit::spelt("mo"))
        }
        Some(&index) if is_unclear => return Err((index, "could be minutes or months; write min or mo")),
        _ => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_space_that_does_not_break_may_come_before_the_unit() {
        assert_eq!(parse_all(&["30\u{a0}min", "1\u{a0}h"]).unwrap().values, [30.0, 60.0]);
    }

    #[test]
    fn mixed_units_come_to_the_smallest() {
        let times =
            parse_all(&["0", "30 min", "1.5h", "1h45min", "day 1", "02:00", "-10min", "T_5m"]).unwrap();
        assert_eq!(
            times,
            Times { values: vec![0.0, 30.0, 90.0, 105.0, 1440.0, 120.0, -10.0, 5.0], unit: Some("min") }
        );
        assert_eq!(parse_all(&["t30", "X2", "0,5"]).unwrap().values, [30.0, 2.0, 0.5]);
    }

    #[test]
    fn a_column_of_times_may_use_one_letter() {
        assert_eq!(parse_column(&["D1", "ZT4", "1h30"]).unwrap().values, [1440.0, 240.0, 90.0]);
    }

    #[test]
    fn long_courses_keep_their_order() {
        let days = |texts: &str| {
            parse_column(&Vec::from_iter(texts.split(','))).map(|times| times.values).map_err(|error| error.0)
        };
        assert_eq!(days("0d,3d,2w,1m,1y"), Ok(vec![0.0, 3.0, 14.0, 30.0, 365.0]));
        assert_eq!(days("30m,1d"), Ok(vec![30.0, 1440.0]));
        assert_eq!(days("E9.5,E14.5"), Ok(vec![9.5, 14.5]));
        assert_eq!(days("Baseline,2h"), Ok(vec![0.0, 2.0]));
        assert_eq!(days("2020-02-28,2020-03-01,1 Mar 2021"), Ok(vec![0.0, 2.0, 367.0]));
        assert_eq!(days("31/12/2020 22:00,01/01/2021 01:30"), Ok(vec![0.0, 3.5]));
        assert_eq!(
            days("2021-03-28T00:30:00+01:00,2021-03-28T03:30+0200,2021-03-28 03:30Z"),
            Ok(vec![0.0, 2.0, 4.0])
        );
        assert_eq!(days("3/13/2021 11:00 AM,3/13/2021 1:00 PM"), Ok(vec![0.0, 2.0]));
        assert_eq!(days("12:30 AM,9 AM,1:00 pm"), Ok(vec![30.0, 540.0, 780.0]));
        assert_eq!(
            days("2 h before infection,0 hours post infection,1 day post-infection"),
            Ok(vec![-2.0, 0.0, 24.0])
        );
        let unclear = ["7d,1m", "E18.5,P0", "-1h,pre,2h"].map(days);
        assert_eq!((unclear, days("01/02/2021,01/03/2021")), ([Err(1), Err(1), Err(1)], Err(0)));
    }

    #[test]
    fn names_of_samples_are_not_times() {
        assert!(
            ["s1", "t0_1", "4h_1", "4h1", "4h_01", "ZT04_1", "day1 ZT04", "D1", "GSM12", "nan", "1-2", ""]
                .iter()
                .all(|name| parse(name, false).is_none())
        );
        assert_eq!(parse_all(&["30 min", "2"]).unwrap_err().0, 1);
    }
}
