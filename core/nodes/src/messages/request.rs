//! Reads a contrast as it was asked for: `COLUMN=A,B`, then perhaps `by COLUMN=A,B`, and any `in COLUMN=A`.

use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_formats::design::Column;

use super::roles::levels;
use super::study::Study;

pub const CONTRAST_FORM: &str = "write it as COLUMN=A,B, as in series=treated,control";
/// Stands for each level of a column in turn.
pub const EACH: &str = "*";
const BY: &str = " by ";
const IN: &str = " in ";

/// One level of a column, or a range of its numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Level {
    pub name: String,
    range: Option<[f64; 2]>,
}

impl Level {
    fn find(word: &str, known: &[&str]) -> Option<Self> {
        let word = word.trim();
        // A dose that was stored in single precision has digits that nobody typed.
        let is_same_number = |level: &&&str| {
            level.parse::<f64>().is_ok_and(|number| {
                word.parse() == Ok(number) || word.parse::<f32>().map(f64::from) == Ok(number)
            })
        };
        let is_alike = |level: &&&str| is_same_number(level) || level.eq_ignore_ascii_case(word);
        if let Some(level) =
            known.iter().find(|level| **level == word).or_else(|| known.iter().find(is_alike))
        {
            return Some(Self { name: (*level).into(), range: None });
        }
        let (low, high) = word.split_once("..")?;
        let level = Self { name: word.into(), range: Some([low.parse().ok()?, high.parse().ok()?]) };
        known.iter().any(|cell| level.holds(cell)).then_some(level)
    }

    pub fn holds(&self, cell: &str) -> bool {
        match self.range {
            Some([low, high]) => cell.parse().is_ok_and(|number| (low..=high).contains(&number)),
            None => cell == self.name,
        }
    }
}

/// A column, and some of its levels.
#[derive(Debug, Clone)]
pub struct Term<const LEVELS: usize> {
    pub column: Column,
    pub levels: [Level; LEVELS],
}

impl<const LEVELS: usize> Term<LEVELS> {
    /// Which of the levels a sample has.
    pub fn place(&self, sample: usize) -> Option<usize> {
        self.levels.iter().position(|level| level.holds(&self.column.cells[sample]))
    }
}

#[derive(Debug, Clone)]
pub struct Request {
    pub compared: Term<2>,
    /// In an interaction: the two groups between which that comparison differs.
    pub by: Option<Term<2>>,
    /// Only these samples take part.
    pub within: Vec<Term<1>>,
}

/// Refuses what is plainly no list of contrasts, before any data are read.
pub fn check_contrasts(contrasts: &[String]) -> Result<()> {
    for (place, contrast) in contrasts.iter().enumerate() {
        let name = clipped(contrast);
        if !contrast.split_once('=').is_some_and(|(_, levels)| levels.contains(',')) {
            return Err(Error::pipeline(format!("`{name}` is no contrast; {CONTRAST_FORM}")));
        }
        if contrasts[..place].contains(contrast) {
            return Err(Error::pipeline(format!("the contrast `{name}` is given twice; remove one")));
        }
    }
    Ok(())
}

/// The names of the columns that some contrasts use. One that cannot be read is refused elsewhere.
pub fn columns_in(contrasts: &[String], study: &Study) -> Vec<String> {
    let requests = contrasts.iter().filter_map(|contrast| Request::of(contrast, study).ok());
    requests.flat_map(|request| request.columns()).collect()
}

impl Request {
    pub fn of(text: &str, study: &Study) -> Result<Self> {
        let clauses = clauses(text, study);
        let mut request = Self { compared: two_levels(clauses[0].1, study)?, by: None, within: Vec::new() };
        for &(word, clause) in &clauses[1..] {
            if word == IN {
                request.within.push(one_level(clause, study)?);
            } else if request.by.replace(two_levels(clause, study)?).is_some() {
                return Err(Error::usage("it has `by` twice; an interaction is of two columns"));
            }
        }
        let columns = request.columns();
        let is_time = |name: &String| name == "time" && request.by.is_none();
        match (1..columns.len()).find(|&at| columns[..at].contains(&columns[at]) && !is_time(&columns[at])) {
            Some(at) => {
                Err(Error::data(format!("it names `{}` twice; name another column", clipped(&columns[at]))))
            }
            None => Ok(request),
        }
    }

    pub fn columns(&self) -> Vec<String> {
        let pairs = [&self.compared].into_iter().chain(&self.by).map(|term| term.column.name.clone());
        pairs.chain(self.within.iter().map(|term| term.column.name.clone())).collect()
    }

    /// What the first side and the second are called.
    pub fn side_names(&self) -> [String; 2] {
        let [first, second] = self.compared.levels.each_ref().map(|level| &level.name);
        let named = |term: &Term<2>, level: &Level| {
            let is_number = level.range.is_some() || level.name.parse::<f64>().is_ok();
            if is_number { format!("{} {}", term.column.name, level.name) } else { level.name.clone() }
        };
        match &self.by {
            Some(by) => {
                by.levels.each_ref().map(|level| format!("{first} − {second} in {}", named(by, level)))
            }
            None => self.compared.levels.each_ref().map(|level| named(&self.compared, level)),
        }
    }
}

/// Each clause with the word before it. A level may hold such a word itself, so one counts only before `COLUMN=`.
fn clauses<'a>(text: &'a str, study: &Study) -> Vec<(&'static str, &'a str)> {
    let mut cuts = Vec::from_iter(
        [BY, IN].into_iter().flat_map(|word| text.match_indices(word).map(move |at| (at.0, word))),
    );
    cuts.sort_unstable();
    let column_after =
        |&(at, word): &(usize, &str)| text[at + word.len()..].split_once('=').map(|parts| parts.0);
    let is_cut = |cut: &(usize, &str)| {
        column_after(cut).is_some_and(|name| study.column(name.trim()).is_ok() || !name.contains([' ', ',']))
    };
    cuts.retain(|cut| text[..cut.0].contains('=') && is_cut(cut));
    let starts = [(0, "")].into_iter().chain(cuts.iter().copied());
    let ends = cuts.iter().map(|cut| cut.0).chain([text.len()]);
    starts
        .zip(ends)
        .map(|((at, word), end)| (word, text.get(at + word.len()..end).unwrap_or_default()))
        .collect()
}

fn no_level(word: &str, column: &Column, known: &[&str]) -> Error {
    let [name, word] = [column.name.as_str(), word.trim()].map(clipped);
    Error::data(format!("`{name}` has no level `{word}`; its levels are {}", some_of(known, 40)))
}

fn one_level(clause: &str, study: &Study) -> Result<Term<1>> {
    let (name, word) = clause.split_once('=').ok_or_else(|| Error::usage(CONTRAST_FORM))?;
    let column = study.column(name.trim())?;
    let known = Vec::from_iter(levels(&column, &study.with_values()));
    let each = || (word == EACH).then(|| Level { name: EACH.into(), range: None });
    let level = Level::find(word, &known).or_else(each).ok_or_else(|| no_level(word, &column, &known))?;
    Ok(Term { column, levels: [level] })
}

/// A level may hold a comma itself, so every place to cut is tried.
fn two_levels(clause: &str, study: &Study) -> Result<Term<2>> {
    let (name, text) = clause.split_once('=').ok_or_else(|| Error::usage(CONTRAST_FORM))?;
    let column = study.column(name.trim())?;
    let known = Vec::from_iter(levels(&column, &study.with_values()));
    let cuts = || text.match_indices(',').map(|(at, _)| [&text[..at], &text[at + 1..]]);
    let Some(levels) =
        cuts().find_map(|[first, second]| Some([Level::find(first, &known)?, Level::find(second, &known)?]))
    else {
        let unknown = cuts().flatten().find(|word| Level::find(word, &known).is_none());
        return Err(
            unknown.map_or_else(|| Error::usage(CONTRAST_FORM), |word| no_level(word, &column, &known))
        );
    };
    if known.iter().any(|cell| levels.iter().all(|level| level.holds(cell))) {
        return Err(Error::data("it compares a level with itself; name two"));
    }
    Ok(Term { column, levels })
}
