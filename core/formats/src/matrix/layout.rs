//! Finds a matrix's header, its column of ids and its columns of values, from its first rows.

use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};

use super::labelled::Options;
use crate::samples::{Annotations, is_time_header};
use crate::table::{Row, Table, column_letters, column_number, header_key, is_missing, is_number};
use crate::time;

/// What featureCounts puts between a gene's id and its counts.
const COORDINATES: [&str; 5] = ["chr", "start", "end", "strand", "length"];

pub(super) struct Layout {
    pub header: Row,
    pub id_column: usize,
    pub value_columns: Vec<usize>,
    pub annotations: Option<Annotations>,
}

/// Leaves the table at its first row of data.
pub(super) fn find(table: &mut Table, options: &Options, notes: &mut Vec<String>) -> Result<Layout> {
    let header = header(table, options)?;
    let titles: Vec<Row> = table.body().filter(|row| row.line < header.line).cloned().collect();
    if !titles.is_empty() {
        notes.push(format!("{} is taken as the header; `header_row` sets another", table.place(&header)));
    }
    let below: Vec<&Row> = table.body().filter(|row| row.line > header.line).collect();
    let Some(&second) = below.first() else { return Err(table.no_rows()) };
    let is_text = |column: usize| {
        let cells = || below.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        let words = cells().filter(|cell| !is_number(cell)).count();
        words > 1 && 10 * words >= 8 * cells().count()
    };
    let counts_rows = |column| {
        below.iter().zip(&below[1..]).all(|(a, b)| {
            a.cell(column)
                .parse::<usize>()
                .ok()
                .is_some_and(|a| b.cell(column).parse() == Ok(a.saturating_add(1)))
        })
    };
    let id_column = match &options.id_column {
        Some(name) => header
            .column(name, "id_column")
            .or_else(|error| second.column(name, "id_column").map_err(|_| error.at(&table.name)))?,
        None => {
            let first = (0..header.width())
                .find(|&column| below.iter().any(|row| !row.cell(column).is_empty()))
                .unwrap_or(0);
            first + usize::from(header.cell(first).is_empty() && is_text(first + 1) && counts_rows(first))
        }
    };
    let value_columns = match &options.columns {
        Some(range) => column_range(range, header.width()).map_err(|error| error.at(&table.name))?,
        None => {
            let counted = header.cells().skip(id_column + 1).take(5).map(header_key).eq(COORDINATES);
            let describes = |column: usize| is_text(column) || (counted && column <= id_column + 5);
            let (text, values): (Vec<usize>, Vec<usize>) =
                (id_column + 1..header.width()).partition(|&column| describes(column));
            let label = |&column: &usize| {
                if header.cell(column).is_empty() {
                    column_letters(column)
                } else {
                    header.cell(column).into()
                }
            };
            let text: Vec<String> = text.iter().map(label).collect();
            notes.extend((!text.is_empty()).then(|| {
                format!("{}: columns that hold no values are left out: {}", table.name, some_of(&text, 6))
            }));
            values
                .into_iter()
                .filter(|&column| {
                    !header.cell(column).is_empty() || below.iter().any(|row| !row.cell(column).is_empty())
                })
                .collect()
        }
    };
    if value_columns.is_empty() {
        return Err(table.error(
            &header,
            "no column of numbers was found; check the file, or set `delimiter` or `header_row`",
        ));
    }
    if let Some(&column) = value_columns.iter().find(|&&column| header.cell(column).is_empty()) {
        return Err(table.error(
            &header,
            format!("column {} has no name; name it, or set `header_row` or `columns`", column + 1),
        ));
    }
    refuse_blocks(table, &header, &titles, &value_columns)?;

    let time_row = match options.time_row {
        Some(line) => {
            let row = below.iter().copied().chain([&header]).find(|row| row.line == line);
            Some(row.ok_or_else(|| {
                table.error(
                    &header,
                    format!("`time_row` is {line}, which is not just below this header; correct it"),
                )
            })?)
        }
        None => Some(second).filter(|row| holds_times(row, &header, &titles, id_column, &value_columns)),
    };
    let annotations = time_row.map(|row| {
        let cells: Vec<&str> = value_columns.iter().map(|&column| row.cell(column)).collect();
        let mut times = time::parse_all(&cells)
            .map_err(|(index, cause)| table.cell_error(row, value_columns[index], cause))?;
        let labels = titles.iter().flat_map(Row::cells).filter(|cell| cell.to_lowercase().contains("time"));
        times.unit = times.unit.or_else(|| labels.chain([row.cell(id_column)]).find_map(time::unit_in));
        notes.extend(
            options
                .time_row
                .is_none()
                .then(|| format!("{} is taken as the times of the columns", table.place(row))),
        );
        Ok(Annotations { times: Some(times), series: None })
    });
    let annotations = annotations.transpose()?;
    let last = time_row.map_or(header.line, |row| row.line);
    table.skip_to(last);
    Ok(Layout { header, id_column, value_columns, annotations })
}

/// The first row that is about as full as those of data. Titles above it have few cells.
fn header(table: &Table, options: &Options) -> Result<Row> {
    let mut fills: Vec<usize> = table.body().map(Row::filled).collect();
    fills.sort_unstable();
    let usual = fills[fills.len() / 2];
    let is_full = |row: &&Row| {
        10 * (row.filled() + 1) > 7 * usual
            && (row.filled() > 1 || usual < 2 || row.len() > 1 && row.cell(0).is_empty())
    };
    let first =
        table.head.front().filter(|_| options.table.header_row.is_some()).or(table.body().find(is_full));
    let first = first.ok_or_else(|| table.no_rows())?;
    let is_label = |row: &Row| row.cells().skip(1).any(|cell| !is_missing(cell) && !is_number(cell));
    // A header can be a comment, if the row after it is plainly data.
    let commented = table.head.iter().take_while(|row| row.line < first.line).last().filter(|row| {
        let one_word = !row.cell(0).trim_start_matches(['#', ' ']).contains(' ');
        row.cell(0).starts_with('#')
            && one_word
            && row.width() == first.width()
            && row.width() > 1
            && !is_label(first)
    });
    let header = table.completed(commented.unwrap_or(first).clone());
    if header.len() > first.len()
        && ["gene", "genes", "id", "geneid", "idref", "input"].contains(&header_key(header.cell(1)).as_str())
    {
        return Err(table.error(
            &header,
            "the header is one cell shorter than the rows below it; add the name that is missing",
        ));
    }
    Ok(header)
}

fn column_range(range: &str, width: usize) -> Result<Vec<usize>> {
    let ends = range
        .split_once([':', '-'])
        .and_then(|(first, last)| column_number(first.trim()).zip(column_number(last.trim())));
    let ends = ends.filter(|&(first, last)| first <= last && last < width);
    let wrong = || {
        Error::data(format!(
            "`columns` is `{range}`; give a range within A:{}",
            column_letters(width.max(1) - 1)
        ))
    };
    ends.map(|(first, last)| (first..=last).collect()).ok_or_else(wrong)
}

/// Two tables side by side, each under its own title, repeat their header.
fn refuse_blocks(table: &Table, header: &Row, titles: &[Row], columns: &[usize]) -> Result<()> {
    let restarts = |&at: &usize| {
        header.cell(columns[at]) == header.cell(columns[0])
            && titles.iter().any(|row| !row.cell(columns[at]).is_empty())
    };
    let Some(at) = (1..columns.len()).find(restarts) else { return Ok(()) };
    let first = column_letters(columns[0]);
    let last = column_letters(columns[at - 1]);
    Err(table.error(
        header,
        format!("two tables stand side by side; choose one with the setting `columns`, as in {first}:{last}"),
    ))
}

/// A row of times under the names: it has no id, or says that it is time, or a title does and it rises steadily.
fn holds_times(row: &Row, header: &Row, titles: &[Row], id_column: usize, columns: &[usize]) -> bool {
    let Ok(times) = time::parse_all(&columns.iter().map(|&column| row.cell(column)).collect::<Vec<_>>())
    else {
        return false;
    };
    let announced = titles.iter().flat_map(Row::cells).any(|cell| cell.to_lowercase().contains("time"));
    let rising = times.values.is_sorted() && times.values.first() != times.values.last();
    let unlabelled = row.cell(id_column).is_empty()
        || (announced && header.cell(id_column).is_empty() && columns.len() > 7);
    is_time_header(row.cell(id_column)) || (unlabelled && rising)
}
