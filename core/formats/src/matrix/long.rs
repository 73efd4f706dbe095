//! Long, or tidy, tables: a row for each value.

use std::collections::{HashMap, HashSet};

use fepflow_base::Result;
use fepflow_base::limits::afford_matrix;
use fepflow_base::text::clipped;
use ndarray::Array2;

use super::containers::design_of;
use super::labelled::{Matrix, Options, Role};
use super::measures::{self, Sample};
use super::rows::Cells;
use crate::design::Column;
use crate::known::{self, ARMS, COMPARISONS, IDS, REPEATS, SAMPLE_IDS, VALUES};
use crate::remarks::warning;
use crate::table::{Row, Table, is_missing, is_number};

pub(super) struct Columns {
    header: Row,
    id: usize,
    /// Those that together name a sample.
    sample: Vec<usize>,
    value: usize,
}

/// A table is long if it has a column of samples or times beside its ids, and either repeats.
pub(super) fn find(table: &Table, role: Role, options: &Options) -> Option<Columns> {
    if role == Role::Grid || options.columns.is_some() {
        return None;
    }
    if options.changes == Some(true)
        && let Some(columns) = of_changes(table, options)
    {
        return Some(columns);
    }
    let names_samples =
        |name: &str| (SAMPLE_IDS.has(name) && !IDS.has(name)) || known::key(name) == "variable";
    let header = table.header_with(|row| {
        row.filled() > 2 && row.cells().any(|name| names_samples(name) || known::is_time(name))
    })?;
    let rows: Vec<&Row> = table.body().filter(|row| row.line > header.line).collect();
    let is_numeric = |column: usize| {
        2 * rows.iter().filter(|row| is_number(row.cell(column)) || is_missing(row.cell(column))).count()
            > rows.len()
    };
    let describes = |name: &str| known::is_time(name) || ARMS.has(name) || REPEATS.has(name);
    let columns = || (0..header.width()).filter(|&column| !header.cell(column).is_empty());
    let named = options.id_column.as_ref().and_then(|name| header.column(name, "").ok());
    let is_word = |&column: &usize| {
        !is_numeric(column) && !names_samples(header.cell(column)) && !describes(header.cell(column))
    };
    let id = named.or(header.find(IDS)).or_else(|| columns().find(is_word))?;
    let sample = match header.cells().position(names_samples) {
        Some(sample) => vec![sample],
        None => columns().filter(|&column| column != id && describes(header.cell(column))).collect(),
    };
    let others: Vec<usize> = columns()
        .filter(|column| *column != id && !sample.contains(column) && !describes(header.cell(*column)))
        .collect();
    let only = Some(Vec::from_iter(others.iter().copied().filter(|&column| is_numeric(column))))
        .filter(|numeric| numeric.len() == 1);
    let value = header.find(VALUES).or(only.map(|only| only[0]))?;
    let repeats =
        |column: usize| rows.iter().map(|row| row.cell(column)).collect::<HashSet<_>>().len() < rows.len();
    let is_long = repeats(id) || (repeats(*sample.first()?) && !repeats(id) && is_word(&id));
    is_long.then_some(Columns { header, id, sample, value })
}

/// The results of several tests, one below another, as from Seurat's `FindAllMarkers`.
fn of_changes(table: &Table, options: &Options) -> Option<Columns> {
    let header = table.header_with(|row| row.find(COMPARISONS).is_some())?;
    let named = options.id_column.as_ref().and_then(|name| header.column(name, "").ok());
    let sample = header.find(COMPARISONS)?;
    let id = named.or(header.find(IDS)).unwrap_or(usize::from(sample == 0));
    let all = (0..header.width()).map(|column| Sample { column, name: header.cell(column).into() });
    let chosen = measures::choose(all.collect(), Role::Expression, options).ok()?;
    let [value] = &chosen.samples[..] else { return None };
    Some(Columns { id, sample: vec![sample], value: value.column, header })
}

/// Gives each new name the next number.
#[derive(Default)]
struct Numbering {
    names: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Numbering {
    fn of(&mut self, name: &str) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.into(), self.names.len());
            self.names.push(name.into());
            self.names.len() - 1
        })
    }
}

pub(super) fn read(
    mut table: Table,
    columns: Columns,
    role: Role,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Matrix> {
    let Columns { header, id, sample, value } = columns;
    table.skip_to(header.line);
    let mut ids = Numbering::default();
    let mut samples = Numbering::default();
    // Each sample's first row, and for each column whether all its rows agree with that.
    let mut first_rows: Vec<Row> = Vec::new();
    let mut of_sample = vec![true; header.width()];
    let mut lines = Vec::new();
    let mut filled: HashMap<(usize, usize), (f64, usize)> = HashMap::new();
    let mut cells = Cells::new(role);
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, 1 + value.max(id), header.width())?;
        afford_matrix(filled.len() / 1000, 4000).map_err(|error| error.at(table.place(&row)))?;
        let name = Vec::from_iter(sample.iter().map(|&column| row.cell(column))).join("_");
        if row.cell(id).is_empty() || name.is_empty() {
            return Err(
                table.error(&row, "this value lacks its id or its sample; fill it in or remove the row")
            );
        }
        let place = (ids.of(row.cell(id)), samples.of(&name));
        lines.resize(ids.names.len(), row.line);
        first_rows.extend((first_rows.len() == place.1).then(|| row.clone()));
        of_sample
            .iter_mut()
            .zip(0..)
            .for_each(|(same, column)| *same &= row.cell(column) == first_rows[place.1].cell(column));
        if let Some((_, line)) = filled.insert(place, (cells.value(&table, &row, value)?, row.line)) {
            let message = format!(
                "`{}` has a value for `{}` on line {line} too; remove one, or tell them apart by a column `sample` or `replicate`",
                clipped(row.cell(id)),
                clipped(&name)
            );
            return Err(table.error(&row, message));
        }
    }
    let shape = (ids.names.len(), samples.names.len());
    afford_matrix(shape.0, shape.1).map_err(|error| error.at(&table.name))?;
    let mut values = Array2::from_elem(shape, f64::NAN);
    filled.into_iter().for_each(|(place, (value, _))| values[place] = value);

    let others = (0..header.width())
        .filter(|&column| column != id && column != value && !header.cell(column).is_empty());
    let others = others.filter(|&column| sample != [column] || known::is_time(header.cell(column)));
    let (described, unused): (Vec<usize>, Vec<usize>) = others.partition(|&column| of_sample[column]);
    notes.push(format!(
        "{}: read as a long table, with its values in `{}`",
        table.name,
        clipped(header.cell(value))
    ));
    notes.extend((!unused.is_empty() && options.changes != Some(true)).then(|| {
        let names = Vec::from_iter(unused.iter().map(|&column| header.cell(column)));
        warning(format!(
            "{}: columns that are left out: {}",
            table.name,
            fepflow_base::text::some_of(&names, 6)
        ))
    }));
    notes.extend(table.remark_on_skipped().into_iter().chain(cells.remark(&table)));
    let column = |column: usize| Column {
        name: header.cell(column).into(),
        cells: first_rows.iter().map(|row| row.cell(column).into()).collect(),
    };
    let names = Vec::from_iter(samples.names.iter().map(String::as_str));
    let (annotations, described) =
        design_of(&table.name, &names, described.into_iter().map(column).collect(), options, notes)?;
    Ok(Matrix {
        corner: header.cell(id).into(),
        source: table.name,
        rows: ids.names,
        columns: samples.names,
        values,
        lines,
        annotations,
        described,
        aliases: Vec::new(),
    })
}
