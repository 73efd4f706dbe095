//! Noise with a weight for each cell: the pipeline `robust`, and a plugin that gives the weights.

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::folder::*;
use crate::planted::{self, Sample};
use crate::plugins::compile;

const TIMES: usize = 16;
const FIT: &str = "fit --expression e.tsv --network n.tsv --set drop_wild_cells=false";

/// Three TFs each raise 12 genes by 2, from the times 4, 7 and 10. `spoil` takes a gene and a time, and is added to that cell.
fn study(spoil: fn(usize, usize) -> f64) -> Folder {
    let mut expression = format!("gene{}\n", String::from_iter((0..TIMES).map(|time| format!("\t{time}"))));
    let mut network = "source\ttarget\tweight\n".to_owned();
    for gene in 0..36 {
        let tf = gene / 12;
        let cell = |time| 2.0 * f64::from(time >= 4 + 3 * tf) + 0.3 * noise(gene, time) + spoil(gene, time);
        expression +=
            &format!("g{gene}{}\n", String::from_iter((0..TIMES).map(|time| format!("\t{}", cell(time)))));
        network += &format!("T{tf}\tg{gene}\t1\n");
    }
    Folder::new().with("e.tsv", expression).with("n.tsv", network)
}

/// The root mean square of the weights' distance from 2.
fn error(result: &Arrays) -> f64 {
    (numbers(result, "weight_mean").iter().map(|weight| (weight - 2.0).powi(2)).sum::<f64>() / 36.0).sqrt()
}

#[test]
fn outlying_cells_hardly_move_a_robust_fit_and_clean_ones_lose_little() {
    let errors = |folder: Folder| {
        ["standard", "robust"].map(|pipeline| {
            let result = folder.result(&format!("{FIT} --pipeline {pipeline}"), &[]);
            assert_eq!(status(&result), "converged");
            error(&result)
        })
    };
    let [clean, clean_and_robust] = errors(study(|_, _| 0.0));
    let [spoiled, spoiled_and_robust] = errors(study(|gene, time| 4.0 * f64::from(time == gene % TIMES)));
    assert!(clean_and_robust < 1.3 * clean, "{clean_and_robust} against {clean}");
    assert!(
        spoiled_and_robust < 2.0 * clean && spoiled > 4.0 * clean,
        "{spoiled_and_robust}, {spoiled}, {clean}"
    );
}

#[test]
fn with_endless_degrees_of_freedom_a_robust_fit_is_the_default() {
    let folder = study(|_, _| 0.0);
    let [plain, robust] = ["standard", "robust --set v.degrees_of_freedom=1000000"]
        .map(|pipeline| folder.result(&format!("{FIT} --set tolerance=1e-8 --pipeline {pipeline}"), &[]));
    for name in ["weight_mean", "weight_sd", "p_on"] {
        assert!(
            numbers(&plain, name).iter().zip(numbers(&robust, name)).all(|(a, b)| (a - b).abs() < 1e-3),
            "{name}"
        );
    }
    let energy = |result: &Arrays| *numbers(result, "free_energy").last().unwrap();
    assert!((energy(&plain) - energy(&robust)).abs() < 0.1);
}

fn with_plugin(folder: Folder, base: &str) -> Folder {
    let model = "model: {trust: {use: weighing.trust}, v: {use: weighing.noise}}";
    let folder = folder.with("p.yaml", format!("extend: {base}\nplugins: [./libw.so]\n{model}"));
    compile(&folder, "tests/plugins/weighing.c", "libw.so", &[]);
    folder
}

#[test]
fn a_sample_that_a_plugin_doubts_does_not_count() {
    let folder = with_plugin(study(|gene, time| 3.0 * f64::from(time == 1) * noise(gene, 99)), "standard");
    let fit =
        |flags: &str| folder.result(&format!("{FIT} --pipeline p.yaml --set trends.most=0 {flags}"), &[]);
    let [trusted, doubted] = ["", "--set trust.doubted=1"].map(fit);
    assert!(error(&doubted) < 0.15 && error(&trusted) > 0.25, "{} and {}", error(&doubted), error(&trusted));
}

/// The doubted sample is a replicate at a time when T0 is off, and says that it is on.
#[test]
fn a_doubted_replicate_leaves_its_time_to_the_others() {
    let effect = |tf, sample: Sample| match (tf, sample.time, sample.replicate) {
        (0, 0, 0) => 8.0,
        (0, 3.., _) => 2.0,
        _ => 0.0,
    };
    let folder =
        with_plugin(planted::Study { replicates: 3, effect, ..Default::default() }.folder(), "standard");
    let flags = "--pipeline p.yaml --set trends.most=0 --set drop_wild_cells=false --set trust.doubted=0";
    let result = folder.result(&format!("fit {} {flags}", planted::FILES), &[]);
    // `acting` counts every cell, so the states are judged as they are if T0 acts.
    let if_acting = |p_on: f64| 0.5 + (p_on - 0.5) / numbers(&result, "p_acts")[0];
    let p_on = row_of(&result, "p_on", "T0");
    assert!(if_acting(p_on[0]) < 0.01 && if_acting(p_on[17]) > 0.99, "{p_on:?}");
}

#[test]
fn an_outlier_does_not_move_a_robust_baseline() {
    let folder = study(|gene, time| 30.0 * f64::from((gene, time) == (0, 1)));
    assert!(numbers(&folder.result(&format!("{FIT} --pipeline robust"), &[]), "baseline")[0].abs() < 0.3);
}

#[test]
fn a_plugins_own_kind_is_listed_tested_and_counted_in_the_free_energy() {
    let folder = with_plugin(Folder::new(), "standard");
    folder.run("nodes --plugin ./libw.so weighing").expect(0, &["weighing.trust", "trust"]);
    folder.run("plugin test ./libw.so weighing.noise").expect(0, &["deterministic"]);
    let [without, with] = [0, 1000].map(|divergence| {
        let result =
            folder.result(&format!("{FIT} --pipeline p.yaml --set trust.divergence={divergence}"), &[]);
        *numbers(&result, "free_energy").last().unwrap()
    });
    assert!((with - without - 1000.0).abs() < 1e-6);
}

#[test]
fn the_papers_updates_refuse_weights_that_they_would_ignore() {
    let folder = with_plugin(Folder::new(), "paper-tp-scaled");
    folder.run(&format!("{FIT} --pipeline p.yaml --out out")).expect(78, &["`cell_weight`", "`standard`"]);
    for update in ["c: {use: update.c_ep}", "s: {use: update.s_mean_field}"] {
        let folder = study(|_, _| 0.0).with("p.yaml", format!("extend: robust\nmodel: {{{update}}}"));
        folder.run(&format!("{FIT} --pipeline p.yaml --out out")).expect(78, &["`cell_weight`"]);
    }
}
