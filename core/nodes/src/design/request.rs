//! Finds a contrast's columns and levels in a study.

use fepflow_base::text::{clipped, some_of};
use fepflow_base::{Error, Result};
use fepflow_formats::contrast::{self, Clause, EACH, FORM, Role};
use fepflow_formats::design::Column;

use super::roles::levels;
use crate::messages::Study;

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
        let clauses = contrast::clauses(contrast, |_| false).unwrap_or_default();
        if clauses.iter().all(|clause| clause.pairs().next().is_none()) {
            return Err(Error::pipeline(format!("`{name}` is no contrast; {FORM}")));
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
        let clauses =
            contrast::clauses(text, |name| study.column(name).is_ok()).ok_or_else(|| Error::usage(FORM))?;
        if clauses[..clauses.len() - 1]
            .iter()
            .any(|clause| clause.role == Role::Within && clause.levels.trim() == EACH)
        {
            return Err(Error::usage(
                "`in COLUMN=*` can only be its last clause; move it there, and ask within one column at a time",
            ));
        }
        let mut request = Self { compared: two_levels(clauses[0], study)?, by: None, within: Vec::new() };
        for &clause in &clauses[1..] {
            if clause.role == Role::Within {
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

fn no_level(word: &str, column: &Column, known: &[&str]) -> Error {
    let [name, word] = [column.name.as_str(), word.trim()].map(clipped);
    Error::data(format!("`{name}` has no level `{word}`; its levels are {}", some_of(known, 40)))
}

fn one_level(clause: Clause, study: &Study) -> Result<Term<1>> {
    let word = clause.levels.trim();
    let column = study.column(clause.column)?;
    let known = Vec::from_iter(levels(&column, &study.with_values()));
    let each = || (word == EACH).then(|| Level { name: EACH.into(), range: None });
    let level = Level::find(word, &known).or_else(each).ok_or_else(|| no_level(word, &column, &known))?;
    Ok(Term { column, levels: [level] })
}

fn two_levels(clause: Clause, study: &Study) -> Result<Term<2>> {
    let column = study.column(clause.column)?;
    let known = Vec::from_iter(levels(&column, &study.with_values()));
    let Some(levels) = clause
        .pairs()
        .find_map(|[first, second]| Some([Level::find(first, &known)?, Level::find(second, &known)?]))
    else {
        let unknown = clause.pairs().flatten().find(|word| Level::find(word, &known).is_none());
        return Err(unknown.map_or_else(|| Error::usage(FORM), |word| no_level(word, &column, &known)));
    };
    if known.iter().any(|cell| levels.iter().all(|level| level.holds(cell))) {
        return Err(Error::data("it compares a level with itself; name two"));
    }
    Ok(Term { column, levels })
}
