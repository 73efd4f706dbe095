//! How much memory this process may use.

use std::path::Path;
use std::sync::LazyLock;

use rustix::process::{Resource, getrlimit};

/// Taken where the system tells nothing.
const UNKNOWN: f64 = 1e12;
/// A limit on addresses also counts those that hold nothing: the gaps between arrays, the libraries, and the allocator's reserve.
const USABLE_ADDRESSES: f64 = 0.8;
const RESERVED: f64 = 250e6;
/// The C library reserves this for each thread.
const OF_A_THREAD: f64 = 70e6;

/// In bytes: the least of the machine's memory, its control groups' limits and the process's own.
pub(super) static MEMORY: LazyLock<f64> = LazyLock::new(|| {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let usable = |space: f64| USABLE_ADDRESSES * space - RESERVED.min(0.25 * space);
    let others = [address_space().map(usable), of_machine(), of_groups(&groups, Path::new("/sys/fs/cgroup"))];
    others.into_iter().flatten().fold(UNKNOWN, f64::min)
});

/// What `ulimit -v` or `ulimit -d` allows.
fn address_space() -> Option<f64> {
    let limits =
        [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current);
    limits.min().map(|bytes| bytes as f64)
}

/// The most threads that leave seven eighths of a limited address space for the work.
pub fn most_threads() -> usize {
    address_space().map_or(usize::MAX, |space| ((space / 8.0 / OF_A_THREAD) as usize).max(1))
}

fn of_machine() -> Option<f64> {
    if cfg!(target_os = "macos") {
        let said = std::process::Command::new("/usr/sbin/sysctl").args(["-n", "hw.memsize"]).output().ok()?;
        return String::from_utf8_lossy(&said.stdout).trim().parse().ok();
    }
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes =
        text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

/// The least limit of the process's control groups and of all those above them. Lines are `id:controllers:path`.
fn of_groups(membership: &str, mount: &Path) -> Option<f64> {
    let limits = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => return None,
        };
        let limit = |group: &Path| {
            std::fs::read_to_string(mount.join(controllers).join(group).join(file))
                .ok()?
                .trim()
                .parse::<f64>()
                .ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).reduce(f64::min)
    });
    limits.reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nested_group_is_limited_by_those_above_it() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/slurm/job_7/memory.limit_in_bytes", "2000\n"),
            ("memory/slurm/job_7/step_0/memory.limit_in_bytes", "3000"),
            ("user/memory.max", "5000"),
            ("user/job/memory.max", "max"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(
            of_groups("5:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/", mount.path()),
            Some(2000.0)
        );
        assert_eq!(of_groups("0::/user/job", mount.path()), Some(5000.0));
        assert_eq!(of_groups("5:cpu:/slurm/job_7", mount.path()), None);
    }
}
