//! Files that exist only in this process, so that a caller's tables reach the usual readers with no copy on disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Arrays;

#[derive(Debug, Clone)]
pub enum Contents {
    /// What a file on disk would hold.
    Bytes(Arc<[u8]>),
    /// `values[column, row]` with the ids `row` and `column`, as AnnData holds genes by samples. If there is an array
    /// `annotated`, text named `obs/NAME` describes the columns, and `var/NAME` the rows. A result is lent in this way
    /// too, as its flattened file.
    Matrix(Arrays),
}

fn files() -> MutexGuard<'static, BTreeMap<PathBuf, Contents>> {
    static FILES: Mutex<BTreeMap<PathBuf, Contents>> = Mutex::new(BTreeMap::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// It can be read by its path until it is dropped.
#[derive(Debug)]
pub struct File(PathBuf);

impl File {
    pub fn new(name: &str, contents: Contents) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let path = PathBuf::from(format!("/in-memory/{}/{name}", NEXT.fetch_add(1, Ordering::Relaxed)));
        files().insert(path.clone(), contents);
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for File {
    fn drop(&mut self) {
        files().remove(&self.0);
    }
}

pub fn find(path: &Path) -> Option<Contents> {
    files().get(path).cloned()
}
