//! Calendar dates and times of day.

use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::Offset;

use super::Times;

const DATES: [&str; 5] = ["%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y"];
const CLOCKS: [&str; 5] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p", "%I %p"];
const ZONES: [&str; 4] = ["", " %:z", " %z", " %:::z"];

/// A time of day, such as `21:30`, `9:30 PM` or `21:30:00+01:00`.
pub(super) fn clock(text: &str) -> Option<BrokenDownTime> {
    let text = ["UTC", "GMT", "Z"].iter().fold(text.to_uppercase(), |text, utc| text.replace(utc, "+00:00"));
    let mut formats = CLOCKS.iter().flat_map(|clock| ZONES.map(|zone| format!("{clock}{zone}")));
    formats.find_map(|format| strtime::parse(format, &text).ok())
}

struct Moment {
    seconds: i64,
    has_zone: bool,
}

/// `numeric` is the order of a date that is three numbers and ends with its year.
fn moment(text: &str, numeric: &str) -> Option<Moment> {
    let clock_start = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T']));
    let (date, time) = clock_start.map_or((text, "0:00"), |at| (&text[..at], &text[at + 1..]));
    let date = date.replace(['-', '/', '.', ','], " ");
    let read = |format: &str| jiff::civil::Date::strptime(format, date.trim()).ok();
    let date = DATES.into_iter().chain([numeric]).filter_map(read).find(|date| date.year() >= 1000)?;
    let time = clock(time)?;
    let instant = time.offset().unwrap_or(Offset::UTC).to_timestamp(date.to_datetime(time.to_time().ok()?));
    Some(Moment { seconds: instant.ok()?.as_second(), has_zone: time.offset().is_some() })
}

/// The times since the first date, or `None` unless all are dates. An error says why they cannot be read as they are.
pub(super) fn elapsed(texts: &[impl AsRef<str>]) -> Option<Result<Times, (usize, &'static str)>> {
    let reading = |order| texts.iter().map(|text| moment(text.as_ref(), order)).collect::<Option<Vec<_>>>();
    let moments = match ["%d %m %Y", "%m %d %Y"].map(reading) {
        [Some(one), Some(other)] if one.iter().zip(&other).any(|(a, b)| a.seconds != b.seconds) => {
            return Some(Err((0, "could begin with the day or the month; write the dates as in 2021-03-01")));
        }
        [one, other] => one.or(other)?,
    };
    if let Some(odd) = moments.iter().position(|moment| moment.has_zone != moments[0].has_zone) {
        return Some(Err((
            odd,
            "differs from the first date in whether it has a zone; give one to all or none",
        )));
    }
    let start = moments.iter().map(|moment| moment.seconds).min()?;
    let are_days = moments.iter().all(|moment| (moment.seconds - start) % 86_400 == 0);
    let (unit, length) = super::unit(if are_days { "d" } else { "h" })?;
    let values = moments.iter().map(|moment| (moment.seconds - start) as f64 / length).collect();
    Some(Ok(Times { values, unit: Some(unit) }))
}
