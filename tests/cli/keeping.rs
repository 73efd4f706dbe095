//! Nothing of the user's is replaced, and no result is lost.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use rustix::process::Signal;

use crate::checkpoints::{stop, wait_until};
use crate::folder::*;

const SIMULATE: &str = "simulate --genes 30 --tfs 4 --times 6 --tables --out .";

fn text(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn the_users_files_are_replaced_only_by_force() {
    let fit = format!("fit {TABLES} --out .");
    let cases = [
        (SIMULATE, "network.tsv"),
        (SIMULATE, "study.h5"),
        (&fit, "genes.tsv"),
        (&fit, "report.html"),
        (&fit, "pipeline.yaml"),
    ];
    for (command, name) in cases {
        let folder = Folder::new().with(name, "mine");
        folder.run(command).expect(74, &[name, "--force"]);
        assert_eq!(
            (text(&folder, name).as_str(), fs::read_dir(folder.path("")).unwrap().count()),
            ("mine", 3)
        );
        folder.run(&format!("{command} --force")).expect(0, &[]);
        folder.run(command).expect(0, &[]);
    }
    Folder::new().with("contrasts.tsv", "mine").run(&fit).expect(0, &[]);
}

/// Release 0.1 kept no ledger.
#[test]
fn with_or_without_a_ledger_our_own_files_are_replaced_and_stale_ones_removed() {
    for has_ledger in [true, false] {
        let mut folder = Folder::new();
        let run = |folder: &Folder, words: &str| {
            _ = (!has_ledger)
                .then(|| [".", "out"].map(|at| fs::remove_file(folder.path(at).join(".fepflow-files"))));
            folder.run(words)
        };
        let fit = format!("fit {TABLES} --out out");
        run(&folder, &format!("{fit} --set h5ad=true")).expect(0, &[]);
        run(&folder, "report out").expect(0, &[]);
        run(&folder, &format!("{fit} --seed 1")).expect(0, &["removed result.h5ad"]);
        assert!(!folder.path("out/result.h5ad").exists());
        run(&folder, SIMULATE).expect(0, &[]);
        run(&folder, &format!("{SIMULATE} --seed 1")).expect(0, &[]);
        for (name, command) in
            [("out/pipeline.yaml", &fit[..]), ("out/genes.tsv", &fit), ("samples.tsv", SIMULATE)]
        {
            let edited = text(&folder, name).replacen('1', "2", 1);
            folder = folder.with(name, edited);
            run(&folder, command).expect(74, &[name.trim_start_matches("out/")]);
        }
    }
}

#[test]
fn results_of_other_names_share_a_folder() {
    let folder = Folder::new();
    for name in ["a", "b", "a"] {
        let names =
            format!("--set out.file={name}.h5 --set tables.prefix={name}_ --set report.file={name}.html");
        folder.run(&format!("fit {TABLES} {names} --out out")).expect(0, &[]);
    }
    assert!(folder.path("out/b.h5").exists() && folder.path("out/b_tfs.tsv").exists());
}

fn finished_batch(studies: &str) -> Folder {
    let batch = format!("out: r\nstudies: {studies}\nset: {{network: n.tsv}}\n");
    let folder = Folder::new().with("b.yaml", batch).with("d/a.tsv", EXPRESSION).with("d/b.tsv", EXPRESSION);
    folder.run("batch b.yaml --job 0").expect(0, &[]);
    folder.run("batch b.yaml --collect").expect(75, &["1 done, 1 missing", "lacks 1 job"]);
    folder.run("batch b.yaml").expect(0, &["2 done"]);
    folder
}

#[test]
fn finished_jobs_stay_done_when_their_studies_move() {
    for studies in ["{expression: d/*.tsv}", "[{expression: d/a.tsv}, {expression: d/b.tsv}]"] {
        let folder = finished_batch(studies);
        let before = folder.read("r/results.h5");
        for moved in ["d/a.tsv", "d"] {
            fs::rename(folder.path(moved), folder.path(&format!("{moved}.moved"))).unwrap();
            folder.run("batch b.yaml --job 0").expect(0, &[]);
            for flags in ["--collect", ""] {
                folder.run(&format!("batch b.yaml {flags}")).expect(0, &["2 done"]);
                assert_eq!(folder.read("r/results.h5").get("p_on"), before.get("p_on"));
            }
        }
    }
}

#[test]
fn results_are_not_replaced_by_fewer_and_an_outdated_job_says_why() {
    let folder = finished_batch("{expression: d/*.tsv}").with("d/a.tsv", EXPRESSION.replace("2.1", "2.2"));
    folder.run("batch b.yaml --collect").expect(75, &["is out of date", "the data in", "a.tsv"]);
    let whole = |name: &str| numbers(&folder.read(name), "p_on").iter().all(|p| !p.is_nan());
    assert!(whole("r/results.h5"));
    let batch = text(&folder, "b.yaml");
    fs::write(folder.path("b.yaml"), batch.replace("n.tsv", "n.tsv, w.effects: 2")).unwrap();
    folder.run("batch b.yaml --status").expect(0, &["nodes.w.with.effects"]);
    fs::write(folder.path("b.yaml"), batch).unwrap();
    fs::write(folder.path("d/a.tsv"), "damaged").unwrap();
    folder.run("batch b.yaml").expect(65, &["holds 2 finished jobs", "results-fewer.h5"]);
    assert!(whole("r/results.h5") && !whole("r/results-fewer.h5"));
    folder.run("batch b.yaml --collect --force").expect(65, &["removed results-fewer.h5"]);
    fs::write(folder.path("r/summary.tsv"), "mine").unwrap();
    folder.run("batch b.yaml").expect(74, &["summary.tsv"]);
}

#[test]
fn jobs_of_different_versions_are_not_pooled_unannounced() {
    let folder = finished_batch("{expression: d/*.tsv}");
    let job = fs::read_dir(folder.path("r/jobs")).unwrap().next().unwrap().unwrap().path().join("job.json");
    let version = format!("\"version\":\"{}\",", env!("CARGO_PKG_VERSION"));
    fs::write(&job, fs::read_to_string(&job).unwrap().replace(&version, "")).unwrap();
    folder.run("batch b.yaml --collect").expect(0, &["different versions", "0.1.0"]);
}

#[test]
fn a_run_that_read_a_pipe_is_not_resumed() {
    let fit = "fit --expression /dev/stdin --network n.tsv --pipeline calibrated --set sampler.sweeps=100000000 --out out";
    let folder = Folder::new();
    let start = |flags: &str| {
        let mut command = folder.command(&format!("{fit} {flags}"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        _ = child.stdin.take().unwrap().write_all(EXPRESSION.as_bytes());
        child
    };
    let child = start("--checkpoint-every 0.05");
    wait_until(|| folder.path("out/checkpoint.fepflow").exists());
    assert_eq!(stop(child, Signal::TERM), Some(75));
    assert_eq!(start("--resume").wait().unwrap().code(), Some(65));
}

#[test]
fn a_file_that_is_hashed_while_it_is_read_has_the_same_record() {
    let padding = format!("# {}\n", "x".repeat(1 << 20)).repeat(65);
    let folder = Folder::new().with("e.tsv", format!("{EXPRESSION}{padding}"));
    let [one, two] = [1, 2].map(|threads| {
        let result = folder.result(&format!("fit {TABLES} --threads {threads}"), &[]);
        result.scalar::<String>("@input_hashes").unwrap()
    });
    assert!(one.contains("e.tsv") && one == two, "{one} {two}");
}
