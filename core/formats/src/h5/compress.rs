//! Writes a large array of numbers with gzip. HDF5 would compress it on one thread, so the chunks are made here.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use hdf5::{Dataset, Group};
use hdf5_sys::h5d::H5Dwrite_chunk;
use hdf5_sys::h5p::H5P_DEFAULT;
use ndarray::ArrayViewD;
use rayon::prelude::*;

/// About half a megabyte, so that a chunk fits the cache that readers have by default.
const CHUNK_CELLS: usize = 1 << 16;
const CHUNKS_HELD: usize = 32;
/// The fastest level.
const LEVEL: u8 = 1;
/// An array whose first chunk keeps more than this share of its size is noise, and is written as it is.
const WORTHWHILE: f64 = 0.8;

/// A short last chunk is filled with zeros.
fn compressed(values: &[f64], cells: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; 8 * cells];
    bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(cell, value)| *cell = value.to_ne_bytes());
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(LEVEL.into()));
    encoder.write_all(&bytes).and_then(|()| encoder.finish())
}

/// Gives `None`, and writes nothing, if compression would not pay.
pub(super) fn put(group: &Group, name: &str, values: ArrayViewD<f64>) -> hdf5::Result<Option<Dataset>> {
    let Some(flat) =
        values.as_slice().filter(|flat| flat.len() > CHUNK_CELLS && hdf5::filters::deflate_available())
    else {
        return Ok(None);
    };
    let mut chunk = values.shape().to_vec();
    let row = flat.len() / chunk[0];
    chunk[0] = (CHUNK_CELLS / row).max(1);
    let cells = chunk[0] * row;
    let pack = |values: &[f64]| compressed(values, cells).map_err(|cause| cause.to_string());
    if pack(&flat[..cells])?.len() as f64 > WORTHWHILE * (8 * cells) as f64 {
        return Ok(None);
    }
    let builder = group.new_dataset::<f64>().obj_track_times(false).chunk(&chunk[..]).deflate(LEVEL);
    let dataset = builder.shape(values.shape()).create(name)?;
    let mut corner = vec![0; chunk.len()];
    for held in flat.chunks(cells * CHUNKS_HELD) {
        for bytes in held.par_chunks(cells).map(pack).collect::<Vec<_>>() {
            write_chunk(&dataset, &corner, &bytes?)?;
            corner[0] += chunk[0] as u64;
        }
    }
    Ok(Some(dataset))
}

/// The safe layer cannot write a chunk that is compressed already.
#[allow(unsafe_code)]
fn write_chunk(dataset: &Dataset, corner: &[u64], bytes: &[u8]) -> hdf5::Result<()> {
    hdf5::sync::sync(|| {
        // SAFETY: the dataset is open, the library's lock is held, `corner` has an entry for each of its axes, and `bytes`
        // is read for its own length.
        let code = unsafe {
            H5Dwrite_chunk(dataset.id(), H5P_DEFAULT, 0, corner.as_ptr(), bytes.len(), bytes.as_ptr().cast())
        };
        hdf5::h5check(code).map(|_| ())
    })
}

#[cfg(test)]
mod tests {
    use fepflow_base::{Array, Arrays};
    use ndarray::Array2;

    use crate::h5::{Reader, Tree, Writer};

    #[test]
    fn a_repetitive_matrix_shrinks_and_reads_back() {
        let values = Array2::from_shape_fn((301, 700), |(row, column)| (row + column % 3) as f64 / 7.0);
        let tree = Tree::unflatten(&Arrays::new().with("values", Array::new(&["a", "b"], values.clone())));
        let file = tempfile::NamedTempFile::new().unwrap();
        Writer::save(file.path(), &tree).unwrap();
        assert!(std::fs::metadata(file.path()).unwrap().len() < values.len() as u64);
        let read = Reader::open(file.path()).unwrap().tree(&[]).unwrap();
        assert_eq!(read.arrays.matrix("values").unwrap(), values);
    }
}
