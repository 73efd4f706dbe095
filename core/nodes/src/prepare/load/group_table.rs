//! Finds the groups of genes in a table, by which of its cells are genes.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_formats::design::numbered;
use fepflow_formats::known::{GENE_GROUPS, key};
use fepflow_formats::table::is_missing;

use crate::prepare::matching::Names;

const FLAG: &str = "a table that has only the columns `gene` and `operon`";

type Row = Vec<String>;

fn cell(row: &Row, column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

fn as_flag(cell: &str) -> Option<bool> {
    let is = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    is(["true", "t", "yes", "y", "1"]).then_some(true).or(is(["false", "f", "no", "n", "0"]).then_some(false))
}

/// A group is the genes of one row, or of the rows that a column gives one name. A column of flags says which rows count.
pub(super) fn groups(rows: &[Row], names: &Names, notes: &mut dyn Notes) -> Result<Vec<BTreeSet<usize>>> {
    let genes = |cell: &str| Vec::from_iter(cell.split([',', ';', '|', ' ']).filter_map(|id| names.find(id)));
    let has_genes = |row: &Row| row.iter().any(|cell| !genes(cell).is_empty());
    let first = rows.iter().position(has_genes).ok_or_else(|| {
        Error::data("it has none of the study's genes; name them as the network does, as in the columns `gene` and `operon`")
    })?;
    let header = rows[..first].iter().position(|row| row.iter().filter(|cell| !cell.is_empty()).count() > 1);
    let body = &rows[header.map_or(first, |header| header + 1)..];
    let name = |column: usize| {
        header.map_or(format!("column {}", column + 1), |header| cell(&rows[header], column).into())
    };
    let cells =
        |column: usize| body.iter().map(move |row| cell(row, column)).filter(|cell| !is_missing(cell));
    let columns = 0..body.iter().map(Vec::len).max().unwrap_or(0);

    // An operon is often named for its first gene, so a header that says it is a group outranks what the cells match.
    let is_group = |column: usize| GENE_GROUPS.has(&name(column));
    let share = |column: usize| {
        let matches = cells(column).filter(|cell| !is_group(column) && !genes(cell).is_empty()).count();
        matches as f64 / cells(column).count().max(1) as f64
    };
    let shares = Vec::from_iter(columns.clone().map(share));
    let best = shares.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let (of_genes, others): (Vec<usize>, Vec<usize>) =
        columns.partition(|&column| 2.0 * shares[column] > best);
    let of_row =
        |row: &Row| BTreeSet::from_iter(of_genes.iter().flat_map(|&column| genes(cell(row, column))));

    if !others.iter().any(|&column| is_group(column)) && body.iter().any(|row| of_row(row).len() > 1) {
        let is_verdict = |&&column: &&usize| {
            cells(column).next().is_some()
                && cells(column).all(|cell| as_flag(cell).is_some())
                && key(&name(column)) != "strand"
        };
        let verdicts =
            |column: usize| Vec::from_iter(body.iter().map(|row| as_flag(cell(row, column)) == Some(true)));
        let candidates =
            others.iter().filter(is_verdict).map(|&column| Candidate::new(name(column), 1, verdicts(column)));
        let counts = Choice::of("the rows that are operons", FLAG).among(candidates, Vec::eq, notes)?;
        let may_judge = |&&column: &&usize| {
            let has_two_levels =
                BTreeSet::from_iter(cells(column)).len() == 2 && cells(column).all(|cell| cell.len() > 2);
            let are_shares =
                cells(column).all(|cell| cell.parse().is_ok_and(|share: f64| (0.0..=1.0).contains(&share)));
            counts.is_none() && cells(column).next().is_some() && (has_two_levels || are_shares)
        };
        notes.extend(others.iter().find(may_judge).map(|&column| {
            let cause = format!("every row is taken as an operon, whatever its `{}`", clipped(&name(column)));
            Remark::warning(
                "unjudged-operons",
                cause,
                "remove those that are none, or add a column of TRUE and FALSE",
            )
            .chosen()
        }));
        let counted =
            body.iter().enumerate().filter(|(place, _)| counts.as_ref().is_none_or(|counts| counts[*place]));
        return Ok(counted.map(|(_, row)| of_row(row)).collect());
    }

    // A name may stand on a row of its own, above its genes.
    let labels = |column: usize| {
        let mut above = "";
        Vec::from_iter(body.iter().map(|row| {
            if row.iter().filter(|cell| !cell.is_empty()).count() == 1 && !cell(row, column).is_empty() {
                above = cell(row, column);
            }
            if cell(row, column).is_empty() { above } else { cell(row, column) }
        }))
    };
    let candidate = |&column: &usize| {
        let is_named = is_group(column) || key(&name(column)).contains("operon");
        Candidate::new(
            name(column),
            2 * usize::from(is_group(column)) + usize::from(is_named || others.len() == 1),
            labels(column),
        )
    };
    let agree = |a: &Vec<&str>, b: &Vec<&str>| {
        numbered(a.iter().zip(b)) == numbered(a) && numbered(b.iter().zip(a)) == numbered(b)
    };
    let labels = Choice::of("the operons", FLAG).usually("operon").among(
        others.iter().map(candidate),
        agree,
        notes,
    )?;
    let labels = labels.ok_or_else(|| {
        Error::data("it needs two columns of the study's genes, or one of them and one called `group`")
    })?;
    let mut groups = BTreeMap::<&str, BTreeSet<usize>>::new();
    for (row, label) in body.iter().zip(labels).filter(|(_, label)| !is_missing(label)) {
        groups.entry(label).or_default().extend(of_row(row));
    }
    Ok(groups.into_values().collect())
}
