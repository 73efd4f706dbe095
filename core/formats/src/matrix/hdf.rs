//! A matrix in an HDF5 file of any layout.

use std::path::Path;

use fepflow_base::text::some_of;
use fepflow_base::{Error, Result};
use hdf5::{Dataset, Group};

use super::labelled::{Matrix, Options};
use super::{anndata, cells};
use crate::h5::read::{self, Checked};

pub(super) fn read(path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let file = read::open(path)?;
    let is_anndata = options.dataset.is_none() && file.link_exists("obs") && file.link_exists("var");
    let mut guesses = Vec::new();
    let matrix = if is_anndata {
        anndata::read(&file, options, &mut guesses)
    } else if let Some(group) = cells::group_in(&file).filter(|_| options.dataset.is_none()) {
        cells::read_hdf5(&group, &options.gathering, &mut guesses)
    } else {
        plain(&file, options, &mut guesses)
    };
    let mut matrix = matrix.and_then(|matrix| {
        read::refuse_infinite(matrix.values.view(), &matrix.rows, &matrix.columns).map(|()| matrix)
    });
    matrix.iter_mut().for_each(|matrix| {
        (matrix.source, matrix.lines) = (path.display().to_string(), (1..=matrix.rows.len()).collect())
    });
    notes.extend(guesses.iter().map(|guess| crate::remarks::at(&path.display().to_string(), guess)));
    matrix.map_err(|error| error.at(path.display()))
}

fn all_datasets(group: &Group, depth: usize, found: &mut Vec<Dataset>) {
    // By name, since listing a group's objects fails on an external link.
    for name in group.member_names().unwrap_or_default() {
        found.extend(group.dataset(&name));
        if let Some(inner) = group.group(&name).ok().filter(|_| depth < 8 && found.len() < 2000) {
            all_datasets(&inner, depth + 1, found);
        }
    }
}

fn plain(file: &Group, options: &Options, notes: &mut Vec<String>) -> Result<Matrix> {
    let mut datasets = Vec::new();
    if options.dataset.is_none() || options.row_ids.is_none() || options.column_ids.is_none() {
        all_datasets(file, 0, &mut datasets);
    }
    let mut choose = |setting: &str, given: &Option<String>, what: &str, candidates: Vec<Dataset>| match (
        given,
        &candidates[..],
    ) {
        (Some(path), _) => read::dataset(file, path),
        (None, [only]) => {
            notes.push(format!("`{}` is taken as {what}", only.name()));
            Ok(only.clone())
        }
        (None, _) => {
            let names: Vec<String> = candidates.iter().map(|dataset| dataset.name()).collect();
            let found = if names.is_empty() { "nothing".into() } else { some_of(&names, 8) };
            Err(Error::data(format!("{found} could be {what}; give its path as the setting `{setting}`")))
        }
    };
    let matrices =
        datasets.iter().filter(|dataset| dataset.ndim() == 2 && !read::is_text(dataset)).cloned().collect();
    let dataset = choose("dataset", &options.dataset, "the matrix", matrices)?;
    let values = read::matrix(&dataset)?;
    let scales = read::scales(&dataset);
    let mut ids = |axis: usize, setting: &str, given: &Option<String>, what: &str| {
        let fits = |ids: &&Dataset| ids.shape() == [values.shape()[axis]] && read::is_text(ids);
        let scale = scales.get(axis).cloned().flatten();
        let ids = choose(
            setting,
            given,
            what,
            scale.map_or_else(|| datasets.iter().filter(fits).cloned().collect(), |scale| vec![scale]),
        )?;
        read::texts(&ids).and_then(|texts| texts.of_length(values.shape()[axis], &ids.name()))
    };
    let rows = ids(0, "row_ids", &options.row_ids, "the rows' ids")?;
    let columns = ids(1, "column_ids", &options.column_ids, "the columns' ids")?;
    Ok(Matrix { rows, columns, values, ..Matrix::default() })
}
