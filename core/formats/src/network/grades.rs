//! What a file says of how sure each edge is, as a few grades. Each has odds of working, which are 1 for a plain edge.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;

use crate::known::{GRADE_WORDS, LISTS_OF_EVIDENCE, P_VALUES, REGULONDB_GRADES, key};
use crate::table::{Row, Table, is_missing};

/// A column with no more values than this has a grade for each.
const MOST_LEVELS: usize = 6;
/// Scores are cut at these shares from the best.
const CUTS: [f64; 3] = [0.1, 0.25, 0.5];
/// Lists are cut at these lengths, the longest first.
const LENGTHS: [usize; 4] = [5, 3, 2, 1];
/// The odds of the longest lists. They put an edge with one or two references beside a plain one.
const LONGEST: f64 = 2.0;
/// Each lower grade of a score or a list has this share of the odds of the one above it.
const STEP: f64 = FRAC_1_SQRT_2;
/// The odds of an edge that the file leaves ungraded.
const UNGRADED: f64 = 0.35;

#[doc(hidden)]
#[derive(Debug, Clone, PartialEq)]
pub struct Grade {
    /// It is empty in a file that grades nothing.
    pub name: String,
    pub odds: f64,
}

#[doc(hidden)]
#[derive(Debug, Clone, Default)]
pub struct Grades {
    pub all: Vec<Grade>,
    /// By row of the network: an index into those.
    pub of_rows: Vec<usize>,
}

impl Grades {
    pub fn plain(rows: usize) -> Self {
        Self { all: vec![Grade { name: String::new(), odds: 1.0 }], of_rows: vec![0; rows] }
    }

    /// Of a column's cells. `header` may be empty.
    pub(super) fn of_cells(header: &str, cells: &Cells) -> Self {
        let filled = || cells.words.keys().filter(|word| !is_missing(word));
        let is_list = LISTS_OF_EVIDENCE.has(header);
        if !is_list && cells.are_scores() {
            return Self::of_scores(header, &cells.numbers);
        }
        let is_regulondb = filled().any(|word| ["s", "w"].contains(&word.to_lowercase().as_str()));
        let known = |word: &str| known_odds(word, is_regulondb);
        let is_known = filled().any(|word| known(word).is_some());
        let has_levels = filled().count() <= MOST_LEVELS && !filled().any(|word| items(word) > 1);
        let grade = |word: &str| match () {
            () if is_missing(word) || word == "?" => ungraded(),
            () if is_list || !(is_known || has_levels) => of_length(header, items(word)),
            () if is_known => known(word).unwrap_or(Grade { name: word.into(), odds: UNGRADED }),
            () => Grade { name: word.into(), odds: 1.0 },
        };
        let mut of_words = vec![ungraded(); cells.words.len()];
        cells.words.iter().for_each(|(word, &number)| of_words[number] = grade(word));
        Self::distinct(&of_words, cells.of_rows.iter().copied())
    }

    /// The larger a score's size the better, or for a p-value, the smaller. A missing one is NaN.
    pub(super) fn of_scores(header: &str, scores: &[f64]) -> Self {
        let way = if P_VALUES.has(header) { -1.0 } else { 1.0 };
        let merit = |score: f64| way * score.abs();
        let mut sorted =
            Vec::from_iter(scores.iter().filter(|score| !score.is_nan()).map(|&score| merit(score)));
        sorted.sort_by(|a, b| b.total_cmp(a));
        let mut least = sorted.clone();
        least.dedup();
        let is_cut = least.len() > MOST_LEVELS;
        if is_cut {
            least = CUTS.iter().map(|share| sorted[(share * sorted.len() as f64) as usize]).collect();
            least.extend(sorted.last());
            least.dedup();
        }
        if least.len() < 2 {
            return Self::plain(scores.len());
        }
        let grade = |(place, &least): (usize, &f64)| {
            let bound = if !is_cut {
                ""
            } else if way < 0.0 {
                "up to "
            } else {
                "from "
            };
            let name = format!("{header} {bound}{}", shown(least.abs()));
            Grade { name: name.trim().into(), odds: STEP.powi(place as i32) }
        };
        let grades = Vec::from_iter(least.iter().enumerate().map(grade).chain([ungraded()]));
        let place =
            |&score: &f64| least.iter().position(|&least| merit(score) >= least).unwrap_or(least.len());
        Self::distinct(&grades, scores.iter().map(place))
    }

    /// Keeps the grades that some row has, each once and the best first.
    fn distinct(grades: &[Grade], of_rows: impl Iterator<Item = usize> + Clone) -> Self {
        let mut is_used = vec![false; grades.len()];
        of_rows.clone().for_each(|grade| is_used[grade] = true);
        let mut all = Vec::from_iter(
            grades.iter().zip(is_used).filter(|&(_, is_used)| is_used).map(|(grade, _)| grade.clone()),
        );
        all.sort_by(|a, b| b.odds.total_cmp(&a.odds).then(a.name.cmp(&b.name)));
        all.dedup();
        if all == [ungraded()] {
            return Self::plain(of_rows.count());
        }
        let places = Vec::from_iter(
            grades.iter().map(|grade| all.iter().position(|known| known == grade).unwrap_or(0)),
        );
        Self { all, of_rows: of_rows.map(|grade| places[grade]).collect() }
    }
}

fn ungraded() -> Grade {
    Grade { name: "ungraded".into(), odds: UNGRADED }
}

fn shown(number: f64) -> String {
    let rounded = fepflow_base::text::rounded(number, 4);
    if rounded != 0.0 && rounded < 1e-4 { format!("{number:.3e}") } else { rounded.to_string() }
}

/// OmniPath lists all of an edge's levels, the best first, as in `A;D`.
fn known_odds(word: &str, is_regulondb: bool) -> Option<Grade> {
    let first = word.split(';').next()?.trim().to_lowercase();
    let spelt_out =
        REGULONDB_GRADES.iter().find(|word| is_regulondb && word.len() > first.len() && word[..1] == first);
    let (name, odds) =
        GRADE_WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(spelt_out.unwrap_or(&first)))?;
    Some(Grade { name: name.to_string(), odds: *odds })
}

/// OmniPath names a paper once for each resource that cites it, as in `TRRUST:123;SIGNOR:123`.
fn items(list: &str) -> usize {
    let bare = |item| str::rsplit(item, ':').next().unwrap_or(item).trim_matches([' ', '[', ']']);
    let mut items = Vec::from_iter(list.split([';', ',', '|']).map(bare).filter(|item| !item.is_empty()));
    items.sort_unstable();
    items.dedup();
    items.len()
}

fn of_length(header: &str, length: usize) -> Grade {
    let Some(place) = LENGTHS.iter().position(|&least| length >= least) else { return ungraded() };
    let least = LENGTHS[place];
    let range = match place.checked_sub(1).map(|above| LENGTHS[above] - 1) {
        None => format!("{least} or more"),
        Some(most) if most > least => format!("{least} to {most}"),
        Some(_) => least.to_string(),
    };
    Grade { name: format!("{} {range}", key(header)).trim().into(), odds: LONGEST * STEP.powi(place as i32) }
}

/// Whether a column with no header holds RegulonDB's words for its evidence.
pub(super) fn holds_grades(rows: &[&Row], column: usize) -> bool {
    2 * rows.iter().filter(|row| REGULONDB_GRADES.has(row.cell(column))).count() > rows.len()
}

/// The cells of a column of evidence.
#[derive(Debug, Default)]
pub(super) struct Cells {
    /// By row, and NaN for a cell that is no number.
    numbers: Vec<f64>,
    /// The distinct cells, each with a number, and that of each row. Scores are too many to keep, and count as missing here.
    words: BTreeMap<String, usize>,
    of_rows: Vec<usize>,
}

impl Cells {
    /// The rows that have a word, which is neither a number nor a missing value.
    fn worded_rows(&self) -> usize {
        let mut is_word = vec![false; self.words.len()];
        self.words.iter().for_each(|(word, &number)| is_word[number] = !is_missing(word));
        self.of_rows.iter().filter(|&&number| is_word[number]).count()
    }

    fn are_scores(&self) -> bool {
        self.numbers.iter().filter(|number| !number.is_nan()).count() >= self.worded_rows()
    }

    /// The words in a column of scores.
    pub fn slips(&self) -> Vec<&String> {
        let are_scores = self.are_scores();
        self.words.keys().filter(|word| are_scores && !is_missing(word)).collect()
    }

    /// In a list of references, a number is one reference.
    pub fn push(&mut self, table: &Table, row: &Row, column: usize, is_list: bool) {
        let number = if is_list { None } else { table.number_in(row.cell(column)) };
        let word = if number.is_some() { "" } else { row.cell(column) };
        let next = self.words.len();
        let known = self.words.get(word).copied();
        self.of_rows.push(known.unwrap_or_else(|| *self.words.entry(word.into()).or_insert(next)));
        self.numbers.push(number.filter(|number| number.is_finite()).unwrap_or(f64::NAN));
    }
}
