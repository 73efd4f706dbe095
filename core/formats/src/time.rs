//! Times as people write them: `30`, `30 min`, `1.5h`, `t30`, `day 2`, `1h30min`, `01:30`.

use crate::thousands::may_group_thousands;

/// Each unit's name, its seconds, and its spellings.
const UNITS: [(&str, f64, &[&str]); 5] = [
    ("s", 1.0, &["s", "sec", "secs", "second", "seconds"]),
    ("min", 60.0, &["m", "min", "mins", "minute", "minutes", "'"]),
    ("h", 3600.0, &["h", "hr", "hrs", "hour", "hours", "hpi", "hpf", "hpt", "zt", "ct"]),
    ("d", 86_400.0, &["d", "day", "days", "dpi", "dpf", "dpt"]),
    ("wk", 604_800.0, &["w", "wk", "week", "weeks"]),
];

/// The usual name of a unit, and its length in seconds.
pub fn unit(word: &str) -> Option<(&'static str, f64)> {
    UNITS.iter().find(|unit| unit.2.contains(&word)).map(|unit| (unit.0, unit.1))
}

/// The unit in a header such as `Time (min)` or `time_h`.
pub fn unit_in(header: &str) -> Option<&'static str> {
    header.to_lowercase().split(|c: char| !c.is_alphabetic()).find_map(unit).map(|unit| unit.0)
}

/// A length of time above 0, such as `3h` or `90 min`: its number, and the usual name of its unit.
pub fn duration(text: &str) -> Option<(f64, &'static str)> {
    let (value, unit) = parse(text.trim(), true)?;
    Some((value, unit?.0)).filter(|_| value > 0.0)
}

type Time = (f64, Option<(&'static str, f64)>);

/// With `known`, the text is known to be a time, so that `D1` is a day and not a donor.
fn parse(text: &str, known: bool) -> Option<Time> {
    let text = text.to_lowercase().replace('\u{2212}', "-").replace(',', ".");
    if let Ok(value) = text.parse::<f64>() {
        return (value.abs() < 1e100).then_some((value, None));
    }
    if let Some((hours, rest)) = text.split_once(':') {
        let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
        let [hours, minutes, seconds] =
            [hours, minutes, seconds].map(|part| part.parse::<u32>().ok().map(f64::from));
        return Some((60.0 * hours? + minutes? + seconds? / 60.0, unit("min")));
    }
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let word = |text: &str| text.trim_matches([' ', '_', '=']).to_owned();
    let (prefix, mut rest) = text.split_at(text.find(is_digit)?);
    let (prefix, sign) = prefix.strip_suffix('-').map_or((word(prefix), 1.0), |prefix| (word(prefix), -1.0));
    // One letter before a number is as likely to number a sample (s1, m2) as to be a unit.
    let mut leading = unit(&prefix).filter(|_| known || prefix.len() > 2 || prefix == "zt");
    if leading.is_none() && !["", "t", "tp", "x", "time", "timepoint"].contains(&prefix.as_str()) {
        return None;
    }
    let mut time: Option<Time> = None;
    while !rest.is_empty() {
        let (number, tail) = rest.split_at(rest.find(|c| !is_digit(c)).unwrap_or(rest.len()));
        let (suffix, tail) = tail.split_at(tail.find(is_digit).unwrap_or(tail.len()));
        // R numbers repeated names: `30min.1` is a replicate, and no longer time.
        if time.is_some() && number.starts_with('.') {
            return None;
        }
        let own = if word(suffix).is_empty() {
            leading.take().or_else(|| next_smaller(time?.1?.0))
        } else {
            Some(unit(&word(suffix))?)
        };
        let value = sign * number.parse::<f64>().ok().filter(|value| *value < 1e100)?;
        time = Some(match (time, own) {
            (None, _) => (value, own),
            (Some((sum, Some(larger))), Some(smaller)) if larger.1 > smaller.1 => {
                (sum * larger.1 / smaller.1 + value, own)
            }
            _ => return None,
        });
        rest = tail;
    }
    time
}

/// The unit of a bare number that follows one of this unit, as in `1h30`.
fn next_smaller(larger: &str) -> Option<(&'static str, f64)> {
    UNITS.windows(2).find(|pair| pair[1].0 == larger).map(|pair| (pair[0].0, pair[0].1))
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

/// The same for cells that are known to be times.
pub(crate) fn parse_column(texts: &[impl AsRef<str>]) -> Result<Times, (usize, &'static str)> {
    on_one_scale(texts, true)
}

fn on_one_scale(texts: &[impl AsRef<str>], known: bool) -> Result<Times, (usize, &'static str)> {
    let read = |(index, text): (usize, &_)| {
        parse(AsRef::as_ref(text), known)
            .ok_or((index, "is not a time; write a number, as in 30, 30 min or 1.5h"))
    };
    let times: Vec<Time> = texts.iter().enumerate().map(read).collect::<Result<_, _>>()?;
    if let Some(index) = may_group_thousands(texts, ',') {
        return Err((index, "could hold a decimal mark or a thousands mark; write it as in 1440 or 1.44"));
    }
    let smallest = times.iter().filter_map(|time| time.1).min_by(|a, b| a.1.total_cmp(&b.1));
    let convert = |(index, time): (usize, &Time)| match (time.1, smallest) {
        (Some(own), Some(smallest)) => Ok(time.0 * (own.1 / smallest.1)),
        (None, Some(_)) if time.0 != 0.0 => {
            Err((index, "has no unit, while other times have one; give it one"))
        }
        _ => Ok(time.0),
    };
    Ok(Times {
        values: times.iter().enumerate().map(convert).collect::<Result<_, _>>()?,
        unit: smallest.map(|unit| unit.0),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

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
    fn names_of_samples_are_not_times() {
        assert!(
            ["s1", "t0_1", "D1", "GSM12", "nan", "1-2", ""].iter().all(|name| parse(name, false).is_none())
        );
        assert_eq!(parse_all(&["30 min", "2"]).unwrap_err().0, 1);
    }
}
