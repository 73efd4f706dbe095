//! Runs that are stopped, killed and resumed.

use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::folder::*;

/// The updates, the gates, restarts, the moves, the sampler and the controls all keep state.
const FIT: &str = "fit --study study.h5 --pipeline calibrated --set restarts=2 --controls \
    --set main.schedule=[moves,acting,activity,c,trends,s,{\"run\":w,\"if_changed\":0.01},v] --set record=[v.precision] --set held_out=true --set held_out_fits.folds=2 \
    --set controls.shuffles=1 --set sampler.chains=2 --set sampler.warmup=10 --set sampler.sweeps=10 --threads 1";
const ENDLESS: &str = "--pipeline calibrated --set sampler.sweeps=100000000 --out out";

fn start(folder: &Folder, words: &str) -> Child {
    folder.command(words).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

pub fn wait_until(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn stop(mut child: Child, signal: Signal) -> Option<i32> {
    kill_process(Pid::from_child(&child), signal).unwrap();
    child.wait().unwrap().code()
}

#[test]
fn a_run_killed_at_any_of_fifty_moments_resumes_to_the_same_bits() {
    let folder = Folder::simulated("--times 12 --signs");
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let saving = format!("{FIT} --checkpoint-every 0.002");
    let started = Instant::now();
    let mut whole = folder.result(&saving, &[]);
    let length = started.elapsed();
    let mut resumed = 0;
    whole.remove("trace/seconds");
    for _ in 0..50 {
        let child = start(&folder, &format!("{saving} --out out"));
        std::thread::sleep(length.mul_f64(rng.random()));
        stop(child, Signal::KILL);
        assert_same_fit(&whole, &folder.read("out/result.h5"));
        resumed += usize::from(folder.path("out/checkpoint.fepflow").exists());
        let mut again = folder.result(&format!("{FIT} --resume"), &[]);
        again.remove("trace/seconds");
        assert!(again == whole && !folder.path("out/checkpoint.fepflow").exists());
    }
    assert!(resumed > 0);
}

#[test]
fn each_signal_leaves_a_checkpoint_that_refuses_other_data_or_settings() {
    for signal in [Signal::TERM, Signal::INT, Signal::USR1, Signal::USR2] {
        let folder = Folder::new();
        let fit = format!("fit {TABLES} {ENDLESS}");
        let child = start(&folder, &fit);
        wait_until(|| folder.path("out/.fepflow-lock").exists());
        std::thread::sleep(Duration::from_millis(50));
        folder.run(&format!("fit {TABLES} --out out")).expect(74, &["another run"]);
        assert_eq!(stop(child, signal), Some(75));
        folder
            .run(&format!("{fit} --resume --seed 2 --set w.iterations=2"))
            .expect(78, &["`seed`", "nodes.w.with.iterations"]);
        let folder = folder.with("e.tsv", EXPRESSION.replace("2.1", "2.2"));
        folder.run(&format!("{fit} --resume")).expect(65, &["the data in", "e.tsv"]);
        folder
            .with("out/checkpoint.fepflow", "fepflow checkpoint 1\n{")
            .run(&format!("{fit} --resume"))
            .expect(65, &["damaged"]);
    }
}

#[test]
fn a_changed_plugin_is_refused() {
    let folder = crate::plugins::with_faulty(&[]);
    let fit = format!("fit {TABLES} --pipeline p.yaml --out out");
    let folder = folder.with("p.yaml", "extend: paper-tp-scaled\nplugins: [./libfaulty.so]\nnodes: {v: {use: faulty.noise}}\nloops: {main: {schedule: [moves, c, s, w, {run: v, times: 1000000}]}}");
    let child = start(&folder, &format!("{fit} --checkpoint-every 0.05"));
    wait_until(|| folder.path("out/checkpoint.fepflow").exists());
    assert_eq!(stop(child, Signal::TERM), Some(75));
    let library = [std::fs::read(folder.path("libfaulty.so")).unwrap(), vec![0]].concat();
    folder
        .with("libfaulty.so", library)
        .run(&format!("{fit} --resume"))
        .expect(78, &["the plugin", "libfaulty.so"]);
}

#[test]
fn a_checkpoint_of_format_version_1_still_resumes() {
    let folder = Folder::new().with(
        "out/checkpoint.fepflow",
        std::fs::read(repository().join("tests/fixtures/v1/checkpoint.fepflow")).unwrap(),
    );
    let run = "run @/tests/fixtures/v1/pipeline.yaml --resume";
    let resumed = folder.result(run, &["resuming"]);
    let afresh = folder.result(run, &[]);
    assert!(
        numbers(&resumed, "weight_mean")
            .iter()
            .zip(numbers(&afresh, "weight_mean"))
            .all(|(a, b)| (a - b).abs() < 1e-6)
    );
}

#[test]
fn a_full_disk_is_a_clear_error_that_leaves_the_earlier_result() {
    let folder = Folder::simulated("--times 200");
    folder.fit_study("standard", "");
    let before = std::fs::read(folder.path("out/result.h5")).unwrap();
    // A limit on the size of a file stands in for the disk: the first is met before the fit, and the second after it.
    for blocks in [16, 300] {
        let line = format!("ulimit -f {blocks}; exec \"$0\" fit --study study.h5 --out out");
        let output = std::process::Command::new("sh")
            .args(["-c", &line, env!("CARGO_BIN_EXE_fepflow")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        Said(String::from_utf8_lossy(&output.stderr).into(), output.status.code().unwrap_or(-1))
            .expect(74, &["cannot write it"]);
        assert_eq!(std::fs::read(folder.path("out/result.h5")).unwrap(), before);
    }
}
