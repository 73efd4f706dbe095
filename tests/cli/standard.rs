//! The `standard` and `calibrated` pipelines.

use fepflow_base::Arrays;

use crate::folder::*;

fn on(result: &Arrays, tf: &str) -> Vec<f64> {
    row_of(result, "p_on", tf).iter().map(|p| p.round()).collect()
}

#[test]
fn on_means_active_whatever_the_units() {
    let plain = Folder::new().result(&format!("fit {TABLES}"), &[]);
    let cell = |cell: &str| {
        cell.parse::<f64>()
            .ok()
            .filter(|_| cell.contains('.'))
            .map_or(cell.into(), |y| format!("{}", 1000.0 * y + 50.0))
    };
    let table: String = EXPRESSION
        .lines()
        .map(|line| line.split('\t').map(cell).collect::<Vec<_>>().join("\t") + "\n")
        .collect();
    let scaled = Folder::new().with("e.tsv", table).result(&format!("fit {TABLES}"), &[]);
    assert_eq!([on(&plain, "A"), on(&plain, "B")], [[0.0, 1.0, 1.0, 0.0], [0.0, 0.0, 1.0, 1.0]]);
    for name in ["p_on", "activity", "activity_sd"] {
        assert!(
            numbers(&plain, name).iter().zip(numbers(&scaled, name)).all(|(a, b)| (a - b).abs() < 1e-6),
            "{name}"
        );
    }
    assert!(plain.scalar::<String>("@probabilities").unwrap().starts_with("weighed"));
}

#[test]
fn with_no_signs_on_is_when_most_targets_are_up() {
    // Four samples are too few for evidence with no signs, so each is given twice.
    let twice = |line: &str| format!("{line}{}\n", &line[line.find('\t').unwrap()..]);
    let rows: String = EXPRESSION.lines().skip(1).map(twice).collect();
    let folder = Folder::new()
        .with("n.tsv", NETWORK.replace("-1", "0"))
        .with("e.tsv", format!("gene\t0\t1\t2\t3\t4\t5\t6\t7\n{rows}"));
    for pipeline in ["standard", "calibrated"] {
        let result = folder.result(&format!("fit {TABLES} --pipeline {pipeline}"), &[]);
        assert_eq!(on(&result, "B")[..4], [1.0, 1.0, 0.0, 0.0]);
        assert!(
            row_of(&result, "activity", "B")[0] > 0.0
                && numbers(&result, "weight_mean").iter().all(|&weight| weight > 1.0)
        );
        assert_eq!(result.slice::<String>("orientation").unwrap(), ["network signs", "most targets up"]);
    }
}

#[test]
fn the_controls_tell_a_real_network_from_shuffled_ones() {
    let folder = Folder::simulated("--times 40 --signs");
    let result = folder.fit_study("standard", "--controls");
    let errors = numbers(&result, "hidden_error");
    assert!(
        errors.len() == 4 && errors[0] < 0.15 && errors[1..].iter().all(|&error| error > 0.3),
        "{errors:?}"
    );
    assert_same_fit(&result, &folder.fit_study("standard", ""));
}

#[test]
fn the_sampler_is_better_calibrated_than_mean_field_on_any_number_of_threads() {
    // One small study has too few doubtful states to compare Brier scores on.
    let folder = Folder::new();
    let mut gain = 0.0;
    for seed in 0..6 {
        let size = "--genes 240 --tfs 30 --edges 600 --times 15";
        folder.run(&format!("simulate --out study.h5 {size} --signs --seed {seed}")).expect(0, &[]);
        let plain = folder.fit_study("standard", "");
        let sampled = folder.fit_study("calibrated", "--threads 1");
        assert!(score(&sampled, "called_wrong") < 0.01 && sampled.has("chain_agreement"));
        assert!(sampled.scalar::<String>("@probabilities").unwrap().starts_with("sampled"));
        assert_same_fit(&sampled, &folder.fit_study("calibrated", "--threads 3"));
        gain += score(&plain, "brier") - score(&sampled, "brier");
    }
    assert!(gain > 0.0);
}

#[test]
fn a_regulator_of_most_genes_is_warned_of_and_can_be_dropped() {
    let small: String = (0..50).map(|tf| format!("T{tf}\tg{}\t1\n", 1 + tf % 6)).collect();
    let folder = Folder::new().with("n.tsv", format!("{NETWORK}{small}A\tg4\t1\n"));
    folder.run(&format!("check {TABLES}")).expect(0, &[r#"drop_tfs=["A"]"#]);
    assert!(
        !folder
            .run(&format!("check {TABLES} --set drop_tfs=[A]"))
            .expect(0, &["1 TF (A)"])
            .0
            .contains("drop_tfs")
    );
}
