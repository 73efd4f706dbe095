//! The hidden folder in which a run writes its files, and the clearing away of those that dead runs left.
//!
//! Holding the lock proves nothing about other machines (Lustre's `localflock`), so each folder is named for its owner.

use std::fs;
use std::path::Path;
use std::time::Duration;

use fepflow_base::{Error, Result};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use tempfile::TempDir;

const PREFIX: &str = ".fepflow-partial-";
/// A living run touches its folder with every checkpoint, and few clusters let a job run for this long.
const ABANDONED_AFTER: Duration = Duration::from_secs(14 * 24 * 3600);

fn prefix_of_this_host() -> String {
    format!("{PREFIX}{}-", crate::short_hash(&rustix::system::uname().nodename().to_string_lossy()))
}

/// Proves that the folder can be written, so that a fit does not find out at its end.
pub(super) fn create(folder: &Path) -> Result<TempDir> {
    let failed = |cause| Error::writing(folder, cause);
    let prefix = format!("{}{}-", prefix_of_this_host(), std::process::id());
    let staging = tempfile::Builder::new().prefix(&prefix).tempdir_in(folder).map_err(failed)?;
    let probe = staging.path().join("probe");
    fs::write(&probe, [0; 1 << 16]).and_then(|()| fs::remove_file(&probe)).map_err(failed)?;
    Ok(staging)
}

/// Removes the staging folders whose runs are known to be dead.
pub(super) fn clear_abandoned(folder: &Path) {
    let own_host = prefix_of_this_host();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let process = name.strip_prefix(&own_host).and_then(|rest| rest.split('-').next()?.parse().ok());
        let has_died =
            process.and_then(Pid::from_raw).is_some_and(|id| test_kill_process(id) == Err(Errno::SRCH));
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if name.starts_with(PREFIX) && (has_died || age() > Some(ABANDONED_AFTER)) {
            _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// Waits until a file is on disk, as far as its file system can promise that.
pub(crate) fn sync(file: &fs::File) -> std::io::Result<()> {
    // On macOS `sync_all` asks the drive itself, which a network share refuses. A plain fsync still reports a full disk.
    let unless_unsupported = |synced: std::io::Result<()>| match synced {
        Err(cause) if is_unsupported(&cause) => None,
        other => Some(other),
    };
    unless_unsupported(file.sync_all())
        .or_else(|| unless_unsupported(rustix::fs::fsync(file).map_err(Into::into)))
        .unwrap_or(Ok(()))
}

fn is_unsupported(cause: &std::io::Error) -> bool {
    let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY, Errno::NOSYS];
    Errno::from_io_error(cause).is_some_and(|number| refusals.contains(&number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_dead_runs_folder_is_cleared() {
        let folder = tempfile::tempdir().unwrap();
        let living = create(folder.path()).unwrap();
        let mut child = std::process::Command::new("true").spawn().unwrap();
        child.wait().unwrap();
        let dead = folder.path().join(format!("{}{}-x", prefix_of_this_host(), child.id()));
        let elsewhere = folder.path().join(format!("{PREFIX}0123456789abcdef-{}-x", child.id()));
        [&dead, &elsewhere].into_iter().for_each(|path| fs::create_dir(path).unwrap());
        crate::Outputs::share(folder.path()).unwrap();
        assert_eq!([living.path(), &elsewhere, &dead].map(Path::exists), [true, true, false]);
    }

    #[test]
    fn a_file_that_cannot_be_synced_is_no_error() {
        let unsyncable = fs::File::options().write(true).open("/dev/null").unwrap();
        assert!(sync(&unsyncable).is_ok());
        assert!(!is_unsupported(&Errno::NOSPC.into()) && !is_unsupported(&Errno::IO.into()));
    }
}
