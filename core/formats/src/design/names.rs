//! Times and series in the names of samples: `30`, `30.1`, `0h_rep1`, `drug_T30_2`.

use std::collections::{BTreeMap, BTreeSet};

use super::column::Annotations;
use crate::time::{self, Times};

/// More suffixes than this are the tenths of real times, and not replicates.
const MOST_COPIES: usize = 7;

/// What the names say.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct InNames {
    pub annotations: Annotations,
    /// How they were read, if that was a guess.
    pub guess: Option<&'static str>,
}

pub fn in_names(names: &[String]) -> Option<InNames> {
    let only_times =
        |times, guess| InNames { annotations: Annotations { times: Some(times), series: None }, guess };
    if let Some(times) = numbered_copies(names) {
        return Some(only_times(
            times,
            Some("endings such as .1 are taken to number the replicates of one time"),
        ));
    }
    time::parse_all(names).ok().map(|times| only_times(times, None)).or_else(|| in_words(names))
}

/// pandas and R tell repeated headers apart as `30`, `30.1`, `30.2`.
fn numbered_copies(names: &[String]) -> Option<Times> {
    let all: BTreeSet<&str> = names.iter().map(String::as_str).collect();
    let mut copies = BTreeMap::<&str, Vec<usize>>::new();
    let mut originals = Vec::new();
    for name in names {
        let copy = name.rsplit_once('.').filter(|(stem, _)| all.contains(stem));
        let copy = copy.and_then(|(stem, number)| {
            Some((stem, number.parse::<usize>().ok().filter(|_| number.len() == 1)?))
        });
        // `0.5` beside `0` is a time, since there is no `0.4`.
        let copy = copy.filter(|&(stem, number)| {
            number > 0 && (1..number).all(|earlier| all.contains(&*format!("{stem}.{earlier}")))
        });
        copy.iter().for_each(|&(stem, number)| copies.entry(stem).or_default().push(number));
        originals.push(copy.map_or(name.as_str(), |copy| copy.0));
    }
    let plausible = copies.len() > 1 && copies.values().all(|numbers| numbers.len() <= MOST_COPIES);
    time::parse_all(&originals).ok().filter(|_| plausible)
}

/// R puts dots in place of other marks, so a dot parts words unless it lies between two digits.
fn words(name: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for part in name.split(['_', '-', ' ', '/', '#']) {
        let is_digit = |at: usize| part.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let mut start = 0;
        for (dot, _) in
            part.match_indices('.').filter(|&(dot, _)| !(is_digit(dot.wrapping_sub(1)) && is_digit(dot + 1)))
        {
            words.push(&part[start..dot]);
            start = dot + 1;
        }
        words.push(&part[start..]);
    }
    words.retain(|word| !word.is_empty());
    words
}

/// `rep1`, `r2`, `donor3`.
fn names_a_repeat(word: &str) -> bool {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    stem == "r" || crate::known::REPEATS.has(&stem)
}

fn in_words(names: &[String]) -> Option<InNames> {
    let words: Vec<Vec<&str>> = names.iter().map(|name| words(name)).collect();
    let length = words.first()?.len();
    if length < 2 || words.iter().any(|own| own.len() != length) {
        return None;
    }
    let at = |place: usize| Vec::from_iter(words.iter().map(|own| own[place]));
    let times_at = |place: usize| {
        let times = time::parse_all(&at(place)).ok()?;
        let marked = times.unit.is_some() || at(place).iter().all(|word| word.starts_with(['t', 'T']));
        let before_repeats = place + 1 < length && at(place + 1).into_iter().all(names_a_repeat);
        let varies = times.values.iter().any(|&time| time != times.values[0]);
        (varies && (marked || before_repeats)).then_some((place, times))
    };
    let (time_place, times) = (0..length).find_map(times_at)?;
    let is_repeat = |place: usize| {
        // A last word such as 1, b or D2.
        let is_short = |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).len() <= 1;
        at(place).into_iter().all(|word| names_a_repeat(word) || (place > time_place && is_short(word)))
    };
    let varies = |place: usize| at(place).iter().any(|word| *word != words[0][place]);
    let arms: Vec<usize> =
        (0..length).filter(|&place| place != time_place && !is_repeat(place) && varies(place)).collect();
    let series: Vec<String> =
        words.iter().map(|own| Vec::from_iter(arms.iter().map(|&place| own[place])).join("_")).collect();
    // Words that are different in every name, such as accessions, tell no arms apart.
    let has_arms = !arms.is_empty() && BTreeSet::from_iter(&series).len() < series.len();
    let guess = if has_arms {
        "the times and series are taken from the samples' names"
    } else {
        "the times are taken from the samples' names"
    };
    Some(InNames {
        annotations: Annotations { times: Some(times), series: has_arms.then_some(series) },
        guess: Some(guess),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(names: &str) -> Option<(Vec<f64>, String)> {
        let Annotations { times, series } =
            in_names(&Vec::from_iter(names.split(',').map(String::from)))?.annotations;
        Some((times?.values, series.unwrap_or_default().join(",")))
    }

    #[test]
    fn replicates_and_arms_are_told_from_times() {
        let replicated = Some((vec![0.0, 0.0, 30.0, 30.0], String::new()));
        for names in [
            "0,0.1,30,30.1",
            "X0,X0.1,X30,X30.1",
            "0h_rep1,0h_rep2,30h_rep1,30h_rep2",
            "X0min.1,X0min.2,X30min.1,X30min.2",
            "wt_T0_a,wt_T0_b,wt_T30_a,wt_T30_b",
        ] {
            assert_eq!(read(names), replicated, "{names}");
        }
        assert_eq!(read("0,0.1,0.5,1,1.5").unwrap().0, [0.0, 0.1, 0.5, 1.0, 1.5]);
        assert_eq!(
            read("ko-0.5h,ko-2h,wt-0.5h,wt-2h"),
            Some((vec![0.5, 2.0, 0.5, 2.0], "ko,ko,wt,wt".into()))
        );
        assert_eq!([read("s_1,s_2"), read("D1_a,D2_a")], [None, None]);
    }
}
