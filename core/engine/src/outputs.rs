//! The output folder. Files are written beside their targets and renamed together at the end,
//! so a run that fails or is killed leaves an earlier result whole.

mod ledger;
mod lock;
mod staging;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use fepflow_base::text::some_of;
use fepflow_base::{Error, Fault, Result};
use rayon::prelude::*;
use tempfile::TempDir;

use crate::hash::hash_of_file;
pub use ledger::Recogniser;
use ledger::{LEDGER, Ledger};
use lock::Lock;
pub(crate) use staging::sync;

/// The default value has no folder, and writes nothing.
#[derive(Debug, Default)]
pub struct Outputs {
    folder: PathBuf,
    staging: Option<TempDir>,
    staged: Vec<String>,
    /// Files that the run reads, and so may not replace.
    protected: Vec<PathBuf>,
    /// Present once names have been reserved.
    ledger: Option<Ledger>,
    /// The main files of sets that are outdated by this one.
    outdated: Vec<String>,
    /// The caller wants the exporters' messages, and no files.
    pub(crate) is_in_memory: bool,
    _lock: Option<Lock>,
}

impl Outputs {
    pub(crate) fn nowhere(is_in_memory: bool) -> Self {
        Self { is_in_memory, ..Self::default() }
    }

    /// Claims a folder for this run alone.
    pub fn claim(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        let _lock = Lock::take(folder)?;
        Ok(Self { _lock, ..Self::share(folder)? })
    }

    /// A living run has claimed this folder.
    pub fn is_claimed(folder: &Path) -> bool {
        Lock::is_held(folder)
    }

    /// Writes a few files into a folder that others may be using, and clears away what a killed run left in it.
    pub fn share(folder: &Path) -> Result<Self> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        staging::clear_abandoned(folder);
        Ok(Self { folder: folder.into(), staging: Some(staging::create(folder)?), ..Self::default() })
    }

    /// Files that no output may replace.
    pub fn protect<'a>(&mut self, files: impl IntoIterator<Item = &'a PathBuf>) {
        self.protected.extend(files.into_iter().filter_map(|file| file.canonicalize().ok()));
    }

    /// Refuses names that are taken by files which fepflow did not write, or which have been changed, unless `force`.
    pub fn reserve(&mut self, names: &[String], recognise: Recogniser, force: bool) -> Result<()> {
        let Some(folder) = self.folder() else { return Ok(()) };
        names.iter().try_for_each(|name| self.refuse_input(name))?;
        let mut ledger = Ledger::read(folder);
        let mut taken =
            Vec::from_iter(names.iter().filter(|name| folder.join(name).symlink_metadata().is_ok()));
        if taken.iter().any(|name| !ledger.lists(name)) {
            recognise(folder, names).iter().for_each(|set| ledger.adopt(folder, set));
        }
        taken.retain(|name| !ledger.owns(folder, name));
        if !taken.is_empty() && !force {
            let message = format!(
                "this would replace {}, which fepflow did not write or which changed afterwards; \
                 choose another folder with --out, or add --force to replace them",
                some_of(&taken, 12)
            );
            return Err(Error::new(Fault::Io, message).at(folder.display()));
        }
        self.ledger = Some(ledger);
        Ok(())
    }

    /// Removes this file, and those that were written with it, when the new ones are in place.
    pub fn outdate(&mut self, name: &str) {
        self.outdated.push(name.into());
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.staging.as_ref().map(|_| self.folder.as_path())
    }

    pub(crate) fn is_protected(&self, name: &str) -> bool {
        self.folder.join(name).canonicalize().is_ok_and(|target| self.protected.contains(&target))
    }

    fn refuse_input(&self, name: &str) -> Result<()> {
        let target = self.folder.join(name);
        if self.is_protected(name) || target.is_dir() {
            let message = "an output would replace this, which is an input or a folder; choose another folder with --out";
            return Err(Error::new(Fault::Io, message).at(target.display()));
        }
        Ok(())
    }

    /// Where to write the file `name` until [`Outputs::commit`].
    pub fn stage(&mut self, name: &str) -> Result<PathBuf> {
        let staging =
            self.staging.as_ref().ok_or_else(|| Error::usage("there is no output folder; give --out"))?;
        if Path::new(name).file_name().is_none_or(|plain| plain != name)
            || self.staged.iter().any(|known| known == name)
        {
            return Err(Error::pipeline(format!(
                "`{name}` must be a plain file name that no other node writes; choose another"
            )));
        }
        self.refuse_input(name)?;
        // A run of release 0.1 on another machine may have cleared it away.
        fs::create_dir_all(staging.path()).map_err(|cause| Error::writing(&self.folder, cause))?;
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
    /// What was written with a file that is replaced, and is not replaced itself, is removed.
    pub fn commit(&mut self) -> Result<Vec<PathBuf>> {
        let Some(staging) = self.staging.as_ref().map(|staging| staging.path().to_owned()) else {
            return Ok(Vec::new());
        };
        let names = std::mem::take(&mut self.staged);
        let stale = self.stale(&names);
        let ledger = self.stage_ledger(&staging, &names)?;
        let moving = Vec::from_iter(ledger.into_iter().chain(names.iter().map(String::as_str)));
        self.sync_together(&staging, &moving)?;
        for name in moving {
            let target = self.folder.join(name);
            fs::rename(staging.join(name), &target).map_err(|cause| Error::writing(&target, cause))?;
        }
        for name in stale.iter().filter(|name| fs::remove_file(self.folder.join(name)).is_ok()) {
            log::info!("removed {name}, which belonged to the earlier results");
        }
        Ok(names.iter().map(|name| self.folder.join(name)).collect())
    }

    fn stale(&mut self, written: &[String]) -> Vec<String> {
        let Some(mut ledger) = self.ledger.take() else { return Vec::new() };
        let sets = written.iter().chain(&self.outdated).map(|name| ledger.members(name));
        // Tables that this run has read are the user's data now, and so are those that came with them.
        let is_data = |name: &String| self.is_protected(name) && !name.ends_with(".yaml");
        let mut stale = Vec::from_iter(sets.filter(|set| !set.iter().any(is_data)).flatten());
        stale.retain(|name| {
            !written.contains(name) && !self.is_protected(name) && ledger.owns(&self.folder, name)
        });
        self.ledger = Some(ledger);
        stale
    }

    /// A file that is written alone is known by its contents, so it starts no ledger in the user's folder.
    fn stage_ledger(&mut self, staging: &Path, names: &[String]) -> Result<Option<&'static str>> {
        let has_ledger = self.folder.join(LEDGER).exists();
        let is_needed =
            |ledger: &Ledger| names.len() > 1 || (has_ledger && names.iter().any(|name| ledger.lists(name)));
        let Some(mut ledger) = self.ledger.take().filter(is_needed) else { return Ok(None) };
        let hash = |name: &String| {
            hash_of_file(&staging.join(name)).map_err(|cause| Error::writing(&self.folder.join(name), cause))
        };
        let hashes: Vec<String> = names.par_iter().map(hash).collect::<Result<_>>()?;
        let set = (names.len() > 1).then(|| names[0].as_str());
        names.iter().zip(hashes).for_each(|(name, hash)| ledger.record(name, hash, set));
        let text = serde_json::to_string(&ledger).map_err(Error::internal)?;
        fs::write(staging.join(LEDGER), text).map_err(|cause| Error::writing(&self.folder, cause))?;
        Ok(Some(LEDGER))
    }

    /// Syncs that wait together share one trip to the disk.
    fn sync_together(&self, staging: &Path, names: &[&str]) -> Result<()> {
        const STACK: usize = 1 << 16;
        let one = |name: &str| {
            let synced = File::open(staging.join(name)).and_then(|file| sync(&file));
            synced.map_err(|cause| Error::writing(&self.folder.join(name), cause))
        };
        std::thread::scope(|scope| {
            let start =
                |name| std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || one(name));
            let threads = Vec::from_iter(names.iter().map(|&name| (name, start(name))));
            threads.into_iter().try_for_each(|(name, thread)| {
                thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| one(name))
            })
        })
    }
}
