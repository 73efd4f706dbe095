use crate::folder::*;

#[test]
fn the_base_case_is_found_and_written() {
    let folder = Folder::new();
    let result = folder.fit("", &["Matched 6 of 6 genes", "converged", "on from 1 to 2", "states.tsv"]);
    assert_eq!(
        numbers(&result, "p_on").iter().map(|p| p.round()).collect::<Vec<_>>(),
        [0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0]
    );
    assert!((numbers(&result, "weight_mean")[0] - 2.0).abs() < 0.01);
    let table = std::fs::read_to_string(folder.path("out/states.tsv")).unwrap();
    assert!(table.starts_with("tf\tsample\tseries\ttime\tp_on\nA\t0\t1\t0\t0\n"), "{table}");
}

#[test]
fn the_demo_comes_close_to_its_truth() {
    let result = Folder::new().result("demo", &["1,388 genes", "3,314 edges", "Against the truth"]);
    assert!(score(&result, "wrong_states") < 0.05 && (score(&result, "noise_precision") - 10.0).abs() < 0.5);
    assert!(score(&result, "true_discoveries") >= 80.0 && score(&result, "false_discoveries") <= 5.0);
}

#[test]
fn threads_and_the_resolved_pipeline_give_the_same_bits() {
    let folder = Folder::new();
    folder.run("simulate --out study.h5 --times 30").expect(0, &[]);
    let first = folder.fit_study("paper-tp-scaled", "--threads 1 --seed 5");
    assert_same_fit(&first, &folder.result("run out/pipeline.yaml --threads 3", &[]));
}

#[test]
fn every_model_and_prior_recovers_a_simulation() {
    let folder = Folder::simulated("--times 40 --signs");
    let priors = ["flat", "laplace", "shifted", "truncated", "exponential"]
        .map(|prior| format!("--set c.prior={prior} --set c.learn=true"));
    let others = [
        ("paper-sig", "--set w.prior=laplace --set w.learn=true"),
        (
            "paper-sig",
            "--set c.sites=sequential --set c.power=0.5 --set w.sites=parallel --set w.step=0.5 --set w.power=0.8",
        ),
        ("paper-tp-scaled", "--set w.model=sig --set w.learn=true"),
        ("paper-tp-exp", ""),
        ("variational-em", ""),
    ];
    for (pipeline, flags) in priors.iter().map(|flags| ("paper-tp-scaled", flags.as_str())).chain(others) {
        let result = folder.fit_study(pipeline, flags);
        // Point estimates of C can leave one TF of the twelve in a poor optimum.
        let allowed = if pipeline == "variational-em" { 1.0 / 12.0 } else { 0.02 };
        assert!(
            score(&result, "wrong_states") < allowed && status(&result) == "converged",
            "{pipeline} {flags}"
        );
        assert_eq!(result.has("w_on_sd"), pipeline == "paper-sig");
    }
}

#[test]
fn restarts_keep_the_best_and_the_moves_beat_them() {
    let folder = Folder::simulated("--times 30");
    let result = folder
        .fit_study("paper-tp-scaled", "--set restarts=4 --set search=false --set start.use=start.random");
    let ends = numbers(&result, "restart_free_energy");
    let kept = *numbers(&result, "free_energy").last().unwrap();
    assert_eq!(kept, ends.iter().copied().fold(f64::MAX, f64::min));
    assert!(numbers(&result, "restart_agreement").iter().any(|&share| share < 1.0));
    assert!(*numbers(&folder.fit_study("paper-tp-scaled", ""), "free_energy").last().unwrap() <= kept + 0.01);
}

#[test]
fn degenerate_studies_finish_with_finite_numbers() {
    let scaled = |exponent: &str| {
        EXPRESSION
            .lines()
            .map(|line| {
                line.split('\t')
                    .map(|cell| if cell.contains('.') { format!("{cell}{exponent}") } else { cell.into() })
                    .collect::<Vec<_>>()
                    .join("\t")
                    + "\n"
            })
            .collect::<String>()
    };
    let tables = [
        scaled("e6"),
        scaled("e-6"),
        "gene\t0\ng1\t1\ng4\t2\n".into(),
        "gene\t0\t1\ng1\t0\t1\ng4\t0\t0\n".into(),
        "gene\t0\t1\t2\ng1\t0\t0\t0\ng4\t0\t0\t0\n".into(),
    ];
    for table in tables {
        let folder = Folder::new()
            .with("e.tsv", &table)
            .with("n.tsv", format!("{NETWORK}C\tg1\t1\nC\tg2\t1\nC\tg3\t1\n"))
            .with("x.tsv", "input\t0\t1\t2\t4\nflat\t1\t1\t1\t1\n");
        for pipeline in
            ["standard", "calibrated", "paper-tp-scaled", "paper-sig", "paper-tp-exp", "variational-em"]
        {
            let result = folder
                .result(&format!("fit {TABLES} --inputs x.tsv --pipeline {pipeline}"), &["inseparable"]);
            assert!(
                result
                    .iter()
                    .filter_map(|(_, array)| array.as_slice::<f64>())
                    .flatten()
                    .all(|value| value.is_finite()),
                "{pipeline} {table}"
            );
        }
    }
}

#[test]
fn the_sweep_limit_is_never_called_converged() {
    let folder = Folder::new();
    assert_eq!(status(&folder.fit("--set max_sweeps=1", &["without converging"])), "sweep-limit");
    folder
        .run(&format!("fit {TABLES} --set max_sweeps=1 --require-convergence --out out"))
        .expect(3, &["sweep-limit"]);
}

#[test]
fn files_of_format_version_1_still_open() {
    let folder = Folder::new();
    let result = folder.result("fit --pipeline paper-tp-scaled --study @/tests/fixtures/v1/study.h5 --set truth=@/tests/fixtures/v1/result.h5", &[]);
    assert_eq!(score(&result, "wrong_states"), 0.0);
}
