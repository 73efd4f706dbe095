//! The output folder. Files are written beside their targets and renamed together at the end,
//! so a run that fails or is killed leaves an earlier result whole.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Fault, Result};
use tempfile::TempDir;

const LOCK: &str = ".fepflow-lock";
const STAGING: &str = ".fepflow-partial-";

/// The default value has no folder, and writes nothing.
#[derive(Debug, Default)]
pub struct Outputs {
    folder: PathBuf,
    staging: Option<TempDir>,
    staged: Vec<String>,
    /// Files that the run reads, and so may not replace.
    protected: Vec<PathBuf>,
    lock: Option<Lock>,
}

/// The right to write to a folder. The system takes it back when the process ends, however it ends.
#[derive(Debug)]
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// `None` on a file system that has no locks. Each run still stages in a folder of its own there.
    fn take(folder: &Path) -> Result<Option<Self>> {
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

impl Outputs {
    /// Claims a folder for this run alone, and clears away what a killed run left in it.
    pub fn claim(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        let lock = Lock::take(folder)?;
        for entry in fs::read_dir(folder).into_iter().flatten().flatten().filter(|_| lock.is_some()) {
            if entry.file_name().to_string_lossy().starts_with(STAGING) {
                _ = fs::remove_dir_all(entry.path());
            }
        }
        let mut outputs = Self::stage_in(folder, STAGING)?;
        outputs.lock = lock;
        Ok(outputs)
    }

    /// A living run has claimed this folder.
    pub fn is_claimed(folder: &Path) -> bool {
        File::open(folder.join(LOCK))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Writes a few files into a folder that others may be using.
    pub fn share(folder: &Path) -> Result<Self> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        Self::stage_in(folder, ".fepflow-writing-")
    }

    /// Proves that the folder can be written, so that a fit does not find out at its end.
    fn stage_in(folder: &Path, prefix: &str) -> Result<Self> {
        let failed = |cause| Error::writing(folder, cause);
        let staging = tempfile::Builder::new().prefix(prefix).tempdir_in(folder).map_err(failed)?;
        let probe = staging.path().join(LOCK);
        fs::write(&probe, [0; 1 << 16]).and_then(|()| fs::remove_file(&probe)).map_err(failed)?;
        Ok(Self { folder: folder.into(), staging: Some(staging), ..Self::default() })
    }

    /// Files that no output may replace.
    pub fn protect<'a>(&mut self, files: impl IntoIterator<Item = &'a PathBuf>) {
        self.protected.extend(files.into_iter().filter_map(|file| file.canonicalize().ok()));
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.staging.as_ref().map(|_| self.folder.as_path())
    }

    pub(crate) fn is_protected(&self, name: &str) -> bool {
        self.folder.join(name).canonicalize().is_ok_and(|target| self.protected.contains(&target))
    }

    /// Where to write the file `name` until [`Outputs::commit`].
    pub fn stage(&mut self, name: &str) -> Result<PathBuf> {
        let staging =
            self.staging.as_ref().ok_or_else(|| Error::usage("there is no output folder; give --out"))?;
        let target = self.folder.join(name);
        if Path::new(name).file_name().is_none_or(|plain| plain != name)
            || self.staged.iter().any(|known| known == name)
        {
            return Err(Error::pipeline(format!(
                "`{name}` must be a plain file name that no other node writes; choose another"
            )));
        }
        if self.is_protected(name) || target.is_dir() {
            let message = "an output would replace this, which is an input or a folder; choose another folder with --out";
            return Err(Error::new(Fault::Io, message).at(target.display()));
        }
        self.staged.push(name.into());
        Ok(staging.path().join(name))
    }

    /// Stages a file that is already in memory.
    pub fn write(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.stage(name)?, contents).map_err(|cause| Error::writing(&self.folder.join(name), cause))
    }

    pub(crate) fn has_staged(&self) -> bool {
        !self.staged.is_empty()
    }

    /// Replaces one file now. `write` must sync it.
    pub(crate) fn replace(
        &mut self,
        name: &str,
        write: impl FnOnce(&Path) -> std::io::Result<()>,
    ) -> Result<()> {
        let staged = self.stage(name)?;
        let target = self.folder.join(name);
        self.staged.pop();
        write(&staged)
            .and_then(|()| fs::rename(&staged, &target))
            .map_err(|cause| Error::writing(&target, cause))
    }

    /// Names the target in place of the staged file.
    pub(crate) fn explain(&self, error: Error) -> Error {
        let Some(staging) = &self.staging else { return error };
        Error::new(
            error.fault,
            error.message.replace(&*staging.path().to_string_lossy(), &self.folder.to_string_lossy()),
        )
    }

    /// Puts every staged file in place, once all are safely on disk, and gives their paths.
    pub fn commit(&mut self) -> Result<Vec<PathBuf>> {
        let Some(staging) = &self.staging else { return Ok(Vec::new()) };
        let files: Vec<_> =
            self.staged.drain(..).map(|name| (staging.path().join(&name), self.folder.join(name))).collect();
        // Syncs that wait together share one trip to the disk.
        let sync = |(staged, target): &(PathBuf, PathBuf)| {
            File::open(staged).and_then(|file| file.sync_all()).map_err(|cause| Error::writing(target, cause))
        };
        std::thread::scope(|scope| {
            let threads = Vec::from_iter(
                files
                    .iter()
                    .map(|file| (file, std::thread::Builder::new().spawn_scoped(scope, move || sync(file)))),
            );
            threads.into_iter().try_for_each(|(file, thread)| {
                thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| sync(file))
            })
        })?;
        for (staged, target) in &files {
            fs::rename(staged, target).map_err(|cause| Error::writing(target, cause))?;
        }
        Ok(files.into_iter().map(|file| file.1).collect())
    }
}
