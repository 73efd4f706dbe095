//! Networks with a list for each TF: GMT gene sets, and ARACNe's adjacency lists.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Notes;

use super::{Grades, Layout, Listed, Regulation, add, unsign_if_all_positive};
use crate::table::{Row, Table, is_missing, is_number};

/// ARACNe's settings, at the head of its file.
pub(super) fn is_setting(row: &Row) -> bool {
    row.cell(0).starts_with('>')
}

/// A TF, and then each target with its mutual information.
pub(super) fn is_adjacency(row: &Row) -> bool {
    row.width() > 2
        && row.width() % 2 == 1
        && row
            .cells()
            .take(row.width())
            .skip(2)
            .step_by(2)
            .all(|cell| is_number(cell) && cell.contains(['.', 'e']))
}

pub(super) fn adjacency(mut table: Table) -> Result<Listed> {
    let mut edges = Vec::new();
    let mut scores = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        for column in (1..row.len()).step_by(2).filter(|&at| !row.cell(at).is_empty() && !is_setting(&row)) {
            add(&mut edges, row.cell(0), row.cell(column), 0).map_err(|error| error.at(&table.name))?;
            scores.push(table.number_in(row.cell(column + 1)).unwrap_or(f64::NAN));
        }
    }
    Ok(Listed { grades: Grades::of_scores("score", &scores), ..Listed::plain(edges) })
}

/// Whether the sets run along the rows, with or without a description, or down the columns.
pub(super) fn layout(table: &Table, is_named_gmt: bool, notes: &mut dyn Notes) -> Result<Layout> {
    let rows = Vec::from_iter(table.body().filter(|row| row.width() > 1));
    let is_accession = |id: &str| id.chars().filter(char::is_ascii_digit).count() > 3;
    // A description is free text, an address, the set's name or size, or the symbol of a TF that is named by accession.
    let has_gene_second = |row: &&&Row| {
        let [name, second] = [0, 1].map(|at| row.cell(at).to_lowercase());
        let is_id = !is_missing(&second) && !second.contains([' ', '/', '=']) && !name.contains(&second);
        let is_like_members =
            is_number(&second) == is_number(row.cell(2)) && second != (row.width() - 2).to_string();
        is_id && is_like_members && !second.contains(&name) && (is_accession(&second) || !is_accession(&name))
    };
    let seconds = HashSet::<&str>::from_iter(rows.iter().map(|row| row.cell(1))).len();
    let is_described = 2 * rows.iter().filter(has_gene_second).count() <= rows.len()
        || 10 * seconds <= rows.len()
        || seconds == 1;
    let are_rows_full = table.body().all(|row| row.filled() == row.width());
    let are_columns_full = rows.windows(2).all(|pair| {
        (0..pair[1].width()).all(|at| pair[1].cell(at).is_empty() || !pair[0].cell(at).is_empty())
    });
    let may_be_columns =
        are_columns_full && !is_named_gmt && rows.first().is_some_and(|first| first.filled() == first.len());
    let candidates = [
        Candidate::new("gmt", 1 + 2 * usize::from(is_described), Layout::Gmt),
        Candidate::new("sets", 2 * usize::from(are_rows_full || is_named_gmt), Layout::Sets),
        Candidate::new("sets-by-column", 2 * usize::from(may_be_columns), Layout::SetsByColumn),
    ];
    let choice = Choice::of("the layout of its gene sets", "`layout`");
    Ok(choice.among(candidates, Layout::eq, notes)?.unwrap_or(Layout::Gmt))
}

/// pySCENIC writes fields such as `score=3.1` among the genes, and Enrichr a weight after each, as in `MYC,1.0`.
pub(super) fn gene_sets(mut table: Table, layout: Layout) -> Result<Vec<Regulation>> {
    let mut edges = Vec::new();
    let mut tfs = Row::default();
    let first_target = match layout {
        Layout::SetsByColumn => table.next(&mut tfs).map(|_| 0)?,
        Layout::Sets => 1,
        _ => 2,
    };
    let mut row = Row::default();
    while table.next(&mut row)? {
        for (column, cell) in row
            .cells()
            .enumerate()
            .skip(first_target)
            .filter(|(_, cell)| !cell.is_empty() && !cell.contains('='))
        {
            let tf = if layout == Layout::SetsByColumn { tfs.cell(column) } else { row.cell(0) };
            let weighted =
                cell.rsplit_once(',').and_then(|(gene, weight)| Some((gene, weight.parse::<f64>().ok()?)));
            let (gene, weight) = weighted.unwrap_or((cell, 1.0));
            add(&mut edges, tf, gene, if weight < 0.0 { -1 } else { 1 })
                .map_err(|error| error.at(&table.name))?;
        }
    }
    unsign_if_all_positive(&mut edges);
    Ok(edges)
}

/// SCENIC names a regulon for its TF, its sign and its size, as in `REST(-)` or `MYC (45g)`. Gives whether any was.
pub(super) fn read_regulon_names(edges: &mut [Regulation]) -> bool {
    let mut any = false;
    for edge in edges.iter_mut().filter(|edge| edge.tf.ends_with(')')) {
        let Some((name, inside)) = edge.tf[..edge.tf.len() - 1].rsplit_once('(') else { continue };
        let sign = match inside {
            "+" => 1,
            "-" | "\u{2212}" => -1,
            _ if inside.strip_suffix('g').is_some_and(|size| size.parse::<u32>().is_ok()) => 0,
            _ => continue,
        };
        edge.tf = name.trim_end_matches([' ', '_']).into();
        edge.sign = if sign == 0 { edge.sign } else { sign };
        any = true;
    }
    any
}
