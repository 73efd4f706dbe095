//! Networks: edge lists (decoupler, RegulonDB, DREM), grids, GMT gene sets and adjacency lists.

mod ends;
mod grades;
mod grid;
mod sets;
mod signs;

use std::collections::HashSet;
use std::path::Path;

use fepflow_base::limits::{MOST_EDGES, afford};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::design::Column;
use crate::known::{EVIDENCE, LISTS_OF_EVIDENCE, NOT_SIGNS, SIGNS, SOURCES, TARGETS, key};
use crate::table::{self, Row, Table, is_missing, is_number};
pub use grades::{Grade, Grades};
use signs::{Signs, effect};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// A row for each edge.
    List,
    /// A row for each gene and a column for each TF.
    Grid,
    /// A row for each TF: its name, a description, and its targets.
    Gmt,
    /// A row for each TF and a column for each gene, as from GENIE3.
    GridByTf,
    /// A row for each TF: its name, and each target with a score, as from ARACNe.
    Adjacency,
    /// A row for each TF: its name and its targets, with no description.
    Sets,
    /// A column for each TF: its name, and its targets below.
    SetsByColumn,
}

/// How to read a network, where its content does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The layout of the file.
    pub layout: Option<Layout>,
    /// In a list, the column of TFs: its header, number or letter.
    pub source_column: Option<String>,
    /// In a list, the column of targets.
    pub target_column: Option<String>,
    /// In a list, the column of signs, or `none` to ignore them.
    pub sign_column: Option<String>,
    /// In a list, the column that says how sure each edge is: a grade, a score or a list of references. With `none`, a
    /// file's edges are all alike.
    pub evidence_column: Option<String>,
}

/// A TF, its target, and the sign of the effect: 1, −1, or 0 when unknown.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Regulation<Id = String> {
    pub tf: Id,
    pub gene: Id,
    pub sign: i8,
}

/// Sorts edges and merges those that repeat. Opposite signs leave the edge unsigned; a sign beside an unknown one holds.
/// Gives the number of rows removed, and of edges in conflict.
pub fn merge<Id: Ord>(edges: &mut Vec<Regulation<Id>>) -> (usize, usize) {
    edges.sort_unstable();
    let rows = edges.len();
    let mut conflicts = 0;
    for same in edges.chunk_by_mut(|a, b| a.tf == b.tf && a.gene == b.gene) {
        let [lowest, highest] = [same[0].sign, same[same.len() - 1].sign];
        conflicts += usize::from(lowest * highest < 0);
        same[0].sign = (lowest + highest).signum();
    }
    edges.dedup_by(|a, b| a.tf == b.tf && a.gene == b.gene);
    (rows - edges.len(), conflicts)
}

/// What a setting names to have no column.
const NONE: &str = "none";

/// Where an edge list keeps what.
struct Columns {
    header: Option<Row>,
    source: usize,
    target: usize,
    /// The columns with other ids of the targets.
    aliases: Vec<usize>,
    signs: Signs,
    evidence: Option<usize>,
}

/// All that a file says of its edges, by row.
#[doc(hidden)]
pub struct Listed {
    pub edges: Vec<Regulation>,
    /// Columns that give their targets by other ids.
    pub aliases: Vec<Column>,
    pub grades: Grades,
}

impl Listed {
    fn plain(edges: Vec<Regulation>) -> Self {
        Self { grades: Grades::plain(edges.len()), edges, aliases: Vec::new() }
    }
}

/// The edges as they stand in the file, repeats included.
pub fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Vec<Regulation>> {
    Ok(read_all(path, options, notes)?.edges)
}

/// The edges, and any columns that give their targets by other ids.
pub fn read_with_aliases(
    path: &Path,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<(Vec<Regulation>, Vec<Column>)> {
    read_all(path, options, notes).map(|listed| (listed.edges, listed.aliases))
}

#[doc(hidden)]
pub fn read_all(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Listed> {
    let mut table = Table::open(path, &options.table, notes)?;
    let name = table.name.clone();
    let columns = if options.layout.is_none_or(|layout| layout == Layout::List) {
        notes.at(&name, |notes| named_columns(&table, options, notes))?
    } else {
        None
    };
    let layout = match options.layout {
        Some(layout) => layout,
        None if columns.is_some() => Layout::List,
        None => unnamed_layout(&mut table, path, notes)?,
    };
    let (mut listed, guess) = match (layout, columns) {
        (Layout::List, Some(columns)) => (list(table, columns, options, notes)?, None),
        (Layout::List, None) => {
            let columns = unnamed_columns(&table, options)?;
            let signs = columns
                .signs
                .column()
                .map_or("no signs".into(), |sign| format!("effects in column {}", sign + 1));
            let guess = format!(
                "a list with no header: TFs in column {}, targets in column {}, {signs}",
                columns.source + 1,
                columns.target + 1
            );
            (list(table, columns, options, notes)?, Some(guess))
        }
        (Layout::Grid | Layout::GridByTf, _) => (grid::read(table, options, notes)?, None),
        (Layout::Gmt | Layout::Sets | Layout::SetsByColumn, _) => {
            (Listed::plain(sets::gene_sets(table, layout)?), None)
        }
        (Layout::Adjacency, _) => {
            (sets::adjacency(table)?, Some("ARACNe's adjacency lists, with no signs".into()))
        }
    };
    if sets::read_regulon_names(&mut listed.edges) {
        notes.push(format!("{name}: names such as REST(-) are read as a TF and the sign of its edges"));
    }
    notes.extend(guess.filter(|_| options.layout.is_none()).map(|guess| format!("{name}: read as {guess}")));
    if listed.edges.is_empty() {
        return Err(Error::data("it holds no edges; check the file, or set `layout`").at(name));
    }
    if options.evidence_column.as_deref() == Some(NONE) {
        listed.grades = Grades::plain(listed.edges.len());
    }
    Ok(listed)
}

fn named_columns(table: &Table, options: &Options, notes: &mut dyn Notes) -> Result<Option<Columns>> {
    let given = |row: &Row, name: &Option<String>| name.as_ref().map(|name| row.column(name, "").ok());
    let ends = |row: &Row| {
        let source = given(row, &options.source_column).unwrap_or_else(|| row.find(SOURCES));
        source.zip(given(row, &options.target_column).unwrap_or_else(|| ends::targets(row).first().copied()))
    };
    let Some(header) = table.header_with(|row| ends(row).is_some()) else {
        let first = table.body().find(|row| row.filled() > 1).ok_or_else(|| table.no_rows());
        for (name, setting) in
            [(&options.source_column, "source_column"), (&options.target_column, "target_column")]
        {
            name.iter().try_for_each(|name| {
                first.clone()?.column(name, setting).map(|_| ()).map_err(|error| error.at(&table.name))
            })?;
        }
        return Ok(None);
    };
    let Some((mut source, target)) = ends(&header) else { return Ok(None) };
    if options.source_column.is_none() {
        source = ends::source(table, &header, notes)?.unwrap_or(source);
    }
    let signs = Signs::of_header(table, &header, options.sign_column.as_deref(), notes)?;
    let sign = signs.column();
    let evidence = match options.evidence_column.as_deref().filter(|name| *name != NONE) {
        Some(name) => Some(header.column(name, "evidence_column").map_err(|error| error.at(&table.name))?),
        None => header
            .find(EVIDENCE)
            .filter(|&column| ![Some(source), Some(target), sign].contains(&Some(column))),
    };
    let mut aliases = ends::targets(&header);
    aliases.retain(|column| options.target_column.is_none() && ![source, target].contains(column));
    let is_unknown = |&(column, name): &(usize, &str)| {
        ![source, target].contains(&column)
            && !aliases.contains(&column)
            && evidence != Some(column)
            && !name.is_empty()
            && !NOT_SIGNS.has(name)
            && !SIGNS.has(name)
    };
    let unknown: Vec<&str> = header.cells().enumerate().filter(is_unknown).map(|(_, name)| name).collect();
    if sign.is_none() && options.sign_column.is_none() && !unknown.is_empty() {
        notes.push(
            Remark::warning(
                "no-signs",
                "no column is known to hold signs, so the edges have none",
                format!("if one of {} does, set `sign_column` to it", some_of(&unknown, 6)),
            )
            .chosen(),
        );
    }
    // Columns given by number may belong to a file with no header.
    let numbered =
        options.source_column.as_ref().is_some_and(|name| !header.cell(source).eq_ignore_ascii_case(name));
    let is_data = numbered
        && header.find(SOURCES).is_none()
        && sign.is_none_or(|sign| effect(header.cell(sign)).is_some() || is_number(header.cell(sign)));
    Ok(Some(Columns { header: Some(header).filter(|_| !is_data), source, target, aliases, signs, evidence }))
}

/// The rows of data among the first: those after any titles and header.
fn later_rows(table: &Table) -> Vec<&Row> {
    let rows: Vec<&Row> = table.body().filter(|row| row.filled() > 1).collect();
    rows[(rows.len() / 2).min(5)..].to_vec()
}

fn holds_effects(rows: &[&Row], column: usize) -> bool {
    let fits = |row: &&&Row| effect(row.cell(column)).is_some() || is_number(row.cell(column));
    10 * rows.iter().filter(fits).count() >= 8 * rows.len()
        && rows.iter().any(|row| !row.cell(column).is_empty())
}

fn unnamed_layout(table: &mut Table, path: &Path, notes: &mut dyn Notes) -> Result<Layout> {
    let rows = later_rows(table);
    let numeric = |row: &&Row| row.cells().skip(1).all(|cell| is_number(cell) || is_missing(cell));
    let distinct = rows.iter().map(|row| row.cell(0)).collect::<HashSet<_>>().len() == rows.len();
    let named_gmt = path.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".gmt");
    let signed = |column| {
        holds_effects(&rows, column)
            && rows.iter().any(|row| !row.cell(column).is_empty() && effect(row.cell(column)).is_some())
    };
    let first_is_label = table.body().find(|row| row.filled() > 1).is_some_and(|row| !numeric(&row))
        || table.body().any(|row| row.filled() == 1);
    let lists = || table.body().filter(|row| !sets::is_setting(row) && row.filled() > 1);
    let is_adjacency = lists().all(sets::is_adjacency)
        && (lists().any(|row| row.width() > 3) || table.body().any(sets::is_setting));
    Ok(match () {
        () if is_adjacency && !named_gmt => Layout::Adjacency,
        () if rows.iter().all(numeric) && first_is_label && !named_gmt => Layout::Grid,
        () if named_gmt
            || (distinct && table.body().any(|row| row.width() > 3) && !signed(2) && !signed(4)) =>
        {
            table.read_all()?;
            notes.at(&table.name, |notes| sets::layout(table, named_gmt, notes))?
        }
        () => Layout::List,
    })
}

/// RegulonDB's dumps are TF, gene, effect, ..., or TF id, TF, gene id, gene, effect, ...
fn unnamed_columns(table: &Table, options: &Options) -> Result<Columns> {
    let rows = later_rows(table);
    let first = table.body().find(|row| row.filled() > 1);
    let columns = |source, target, sign: Option<usize>| {
        let named = options.sign_column.as_deref();
        let sign = named.map_or(sign, table::column_number);
        Columns {
            header: None,
            source,
            target,
            aliases: Vec::new(),
            signs: sign.map_or_else(Signs::default, |sign| Signs::of_unnamed_column(sign, named.is_none())),
            evidence: match &options.evidence_column {
                Some(number) => table::column_number(number),
                None => (0..first.map_or(0, Row::width)).find(|&column| grades::holds_grades(&rows, column)),
            },
        }
    };
    let found = match first {
        Some(first)
            if holds_effects(&rows, 2) && holds_effects(&[first], 2).max(first.cell(2).is_empty()) =>
        {
            Some(columns(0, 1, Some(2)))
        }
        Some(first) if holds_effects(&rows, 4) && effect(first.cell(4)).is_some() => {
            Some(columns(1, 3, Some(4)))
        }
        Some(first)
            if rows.iter().all(|row| row.width() == 2)
                && first.find(SOURCES).or(first.find(TARGETS)).is_none() =>
        {
            Some(columns(0, 1, None))
        }
        _ => None,
    };
    let message = "no columns named `source` and `target` were found; name them so, or set `source_column` and `target_column`";
    found.ok_or_else(|| {
        first.map_or_else(|| Error::data(message).at(&table.name), |first| table.error(first, message))
    })
}

fn add(edges: &mut Vec<Regulation>, tf: &str, gene: &str, sign: i8) -> Result<()> {
    if edges.len() >= MOST_EDGES {
        return Err(Error::data("it has over 50 million edges, which is the limit; keep the best supported"));
    }
    afford(400.0 * edges.len() as f64, || "this network".into())?;
    edges.push(Regulation { tf: tf.into(), gene: gene.into(), sign });
    Ok(())
}

/// Where no entry is negative, 1 means "regulates" and not "activates".
fn unsign_if_all_positive(edges: &mut [Regulation]) {
    if edges.iter().all(|edge| edge.sign > 0) {
        edges.iter_mut().for_each(|edge| edge.sign = 0);
    }
}

fn list(mut table: Table, columns: Columns, options: &Options, notes: &mut dyn Notes) -> Result<Listed> {
    let Columns { header, source, target, aliases, mut signs, evidence } = columns;
    let named =
        |&column: &usize| Some(Column { name: header.as_ref()?.cell(column).into(), cells: Vec::new() });
    let mut others = Vec::from_iter(aliases.iter().filter_map(named));
    let graded = evidence.or(signs.of_scores());
    let title = header.as_ref().zip(graded).map_or("", |(header, column)| header.cell(column));
    let is_list = LISTS_OF_EVIDENCE.has(title);
    let mut cells = grades::Cells::default();
    let mut lacking = Vec::new();
    let titles = table.body().take_while(|row| row.filled() < 2).last().map_or(0, |row| row.line);
    table.skip_to(header.as_ref().map_or(titles, |header| header.line));
    let named_sign = header.as_ref().and(signs.column());
    let drem =
        header.as_ref().zip(named_sign).is_some_and(|(header, sign)| key(header.cell(sign)) == "input");
    let needed = 1 + source.max(target).max(named_sign.unwrap_or(0));
    let mut edges = Vec::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, needed, header.as_ref().map_or(row.len().max(needed), Row::width))?;
        let gene =
            [&target].into_iter().chain(&aliases).map(|&column| row.cell(column)).find(|id| !id.is_empty());
        let Some(gene) = gene.filter(|_| !row.cell(source).is_empty()) else {
            lacking.push(row.line.to_string());
            continue;
        };
        let sign = signs.read(&table, &row)?;
        // DREM gives a target's synonyms with semicolons between. Those that were not measured fall away later.
        for gene in gene.split(';').map(str::trim).filter(|gene| !gene.is_empty() && (sign != 0 || !drem)) {
            add(&mut edges, row.cell(source), gene, sign).map_err(|error| error.at(&table.name))?;
            others
                .iter_mut()
                .zip(&aliases)
                .for_each(|(other, &column)| other.cells.push(row.cell(column).into()));
            graded.into_iter().for_each(|column| cells.push(&table, &row, column, is_list));
        }
    }
    notes.extend((!lacking.is_empty()).then(|| {
        let edges = count(lacking.len(), "edge");
        Remark::warning(
            "incomplete-edges",
            format!(
                "{}: left out {edges} with no TF or no target (line {})",
                table.name,
                some_of(&lacking, 4)
            ),
            "fill them in, or remove them",
        )
    }));
    if drem {
        unsign_if_all_positive(&mut edges);
    }
    if signs.are_scores() {
        edges.iter_mut().for_each(|edge| edge.sign = 0);
    }
    notes.extend(signs.remarks(header.as_ref()).into_iter().map(|remark| remark.at(&table.name)));
    notes.extend(table.remark_on_skipped());
    let is_graded =
        (evidence.is_some() || signs.are_scores()) && options.evidence_column.as_deref() != Some(NONE);
    let grades = if is_graded { Grades::of_cells(title, &cells) } else { Grades::plain(edges.len()) };
    if let Some(column) = graded.filter(|_| grades.all.len() > 1) {
        let column = if title.is_empty() { (column + 1).to_string() } else { clipped(title) };
        notes.push(format!(
            "{}: column {column} says how sure each edge is; `evidence_column` names another, or none",
            table.name
        ));
    }
    if is_graded && !cells.slips().is_empty() {
        notes.push(Remark::warning(
            "ungraded-edges",
            format!(
                "{}: some of its edges' scores are no numbers ({}), so those edges count as ungraded",
                table.name,
                some_of(&cells.slips(), 4)
            ),
            "correct them",
        ));
    }
    Ok(Listed { edges, aliases: others, grades })
}
