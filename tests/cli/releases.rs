//! What was written against earlier releases. Their defaults are now `standard-binary` and `standard-0.2`.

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
    assert_states(result, fixture("standard/states.tsv"), tolerance);
}

/// Every column of a table of states, after its ids.
#[track_caller]
fn assert_states(result: &Arrays, table: PathBuf, tolerance: f64) {
    let table = std::fs::read_to_string(table).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    for (column, name) in rows[0].iter().enumerate().skip_while(|column| *column.1 != "p_on") {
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

fn second(name: &str) -> PathBuf {
    repository().join("tests/fixtures/0.2").join(name)
}

/// A folder with these files of release 0.2, each as (its name here, its name there).
fn with_second(files: &[(&str, &str)]) -> Folder {
    let all = files.iter().chain(&[("study.h5", "study.h5"), ("groups.tsv", "groups.tsv")]);
    all.fold(Folder::new(), |folder, (here, there)| folder.with(here, std::fs::read(second(there)).unwrap()))
}

#[test]
fn the_second_release_s_resolved_pipeline_and_its_model_give_its_numbers() {
    for command in
        ["run @/tests/fixtures/0.2/standard/pipeline.yaml", "fit --study study.h5 --pipeline standard-0.2"]
    {
        assert_states(&with_second(&[]).result(command, &[]), second("standard/states.tsv"), 1e-5);
    }
}

#[test]
fn the_second_release_s_checkpoints_go_on_to_its_numbers() {
    let fits = [
        ("standard", "--set response.decoys=500"),
        ("paper", "--pipeline paper-coupled --set groups=groups.tsv"),
    ];
    for (name, flags) in fits {
        let folder = with_second(&[("out/checkpoint.fepflow", &format!("{name}/checkpoint.fepflow"))]);
        let command = format!("fit --study study.h5 --set main.sweeps=300 {flags} --resume");
        let result = folder.result(&command, &["resuming", "release 0.2"]);
        assert_states(&result, second(&format!("{name}/resumed.tsv")), 1e-5);
    }
}

#[test]
fn the_second_release_s_job_stays_done_and_its_result_opens() {
    let job = "r/jobs/job-eecbe92642ee";
    let folder = with_second(&[]).with("b.yaml", "set: {study: study.h5}\nout: r\n");
    folder.run(&format!("fit --study study.h5 --pipeline standard-0.2 --out {job}")).expect(0, &[]);
    for name in ["job.json", "result.h5"] {
        std::fs::copy(second(&format!("standard/{name}")), folder.path(&format!("{job}/{name}"))).unwrap();
    }
    folder.run("batch b.yaml --collect").expect(0, &["1 done", "standard-0.2"]);
    folder.run(&format!("report {job}/result.h5 --out page.html")).expect(0, &[]);
    let result = folder.result(&format!("contrast {job}/result.h5 --contrast time=8,1"), &[]);
    assert_states(&result, second("standard/states.tsv"), 1e-12);
}

#[test]
fn a_file_that_uses_the_second_release_s_names_runs_its_model_and_says_so() {
    let text = "extend: standard\nnodes:\n  graded: {with: {warmup: 10}}\n  \
        out: {in: {extras: [oriented, activity, inseparable, effectors, controls, score]}}";
    let result = with_second(&[])
        .with("p.yaml", text)
        .result("fit --study study.h5 --pipeline p.yaml", &["release 0.2"]);
    assert_states(&result, second("standard/states.tsv"), 1e-5);
}

#[test]
fn the_example_in_the_manual_of_release_0_2_still_runs() {
    let example = "extend: standard\nparams: {study: study.h5}\nnodes:\n  \
        varying: {use: filter.genes, in: {study: inspected}, with: {min_sd: 0.2}}\n  \
        data: {in: {study: varying}}\n  w: {with: {model: tp-exp}}\n";
    Folder::simulated("--times 12").with("mine.yaml", example).result("run mine.yaml", &["release 0.2"]);
}

/// A folder with these files of release 0.3, each as (its name here, its name there).
fn with_third(files: &[(&str, &str)]) -> Folder {
    let read = |name: &str| std::fs::read(repository().join("tests/fixtures/0.3").join(name)).unwrap();
    let all = files.iter().chain(&[("study.h5", "study.h5")]);
    all.fold(Folder::new(), |folder, (here, there)| folder.with(here, read(there)))
}

const THIRD_FIT: &str = "fit --study study.h5 --contrast time=5..9,0..4";

/// The TFs that release 0.3 found still act, and are on when it said.
#[track_caller]
fn assert_third_answer(result: &Arrays, released: &Arrays) {
    for tf in ["TF04", "TF08", "TF10"] {
        let [now, then] = [result, released].map(|fit| row_of(fit, "p_on", tf));
        assert!(now.iter().zip(&then).all(|(now, then)| (now - then).abs() < 0.3), "{tf}: {now:?} {then:?}");
    }
}

#[test]
fn the_third_release_s_checkpoint_and_resolved_pipeline_go_on_to_the_present_answer() {
    let files = [
        ("out/checkpoint.fepflow", "checkpoint.fepflow"),
        ("p.yaml", "pipeline.yaml"),
        ("r.h5", "result.h5"),
    ];
    let folder = with_third(&files);
    let resumed = folder.result(&format!("{THIRD_FIT} --set main.sweeps=3000 --resume"), &["resuming"]);
    assert_third_answer(&resumed, &folder.read("r.h5"));
    assert_third_answer(&folder.result("run p.yaml", &[]), &folder.read("r.h5"));
}

#[test]
fn the_third_release_s_settings_are_accepted() {
    let settings = "--set acting.rounds=8 --set activity.rounds=20 --set activity.haste_rounds=2 --set trends.most=5 \
        --set constants.most_changes=2 --set constants.least_overlap=0.5 --set constants.background_genes=500 \
        --set constants.operon_quantile=0.8 --set constants.far_from_acting=0.1 --set constants.em_steps=10";
    let said = with_third(&[]).run(&format!("{THIRD_FIT} {settings} --out out")).expect(0, &[]);
    assert!(!said.0.contains("release"), "{}", said.0);
}

#[test]
fn the_third_release_s_job_stays_done_and_its_result_and_prediction_open() {
    let job = "r/jobs/job-eecbe92642ee";
    let folder = with_third(&[("p.h5", "prediction.h5")]).with("b.yaml", "set: {study: study.h5}\nout: r\n");
    folder.run(&format!("fit --study study.h5 --out {job}")).expect(0, &[]);
    for name in ["job.json", "result.h5"] {
        let released = repository().join("tests/fixtures/0.3/job").join(name);
        std::fs::copy(released, folder.path(&format!("{job}/{name}"))).unwrap();
    }
    folder.run("batch b.yaml --collect").expect(0, &["1 done"]);
    folder.run(&format!("report {job}/result.h5 --out page.html")).expect(0, &[]);
    folder.run(&format!("predict {job} --out forecast")).expect(0, &[]);
    assert_eq!(folder.read("forecast/prediction.h5").matrix("p_on").unwrap().dim(), (10, 10));
    assert_eq!(folder.read("p.h5").matrix("p_on").unwrap().dim(), (10, 10));
    let result = folder.result(&format!("contrast {job} --contrast time=5..9,0..4"), &["TF10"]);
    assert_eq!(result.get("p_on"), folder.read(&format!("{job}/result.h5")).get("p_on"));
}
