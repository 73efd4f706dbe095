//! The units of time, and their spellings.

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub name: &'static str,
    pub seconds: f64,
    pub spellings: &'static [&'static str],
}

const UNITS: [Unit; 7] = [
    Unit { name: "s", seconds: 1.0, spellings: &["s", "sec", "secs", "second", "seconds"] },
    Unit { name: "min", seconds: 60.0, spellings: &["m", "min", "mins", "minute", "minutes", "'"] },
    Unit {
        name: "h",
        seconds: 3600.0,
        spellings: &["h", "hr", "hrs", "hour", "hours", "hpi", "hpf", "hpt", "zt", "ct"],
    },
    Unit { name: "d", seconds: 86_400.0, spellings: &["d", "day", "days", "dpi", "dpf", "dpt"] },
    Unit { name: "wk", seconds: 604_800.0, spellings: &["w", "wk", "week", "weeks"] },
    Unit { name: "mo", seconds: 30.0 * 86_400.0, spellings: &["mo", "mos", "month", "months"] },
    Unit { name: "yr", seconds: 365.0 * 86_400.0, spellings: &["y", "yr", "yrs", "year", "years"] },
];

impl Unit {
    pub fn spelt(word: &str) -> Option<Self> {
        UNITS.into_iter().find(|unit| unit.spellings.contains(&word))
    }

    /// The unit of a bare number that follows one of this unit, as in `1h30`.
    pub fn next_smaller(self) -> Option<Self> {
        UNITS.into_iter().take_while(|unit| *unit != self).last()
    }
}

/// The usual name of a unit, and its length in seconds.
pub fn unit(word: &str) -> Option<(&'static str, f64)> {
    Unit::spelt(word).map(|unit| (unit.name, unit.seconds))
}

/// Whether a word is a unit up to a week. Months and years more often give an age or a date than the time of a course.
pub(crate) fn is_usual_unit(word: &str) -> bool {
    unit(word).is_some_and(|(name, _)| !["mo", "yr"].contains(&name))
}

/// The unit in a header such as `Time (min)` or `time_h`.
pub fn unit_in(header: &str) -> Option<&'static str> {
    header.to_lowercase().split(|c: char| !c.is_alphabetic()).find_map(unit).map(|(name, _)| name)
}

/// Whether one unit is this many of another.
pub(crate) fn converts_units(factor: f64) -> bool {
    UNITS
        .iter()
        .any(|one| UNITS.iter().any(|other| (factor * other.seconds / one.seconds - 1.0).abs() < 0.01))
}
