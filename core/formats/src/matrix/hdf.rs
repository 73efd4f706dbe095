//! A matrix in an HDF5 file of any layout.

use std::path::Path;

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::Notes;
use fepflow_base::{Error, Result};
use hdf5::{Dataset, Group};

use super::labelled::{Matrix, Options};
use super::{anndata, cells};
use crate::h5::read::{self, Checked};

pub(super) fn read(path: &Path, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let file = read::open(path)?;
    let is_anndata = options.dataset.is_none() && file.link_exists("obs") && file.link_exists("var");
    described(path, notes, |notes| {
        if is_anndata {
            anndata::read(&*file, options, notes)
        } else if let Some(group) =
            cells::group_in(&file, options.dataset.as_ref().or(options.layer.as_ref()), notes)?
        {
            cells::read_hdf5(&file, &group.name(), &options.gathering, notes)
        } else {
            plain(&file, options, notes)
        }
    })
}

/// Checks what `read` gives, and names the file in it and in its remarks.
pub(super) fn described(
    path: &Path,
    notes: &mut dyn Notes,
    read: impl FnOnce(&mut dyn Notes) -> Result<Matrix>,
) -> Result<Matrix> {
    let source = path.display().to_string();
    let matrix = notes.at(&source, |notes| {
        let matrix = read(notes)?;
        read::refuse_infinite(matrix.values.view(), &matrix.rows, &matrix.columns).map(|()| matrix)
    })?;
    Ok(Matrix { source, lines: (1..=matrix.rows.len()).collect(), ..matrix })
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

fn plain(file: &Group, options: &Options, notes: &mut dyn Notes) -> Result<Matrix> {
    let mut datasets = Vec::new();
    if options.dataset.is_none() || options.row_ids.is_none() || options.column_ids.is_none() {
        all_datasets(file, 0, &mut datasets);
    }
    let mut choose = |setting: &str, given: &Option<String>, what: &str, datasets: Vec<Dataset>| {
        let Some(path) = given else {
            let flag = format!("the setting `{setting}`");
            let candidates = datasets.into_iter().map(|dataset| Candidate::new(dataset.name(), 1, dataset));
            let none = || Error::data(format!("nothing in it could be {what}; give its path as {flag}"));
            return Choice::of(what, &flag).among(candidates, |_, _| false, notes)?.ok_or_else(none);
        };
        read::dataset(file, path)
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
