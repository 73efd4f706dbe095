//! Several libraries of single cells, side by side. The column `library` says which each cell is of.

use fepflow_base::remark::{Notes, Remarks};
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use ndarray::{Array2, s};

use super::labelled::{Gathering, Matrix, Options};
use super::listing::SampleFile;
use crate::design::Column;

pub(super) fn read(
    source: String,
    files: &[SampleFile],
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Matrix> {
    let read = |file: &SampleFile, gathering, notes: &mut dyn Notes| {
        super::read(&file.path, &Options { gathering, ..options.clone() }, notes)
    };
    let mut all = Matrix { source, columns: Vec::new(), ..read(&files[0], Gathering::Unread, notes)? };
    let first_look = if matches!(options.gathering, Gathering::Streamed) {
        Gathering::Streamed
    } else {
        Gathering::Unread
    };
    let mut libraries = Column { name: "library".into(), cells: Vec::new() };
    let mut ranges = Vec::new();
    for file in files {
        let library = read(file, first_look.clone(), &mut Remarks::default())?;
        if library.rows != all.rows {
            let message =
                format!("its genes are not those of `{}`; count all against one reference", files[0].sample);
            return Err(Error::data(message).at(file.path.display()));
        }
        all.unread.extend(library.unread);
        ranges.push(all.columns.len()..all.columns.len() + library.columns.len());
        all.columns.extend(library.columns.iter().map(|barcode| format!("{}_{barcode}", file.sample)));
        libraries.cells.resize(all.columns.len(), file.sample.clone());
    }
    let width = options
        .gathering
        .afforded_width(all.rows.len(), all.columns.len())
        .map_err(|error| error.at(&all.source))?;
    all.values = Array2::zeros((all.rows.len(), width));
    for (file, cells) in files.iter().zip(ranges).filter(|_| width > 0) {
        let (first, gathering) = match &options.gathering {
            Gathering::Summed(pools) => (0, Gathering::Summed(pools[cells].to_vec())),
            _ => (cells.start, Gathering::Each),
        };
        let values = read(file, gathering, &mut Remarks::default())?.values;
        all.values.slice_mut(s![.., first..first + values.ncols()]).scaled_add(1.0, &values);
    }
    notes.push(format!(
        "{}: read {} of cells, which the column `library` tells apart",
        all.source,
        count(files.len(), "set")
    ));
    Ok(Matrix { described: vec![libraries], ..all })
}
