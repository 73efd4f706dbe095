//! A table of mRNA half-lives: a column of genes, and one of values whose header has their unit, as in `half_life_h`.

use std::path::Path;

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::table::{self, Row, Table};
use crate::time;

/// The most columns that are searched for ids.
const MOST_ID_COLUMNS: usize = 10;
/// A header with one of these words is of another quantity, or of a half-life's error.
const OTHER_QUANTITIES: [&str; 11] =
    ["protein", "log", "ln", "sd", "se", "sem", "std", "error", "ci", "lower", "upper"];

/// How to read half-lives, where the table's content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of half-lives; by default the one whose header says so, with a unit of time. Rates of decay are converted.
    pub column: Option<String>,
    /// Their unit, such as h or min, if the header has none.
    pub unit: Option<String>,
}

#[derive(Debug, Clone)]
pub struct HalfLives {
    /// The header of the values.
    pub column: String,
    /// The length of their unit in seconds.
    pub seconds: Option<f64>,
    /// By row. All are above 0.
    pub values: Vec<f64>,
    /// Each column that may hold the genes, by row.
    pub ids: Vec<Vec<String>>,
}

/// What a header says of its column.
struct Heading {
    words: Vec<String>,
    /// The length of its unit of time.
    seconds: Option<f64>,
    is_rate: bool,
}

impl Heading {
    fn of(header: &str) -> Self {
        let header = ["1/2", "\u{bd}", "1_2", "1.2"]
            .iter()
            .fold(header.to_lowercase(), |header, half| header.replace(half, " half "));
        let header =
            ["^-1", "\u{207b}\u{b9}"].iter().fold(header, |header, power| header.replace(power, "-1"));
        let words = Vec::from_iter(
            header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from),
        );
        // The last unit, since in `d_melanogaster_h` only that is meant as one. In `RPKM 4 h` it is that of a sample's time.
        let is_of_time = |at: usize| {
            at > 0
                && words[at - 1].parse::<u32>().is_ok()
                && header.contains(&format!("{} {}", words[at - 1], words[at]))
        };
        let unit = (0..words.len())
            .rev()
            .find(|&at| time::unit(&words[at]).is_some() && !is_of_time(at))
            .map(|at| &words[at]);
        let is_reciprocal = unit.is_some_and(|unit| {
            header.contains(&format!("/{unit}")) || header.contains(&format!("{unit}-1"))
        });
        let is_rate =
            is_reciprocal || words.iter().any(|word| ["rate", "per", "k", "kdeg"].contains(&word.as_str()));
        Self {
            seconds: unit.and_then(|unit| time::unit(unit)).map(|(_, seconds)| seconds),
            is_rate: is_rate && !header.contains("half"),
            words,
        }
    }

    fn has(&self, is_such: impl Fn(&str) -> bool) -> bool {
        self.words.iter().any(|word| is_such(word.trim_end_matches(char::is_numeric)))
    }

    fn merit(&self) -> usize {
        let says_half_life = self.has(|word| word.contains("half") || word == "hl");
        let says_mrna = self.has(|word| word.ends_with("rna") || word == "transcript");
        let passes = !self.is_rate && !self.has(|word| OTHER_QUANTITIES.contains(&word));
        let evidence = 4 * usize::from(says_half_life) + 2 * usize::from(self.seconds.is_some());
        usize::from(passes) * (1 + evidence + usize::from(says_mrna && evidence > 0))
    }
}

pub fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<HalfLives> {
    let mut table = Table::open(path, &options.table, notes)?;
    let header = table.header_with(|row| row.filled() > 1).ok_or_else(|| {
        Error::data("it needs a column of genes and one of half-lives; check the file, or set `delimiter`")
            .at(&table.name)
    })?;
    if header.cells().any(|cell| table.number_in(cell).is_some_and(f64::is_finite)) {
        return Err(table.error(
            &header,
            "this row has a number, so the table has no header; add one, such as `gene` and `half_life_h`",
        ));
    }
    let column = notes.at(&table.name, |notes| value_column(&table, &header, options, notes))?;
    let heading = Heading::of(header.cell(column));
    if heading.is_rate {
        notes.push(format!(
            "{}: `{}` is taken as rates of decay, whose half-lives are ln 2 over them",
            table.name,
            clipped(header.cell(column))
        ));
    }
    table.skip_to(header.line);
    let given = options.unit.as_ref().map(|unit| {
        Heading::of(unit).seconds.ok_or_else(|| {
            Error::usage(format!("`{}` is no unit of time; use s, min, h or d", clipped(unit)))
        })
    });
    let seconds = given.transpose()?.or(heading.seconds);
    let id_columns =
        Vec::from_iter((0..header.width()).filter(|&other| other != column).take(MOST_ID_COLUMNS));
    let mut found = HalfLives {
        column: header.cell(column).into(),
        seconds,
        values: Vec::new(),
        ids: vec![Vec::new(); id_columns.len()],
    };
    let mut unusable = 0;
    let mut row = Row::default();
    while table.next(&mut row)? {
        afford_matrix(found.values.len(), 4 * MOST_ID_COLUMNS).map_err(|error| error.at(&table.name))?;
        table.check_width(&row, column + 1, header.width())?;
        // Tables cap the half-life of a stable mRNA, as in `>24`.
        let capped = row.cell(column).strip_prefix(['>', '≥']).and_then(|cap| table.number_in(cap.trim()));
        let is_endless =
            ["inf", "infinity"].contains(&row.cell(column).trim_start_matches('-').to_lowercase().as_str());
        let value = if is_endless { 0.0 } else { capped.map_or_else(|| table.number(&row, column), Ok)? };
        unusable += usize::from(value <= 0.0);
        if value > 0.0 {
            found.values.push(if heading.is_rate { std::f64::consts::LN_2 / value } else { value });
            found.ids.iter_mut().zip(&id_columns).for_each(|(ids, &at)| ids.push(row.cell(at).into()));
        }
    }
    notes.extend(table.remark_on_skipped());
    check_usable(&found, unusable, notes).map_err(|error| error.at(&table.name))?;
    Ok(found)
}

/// A fit of decay can fail for some genes. Where it seems to have failed for many, the values are logarithms or scores.
fn check_usable(found: &HalfLives, unusable: usize, notes: &mut dyn Notes) -> Result<()> {
    let column = clipped(&found.column);
    if found.values.is_empty() && unusable == 0 {
        return Err(Error::data(format!(
            "its column `{column}` has no values; choose another with `column`"
        )));
    }
    if 4 * unusable > found.values.len() {
        return Err(Error::data(format!(
            "its column `{column}` has {} of 0 or less, so these are not half-lives; choose another with `column`",
            count(unusable, "value")
        )));
    }
    if unusable > 0 {
        notes.push(Remark::warning(
            "unusable-half-lives",
            format!("took {} for unknown, being infinite, 0 or less", count(unusable, "half-life")),
            "",
        ));
    }
    Ok(())
}

fn value_column(table: &Table, header: &Row, options: &Options, notes: &mut dyn Notes) -> Result<usize> {
    if let Some(name) = &options.column {
        return header.column(name, "column");
    }
    let is_numeric = |&at: &usize| {
        !header.cell(at).is_empty() && !table.mostly(header, at, |cell| table.number_in(cell).is_none())
    };
    let numeric = Vec::from_iter((0..header.width()).filter(is_numeric));
    // A column that has one value throughout is a setting of the experiment, such as the time of labelling.
    let varies = |at: usize| table.numbers(header, at).windows(2).any(|pair| pair[0] != pair[1]);
    let any_varies = numeric.iter().any(|&at| varies(at) && Heading::of(header.cell(at)).seconds.is_some());
    let candidate = |&at: &usize| {
        Candidate::new(
            header.cell(at),
            Heading::of(header.cell(at)).merit() * usize::from(varies(at) || !any_varies),
            at,
        )
    };
    // Columns that each have a unit are the half-lives in several strains or tissues, any of which will do.
    let agree =
        |a: &usize, b: &usize| [a, b].iter().all(|&&at| Heading::of(header.cell(at)).seconds.is_some());
    let chosen =
        Choice::of("the half-lives", "`column`").among(numeric.iter().map(candidate), agree, notes)?;
    chosen.ok_or_else(|| match some_of(&Vec::from_iter(numeric.iter().map(|&at| header.cell(at))), 8) {
        _ if numeric.is_empty() => table.error(header, "no column holds numbers; add one of half-lives, such as `half_life_h`"),
        names => table.error(header, format!("none of {names} is named as an mRNA's half-life; call one `half_life_h`, or choose it, or a rate of decay, with `column`")),
    })
}
