//! What was written against the first release, when `standard` was the model that is now `standard-binary`.

use std::path::PathBuf;

use fepflow_base::Arrays;

use crate::folder::*;

fn fixture(name: &str) -> PathBuf {
    repository().join("tests/fixtures/v1").join(name)
}

fn folder() -> Folder {
    Folder::new().with("study.h5", std::fs::read(fixture("study.h5")).unwrap())
}

#[track_caller]
fn assert_released_numbers(result: &Arrays, tolerance: f64) {
    let table = std::fs::read_to_string(fixture("standard/states.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    for name in ["p_on", "activity", "activity_sd"] {
        let column = rows[0].iter().position(|header| *header == name).unwrap();
        assert_eq!(numbers(result, name).len(), rows.len() - 1);
        for (value, row) in numbers(result, name).iter().zip(&rows[1..]) {
            assert!((value - row[column].parse::<f64>().unwrap()).abs() < tolerance, "{name}");
        }
    }
}

#[test]
fn its_resolved_pipeline_and_the_former_model_give_its_numbers() {
    for command in
        ["run @/tests/fixtures/v1/standard/pipeline.yaml", "fit --study study.h5 --pipeline standard-binary"]
    {
        assert_released_numbers(&folder().result(command, &[]), 1e-5);
    }
}

#[test]
fn its_checkpoint_of_standard_goes_on_with_its_model() {
    let folder = folder()
        .with("out/checkpoint.fepflow", std::fs::read(fixture("standard/checkpoint.fepflow")).unwrap());
    let command = "fit --study study.h5 --set tolerance=0 --set max_sweeps=2000 --resume";
    // This run is not stopped by the tolerance, so it goes a little further.
    assert_released_numbers(&folder.result(command, &["resuming", "standard-binary"]), 1e-2);
}

#[test]
fn its_finished_job_stays_done() {
    let job = "r/jobs/job-eecbe92642ee";
    let folder = folder().with("b.yaml", "set: {study: study.h5}\nout: r\n");
    folder.run(&format!("fit --study study.h5 --pipeline standard-binary --out {job}")).expect(0, &[]);
    let folder =
        folder.with(&format!("{job}/job.json"), std::fs::read(fixture("standard/job.json")).unwrap());
    folder.run("batch b.yaml --collect").expect(0, &["1 done", "standard-binary"]);
    assert_released_numbers(&folder.read("r/results.h5"), 1e-5);
}

#[test]
fn its_node_names_and_its_schedule_still_work() {
    let settings = "--set start.iterations=20 --set c.prior=truncated --set s.damping=0.1 --set w.model=tp-exp \
        --set v.per_gene=false --set search=true --set moves.rounds=1 --set activity.ridge=5 --set effectors.trends=1 \
        --set inseparable.overlap=0.5 --set main.max_sweeps=60";
    let schedule =
        "extend: standard\nloops: {main: {schedule: [{run: moves, every: 4}, c, s, {run: w, every: 4}, v]}}";
    let folder = Folder::simulated("--times 30 --signs").with("p.yaml", schedule);
    assert!(score(&folder.fit_study("standard", settings), "wrong_states") < 0.1);
    // The nodes that the schedule does not name run `before` S.
    assert_same_fit(&folder.fit_study("p.yaml", ""), &folder.fit_study("standard", ""));
}
