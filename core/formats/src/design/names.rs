//! Times and series in the names of samples: `30`, `30.1`, `0h_rep1`, `drug_T30_2`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Remarks;

use super::column::Annotations;
use crate::time::{self, Times};

/// More suffixes than this are the tenths of real times, and not replicates.
const MOST_COPIES: usize = 7;
/// The most words in one time, as in `1 h 30 min`.
const MOST_WORDS: usize = 4;

/// What the names say.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct InNames {
    pub annotations: Annotations,
    /// How they were read, if that was a guess.
    pub guess: Option<&'static str>,
}

/// `None` if the names have no times, or can be read in two ways.
pub fn in_names(names: &[String]) -> Option<InNames> {
    read_names(names).ok()?
}

/// An error if the names can be read in two ways.
#[doc(hidden)]
pub fn read_names(names: &[String]) -> Result<Option<InNames>> {
    let read = |names: &[&str]| match time::parse_all(names) {
        Ok(times) => {
            Ok(Some(InNames { annotations: Annotations { times: Some(times), series: None }, guess: None }))
        }
        Err(_) => in_words(names),
    };
    let names = Vec::from_iter(names.iter().map(String::as_str));
    match without_replicates(&names).map(|stems| read(&stems)).transpose()?.flatten() {
        Some(found) => Ok(Some(InNames {
            guess: Some("endings such as .1 are taken to number the replicates of one time"),
            ..found
        })),
        None => read(&names),
    }
}

/// The names without a last digit that numbers the replicates of a time: `T20.1`, `4h1`, or as pandas has it, `30`, `30.1`.
fn without_replicates<'a>(names: &[&'a str]) -> Option<Vec<&'a str>> {
    let mut endings = BTreeMap::<&str, BTreeSet<usize>>::new();
    let mut stems = Vec::new();
    for &name in names {
        let ending = name.strip_suffix(|c| ('1'..='9').contains(&c)).and_then(|rest| {
            let stem = rest.strip_suffix('.').or(rest.ends_with(char::is_alphabetic).then_some(rest))?;
            time::parse_all(&[words(stem).last()?]).ok()?;
            Some((stem, name[rest.len()..].parse().ok()?))
        });
        let (stem, number) = ending.unwrap_or((name, 0));
        endings.entry(stem).or_default().insert(number).then_some(())?;
        stems.push(stem);
    }
    // `0.5` beside `0` is a time, since there is no `0.4`.
    let counts_from =
        |first: usize, numbers: &BTreeSet<usize>| numbers.iter().copied().eq(first..first + numbers.len());
    let are_copies =
        endings.values().all(|numbers| counts_from(0, numbers) && numbers.len() <= MOST_COPIES + 1);
    let are_numbered = counts_from(1, &endings.values().flatten().copied().collect());
    let repeated = endings.values().filter(|numbers| numbers.len() > 1).count();
    (repeated > 1 && (are_copies || are_numbered)).then_some(stems)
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

fn in_words(names: &[&str]) -> Result<Option<InNames>> {
    let words: Vec<Vec<&str>> = names.iter().map(|name| words(name)).collect();
    let length = words.first().map_or(0, Vec::len);
    if length < 2 || words.iter().any(|name| name.len() != length) {
        return Ok(None);
    }
    let at = |place: usize| Vec::from_iter(words.iter().map(|name| name[place]));
    let candidate = |span: Range<usize>| {
        let first = words[0].get(span.clone())?.join(" ");
        time::parse_all(&[&first]).ok()?;
        let times =
            time::parse_all(&Vec::from_iter(words.iter().map(|name| name[span.clone()].join(" ")))).ok()?;
        let is_marked = at(span.start).iter().all(|word| word.starts_with(['t', 'T']));
        let before_repeats = span.end < length && at(span.end).into_iter().all(names_a_repeat);
        let levels = BTreeSet::from_iter(times.values.iter().map(|time| time.to_bits()));
        let counts = (1..=levels.len()).all(|number| levels.contains(&(number as f64).to_bits()));
        let evidence = if times.unit.is_some() { 2 } else { usize::from(is_marked || before_repeats) };
        // A unit outweighs all else, and then times that do not merely count.
        let merit = (2 * evidence + usize::from(!counts)) * MOST_WORDS + span.len();
        (evidence > 0 && levels.len() > 1).then(|| Candidate::new(first, merit, Found { span, times }))
    };
    let spans = (0..length).flat_map(|start| (1..=MOST_WORDS).map(move |words| start..start + words));
    let choice = Choice::of("the times in the samples' names", "a sheet of the times, as --samples");
    let found =
        choice.among(spans.filter_map(candidate), |a, b| a.times == b.times, &mut Remarks::default())?;
    let Some(Found { span, times }) = found else { return Ok(None) };
    let is_repeat = |place: usize| {
        // A last word such as 1, b or D2.
        let is_short = |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).len() <= 1;
        at(place).into_iter().all(|word| names_a_repeat(word) || (place >= span.end && is_short(word)))
    };
    let varies = |place: usize| at(place).iter().any(|word| *word != words[0][place]);
    let arms: Vec<usize> =
        (0..length).filter(|&place| !span.contains(&place) && !is_repeat(place) && varies(place)).collect();
    let series: Vec<String> = words
        .iter()
        .map(|of_name| Vec::from_iter(arms.iter().map(|&place| of_name[place])).join("_"))
        .collect();
    // Words that are different in every name, such as accessions, tell no arms apart.
    let has_arms = !arms.is_empty() && BTreeSet::from_iter(&series).len() < series.len();
    let guess = if has_arms {
        "the times and series are taken from the samples' names"
    } else {
        "the times are taken from the samples' names"
    };
    let annotations = Annotations { times: Some(times), series: has_arms.then_some(series) };
    Ok(Some(InNames { annotations, guess: Some(guess) }))
}

/// The words of each name that give its time.
struct Found {
    span: Range<usize>,
    times: Times,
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
            "0h_1,0h_2,30h_1,30h_2",
            "0 h 1,0 h 2,30 h 1,30 h 2",
            "0h1,0h2,30h1,30h2",
            "0_hours_01,0_hours_02,30_hours_01,30_hours_02",
            "ZT_0_1,ZT_0_2,ZT_30_1,ZT_30_2",
            "S2_T0.1,S2_T0.2,S2_T30.1,S2_T30.2",
            "wt_T0_a,wt_T0_b,wt_T30_a,wt_T30_b",
        ] {
            assert_eq!(read(names), replicated, "{names}");
        }
        assert_eq!(read("0,0.1,0.5,1,1.5").unwrap().0, [0.0, 0.1, 0.5, 1.0, 1.5]);
        assert_eq!(
            read("ko-0.5h,ko-2h,wt-0.5h,wt-2h"),
            Some((vec![0.5, 2.0, 0.5, 2.0], "ko,ko,wt,wt".into()))
        );
        assert_eq!(read("1h05,1h30,2h05,2h30").unwrap().0, [65.0, 90.0, 125.0, 150.0]);
        assert_eq!([read("s_1,s_2"), read("D1_a,D2_a")], [None, None]);
    }
}
