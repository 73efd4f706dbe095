//! The hash of a file's contents.

use std::io::BufReader;
use std::path::Path;

use fepflow_base::Array;
use fepflow_base::in_memory::{self, Contents};
use sha2::{Digest, Sha256};

/// Stands for the hash of a pipe, which can be read only once.
pub(crate) const UNREAD: &str = "not a regular file";

/// The SHA-256 of a regular file, in hexadecimal.
pub(crate) fn hash_of_file(path: &Path) -> std::io::Result<String> {
    if is_pipe(path) {
        return Ok(UNREAD.into());
    }
    let mut hasher = Sha256::new();
    match in_memory::find(path) {
        // The files in a folder are hashed apart, and their names are those of its samples.
        None if path.is_dir() => {
            let mut names: Vec<_> =
                path.read_dir()?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<_>>()?;
            names.sort();
            hasher.update(format!("{names:?}"));
        }
        None => {
            _ = std::io::copy(
                &mut BufReader::with_capacity(1 << 16, std::fs::File::open(path)?),
                &mut hasher,
            )?
        }
        Some(Contents::Bytes(bytes)) => hasher.update(bytes),
        Some(Contents::Matrix(arrays)) => {
            arrays.iter().for_each(|(name, array)| absorb(&mut hasher, name, array))
        }
    }
    Ok(format!("{:x}", hasher.finalize()))
}

fn absorb(hasher: &mut Sha256, name: &str, array: &Array) {
    hasher.update(format!("{name}{:?}", array.as_slice::<String>()));
    for piece in array.as_slice::<f64>().unwrap_or_default().chunks(1 << 13) {
        hasher.update(Vec::from_iter(piece.iter().map(|value| value.to_le_bytes())).as_flattened());
    }
}

fn is_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}
