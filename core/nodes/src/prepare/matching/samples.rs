//! Gives each column of the expression its series and time, and sorts them.

use std::collections::{BTreeMap, HashMap, HashSet};

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::{BASELINE_COLUMN, Column, InNames, read_names};
use fepflow_formats::result;
use fepflow_formats::samples::{Annotations, Samples};
use fepflow_formats::time::Times;

use super::names::Names;
use super::spelling;
use crate::messages::{RENAMED, Sample, Table, carried_name, picked};

/// What a series is called when the user names none.
const ONLY_SERIES: &str = "1";

pub(super) struct Arranged {
    pub samples: Vec<Sample>,
    /// The table's column for each sample.
    pub columns: Vec<usize>,
    /// The other things that are said of each sample.
    pub described: Vec<Column>,
    pub independent: bool,
    /// The times are the user's own.
    pub timed: bool,
    pub time_unit: String,
}

pub(super) fn arrange(
    table: &mut Table,
    sheet: Option<&(Samples, Vec<Column>)>,
    call: &mut Call,
) -> Result<Arranged> {
    if let Some((sheet, _)) = sheet {
        let spellings = spelling::of_samples(&table.columns, &sheet.ids);
        let told = spelling::respell(&mut table.columns, spellings, "sample");
        told.into_iter().for_each(|told| call.tell(format!("{}: {told}", table.source)));
    }
    let header_times = match read_names(&table.columns) {
        Err(error) if sheet.is_none() && table.annotations.is_none() => return Err(error.at(&table.source)),
        found => found.ok().flatten(),
    };
    let all = || (0..table.columns.len()).map(|column| (column, column)).collect();
    let names = Names::new(&table.columns);
    let repeated = table.columns.iter().enumerate().find(|(column, id)| names.exact(id) != Some(*column));
    // Replicates may share a header that is their time.
    if let Some((_, id)) = repeated.filter(|_| sheet.is_some() || header_times.is_none()) {
        return Err(Error::data(format!(
            "two samples are called `{}`; give each a name of its own",
            clipped(id)
        ))
        .at(&table.source));
    }
    let mut timed = true;
    let (annotations, pairs): (Annotations, Vec<(usize, usize)>) = match (
        sheet,
        &table.annotations,
        header_times,
    ) {
        (Some((sheet, _)), ..) => (sheet.annotations.clone(), join(table, sheet, call)?),
        (None, Some(annotations), _) => (annotations.clone(), all()),
        (None, None, Some(InNames { annotations, guess, .. })) => {
            match guess {
                Some(guess) => call.tell(
                    Remark::warning(
                        "times-from-names",
                        format!("{}: {guess}", table.source),
                        "if that is wrong, give a sheet with --samples",
                    )
                    .chosen(),
                ),
                None => {
                    call.tell(format!("{}: with no sample sheet, its header gives the times", table.source))
                }
            }
            (annotations, all())
        }
        (None, None, None) => {
            call.tell(Remark::warning("no-times", "with no sample sheet and no times in the header, the samples are taken as one evenly spaced series", "--samples gives times").chosen());
            timed = false;
            let values = (0..table.columns.len()).map(|column| column as f64).collect();
            (Annotations { times: Some(Times { values, unit: None }), series: None }, all())
        }
    };
    let sizes = library_sizes(table);
    let mut taken = HashSet::new();
    let mut sample = |&(column, entry): &(usize, usize)| {
        let mut ids = std::iter::once(table.columns[column].clone())
            .chain((2..).map(|copy| format!("{}#{copy}", table.columns[column])));
        Sample {
            id: ids.find(|id| taken.insert(id.clone())).unwrap_or_default(),
            series: annotations
                .series
                .as_ref()
                .map(|series| &series[entry][..])
                .filter(|name| !name.is_empty())
                .unwrap_or(ONLY_SERIES)
                .into(),
            time: annotations.times.as_ref().map_or(0.0, |times| times.values[entry] + 0.0),
            given_place: column,
            library_size: sizes[column],
            stands_for: None,
        }
    };
    let mut samples: Vec<Sample> = pairs.iter().map(&mut sample).collect();
    samples.sort_by(|a, b| a.series.cmp(&b.series).then(a.time.total_cmp(&b.time)).then(a.id.cmp(&b.id)));
    let entries: HashMap<usize, usize> = pairs.into_iter().collect();
    let in_table = Vec::from_iter(samples.iter().map(|sample| sample.given_place));
    let in_sheet = Vec::from_iter(in_table.iter().map(|column| entries[column]));
    let of_sheet = sheet.iter().flat_map(|(_, columns)| columns).map(|column| (column, &in_sheet));
    // A sheet has the last word on the design, and so on where its series begin.
    let of_table = table.described.iter().filter(|column| sheet.is_none() || column.name != BASELINE_COLUMN);
    Ok(Arranged {
        described: carried(of_sheet.chain(of_table.map(|column| (column, &in_table)))),
        columns: in_table,
        samples,
        independent: annotations.times.is_none(),
        timed: timed && annotations.times.is_some(),
        time_unit: annotations.times.and_then(|times| times.unit).unwrap_or_default().into(),
    })
}

/// Each column at the samples' places in it, under a name that a result can hold. Of two with one name, the first stays.
fn carried<'a>(columns: impl Iterator<Item = (&'a Column, &'a Vec<usize>)>) -> Vec<Column> {
    let mut by_name = BTreeMap::new();
    for (column, places) in columns {
        let name = carried_name(&column.name);
        let name = if result::is_reserved(&name) { format!("{RENAMED}{name}") } else { name };
        by_name.entry(name).or_insert_with(|| picked(&column.cells, places));
    }
    by_name.into_iter().map(|(name, cells)| Column { name, cells }).collect()
}

/// Each column's sum, taken in the order of the ids so that the file's order cannot change its rounding.
pub(super) fn library_sizes(table: &Table) -> Vec<f64> {
    let mut rows = Vec::from_iter(0..table.rows.len());
    let mut sizes = vec![0.0; table.columns.len()];
    let bits = |row: usize| table.values.row(row).into_iter().map(|value| value.to_bits());
    rows.sort_by(|&a, &b| table.rows[a].cmp(&table.rows[b]).then_with(|| bits(a).cmp(bits(b))));
    for row in rows {
        sizes
            .iter_mut()
            .zip(table.values.row(row))
            .for_each(|(size, value)| *size += if value.is_nan() { 0.0 } else { *value });
    }
    sizes
}

/// Pairs of a column and its row of the sheet.
fn join(table: &Table, sheet: &Samples, call: &mut Call) -> Result<Vec<(usize, usize)>> {
    let listed = Names::new(&sheet.ids);
    let measured = Names::new(&table.columns);
    let entry = |column: usize| {
        listed.find(&table.columns[column]).filter(|&entry| measured.find(&sheet.ids[entry]) == Some(column))
    };
    let pairs: Vec<(usize, usize)> =
        (0..table.columns.len()).filter_map(|column| Some((column, entry(column)?))).collect();
    let unlisted: Vec<&String> = (0..table.columns.len())
        .filter(|&column| entry(column).is_none())
        .map(|column| &table.columns[column])
        .collect();
    let unmeasured: Vec<&String> = sheet.ids.iter().filter(|id| measured.find(id).is_none()).collect();
    let sides = [(&unlisted, &table.source), (&unmeasured, &sheet.source)]
        .into_iter()
        .filter(|(ids, _)| !ids.is_empty());
    let lists: Vec<String> = sides
        .map(|(ids, source)| format!("{} only in {source} ({})", count(ids.len(), "sample"), some_of(ids, 8)))
        .collect();
    if pairs.len() < unlisted.len().min(unmeasured.len()) || pairs.is_empty() {
        return Err(Error::data(format!(
            "most samples are unmatched: {}; give them the same ids in both",
            lists.join(", and ")
        )));
    }
    if !lists.is_empty() {
        call.tell(
            Remark::warning(
                "unmatched-samples",
                format!("unmatched samples are left out: {}", lists.join(", and ")),
                "correct any that are misspelt",
            )
            .of_samples(unlisted.iter().chain(&unmeasured)),
        );
    }
    Ok(pairs)
}
