//! The sample sheet: each sample's time and series.

use std::collections::HashMap;
use std::path::Path;

use fepflow_base::limits::afford_matrix;
use fepflow_base::text::{clipped, nearest};
use fepflow_base::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::table::{self, Row, Table, header_key, is_missing};
use crate::time::{self, Times};

const SAMPLE_HEADERS: [&str; 8] =
    ["sample", "sampleid", "samplename", "samples", "id", "name", "geoaccession", "run"];

/// How to read a sample sheet, where its header does not tell.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Options {
    #[serde(flatten)]
    pub table: table::Options,
    /// The column of the samples' ids; by default `sample`, or the first.
    pub sample_column: Option<String>,
    /// The column of times; by default `time`.
    pub time_column: Option<String>,
    /// The column that tells the series apart; by default `series`.
    pub series_column: Option<String>,
}

/// What is known of some samples. With no times, they are independent conditions.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Annotations {
    pub times: Option<Times>,
    pub series: Option<Vec<String>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Samples {
    pub source: String,
    pub ids: Vec<String>,
    pub annotations: Annotations,
}

/// `time`, with or without a unit, or a unit alone.
pub(crate) fn is_time_header(header: &str) -> bool {
    let key = header_key(header);
    key == "time"
        || key
            .strip_prefix("time")
            .map_or(key.len() > 3 && time::unit(&key).is_some(), |rest| time::unit(rest).is_some())
}

/// Says so if a header that was not taken as the time may have been meant as one.
pub(crate) fn near_time<'a>(mut headers: impl Iterator<Item = &'a str>) -> Option<String> {
    let header = headers.find(|header| {
        header_key(header).contains("time")
            || (header_key(header) != "type" && nearest(header, ["time"]).is_some())
    })?;
    Some(format!(
        "there is no `time` column; if `{}` holds the times, set `time_column` to it",
        clipped(header)
    ))
}

pub fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Samples> {
    let mut table = Table::open(path, &options.table, notes)?;
    let widest = table.body().map(Row::filled).max().unwrap_or(1);
    let known = |row: &Row| {
        row.filled() >= widest.min(2)
            && (row.find(&SAMPLE_HEADERS).is_some() || row.cells().any(is_time_header))
    };
    let header = table
        .header_with(known)
        .or_else(|| table.header_with(|row| row.filled() >= widest.min(2)))
        .ok_or_else(|| table.no_rows())?;
    let column = |given: &Option<String>, setting: &str, found: Option<usize>| {
        given
            .as_ref()
            .map_or(Ok(found), |name| header.column(name, setting).map(Some))
            .map_err(|error: Error| error.at(table.place(&header)))
    };
    let sample = column(&options.sample_column, "sample_column", header.find(&SAMPLE_HEADERS))?.unwrap_or(0);
    let time = column(
        &options.time_column,
        "time_column",
        header.find(&["time"]).or_else(|| header.cells().position(is_time_header)),
    )?;
    let series = column(&options.series_column, "series_column", header.find(&["series"]))?;
    notes.extend(
        near_time(header.cells()).filter(|_| time.is_none()).map(|note| format!("{}: {note}", table.name)),
    );
    table.skip_to(header.line);

    let mut rows = Vec::new();
    let mut row = Row::default();
    let mut lines = HashMap::new();
    while table.next(&mut row)? {
        afford_matrix(rows.len(), 8 * row.len()).map_err(|error| error.at(&table.name))?;
        table.check_width(
            &row,
            1 + sample.max(time.unwrap_or(0)).max(series.unwrap_or(0)),
            header.width(),
        )?;
        if let Some(empty) =
            [Some(sample), series].into_iter().flatten().find(|&column| row.cell(column).is_empty())
        {
            return Err(
                table.error(&row, format!("its `{}` is empty; fill it in", clipped(header.cell(empty))))
            );
        }
        if let Some(first) = lines.insert(row.cell(sample).to_owned(), row.line) {
            return Err(table.error(
                &row,
                format!(
                    "sample `{}` is on line {first} too; give each sample one row",
                    clipped(row.cell(sample))
                ),
            ));
        }
        rows.push(row.clone());
    }
    if rows.is_empty() {
        return Err(table.no_rows());
    }
    let cells = |column: usize| rows.iter().map(|row| row.cell(column).to_owned()).collect::<Vec<_>>();
    let times = time.filter(|&column| !rows.iter().all(|row| is_missing(row.cell(column)))).map(|column| {
        let plain = |row: &Row| {
            table
                .number(row, column)
                .ok()
                .filter(|time| !time.is_nan())
                .map_or(row.cell(column).into(), |time| time.to_string())
        };
        let times = time::parse_all(&rows.iter().map(plain).collect::<Vec<String>>());
        let times = times.map_err(|(index, cause)| table.cell_error(&rows[index], column, cause))?;
        Ok(Times { unit: times.unit.or(time::unit_in(header.cell(column))), ..times })
    });
    let annotations = Annotations { times: times.transpose()?, series: series.map(cells) };
    Ok(Samples { ids: cells(sample), annotations, source: table.name })
}
