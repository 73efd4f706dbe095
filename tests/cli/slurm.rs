//! Slurm's refusals and warnings, from scripts that stand in for its commands. `tests/python` runs the real one.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::checkpoints::{stop, wait_until};
use crate::folder::*;

/// Each command logs its arguments. sbatch accepts one submission.
fn with_slurm(batch: &str) -> Folder {
    let scripts = [
        (
            "sbatch",
            "[ -e sbatch.log ] && { echo MaxJobCount >&2; exit 1; }; echo \"$@\" > sbatch.log; echo 41",
        ),
        ("scontrol", "echo \"$@\" >> scontrol.log"),
    ];
    scripts.into_iter().fold(Folder::new().with("b.yaml", batch), |folder, (name, script)| {
        let folder = folder.with(name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(folder.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
        folder
    })
}

fn command(folder: &Folder, words: &str) -> Command {
    let mut command = folder.command(words);
    command.env("PATH", folder.path("")).env("SLURM_ARRAY_JOB_ID", "41").env("SLURM_ARRAY_TASK_ID", "0");
    command
}

#[test]
fn a_refused_array_says_what_is_queued() {
    let folder =
        with_slurm("set: {expression: e.tsv, network: n.tsv}\nseeds: [1, 2, 3]\nslurm: {max_array_size: 2}");
    let output = command(&folder, "batch b.yaml --slurm").output().unwrap();
    Said(String::from_utf8_lossy(&output.stderr).into(), output.status.code().unwrap())
        .expect(74, &["MaxJobCount", "2 of the 3 jobs are already queued, as 41", "run this command again"]);
}

#[test]
fn a_job_on_another_cluster_is_not_submitted_twice() {
    let folder = with_slurm("set: {expression: e.tsv, network: n.tsv}\nslurm: {options: [--clusters=far]}")
        .with("sbatch", "#!/bin/sh\necho \"$@\" >> sbatch.log; echo '41;far'\n")
        .with("squeue", "#!/bin/sh\ncase \"$SQUEUE_USERS$*\" in --all*--clusters=far*) echo 'CLUSTER: far'; echo 41;; esac\n");
    std::fs::set_permissions(folder.path("squeue"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let submit = || {
        String::from_utf8(
            command(&folder, "batch b.yaml --slurm").env("SQUEUE_USERS", "nobody").output().unwrap().stdout,
        )
        .unwrap()
    };
    submit();
    assert!(submit().contains("Slurm still has job 41"));
    let submitted = std::fs::read_to_string(folder.path("sbatch.log")).unwrap();
    assert_eq!(submitted.lines().count(), 2, "one array and its collector");
    assert_eq!(std::fs::read_to_string(folder.path("scontrol.log")).unwrap(), "--clusters=far show config\n");
}

#[test]
fn a_warning_and_then_term_requeues_once() {
    let folder = with_slurm(
        "out: r\nset: {expression: e.tsv, network: n.tsv, controls: true, controls.shuffles: 1000}",
    );
    command(&folder, "batch b.yaml --slurm --dry-run").output().unwrap();
    let plan = glob_one(&folder, "r/slurm", "plan-");
    let mut work = command(&folder, &format!("work r/slurm/{plan} 0"));
    let child = work.stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| folder.run("batch b.yaml --status").0.contains("1 running"));
    kill_process(Pid::from_child(&child), Signal::USR1).unwrap();
    assert_eq!(stop(child, Signal::TERM), Some(75));
    assert_eq!(
        std::fs::read_to_string(folder.path("scontrol.log")).unwrap().matches("requeue 41_0").count(),
        1
    );
}

fn glob_one(folder: &Folder, within: &str, prefix: &str) -> String {
    let names = std::fs::read_dir(folder.path(within)).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter_map(|name| name.into_string().ok()).find(|name| name.starts_with(prefix)).unwrap()
}
