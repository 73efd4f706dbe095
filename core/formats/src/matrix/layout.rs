//! Finds a matrix's header, its column of ids and its columns of values, from its first rows.

use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};

use super::containers::{self, Gct};
use super::labelled::{Options, Role};
use super::measures::{self, Sample};
use crate::design::{Annotations, Column};
use crate::known::{self, ANNOTATIONS, ARMS, DESCRIPTIONS, IDS, METABOLITE_NAMES, SAMPLE_IDS, key};
use crate::table::{Row, Table, below_detection, column_letters, column_number, is_missing, is_number};
use crate::time;

/// The most columns that are kept as other ids of the rows.
const MOST_ALIASES: usize = 6;

pub(super) struct Layout {
    pub header: Row,
    pub id_column: usize,
    pub value_columns: Vec<usize>,
    /// The names of their samples.
    pub samples: Vec<String>,
    /// The columns that may hold other ids of the rows.
    pub alias_columns: Vec<usize>,
    /// Each row is a sample, and those columns describe it.
    pub has_samples_as_rows: bool,
    pub annotations: Option<Annotations>,
    pub described: Vec<Column>,
    /// The rows that the file says it has.
    pub declared_rows: usize,
}

/// The header, and the first rows below it.
struct Head<'a> {
    header: &'a Row,
    below: &'a [&'a Row],
    role: Role,
}

impl Head<'_> {
    fn is_word(&self, cell: &str) -> bool {
        let is_low = self.role == Role::Inputs && below_detection(cell).is_some();
        !(is_missing(cell) || is_number(cell) || is_low)
    }

    fn is_text(&self, column: usize) -> bool {
        let cells = || self.below.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        let words = cells().filter(|cell| self.is_word(cell)).count();
        words > 1 && 10 * words >= 8 * cells().count()
    }

    fn is_used(&self, column: usize) -> bool {
        self.below.iter().any(|row| !row.cell(column).is_empty())
    }

    fn label(&self, column: usize) -> String {
        Some(self.header.cell(column))
            .filter(|name| !name.is_empty())
            .map_or_else(|| column_letters(column), String::from)
    }

    /// The first column, unless that only numbers the rows or holds values.
    fn id_column(&self) -> usize {
        let first = (0..self.header.width()).find(|&column| self.is_used(column)).unwrap_or(0);
        let name = self.header.cell(first);
        if let Some(names) = self.header.find(METABOLITE_NAMES) {
            return names;
        }
        let number = |row: &Row| row.cell(first).parse::<usize>().ok();
        let counts_rows = self
            .below
            .windows(2)
            .all(|pair| number(pair[0]).is_some_and(|a| number(pair[1]) == a.checked_add(1)));
        if name.is_empty() {
            return first + usize::from(self.is_text(first + 1) && counts_rows);
        }
        let is_named = |name: &str| IDS.has(name) || SAMPLE_IDS.has(name);
        if self.is_text(first) || is_named(name) || known::is_time(name) {
            return first;
        }
        let has_fractions = self.below.iter().any(|row| is_number(row.cell(first)) && number(row).is_none());
        let is_ids =
            |&column: &usize| self.is_text(column) && (has_fractions || is_named(self.header.cell(column)));
        (first..self.header.width()).find(is_ids).unwrap_or(first)
    }

    /// The columns of values, and those that may hold other ids. Says what it leaves out.
    fn value_columns(
        &self,
        id_column: usize,
        describing: &[usize],
        table: &Table,
        options: &Options,
        notes: &mut dyn Notes,
    ) -> Result<(Vec<Sample>, Vec<usize>)> {
        let name = |column: usize| self.header.cell(column);
        let used = (0..self.header.width())
            .filter(|&column| column != id_column && (self.is_used(column) || !name(column).is_empty()));
        // An unnamed column before the ids numbers the rows.
        let used: Vec<usize> = used
            .filter(|&column| {
                (column > id_column || !name(column).is_empty()) && !describing.contains(&column)
            })
            .collect();
        // A full GEO DataSet has columns of annotation after its samples, some of them numbers.
        let is_accession = |column: usize| name(column).strip_prefix("GSM").is_some_and(is_number);
        let is_geo = name(id_column) == "ID_REF" && used.iter().any(|&column| is_accession(column));
        let is_plain =
            |column: usize| name(column).trim_start_matches(['#', '_']).starts_with(char::is_alphabetic);
        let is_known = |column: usize| {
            let describes = [ANNOTATIONS, DESCRIPTIONS, IDS].iter().any(|words| words.has(name(column)));
            self.role != Role::Grid && is_plain(column) && (describes || (is_geo && !is_accession(column)))
        };
        let (mut left_out, numeric): (Vec<usize>, Vec<usize>) =
            used.iter().partition(|&&column| self.is_text(column) || is_known(column));
        let mut values =
            Vec::from_iter(numeric.iter().map(|&column| Sample { column, name: name(column).into() }));
        if self.role != Role::Grid {
            let numbers = |column: usize| table.numbers(self.header, column);
            let chosen = notes
                .at(&table.name, |notes| measures::choose(values, &numbers, self.role, options, notes))?;
            left_out.extend(chosen.statistics);
            values = chosen.samples;
        }
        let is_expected = |&column: &usize| {
            let is_label = self.role == Role::Inputs && known::describes_samples(name(column));
            is_known(column) || is_label
        };
        let (expected, unexpected): (Vec<usize>, Vec<usize>) =
            left_out.iter().copied().partition(is_expected);
        let list =
            |columns: &[usize]| some_of(&Vec::from_iter(columns.iter().map(|&column| self.label(column))), 8);
        notes.extend((!expected.is_empty()).then(|| {
            format!("{}: columns that hold no values are left out: {}", table.name, list(&expected))
        }));
        notes.extend((!unexpected.is_empty()).then(|| {
            Remark::warning(
                "columns-left-out",
                format!("{}: columns of text or statistics are left out: {}", table.name, list(&unexpected)),
                "the setting `columns` chooses others",
            )
            .chosen()
        }));
        let is_alias = |&column: &usize| {
            IDS.has(name(column))
                || (self.is_text(column) && !DESCRIPTIONS.has(name(column)) && !ANNOTATIONS.has(name(column)))
        };
        // GCT keeps a gene's name under `Description`.
        let is_alias = |column: &usize| is_alias(column) || key(name(*column)).starts_with("desc");
        Ok((values, left_out.into_iter().filter(is_alias).take(MOST_ALIASES).collect()))
    }

    /// The columns that describe each row, if the rows are samples with their times and arms.
    fn describing_columns(&self, options: &Options) -> Vec<usize> {
        let is_named = |name: &str, setting: &Option<String>| {
            setting
                .iter()
                .flat_map(|names| names.split(','))
                .any(|listed| listed.trim().eq_ignore_ascii_case(name))
        };
        let is_time = |column: usize| {
            let name = self.header.cell(column);
            known::is_plainly_time(name) || key(name) == "timepoint" || is_named(name, &options.time_column)
        };
        let is_arm = |column: usize| {
            let name = self.header.cell(column);
            key(name) == "series"
                || (ARMS.has(name) && self.is_text(column))
                || is_named(name, &options.series_column)
        };
        let columns = || 0..self.header.width();
        let has_design = columns().any(is_time) && (columns().any(is_arm) || options.time_column.is_some());
        let describes = |&column: &usize| {
            is_time(column) || is_arm(column) || known::is_bookkeeping(self.header.cell(column))
        };
        columns()
            .filter(|column| {
                has_design && self.role != Role::Grid && options.columns.is_none() && describes(column)
            })
            .collect()
    }

    /// The rows just below the header that say something of each sample, such as its label or unit.
    fn describing_rows(&self, id_column: usize, values: &[usize]) -> usize {
        let all_words =
            |row: &Row| values.len() > 1 && values.iter().all(|&column| self.is_word(row.cell(column)));
        let describes = |row: &&&Row| {
            let id = row.cell(id_column);
            let may_describe = self.role == Role::Inputs || known::describes_samples(id);
            known::is_bookkeeping(id) || (may_describe && all_words(row))
        };
        let rows = self.below.iter().take_while(describes).count();
        let only_times = self.below[..rows].iter().all(|row| known::is_plainly_time(row.cell(id_column)));
        if only_times || rows == self.below.len() || self.role == Role::Grid { 0 } else { rows }
    }
}

/// Leaves the table at its first row of data.
pub(super) fn find(
    table: &mut Table,
    role: Role,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Layout> {
    let gct = containers::gct(table);
    gct.iter().for_each(|gct| table.skip_to(gct.line));
    let declared_rows = gct.as_ref().map_or(0, |gct| gct.rows);
    let header = header(table, options)?;
    let titles: Vec<Row> = table.body().filter(|row| row.line < header.line).cloned().collect();
    if !titles.is_empty() {
        notes.push(format!("{} is taken as the header; `header_row` sets another", table.place(&header)));
    }
    let below: Vec<&Row> = table.below(&header).collect();
    let Some(&second) = below.first() else { return Err(table.no_rows()) };
    let head = Head { header: &header, below: &below, role };
    let id_column = match &options.id_column {
        Some(name) => header
            .column(name, "id_column")
            .or_else(|error| second.column(name, "id_column").map_err(|_| error.at(&table.name)))?,
        None if gct.is_some() => 0,
        None => head.id_column(),
    };
    let describing_columns = head.describing_columns(options);
    let has_samples_as_rows = !describing_columns.is_empty();
    let as_named = |column: usize| Sample { column, name: header.cell(column).into() };
    let (values, mut alias_columns): (Vec<Sample>, _) = match (&options.columns, &gct) {
        (Some(range), _) => {
            let columns = column_range(range, header.width()).map_err(|error| error.at(&table.name))?;
            (columns.into_iter().map(as_named).collect(), Vec::new())
        }
        (None, Some(Gct { row_fields, .. })) => (
            (row_fields + 1..header.width()).map(as_named).collect(),
            (1..header.width().min(row_fields + 1)).take(MOST_ALIASES).collect(),
        ),
        (None, None) => head.value_columns(id_column, &describing_columns, table, options, notes)?,
    };
    let (value_columns, samples): (Vec<usize>, Vec<String>) =
        values.into_iter().map(|value| (value.column, value.name)).unzip();
    alias_columns.retain(|_| options.id_column.is_none());
    if has_samples_as_rows {
        alias_columns = describing_columns;
    }
    if role == Role::Expression
        && known::is_summary_row(header.cell(id_column))
        && is_number(header.cell(id_column + 1))
    {
        let message = "it holds one sample, as STAR counts it on each strand; give the folder that has such a file for each sample";
        return Err(table.error(&header, message));
    }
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

    let names = Vec::from_iter(samples.iter().map(String::as_str));
    let describing =
        gct.map_or_else(|| head.describing_rows(id_column, &value_columns), |gct| gct.column_fields);
    let describing = &below[..describing.min(below.len())];
    let mut described = containers::subsets(table, &names);
    described.extend(containers::characteristics(table, &names));
    described.extend(describing.iter().map(|row| containers::as_column(row, id_column, &value_columns)));
    let (annotations, described, last_row) = if !described.is_empty() && options.time_row.is_none() {
        let labels = Vec::from_iter(described.iter().map(|column| &column.name));
        notes.push(format!(
            "{}: these describe the columns, and are no values: {}",
            table.name,
            some_of(&labels, 6)
        ));
        let (annotations, described) = containers::design_of(&table.name, &names, described, options, notes)?;
        (annotations, described, describing.last().copied())
    } else {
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
            let labels =
                titles.iter().flat_map(Row::cells).filter(|cell| cell.to_lowercase().contains("time"));
            times.unit = times.unit.or_else(|| labels.chain([row.cell(id_column)]).find_map(time::unit_in));
            notes.extend(
                options
                    .time_row
                    .is_none()
                    .then(|| format!("{} is taken as the times of the columns", table.place(row))),
            );
            Ok(Annotations { times: Some(times), series: None })
        });
        (annotations.transpose()?, Vec::new(), time_row)
    };
    let last = last_row.map_or(header.line, |row| row.line);
    table.skip_to(last);
    Ok(Layout {
        header,
        id_column,
        value_columns,
        samples,
        alias_columns,
        has_samples_as_rows,
        annotations,
        described,
        declared_rows,
    })
}

/// The first row that is about as full as those of data. Titles above it have few cells.
fn header(table: &Table, options: &Options) -> Result<Row> {
    let mut fills: Vec<usize> = table.body().map(Row::filled).collect();
    fills.sort_unstable();
    let usual = *fills.get(fills.len() / 2).ok_or_else(|| table.no_rows())?;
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
        && ["gene", "genes", "id", "geneid", "idref", "input"].contains(&key(header.cell(1)).as_str())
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
    known::is_plainly_time(row.cell(id_column)) || (unlabelled && rising)
}
