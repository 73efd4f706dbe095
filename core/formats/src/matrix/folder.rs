//! A folder with a file of counts for each sample, as from HTSeq, STAR, featureCounts, RSEM, kallisto or salmon.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use fepflow_base::limits::afford_matrix;
use fepflow_base::text::{clipped, count, some_of};
use fepflow_base::{Error, Result};
use ndarray::Array2;

use super::labelled::{Matrix, Options};
use crate::known::{self, ABUNDANCES, COUNTS, NOT_COUNTS, QUANTIFIERS_FILES};
use crate::remarks::warning;
use crate::table::{Row, Table, is_number};

/// STAR counts both strands and then each. A library is stranded if one strand has this share of the two's reads.
const STRANDED: f64 = 0.8;

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// What a folder holds, in order, without hidden files.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()));
    paths.retain(|path| !name_of(path).starts_with('.'));
    paths.sort();
    paths
}

/// The Matrix Market file in a folder, if it has just one.
pub(super) fn matrix_market_in(folder: &Path) -> Option<PathBuf> {
    let is_matrix = |path: &PathBuf| name_of(path).trim_end_matches(".gz").ends_with(".mtx");
    <[PathBuf; 1]>::try_from(Vec::from_iter(entries(folder).into_iter().filter(is_matrix)))
        .ok()
        .map(|[path]| path)
}

/// Each sample's name and file. A sample may have a folder of its own. Otherwise the commonest kind of file is taken.
pub(super) fn samples_in(folder: &Path) -> Vec<(String, PathBuf)> {
    let quantified = |files: &[PathBuf]| {
        let ending_in = |ending: &str| {
            Vec::from_iter(
                files.iter().filter(|file| name_of(file).trim_end_matches(".gz").ends_with(ending)).cloned(),
            )
        };
        QUANTIFIERS_FILES.iter().map(|ending| ending_in(ending)).find(|found| !found.is_empty())
    };
    let (folders, files): (Vec<PathBuf>, Vec<PathBuf>) =
        entries(folder).into_iter().partition(|path| path.is_dir());
    let in_folders = Vec::from_iter(
        folders.iter().filter_map(|own| Some((name_of(own), quantified(&entries(own))?.pop()?))),
    );
    if !in_folders.is_empty() {
        return in_folders;
    }
    let files = quantified(&files).unwrap_or_else(|| {
        let mut by_extension = BTreeMap::<String, Vec<PathBuf>>::new();
        for file in files {
            let name = name_of(&file);
            let words = Vec::from_iter(name.trim_end_matches(".gz").split('.'));
            if !words.iter().any(|word| NOT_COUNTS.has(word)) {
                by_extension.entry(words[words.len() - 1].into()).or_default().push(file);
            }
        }
        by_extension.into_values().max_by_key(Vec::len).unwrap_or_default()
    });
    let names = Vec::from_iter(files.iter().map(|file| name_of(file).trim_end_matches(".gz").to_owned()));
    // What all the names end in, from a dot on, is no part of a sample's.
    let first = names.first().map_or("", String::as_str);
    let mut endings = first.match_indices('.').map(|(at, _)| &first[at..]);
    let ending = endings
        .find(|ending| names.iter().all(|name| name.len() > ending.len() && name.ends_with(ending)))
        .unwrap_or("");
    names.iter().map(|name| name[..name.len() - ending.len()].to_owned()).zip(files).collect()
}

/// One sample's ids, and its columns of numbers with their names.
struct Counted {
    ids: Vec<String>,
    columns: Vec<(String, Vec<f64>)>,
}

fn read_sample(path: &Path, options: &Options) -> Result<Counted> {
    let mut table = Table::open(path, &options.table, &mut Vec::new())?;
    let first = table.body().next().cloned().ok_or_else(|| table.no_rows())?;
    let last = first.width().saturating_sub(1);
    let has_header = !is_number(first.cell(last));
    let places = match (has_header, &options.measure) {
        (true, Some(measure)) => {
            vec![first.column(measure, "measure").map_err(|error| error.at(&table.name))?]
        }
        (true, None) => vec![first.find(COUNTS).or(first.find(ABUNDANCES)).unwrap_or(last)],
        (false, _) if last == 3 && known::is_summary_row(first.cell(0)) => vec![1, 2, 3],
        (false, _) => vec![last],
    };
    if last == 0 {
        return Err(table
            .error(&first, "it has one column, where ids and counts are needed; move it out of the folder"));
    }
    let name = |place: usize| {
        if has_header { first.cell(place).to_owned() } else { format!("column {}", place + 1) }
    };
    let mut counted =
        Counted { ids: Vec::new(), columns: places.iter().map(|&place| (name(place), Vec::new())).collect() };
    table.skip_to(if has_header { first.line } else { 0 });
    let mut row = Row::default();
    while table.next(&mut row)? {
        afford_matrix(counted.ids.len(), 16).map_err(|error| error.at(&table.name))?;
        table.check_width(&row, 1 + places[places.len() - 1], first.width())?;
        counted.ids.push(row.cell(0).into());
        for (&place, column) in places.iter().zip(&mut counted.columns) {
            column.1.push(table.number(&row, place)?);
        }
    }
    Ok(counted)
}

/// Which of each sample's columns to take. Only STAR gives several.
fn strand(samples: &[Counted]) -> usize {
    let reads = |place: usize| -> f64 {
        let cells =
            samples.iter().filter_map(|own| Some(own.ids.iter().zip(&own.columns.get(place)?.1))).flatten();
        cells.filter(|cell| !known::is_summary_row(cell.0)).map(|cell| cell.1).sum()
    };
    let strands = [reads(1), reads(2)];
    let is_stranded = |reads: &f64| {
        samples.iter().all(|own| own.columns.len() > 1) && *reads > STRANDED * (strands[0] + strands[1])
    };
    strands.iter().position(is_stranded).map_or(0, |place| place + 1)
}

pub(super) fn read(folder: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let source = folder.display().to_string();
    let (names, files): (Vec<String>, Vec<PathBuf>) = samples_in(folder).into_iter().unzip();
    if files.len() < 2 {
        let message = "it is a folder, without a file of counts for each sample; name the table inside it, or such a folder";
        return Err(Error::new(fepflow_base::Fault::Io, message).at(source));
    }
    let samples: Vec<Counted> = files.iter().map(|file| read_sample(file, options)).collect::<Result<_>>()?;
    let place = strand(&samples);
    let mut rows = Vec::new();
    let mut numbers = HashMap::new();
    for id in samples.iter().flat_map(|own| &own.ids) {
        numbers.entry(id).or_insert_with(|| {
            rows.push(id.clone());
            rows.len() - 1
        });
    }
    afford_matrix(rows.len(), samples.len()).map_err(|error| error.at(&source))?;
    let mut values = Array2::from_elem((rows.len(), samples.len()), f64::NAN);
    for (sample, own) in samples.iter().enumerate() {
        for (id, &value) in own.ids.iter().zip(&own.columns[place].1) {
            if !std::mem::replace(&mut values[[numbers[id], sample]], value).is_nan() {
                return Err(Error::data(format!("`{}` is in it twice; remove one", clipped(id)))
                    .at(files[sample].display()));
            }
        }
    }
    let column = clipped(&samples[0].columns[place].0);
    notes.push(format!(
        "{source}: read {}, each a sample, with its values in {column}",
        count(files.len(), "file")
    ));
    let short = Vec::from_iter(
        names.iter().zip(&samples).filter(|own| own.1.ids.len() < rows.len()).map(|own| own.0),
    );
    notes.extend((!short.is_empty()).then(|| {
        warning(format!("{source}: some files lack genes that others have, which count as missing: {}; check that each is whole", some_of(&short, 6)))
    }));
    Ok(Matrix {
        source,
        lines: (1..=rows.len()).collect(),
        rows,
        columns: names,
        values,
        ..Matrix::default()
    })
}
