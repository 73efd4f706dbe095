//! The signs of an edge list: numbers, symbols, free words, or a pair of flags.

use std::collections::BTreeSet;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, count, some_of};

use crate::known::{DENIALS, EFFECTS, SIGN_FLAGS, SIGNS, SIGNS_OR_SCORES, key};
use crate::table::{Row, Table, is_missing};

/// Signed weights that are all positive take only a few values, one for each grade of confidence.
const MOST_GRADES: usize = 4;

/// A sign, if the cell is known to say one or to say that there is none.
pub(super) fn effect(cell: &str) -> Option<i8> {
    let text = cell.to_lowercase();
    match text.as_str() {
        "+" | "up" => Some(1),
        "-" | "\u{2212}" | "\u{2013}" | "down" => Some(-1),
        "+-" | "-+" | "+/-" | "-/+" | "\u{b1}" | "?" | "+?" | "-?" | "dual" | "unknown" => Some(0),
        _ if is_missing(&text) => Some(0),
        _ => effect_in_words(&text),
    }
}

/// Words that point both ways, as `termination/antitermination` does, give 0.
fn effect_in_words(text: &str) -> Option<i8> {
    if !text.contains(char::is_alphabetic) {
        return None;
    }
    let mut letters = text.replace(['-', '_', ' '], "");
    let mut signs = BTreeSet::new();
    for (part, sign) in EFFECTS {
        if letters.contains(part) {
            letters = letters.replace(part, "/");
            signs.insert(sign);
        }
    }
    let denied = text.split([' ', '-', '_']).any(|word| DENIALS.has(word));
    (!signs.is_empty()).then(|| if denied { 0 } else { signs.iter().sum() })
}

/// Of the columns that are named as signs, one that shows directions comes before one of positive numbers or of other words.
fn choose(table: &Table, header: &Row, notes: &mut dyn Notes) -> Result<Option<usize>> {
    let sign = |cell: &str| effect(cell).map(f64::from).or_else(|| table.number_in(cell));
    let candidate = |column: usize| {
        let cells = || table.below(header).map(|row| row.cell(column));
        let is_written = !table.is_text() || table.below(header).any(|row| row.len() > column);
        let shows_direction =
            cells().any(|cell| sign(cell).is_some_and(|sign| sign < 0.0) || effect(cell) == Some(1));
        let holds_signs = shows_direction && table.mostly(header, column, |cell| sign(cell).is_some());
        Candidate::new(header.cell(column), usize::from(is_written) + usize::from(holds_signs), column)
    };
    let agree = |&a: &usize, &b: &usize| {
        table
            .below(header)
            .all(|row| sign(row.cell(a)).unwrap_or(0.0) * sign(row.cell(b)).unwrap_or(0.0) >= 0.0)
    };
    let named = SIGNS.iter().filter_map(|word| header.cells().position(|name| key(name) == word));
    Choice::of("the signs", "`sign_column`").usually("weight").among(named.map(candidate), agree, notes)
}

/// Where the signs are, and what has been seen of them.
#[derive(Debug, Default)]
pub(super) struct Signs {
    effects: Option<usize>,
    /// Each pair's columns for activation and repression.
    flags: Vec<[Option<usize>; 2]>,
    /// Other tools put scores in such a column.
    may_be_scores: bool,
    /// The column has no header to say that it holds signs, so only 1 counts as one.
    is_unnamed: bool,
    /// Some of the different positive numbers, as bits.
    sizes: BTreeSet<u64>,
    numbers: usize,
    any_negative: bool,
    /// Words that say nothing of direction, and the edges that have them.
    vague: BTreeSet<String>,
    vague_edges: usize,
    /// The error for the first of them, in case the column turns out to hold numbers.
    first_vague: Option<fepflow_base::Error>,
}

impl Signs {
    pub fn of_column(column: usize, may_be_scores: bool) -> Self {
        Self { effects: Some(column), may_be_scores, ..Self::default() }
    }

    pub fn of_unnamed_column(column: usize, may_be_scores: bool) -> Self {
        Self { is_unnamed: true, ..Self::of_column(column, may_be_scores) }
    }

    /// `named` is the setting `sign_column`.
    pub fn of_header(
        table: &Table,
        header: &Row,
        named: Option<&str>,
        notes: &mut dyn Notes,
    ) -> Result<Self> {
        let place = |name: &str| header.cells().position(|cell| key(cell) == name);
        let mut flags: Vec<_> =
            SIGN_FLAGS.iter().map(|pair| pair.map(place)).filter(|pair| *pair != [None; 2]).collect();
        match named {
            Some("none") => Ok(Self::default()),
            Some(name) => {
                let column = header.column(name, "sign_column")?;
                // One flag alone would leave every repressor unsigned, so its partner is read too.
                let Some(pair) = flags.iter().position(|pair| pair.contains(&Some(column))) else {
                    return Ok(Self::of_column(column, false));
                };
                Ok(Self { flags: flags.split_off(pair), ..Self::default() })
            }
            None => Ok(match choose(table, header, notes)? {
                Some(column) if flags.is_empty() || !SIGNS_OR_SCORES.has(header.cell(column)) => {
                    Self::of_column(column, SIGNS_OR_SCORES.has(header.cell(column)))
                }
                _ => Self { flags, ..Self::default() },
            }),
        }
    }

    /// The column that may turn out to hold scores.
    pub fn of_scores(&self) -> Option<usize> {
        self.effects.filter(|_| self.may_be_scores)
    }

    /// The first column that is read.
    pub fn column(&self) -> Option<usize> {
        self.effects.or(self.flags.iter().flatten().flatten().next().copied())
    }

    pub fn read(&mut self, table: &Table, row: &Row) -> Result<i8> {
        let Some(column) = self.effects else { return self.read_flags(table, row) };
        let cell = row.cell(column);
        let sign = match (effect(cell), table.number(row, column)) {
            (Some(sign), _) => sign,
            (None, Ok(weight)) => {
                self.numbers += 1;
                self.any_negative |= weight < 0.0;
                if weight > 0.0 && self.sizes.len() <= MOST_GRADES {
                    self.sizes.insert(weight.to_bits());
                }
                i8::from(weight > 0.0) - i8::from(weight < 0.0)
            }
            (None, Err(_)) => {
                self.first_vague.get_or_insert_with(|| {
                    table.cell_error(row, column, "is not an effect; write a number, +, - or ?")
                });
                self.vague.insert(clipped(cell));
                self.vague_edges += 1;
                0
            }
        };
        // Among numbers, a word is a slip.
        self.first_vague.clone().filter(|_| self.numbers > 0).map_or(Ok(sign), Err)
    }

    fn read_flags(&self, table: &Table, row: &Row) -> Result<i8> {
        let is_set =
            |column: Option<usize>| match column.map(|column| (column, row.cell(column).to_lowercase())) {
                Some((_, cell)) if ["1", "1.0", "true", "t", "yes"].contains(&cell.as_str()) => Ok(true),
                Some((column, cell))
                    if !["0", "0.0", "false", "f", "no"].contains(&cell.as_str()) && !is_missing(&cell) =>
                {
                    Err(table.cell_error(row, column, "is not a flag; write 1 or 0"))
                }
                _ => Ok(false),
            };
        for &[up, down] in &self.flags {
            let [up, down] = [is_set(up)?, is_set(down)?];
            if !(up && down) {
                return Ok(i8::from(up) - i8::from(down));
            }
        }
        Ok(0)
    }

    /// The numbers were strengths of association, as from ARACNe or GENIE3, and say nothing of direction.
    pub fn are_scores(&self) -> bool {
        let all_different = self.sizes.len() == self.numbers && self.numbers > 1;
        let is_graded = self.is_unnamed && self.sizes.iter().any(|&size| size != 1f64.to_bits());
        self.may_be_scores
            && !self.any_negative
            && (self.sizes.len() > MOST_GRADES || all_different || is_graded)
    }

    pub fn remarks(&self, header: Option<&Row>) -> Vec<Remark> {
        let name =
            |column: usize| header.map_or((column + 1).to_string(), |header| clipped(header.cell(column)));
        let mut remarks = Vec::new();
        if let Some(column) = self.effects.filter(|_| self.are_scores()) {
            let name = name(column);
            let cause = format!("column {name} holds positive scores and not signs, so the edges have none");
            let remedy = format!("if every edge activates, set `sign_column` to {name}");
            remarks.push(
                Remark::warning("scores-for-signs", cause, remedy).node_setting("sign_column", name).chosen(),
            );
        }
        if self.vague_edges > 0 {
            let words = some_of(&Vec::from_iter(&self.vague), 5);
            remarks.push(Remark::warning(
                "vague-signs",
                format!(
                    "left {} unsigned, whose effects say nothing of direction: {words}",
                    count(self.vague_edges, "edge")
                ),
                "",
            ));
        }
        if let Some(pair) = self.flags.first() {
            let names = Vec::from_iter(pair.iter().flatten().map(|&column| format!("`{}`", name(column))));
            remarks.push(Remark::choice(format!("the signs are taken from {}", names.join(" and "))));
        }
        remarks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn free_words_give_their_direction() {
        let words = [
            "sigma factor",
            "anti-termination",
            "auto-repression",
            "anti-activation",
            "termination/ antitermination",
            "no activation",
        ];
        assert_eq!(words.map(effect), [1, 1, -1, -1, 0, 0].map(Some));
        assert_eq!(["RNA switch", "regulation", "1"].map(effect), [None; 3]);
    }
}
