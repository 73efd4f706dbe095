//! The output folder. Files are written beside their targets and renamed together at the end,
//! so a run that fails or is killed leaves an earlier result whole.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use fepflow_base::{Error, Fault, Result};
use tempfile::TempDir;

const LOCK: &str = ".fepflow-lock";
const STAGING: &str = ".fepflow-partial-";

#[derive(Debug, Default)]
pub struct Outputs {
    folder: PathBuf,
    staging: Option<TempDir>,
    staged: Vec<String>,
    /// Files that the run reads, and so may not replace.
    protected: Vec<PathBuf>,
    /// The system drops the lock when the process ends, however it ends.
    _lock: Option<File>,
}

impl Outputs {
    /// Claims a folder, and proves that it can be written. The default value has none, and writes nothing.
    pub fn open(folder: &Path) -> Result<Self> {
        let failed = |cause| Error::writing(folder, cause);
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = File::options().create(true).append(true).open(folder.join(LOCK)).map_err(failed)?;
        match lock.try_lock() {
            Ok(()) => {
                let left_over = fs::read_dir(folder).map_err(failed)?.flatten();
                for entry in
                    left_over.filter(|entry| entry.file_name().to_string_lossy().starts_with(STAGING))
                {
                    _ = fs::remove_dir_all(entry.path());
                }
            }
            Err(TryLockError::WouldBlock) => {
                let message =
                    "another run is writing to this folder; wait for it, or choose another with --out";
                return Err(Error::new(Fault::Io, message).at(folder.display()));
            }
            // Some shared file systems have no locks. Each run still stages in a folder of its own.
            Err(TryLockError::Error(cause)) => log::debug!("{} cannot be locked: {cause}", folder.display()),
        }
        let staging = tempfile::Builder::new().prefix(STAGING).tempdir_in(folder).map_err(failed)?;
        let probe = staging.path().join(LOCK);
        fs::write(&probe, [0; 1 << 16]).and_then(|()| fs::remove_file(&probe)).map_err(failed)?;
        Ok(Self { folder: folder.into(), staging: Some(staging), _lock: Some(lock), ..Self::default() })
    }

    pub(crate) fn protect<'a>(&mut self, files: impl IntoIterator<Item = &'a PathBuf>) {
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
        for (staged, target) in &files {
            File::open(staged)
                .and_then(|file| file.sync_all())
                .map_err(|cause| Error::writing(target, cause))?;
        }
        for (staged, target) in &files {
            fs::rename(staged, target).map_err(|cause| Error::writing(target, cause))?;
        }
        Ok(files.into_iter().map(|file| file.1).collect())
    }
}
