//! Networks with a row for each TF: GMT gene sets, and ARACNe's adjacency lists.

use fepflow_base::Result;

use super::{Grades, Listed, Regulation, add, unsign_if_all_positive};
use crate::table::{Row, Table, is_number};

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
        for column in (1..row.len()).step_by(2).filter(|&own| !row.cell(own).is_empty() && !is_setting(&row))
        {
            add(&mut edges, row.cell(0), row.cell(column), 0).map_err(|error| error.at(&table.name))?;
            scores.push(table.number_in(row.cell(column + 1)).unwrap_or(f64::NAN));
        }
    }
    Ok(Listed { grades: Grades::of_scores("score", &scores), ..Listed::plain(edges) })
}

/// pySCENIC writes fields such as `score=3.1` among the genes, and Enrichr a weight after each, as in `MYC,1.0`.
pub(super) fn gene_sets(mut table: Table) -> Result<Vec<Regulation>> {
    let mut edges = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        for cell in row.cells().skip(2).filter(|cell| !cell.is_empty() && !cell.contains('=')) {
            let weighted =
                cell.rsplit_once(',').and_then(|(gene, weight)| Some((gene, weight.parse::<f64>().ok()?)));
            let (gene, weight) = weighted.unwrap_or((cell, 1.0));
            add(&mut edges, row.cell(0), gene, if weight < 0.0 { -1 } else { 1 })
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
