//! Networks as a matrix, with the TFs along either side.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::remark::{Notes, Remark};

use super::{Grades, Layout, Listed, Options, add, unsign_if_all_positive};
use crate::known::{IDS, SOURCES, TARGETS};
use crate::matrix::{self, Matrix};
use crate::table::Table;

/// Whether the rows are the TFs, and whether that is sure.
///
/// There are fewer TFs than genes, and they are often among the genes. In a square matrix of scores, GENIE3 has them as rows.
fn has_tfs_as_rows(grid: &Matrix) -> (bool, bool) {
    let columns: HashSet<&String> = grid.columns.iter().collect();
    let are_among_columns = grid.rows.iter().all(|row| columns.contains(row));
    let (rows, columns) = grid.values.dim();
    match () {
        () if SOURCES.has(&grid.corner) && rows <= columns => (true, true),
        () if rows < columns && are_among_columns => (true, true),
        () if rows > columns || TARGETS.has(&grid.corner) || IDS.has(&grid.corner) => {
            (false, !(rows == columns && are_among_columns))
        }
        () => (rows < columns || grid.values.iter().any(|value| value.fract() > 0.0), false),
    }
}

pub(super) fn read(table: Table, options: &Options, notes: &mut dyn Notes) -> Result<Listed> {
    let settings = matrix::Options { table: options.table.clone(), ..Default::default() };
    let grid = matrix::from_table(table, matrix::Role::Grid, &settings, notes)?;
    let (by_tf, is_sure) =
        options.layout.map_or_else(|| has_tfs_as_rows(&grid), |layout| (layout == Layout::GridByTf, true));
    let (what, other) = if by_tf { ("TFs by genes", "grid") } else { ("genes by TFs", "grid-by-tf") };
    if options.layout.is_none() {
        let told = format!("{}: read as a grid of {what}", grid.source);
        let remark = Remark::choice(told)
            .with_remedy(format!("if it is the other way round, set `layout` to {other}"));
        notes.push(remark.node_setting("layout", other).doubted(!is_sure, "grid-direction"));
    }
    let mut edges = Vec::new();
    for ((row, column), &value) in grid.values.indexed_iter().filter(|(_, value)| value.abs() > 0.0) {
        let [row, column] = [&grid.rows[row], &grid.columns[column]];
        let [tf, gene] = if by_tf { [row, column] } else { [column, row] };
        add(&mut edges, tf, gene, value.signum() as i8).map_err(|error| error.at(&grid.source))?;
    }
    if 10 * edges.len() > 9 * grid.values.len() {
        notes.push(Remark::warning(
            "dense-grid",
            format!(
                "{}: nearly every TF has a score for every gene, and each counts as an edge",
                grid.source
            ),
            "keep the best, and set the rest to 0",
        ));
    }
    unsign_if_all_positive(&mut edges);
    if edges.iter().any(|edge| edge.sign != 0) {
        return Ok(Listed::plain(edges));
    }
    let scores = Vec::from_iter(grid.values.iter().copied().filter(|value| value.abs() > 0.0));
    Ok(Listed { grades: Grades::of_scores("score", &scores), ..Listed::plain(edges) })
}
