//! The one rule for a file that leaves a choice of a column, a unit or a meaning.
//!
//! Each candidate's content is checked. The one that is best borne out is taken, and the user is told. If several are borne
//! out equally and would give different answers, the run stops and lists them.

use crate::remark::{Notes, Remark};
use crate::text::{clipped, some_phrases};
use crate::{Error, Result};

const MOST_LISTED: usize = 8;

pub struct Candidate<T> {
    pub name: String,
    /// How well its content bears it out. With 0 it has failed its check.
    pub merit: usize,
    pub value: T,
}

impl<T> Candidate<T> {
    pub fn new(name: impl Into<String>, merit: usize, value: T) -> Self {
        Self { name: name.into(), merit, value }
    }
}

#[derive(Default)]
pub struct Choice<'a> {
    what: &'a str,
    flag: &'a str,
    usual: Option<&'a str>,
    doubt: Option<&'a str>,
}

impl<'a> Choice<'a> {
    /// `what` is sought, as in "the times". `flag` is how the user decides, as in "`time_column`".
    pub fn of(what: &'a str, flag: &'a str) -> Self {
        Self { what, flag, ..Self::default() }
    }

    /// Nothing is said if the candidate with this name is taken.
    pub fn usually(self, name: &'a str) -> Self {
        Self { usual: Some(name), ..self }
    }

    /// The remark is a warning with this code if a candidate of less merit passed, and gives another answer.
    pub fn warning_of_others(self, code: &'a str) -> Self {
        Self { doubt: Some(code), ..self }
    }

    /// `None` if no candidate passes. Of several that `agree`, the first is taken.
    pub fn among<T>(
        self,
        candidates: impl IntoIterator<Item = Candidate<T>>,
        agree: impl Fn(&T, &T) -> bool,
        notes: &mut dyn Notes,
    ) -> Result<Option<T>> {
        let Self { what, flag, usual, doubt } = self;
        let mut others = Vec::from_iter(candidates);
        others.sort_by_key(|candidate| std::cmp::Reverse(candidate.merit));
        if others.first().is_none_or(|best| best.merit == 0) {
            return Ok(None);
        }
        let best = others.remove(0);
        let differs = |other: &Candidate<T>| other.merit > 0 && !agree(&best.value, &other.value);
        let tied = Vec::from_iter(others.iter().filter(|other| other.merit == best.merit));
        if tied.iter().any(|other| differs(other)) {
            let names = listed(std::iter::once(&best).chain(tied));
            return Err(Error::data(format!(
                "each of {names} could give {what}, and they differ; choose one with {flag}"
            )));
        }
        if usual.is_none_or(|usual| !usual.eq_ignore_ascii_case(&best.name)) {
            let passed_over =
                if others.is_empty() { String::new() } else { format!(", and not {}", listed(&others)) };
            let text = format!("{} gives {what}{passed_over}", listed([&best]));
            let remark = Remark::choice(text).with_remedy(format!("to choose otherwise, use {flag}"));
            notes.push(remark.doubted(doubt.is_some() && others.iter().any(differs), doubt.unwrap_or("")));
        }
        Ok(Some(best.value))
    }
}

fn listed<'a, T: 'a>(candidates: impl IntoIterator<Item = &'a Candidate<T>>) -> String {
    let names = candidates.into_iter().map(|candidate| format!("`{}`", clipped(&candidate.name)));
    some_phrases(&Vec::from_iter(names), MOST_LISTED)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each candidate is its name, its merit and its answer.
    fn choose(candidates: &[(&str, usize, i32)], notes: &mut Vec<String>) -> Result<Option<i32>> {
        let candidates = candidates.iter().map(|&(name, merit, value)| Candidate::new(name, merit, value));
        Choice::of("the times", "`time_column`").among(candidates, i32::eq, notes)
    }

    #[test]
    fn the_place_of_a_candidate_never_decides_between_answers() {
        let mut notes = Vec::new();
        assert_eq!(choose(&[("a", 0, 1), ("b", 1, 2)], &mut notes).unwrap(), Some(2));
        assert_eq!(notes, ["`b` gives the times, and not `a`; to choose otherwise, use `time_column`"]);
        assert_eq!(choose(&[("a", 1, 7), ("b", 1, 7)], &mut notes).unwrap(), Some(7));
        assert_eq!(choose(&[("a", 0, 1)], &mut notes).unwrap(), None);
        let error = choose(&[("a", 2, 1), ("c", 1, 3), ("b", 2, 2)], &mut notes).unwrap_err();
        assert_eq!(
            error.message,
            "each of `a`, `b` could give the times, and they differ; choose one with `time_column`"
        );
    }
}
