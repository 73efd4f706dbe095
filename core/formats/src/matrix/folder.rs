//! A folder with a file for each sample: its counts, the results of its test, or its cells as 10x Genomics writes them.

use std::collections::BTreeSet;
use std::path::Path;

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark, Remarks};
use fepflow_base::text::{count, some_of};
use fepflow_base::{Error, Fault, Result};

use super::labelled::{Matrix, Options, Role};
use super::listing::{self, SampleFile};
use super::pivot::Pivot;
use super::{libraries, measures};
use crate::known::{self, ABUNDANCES, ANNOTATIONS, COUNTS, IDS, key};
use crate::table::{Row, Table, is_number};

/// STAR counts both strands and then each. A library is stranded if one strand has this share of the two's reads.
const STRANDED: f64 = 0.8;

pub(super) fn read(folder: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let source = folder.display().to_string();
    let files = notes.at(&source, |notes| listing::samples_in(folder, notes))?;
    if files.len() < 2 {
        let message = "it is a folder, without a file of counts for each sample; name the table inside it, or such a folder";
        return Err(Error::new(Fault::Io, message).at(source));
    }
    if listing::has_cells(&files[0].path) {
        return libraries::read(source, &files, options, notes);
    }
    let pivot = if measures::header_of_results(&open(&files[0], options)?).is_some() {
        of_results(&source, &files, options, notes)?
    } else {
        of_counts(&source, &files, options, notes)?
    };
    notes.push(format!("{source}: read {}, each a sample", count(files.len(), "file")));
    let short = pivot.incomplete();
    notes.extend((!short.is_empty()).then(|| {
        let cause =
            format!("some files lack genes that others have, which count as missing: {}", some_of(&short, 6));
        Remark::warning("short-files", cause, "check that each is whole").of_samples(&short).at(&source)
    }));
    pivot.finish().map_err(|error| error.at(source))
}

fn open(file: &SampleFile, options: &Options) -> Result<Table> {
    Table::open(&file.path, &options.table, &mut Remarks::default())
}

fn of_results(source: &str, files: &[SampleFile], options: &Options, notes: &mut dyn Notes) -> Result<Pivot> {
    let read =
        |file| super::from_table(open(file, options)?, Role::Expression, options, &mut Remarks::default());
    let mut pivot = Pivot::new(source, read(&files[0])?.aliases.iter().map(|alias| alias.name.as_str()));
    let mut measures = BTreeSet::new();
    for file in files {
        let table = read(file)?;
        for (name, values) in table.columns.iter().zip(table.values.columns()) {
            let is_alone = table.columns.len() == 1;
            let sample =
                pivot.sample(&if is_alone { file.sample.clone() } else { format!("{}_{name}", file.sample) });
            measures.extend(is_alone.then(|| format!("`{name}`")));
            for (row, &value) in values.iter().enumerate() {
                let ids = std::iter::once(&table.rows).chain(table.aliases.iter().map(|alias| &alias.cells));
                pivot.add(ids.map(|ids| ids[row].as_str()), table.lines[row], sample, value)?;
            }
        }
    }
    let text = format!("{source}: the changes are taken from {}", some_of(&Vec::from_iter(&measures), 4));
    let remark = Remark::choice(text).with_remedy("`measure` names one for all files");
    notes.extend((!measures.is_empty()).then(|| remark.doubted(measures.len() > 1, "mixed-measures")));
    Ok(pivot)
}

/// One sample's table. A first row that has a number is no header, and an empty row stands for that.
fn with_header(file: &SampleFile, options: &Options) -> Result<(Table, Row)> {
    let table = open(file, options)?;
    let first = table.body().next().cloned().ok_or_else(|| table.no_rows())?;
    if first.width() < 2 {
        return Err(table
            .error(&first, "it has one column, where ids and counts are needed; move it out of the folder"));
    }
    let has_header = !first.cells().skip(1).any(is_number);
    Ok((table, if has_header { first } else { Row::default() }))
}

fn of_counts(source: &str, files: &[SampleFile], options: &Options, notes: &mut dyn Notes) -> Result<Pivot> {
    let (first, header) = with_header(&files[0], options)?;
    let width = first.below(&header).map(Row::width).max().unwrap_or(0);
    let name =
        |at: usize| if header.len() > 0 { header.cell(at).into() } else { format!("column {}", at + 1) };
    let column = match &options.measure {
        Some(measure) => first.body().next().unwrap_or(&header).column(measure, "measure"),
        None => {
            let candidates = (1..width).map(name).zip(1..).zip(merits(files, width, options)?);
            let candidates = candidates
                .filter(|(_, count)| *count > 0)
                .map(|((name, at), merit)| Candidate::new(name, merit, at));
            let chosen = notes.at(source, |notes| {
                Choice::of("the values", "`measure`").among(candidates, usize::eq, notes)
            })?;
            chosen.ok_or_else(|| {
                Error::data("no column of numbers differs between the files; name one with `measure`")
            })
        }
    };
    let column = column.map_err(|error| error.at(&first.name))?;
    let is_alias = |&at: &usize| at != column && (IDS.has(&name(at)) || !first.is_numeric(&header, at));
    let aliases = Vec::from_iter((1..width).filter(is_alias));
    let names = Vec::from_iter(aliases.iter().map(|&at| name(at)));
    let mut pivot = Pivot::new(source, names.iter().map(String::as_str));
    for file in files {
        let (mut table, file_header) = with_header(file, options)?;
        // featureCounts heads its last column with the sample's name.
        let column = file_header.cells().position(|cell| cell == header.cell(column)).unwrap_or(column);
        let sample = pivot.sample(&file.sample);
        table.skip_to(file_header.line);
        let mut row = Row::default();
        while table.next(&mut row)? {
            table.check_width(&row, 1 + column, width.max(file_header.width()))?;
            let ids = [&0].into_iter().chain(&aliases).map(|&at| row.cell(at));
            pivot
                .add(ids, row.line, sample, table.number(&row, column)?)
                .map_err(|error| error.at(source))?;
        }
    }
    Ok(pivot)
}

/// For each column after the ids. A measurement differs between two samples, where a gene's length does not.
fn merits(files: &[SampleFile], width: usize, options: &Options) -> Result<Vec<usize>> {
    let whole = |file: &SampleFile| {
        let (mut table, header) = with_header(file, options)?;
        table.read_all().map(|()| (table, header))
    };
    let (first, header) = whole(&files[0])?;
    if width == 4 && first.body().next().is_some_and(|row| known::is_summary_row(row.cell(0))) {
        let mut reads = [0.0; 2];
        for file in files {
            let (table, _) = whole(file)?;
            for row in table.body().filter(|row| !known::is_summary_row(row.cell(0))) {
                reads = [reads[0] + table.number(row, 2)?, reads[1] + table.number(row, 3)?];
            }
        }
        let is_stranded = |strand: f64| 2 * usize::from(strand > STRANDED * (reads[0] + reads[1]));
        return Ok(vec![1, is_stranded(reads[0]), is_stranded(reads[1])]);
    }
    let (second, second_header) = whole(&files[1])?;
    let by_preference = Vec::from_iter(COUNTS.iter().chain(ABUNDANCES.iter()));
    let total = |table: &Table, header: &Row, at: usize| {
        table.numbers(header, at).iter().filter(|x| !x.is_nan()).sum::<f64>()
    };
    let merit = |at: usize| match by_preference.iter().rev().position(|word| *word == key(header.cell(at))) {
        _ if !first.is_numeric(&header, at) || ANNOTATIONS.has(header.cell(at)) => 0,
        Some(preference) => 3 + preference,
        None => 1 + usize::from(total(&first, &header, at) != total(&second, &second_header, at)),
    };
    Ok((1..width).map(merit).collect())
}
