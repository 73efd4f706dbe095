use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Fault, Result};

const LOCK: &str = ".fepflow-lock";

/// The right to write to a folder. The system takes it back when the process ends, however it ends.
#[derive(Debug)]
pub(super) struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// A living run holds it.
    pub fn is_held(folder: &Path) -> bool {
        File::open(folder.join(LOCK))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// `None` on a file system that has no locks. Each run still stages in a folder of its own there.
    pub fn take(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(LOCK);
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(|cause| Error::writing(folder, cause))?;
        let inode = |metadata: std::io::Result<fs::Metadata>| metadata.ok().map(|metadata| metadata.ino());
        // Whoever asks if the folder is claimed holds the lock for an instant, and so does a run that is dying.
        let mut tries = (0..10).map(|wait| {
            std::thread::sleep(std::time::Duration::from_millis(5 * wait));
            file.try_lock()
        });
        match tries
            .find(|tried| !matches!(tried, Err(TryLockError::WouldBlock)))
            .unwrap_or(Err(TryLockError::WouldBlock))
        {
            // The run before may have removed the file between its opening and its locking.
            Ok(()) if inode(file.metadata()) != inode(fs::metadata(&path)) => Self::take(folder),
            Ok(()) => Ok(Some(Self { path, _file: file })),
            Err(TryLockError::WouldBlock) => {
                let message =
                    "another run is writing to this folder; wait for it, or choose another with --out";
                Err(Error::new(Fault::Io, message).at(folder.display()))
            }
            Err(TryLockError::Error(cause)) => {
                log::debug!("{} cannot be locked: {cause}", folder.display());
                _ = fs::remove_file(path);
                Ok(None)
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}
