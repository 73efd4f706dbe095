//! Calendar dates, with or without a time of day, as the time since the first of them.

use super::Times;

const MINUTES_A_DAY: f64 = 1440.0;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A date's three numbers as they are written, and its minutes since midnight.
struct Written {
    numbers: [u32; 3],
    /// The month is spelt out, and has been put in the middle.
    names_month: bool,
    minutes: f64,
}

fn written(text: &str) -> Option<Written> {
    let text = text.to_lowercase();
    let text = text.trim_end_matches('z');
    let clock_start = text.find(':').and_then(|colon| text[..colon].rfind([' ', 't']));
    let (date, clock) = clock_start.map_or((text, "0:0"), |at| (&text[..at], &text[at + 1..]));
    let clock: Vec<f64> = clock.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let mut parts = Vec::from_iter(date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()));
    let month =
        |part: &str| MONTHS.iter().zip(1..).find(|month| part.starts_with(month.0)).map(|month| month.1);
    if parts.len() == 3 && month(parts[0]).is_some() {
        parts.swap(0, 1);
    }
    let [first, middle, last] = parts[..] else { return None };
    let numbers = [first.parse().ok()?, month(middle).or(middle.parse().ok())?, last.parse().ok()?];
    let minutes = 60.0 * clock[0] + clock.get(1)? + clock.get(2).unwrap_or(&0.0) / 60.0;
    (first.len() == 4 || last.len() == 4).then_some(Written {
        numbers,
        names_month: month(middle).is_some(),
        minutes,
    })
}

/// The days since an epoch, in the Gregorian calendar. The year is taken to begin in March, so that a leap day comes last.
fn day_number([year, month, day]: [u32; 3]) -> Option<f64> {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + u32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    if !(1..=9999).contains(&year) || !(1..=*lengths.get((month as usize).checked_sub(1)?)?).contains(&day) {
        return None;
    }
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    Some(f64::from(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day))
}

/// `None` unless all are dates. An error says why they cannot be read as they are.
pub(super) fn elapsed(texts: &[impl AsRef<str>]) -> Option<Result<Times, (usize, &'static str)>> {
    let dates: Vec<Written> = texts.iter().map(|text| written(text.as_ref())).collect::<Option<_>>()?;
    let reading = |is_day_first: bool| {
        let minutes = |date: &Written| {
            let [first, middle, last] = date.numbers;
            let ordered = match () {
                () if first > 31 => [first, middle, last],
                () if is_day_first || date.names_month => [last, middle, first],
                () => [last, first, middle],
            };
            Some(MINUTES_A_DAY * day_number(ordered)? + date.minutes)
        };
        dates.iter().map(minutes).collect::<Option<Vec<f64>>>()
    };
    let minutes = match (reading(true), reading(false)) {
        (Some(one), Some(other)) if one != other => {
            return Some(Err((0, "could begin with the day or the month; write the dates as in 2021-03-01")));
        }
        (one, other) => one.or(other)?,
    };
    let start = minutes.iter().copied().reduce(f64::min)?;
    let (unit, length) = if dates.iter().all(|date| date.minutes == dates[0].minutes) {
        ("d", MINUTES_A_DAY)
    } else {
        ("h", 60.0)
    };
    Some(Ok(Times { values: minutes.iter().map(|own| (own - start) / length).collect(), unit: Some(unit) }))
}
