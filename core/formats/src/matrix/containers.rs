//! What a table says of its samples, and what GCT and GEO files say around theirs.

use fepflow_base::remark::Notes;
use fepflow_base::{Error, Result};

use super::labelled::{Matrix, Options};
use crate::design::{self, Annotations, Column};
use crate::table::{Row, Table};

/// The second line of a GCT file.
pub(super) struct Gct {
    pub line: usize,
    pub rows: usize,
    /// The columns between the ids and the values.
    pub row_fields: usize,
    /// The rows between the header and the values.
    pub column_fields: usize,
}

pub(super) fn gct(table: &Table) -> Option<Gct> {
    let version = table.head.front()?.cell(0);
    let sizes = table.body().next()?;
    let size = |place: usize| sizes.cell(place).parse().ok();
    let (row_fields, column_fields) = match version {
        "#1.2" => (size(1).map(|_| 1)?, 0),
        "#1.3" => (size(2)?, size(3)?),
        _ => return None,
    };
    Some(Gct { line: sizes.line, rows: size(0)?, row_fields, column_fields })
}

/// The subsets of a GEO DataSet, as a column for each of their types.
pub(super) fn subsets(table: &Table, samples: &[&str]) -> Vec<Column> {
    let lines: Vec<String> = table
        .head
        .iter()
        .filter(|row| row.is_comment())
        .map(|row| Vec::from_iter(row.cells()).join(","))
        .collect();
    let mut columns: Vec<Column> = Vec::new();
    for subset in lines.split(|line| line.starts_with("^SUBSET")).skip(1) {
        let field = |name: &str| {
            subset.iter().find_map(|line| Some(line.strip_prefix(name)?.trim_start_matches([' ', '='])))
        };
        let [Some(kind), Some(level), Some(members)] =
            ["!subset_type", "!subset_description", "!subset_sample_id"].map(field)
        else {
            continue;
        };
        // GEO calls a genotype `genotype/variation`.
        let name = kind.split('/').next().unwrap_or(kind);
        let place = columns.iter().position(|column| column.name == name).unwrap_or_else(|| {
            columns.push(Column { name: name.into(), cells: vec![String::new(); samples.len()] });
            columns.len() - 1
        });
        for member in
            members.split(',').filter_map(|id| samples.iter().position(|sample| *sample == id.trim()))
        {
            columns[place].cells[member] = level.into();
        }
    }
    columns
}

/// What a GEO series matrix says of each sample, in lines such as `time: 30 min`.
pub(super) fn characteristics(table: &Table, samples: &[&str]) -> Vec<Column> {
    let rows = table.head.iter().filter(|row| row.cell(0).starts_with("!Sample_characteristics_ch1"));
    let column = |(row, number): (&Row, usize)| {
        // These lines count as comments, so their quotes are still there.
        let cells = (1..=samples.len()).map(|sample| row.cell(sample).trim_matches('"').to_owned());
        Column { name: format!("characteristics_{number}"), cells: cells.collect() }
    };
    rows.filter(|row| row.width() <= samples.len() + 1).zip(1..).map(column).collect()
}

/// Turns a table with a row for each sample, whose `aliases` describe those samples.
pub(super) fn turned(matrix: Matrix, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let Matrix { source, rows, columns, values, aliases, .. } = matrix;
    notes.push(format!("{source}: each row is a sample, with its time, so it is read transposed"));
    let samples = Vec::from_iter(rows.iter().map(String::as_str));
    let (annotations, described) = design_of(&source, &samples, aliases, options, notes)?;
    let values = values.t().as_standard_layout().into_owned();
    Ok(Matrix { source, rows: columns, columns: rows, values, annotations, described, ..Matrix::default() })
}

/// A row that says something of each sample, as a column.
pub(super) fn as_column(row: &Row, id_column: usize, value_columns: &[usize]) -> Column {
    Column {
        name: row.cell(id_column).into(),
        cells: value_columns.iter().map(|&column| row.cell(column).into()).collect(),
    }
}

/// The times and series in what a file says of its samples, if it gives times, and the columns to carry.
pub(super) fn design_of(
    source: &str,
    samples: &[&str],
    mut columns: Vec<Column>,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<(Option<Annotations>, Vec<Column>)> {
    let names = Vec::from_iter(samples.iter().map(|&id| id.to_owned()));
    let in_header = design::in_names(&names).filter(|found| found.guess.is_none());
    let are_labels = options.changes == Some(true) && names.iter().all(|name| name.parse::<f64>().is_ok());
    if in_header.is_some()
        && !are_labels
        && !columns.is_empty()
        && columns.iter().all(|column| !crate::known::is_time(&column.name))
    {
        columns.push(Column { name: "time".into(), cells: names });
    }
    let written = columns.clone();
    let fault = |column: usize, sample: usize, cause: &str| {
        let Column { name, cells } = &written[column];
        let [name, sample, cell] = [name, samples[sample], &cells[sample]].map(fepflow_base::text::clipped);
        Error::data(format!("`{name}` of `{sample}`: `{cell}` {cause}"))
    };
    let (annotations, columns) =
        notes.at(source, |notes| design::interpret(columns, options.choices(), notes, &fault))?;
    Ok((annotations.times.is_some().then_some(annotations), columns))
}
