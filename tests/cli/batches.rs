//! Batches on this machine. `tests/python` runs them through Slurm and Snakemake.

use rustix::process::Signal;

use crate::checkpoints::{stop, wait_until};
use crate::folder::*;

const BATCH: &str =
    "out: r\nstudies: [{expression: \"d $'/*.tsv\"}]\nset: {network: n.tsv}\ngrid: {c.variance: [1, 2]}\n";

fn folder() -> Folder {
    Folder::new()
        .with("b.yaml", BATCH)
        .with("d $'/a.tsv", EXPRESSION)
        .with("d $'/b.tsv", EXPRESSION.replace("2.1", "two"))
}

#[test]
fn a_bad_job_stops_no_other_and_only_what_is_due_runs_again() {
    let folder = folder();
    folder.run("batch b.yaml --job 1").expect(0, &[]);
    folder.run("batch b.yaml --status").expect(0, &["4 jobs: 1 done, 3 missing"]);
    folder.run("batch b.yaml").expect(65, &["2 done, 2 failed", "job 2", "b.tsv, line 2"]);
    let first = folder.read("r/results.h5");
    assert_eq!(first.slice::<String>("status").unwrap(), ["converged", "converged", "failed", "failed"]);
    assert_eq!(numbers(&first, "set.c.variance"), [1.0, 2.0, 1.0, 2.0]);
    let alone = folder.result(&format!("fit {TABLES} --set c.variance=2"), &[]);
    assert_eq!(&numbers(&first, "p_on")[8..16], numbers(&alone, "p_on"));
    assert!(numbers(&first, "p_on")[16..].iter().all(|p| p.is_nan()));

    // The mended study lacks TF A, whose row must then stay empty.
    let folder = folder.with(
        "d $'/b.tsv",
        EXPRESSION.replace("\ng1", "\nx1").replace("\ng2", "\nx2").replace("\ng3", "\nx3"),
    );
    folder.run("batch b.yaml").expect(0, &["4 done"]);
    let second = folder.read("r/results.h5");
    assert_eq!(numbers(&first, "seconds")[..2], numbers(&second, "seconds")[..2]);
    assert!(numbers(&second, "p_on")[16].is_nan() && numbers(&second, "p_on")[23] > 0.5);
    folder
        .with("d $'/a.tsv", EXPRESSION.replace("2.1", "2.2"))
        .run("batch b.yaml --status")
        .expect(0, &["2 done, 2 out-of-date"]);
}

#[test]
fn studies_come_from_a_table_and_keep_their_own_samples() {
    let folder = Folder::new()
        .with("later.tsv", EXPRESSION.replace("0\t1\t2\t4", "5\t6\t7\t8"))
        .with("b.yaml", "studies: {table: t/s.csv}\nseeds: [3, 4]");
    let folder =
        folder.with("t/s.csv", "name,expression,network\none,../e.tsv,../n.tsv\ntwo,../later.tsv,../n.tsv\n");
    folder.run("batch b.yaml").expect(0, &["4 done"]);
    assert_eq!(folder.read("b-results/results.h5").slice::<String>("sample_id").unwrap()[7..9], ["4", "5"]);
    assert!(
        std::fs::read_to_string(folder.path("b-results/summary.tsv"))
            .unwrap()
            .contains("\ttwo\t4\tconverged\t")
    );
}

#[test]
fn a_late_job_that_has_the_samples_of_all_others_puts_them_on_one_axis() {
    let table = |times: &[usize]| {
        let row = |gene: usize| {
            let cells = times.iter().map(|time| format!("\t{}", (gene * time * time) % 7));
            format!("g{gene}{}\n", String::from_iter(cells))
        };
        let header = String::from_iter(times.iter().map(|time| format!("\t{time}")));
        format!("gene{header}\n{}", String::from_iter((1..=6).map(row)))
    };
    let folder = Folder::new()
        .with("s/a.tsv", table(&[0, 1, 2]))
        .with("s/b.tsv", table(&[3, 4, 5]))
        .with("s/c.tsv", table(&[0, 1, 2, 3, 4, 5]))
        .with("b.yaml", "studies: [{expression: s/*.tsv}]\nset: {network: n.tsv}");
    folder.run("batch b.yaml").expect(0, &["3 done"]);
    let collected = folder.read("b-results/results.h5");
    assert_eq!(collected.slice::<String>("sample").unwrap(), ["0", "1", "2", "3", "4", "5"]);
    // The second job's first TF.
    let is_absent = Vec::from_iter(numbers(&collected, "p_on")[12..18].iter().map(|p| p.is_nan()));
    assert_eq!(is_absent, [true, true, true, false, false, false]);
}

#[test]
fn an_interrupted_batch_keeps_its_checkpoints() {
    let folder = Folder::new().with(
        "b.yaml",
        "pipeline: calibrated\nset: {expression: e.tsv, network: n.tsv, sampler.sweeps: 100000000}",
    );
    let child = folder.command("batch b.yaml").stderr(std::process::Stdio::null()).spawn().unwrap();
    wait_until(|| folder.run("batch b.yaml --status").0.contains("1 running"));
    assert_eq!(stop(child, Signal::TERM), Some(75));
    folder.run("batch b.yaml --status").expect(0, &["1 interrupted"]);
}

#[test]
fn a_faulty_batch_file_is_refused_before_any_job_runs() {
    let cases = [
        ("grid:", "gird:", "did you mean `grid`"),
        ("c.variance", "w.efects", "did you mean `effects`"),
        ("*.tsv", "*.csv", "no file matches"),
        ("[1, 2]", "[1, 1]", "twice"),
        ("[1, 2]", "[]", "0 jobs"),
    ];
    for (old, new, phrase) in cases {
        folder().with("b.yaml", BATCH.replace(old, new)).run("batch b.yaml").expect(78, &["b.yaml", phrase]);
    }
}

#[test]
fn a_listed_grid_is_validated_whole_and_its_jobs_are_chosen_by_name() {
    let common = "out: r\nset: {expression: e.tsv, network: n.tsv}\n";
    let grid = "grid: [{w.effects: [1, 2], trends.most: 0}, {trends.most: 1}, {trends.mots: 1}]";
    let folder = Folder::new().with("b.yaml", format!("{common}{grid}"));
    let listed = folder.run("batch b.yaml --list").expect(0, &["1 job cannot run", "job 3", "mots"]);
    folder.run("batch b.yaml --slurm --dry-run").expect(78, &["job 3"]);
    let name = listed.0.lines().find(|line| line.starts_with("2\t")).unwrap().rsplit('\t').next().unwrap();
    let folder = folder.with("b.yaml", format!("{common}grid: [{{trends.most: 1}}, {{w.effects: 2}}]"));
    folder.run(&format!("batch b.yaml --job {name}")).expect(0, &[]);
    folder.run("batch b.yaml --list").expect(0, &["0\tdone", "1\tmissing"]);
    folder.run("batch b.yaml").expect(0, &[]);
    let effects = numbers(&folder.read("r/results.h5"), "set.w.effects").to_vec();
    assert!(effects[0].is_nan() && effects[1] == 2.0);
}

#[test]
fn staged_results_of_plain_fits_are_collected() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("staged")).unwrap();
    for (name, seed) in [("a", 3), ("b", 4)] {
        folder
            .run(&format!("fit --expression e.tsv --network n.tsv --seed {seed} --out {name}"))
            .expect(0, &[]);
        std::os::unix::fs::symlink(folder.path(name), folder.path(&format!("staged/{name}"))).unwrap();
    }
    std::fs::remove_file(folder.path("e.tsv")).unwrap();
    for _ in 0..2 {
        folder.run("collect staged/a staged/b/result.h5 --out all").expect(0, &["2 done"]);
    }
    let all = folder.read("all/results.h5");
    assert_eq!(all.slice::<String>("name").unwrap(), ["a", "b"]);
    assert_eq!(numbers(&all, "seed"), [3.0, 4.0]);
    assert_eq!(&numbers(&all, "p_on")[8..], numbers(&folder.read("b/result.h5"), "p_on"));
    folder.run("collect staged/a all/results.h5 --out other").expect(65, &["not the result of a fit"]);
}

#[test]
fn the_worker_of_a_killed_batch_saves_its_job_and_ends() {
    let slow = "out: r\nset: {expression: e.tsv, network: n.tsv, main.sweeps: 100000000}";
    let folder = Folder::new().with("b.yaml", slow);
    let child = folder.command("batch b.yaml").spawn().unwrap();
    wait_until(|| folder.run("batch b.yaml --status").0.contains("1 running"));
    stop(child, Signal::KILL);
    wait_until(|| folder.run("batch b.yaml --status").0.contains("1 interrupted"));
}
