//! The default is quiet when there is nothing to find, and finds what there is.

use std::collections::BTreeSet;

use fepflow_base::Arrays;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::folder::*;

const FIT: &str = "fit --expression expression.tsv --network network.tsv --set truth=study.h5";

/// Tables of a study with trends, in which half of the TFs do nothing.
fn study() -> Folder {
    let folder = Folder::new();
    let size = "--genes 600 --tfs 40 --times 24";
    folder.run(&format!("simulate --out . {size} --signs --trends 2 --silent 0.5 --tables")).expect(0, &[]);
    folder
}

/// Rewrites a table's cells, but for its header.
fn edited(folder: Folder, name: &str, edit: impl FnOnce(&mut Vec<Vec<String>>)) -> Folder {
    let text = std::fs::read_to_string(folder.path(name)).unwrap();
    let (header, body) = text.split_once('\n').unwrap();
    let mut rows = body.lines().map(|line| line.split('\t').map(String::from).collect()).collect();
    edit(&mut rows);
    let body: String = rows.iter().map(|row: &Vec<String>| row.join("\t") + "\n").collect();
    folder.with(name, format!("{header}\n{body}"))
}

#[track_caller]
fn assert_recovered(result: &Arrays) {
    assert!(score(result, "true_discoveries") >= 15.0 && score(result, "false_discoveries") <= 2.0);
    assert!(score(result, "called") > 0.5 && score(result, "called_wrong") < 0.01);
}

#[test]
fn the_tfs_that_act_are_found_under_trends_on_any_number_of_threads() {
    let folder = study();
    let result = folder.result(&format!("{FIT} --threads 1"), &["Acting, with a probability of 0.9"]);
    assert_recovered(&result);
    assert!(result.scalar::<i64>("@trends").unwrap() >= 2);
    let again = folder.result(&format!("{FIT} --threads 3"), &[]);
    assert_same_fit(&result, &again);
    assert_eq!(result.get("response_p"), again.get("response_p"));
}

#[test]
fn they_are_found_with_missing_cells_several_series_or_no_time() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let folder = edited(study(), "expression.tsv", |rows| {
        let cells = rows.iter_mut().flat_map(|row| &mut row[1..]);
        cells.filter(|_| rng.random_bool(0.1)).for_each(|cell| *cell = "NA".into());
    });
    let ids = || (1..=24).map(|sample| format!("s{sample:02}"));
    let series: String = ids().zip(0..).map(|(id, at)| format!("{id}\t{}\t{}\n", at % 12, at / 12)).collect();
    let folder = folder
        .with("series.tsv", format!("sample\ttime\tseries\n{series}"))
        .with("apart.tsv", format!("sample\n{}", Vec::from_iter(ids()).join("\n")));
    for sheet in ["samples", "series", "apart"] {
        assert_recovered(&folder.result(&format!("{FIT} --samples {sheet}.tsv"), &[]));
    }
}

/// 200 TFs on 600 genes, of which a few have dozens of regulators, as in a curated network.
fn network_with_hub_genes() -> String {
    let sources = (0..200).flat_map(|tf| std::iter::repeat_n(tf, 1 + 1000 / (tf + 5)));
    let targets = (1..).map(|edge| (f64::from(edge) * std::f64::consts::SQRT_2).fract().powi(3) * 600.0);
    let edges = BTreeSet::from_iter(sources.zip(targets.map(|gene| gene as usize)));
    let rows: String = edges.iter().map(|(tf, gene)| format!("T{tf}\tg{gene}\t1\n")).collect();
    format!("source\ttarget\tweight\n{rows}")
}

#[test]
fn few_tfs_are_found_that_only_share_targets_with_those_that_act() {
    let folder = Folder::new().with("network.tsv", network_with_hub_genes());
    let simulate = "simulate --out study.h5 --network network.tsv --times 12 --signs --silent 0.7";
    let mut acting = 0.0;
    let mut idle = 0.0;
    for seed in 0..3 {
        folder.run(&format!("{simulate} --seed {seed}")).expect(0, &[]);
        let result = folder.result("fit --study study.h5 --set truth=study.h5", &[]);
        acting += score(&result, "true_discoveries");
        idle += score(&result, "false_discoveries");
    }
    // In all, 183 TFs act and 417 do nothing.
    assert!(acting > 140.0 && idle < 0.1 * acting, "found {acting} that act, and {idle} that do nothing");
}

#[test]
fn with_hardly_any_noise_no_tf_is_named_for_the_error_in_anothers_profile() {
    let folder = Folder::new().with("network.tsv", network_with_hub_genes());
    let simulate =
        "simulate --out study.h5 --network network.tsv --times 12 --signs --silent 0.9 --noise 0.0001";
    for seed in 0..3 {
        folder.run(&format!("{simulate} --seed {seed}")).expect(0, &[]);
        let result = folder.result("fit --study study.h5 --set truth=study.h5", &[]);
        assert!(score(&result, "true_discoveries") >= 15.0);
        assert_eq!(score(&result, "false_discoveries"), 0.0);
    }
}

#[test]
fn with_the_genes_shuffled_nothing_is_found_and_nothing_is_said_to_be_on() {
    let folder = edited(study(), "expression.tsv", |rows| {
        let mut ids: Vec<String> = rows.iter().map(|row| row[0].clone()).collect();
        ids.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
        rows.iter_mut().zip(ids).for_each(|(row, id)| row[0] = id);
    });
    for pipeline in ["standard", "calibrated --set sampler.chains=2"] {
        let result =
            folder.result(&format!("{FIT} --pipeline {pipeline}"), &["No TF is shown to act", "converged"]);
        assert!(numbers(&result, "response_q").iter().all(|&q| q > 0.05));
        let p_on = numbers(&result, "p_on");
        assert!(p_on.iter().map(|p| (p - 0.5).abs()).sum::<f64>() < 0.03 * p_on.len() as f64);
        assert!(!result.scalar::<String>("@findings").unwrap().contains("%  on "));
    }
}

#[test]
fn a_few_signs_count_as_a_few() {
    let unsigned = edited(study(), "network.tsv", |rows| rows.iter_mut().for_each(|row| row[2] = "0".into()));
    let before = unsigned.result(FIT, &[]);
    let signed =
        edited(unsigned, "network.tsv", |rows| rows[..3].iter_mut().for_each(|row| row[2] = "-1".into()));
    let after = signed.result(FIT, &[]);
    let explained = |result: &Arrays| numbers(result, "explained").iter().sum::<f64>();
    assert!((explained(&after) / explained(&before) - 1.0).abs() < 0.05);
}

#[test]
fn a_few_large_regulons_with_no_signs_are_not_taken_for_trends() {
    let folder = Folder::new();
    folder.run("simulate --out study.h5 --genes 300 --tfs 8 --times 60").expect(0, &[]);
    let result = folder.fit_study("standard", "--require-convergence");
    // One of the eight is never on.
    assert_eq!(numbers(&result, "p_acts").iter().filter(|&&p| p > 0.9).count(), 7);
}
