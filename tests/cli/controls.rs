//! The default finds what is planted among clustered genes, and nothing in noise that only looks like a TF's work.

use std::ops::Range;

use fepflow_base::Arrays;
use ndarray::{Array1, Array2};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::folder::*;

const GENES: usize = 1200;
const SAMPLES: usize = 16;
const TFS: usize = 40;
const NOISE: f64 = 0.3;
const CLUSTERS: usize = 12;

/// Genes `g0` and so on, and TFs `T0` and so on.
struct Study {
    rng: ChaCha8Rng,
    expression: Array2<f64>,
    /// TF, gene and true weight. Every sign is positive.
    edges: Vec<(usize, usize, f64)>,
}

impl Study {
    /// No TF acts. Each has 30 genes, and a third of the genes follow clusters that ignore the network.
    fn quiet(seed: u64) -> Self {
        let edges = (0..GENES).map(|gene| (gene * TFS / GENES, gene, 0.0)).collect();
        let mut study =
            Self { rng: ChaCha8Rng::seed_from_u64(seed), expression: Array2::zeros((GENES, SAMPLES)), edges };
        let clusters = Vec::from_iter((0..CLUSTERS).map(|_| study.profile()));
        for gene in 0..GENES {
            let noise = study.profile();
            study.add(gene..gene + 1, NOISE, &noise);
            if let Some(cluster) = clusters.get(study.rng.random_range(0..3 * CLUSTERS)) {
                let loading = study.rng.random_range(-1.0..1.0);
                study.add(gene..gene + 1, loading, cluster);
            }
        }
        study
    }

    /// Of variance 1.
    fn profile(&mut self) -> Array1<f64> {
        Array1::from_shape_simple_fn(SAMPLES, || self.rng.random_range(-1.0..1.0) * 3f64.sqrt())
    }

    fn add(&mut self, genes: Range<usize>, weight: f64, profile: &Array1<f64>) {
        genes.for_each(|gene| self.expression.row_mut(gene).scaled_add(weight, profile));
    }

    /// Lets two in three of a TF's edges work.
    fn drive(&mut self, tf: usize, activity: &Array1<f64>) {
        for (_, gene, weight) in self.edges.iter_mut().filter(|edge| edge.0 == tf && edge.1 % 3 > 0) {
            *weight = self.rng.random_range(1.0..3.0);
            self.expression.row_mut(*gene).scaled_add(*weight, activity);
        }
    }

    fn plant(mut self, tfs: Range<usize>) -> Self {
        tfs.for_each(|tf| self.drive(tf, &on_during(2 * tf..2 * tf + 6)));
        self
    }

    fn with_tf(mut self, tf: usize, genes: impl IntoIterator<Item = usize>) -> Self {
        self.edges.extend(genes.into_iter().map(|gene| (tf, gene, 0.0)));
        self
    }

    fn folder(&self) -> Folder {
        let header: String = (0..SAMPLES).map(|sample| format!("\t{sample}")).collect();
        let cells =
            |gene: usize| String::from_iter(self.expression.row(gene).iter().map(|y| format!("\t{y:.4}")));
        let rows: String = (0..GENES).map(|gene| format!("g{gene}{}\n", cells(gene))).collect();
        let edges: String = self.edges.iter().map(|(tf, gene, _)| format!("T{tf}\tg{gene}\t1\n")).collect();
        Folder::new()
            .with("e.tsv", format!("gene{header}\n{rows}"))
            .with("n.tsv", format!("source\ttarget\tweight\n{edges}"))
    }
}

fn on_during(samples: Range<usize>) -> Array1<f64> {
    Array1::from_shape_fn(SAMPLES, |sample| f64::from(samples.contains(&sample)))
}

fn fit(folder: &Folder, flags: &str, phrases: &[&str]) -> Arrays {
    folder.result(&format!("fit {TABLES} --require-convergence {flags}"), phrases)
}

fn texts<'a>(result: &'a Arrays, name: &str) -> &'a [String] {
    result.slice::<String>(name).unwrap()
}

fn place(result: &Arrays, tf: &str) -> usize {
    texts(result, "tf").iter().position(|id| id == tf).unwrap()
}

fn acting(result: &Arrays) -> Vec<&str> {
    let tfs = texts(result, "tf").iter().zip(numbers(result, "p_acts"));
    tfs.filter(|tf| *tf.1 >= 0.9).map(|tf| tf.0.as_str()).collect()
}

/// Four times, each with four replicates, in the order given.
fn sheet(order: &[usize]) -> String {
    let rows: String =
        order.iter().enumerate().map(|(at, sample)| format!("{sample}\t{}\n", at / 4)).collect();
    format!("sample\ttime\n{rows}")
}

#[test]
fn planted_tfs_are_found_with_their_working_edges_and_weights_in_the_datas_units() {
    let study = Study::quiet(0).plant(0..4);
    let result = fit(&study.folder(), "", &["4 of 40 TFs"]);
    assert_eq!(acting(&result), ["T0", "T1", "T2", "T3"]);
    let [mut product, mut square, mut covered, mut right] = [0.0; 4];
    let planted = Vec::from_iter(study.edges.iter().filter(|edge| edge.0 < 4));
    for (_, gene, weight) in &planted {
        let edge = texts(&result, "edge_gene").iter().position(|id| *id == format!("g{gene}")).unwrap();
        let [mean, sd, works] =
            ["weight_mean", "weight_sd", "p_edge"].map(|name| numbers(&result, name)[edge]);
        product += mean * weight;
        square += weight * weight;
        covered += f64::from((mean - weight).abs() <= 1.645 * sd) / planted.len() as f64;
        right += f64::from((works > 0.5) == (*weight > 0.0)) / planted.len() as f64;
    }
    assert!(
        (product / square - 1.0).abs() < 0.15 && covered > 0.8 && right > 0.9,
        "{} {covered} {right}",
        product / square
    );
    let agreement = numbers(&result, "sign_agreement");
    assert!(agreement[place(&result, "T0")] > 0.7);
    assert!((agreement.iter().sum::<f64>() / TFS as f64 - 0.5).abs() < 0.1);
}

#[test]
fn operons_that_share_their_noise_make_no_tf_act() {
    // Each of 120 TFs has two operons of five genes, and each operon has a second regulator.
    let mut study = Study::quiet(1);
    study.edges =
        (0..GENES).flat_map(|gene| [(gene / 10, gene, 0.0), (120 + gene / 5 % 7, gene, 0.0)]).collect();
    for first in (0..GENES).step_by(5) {
        let shared = study.profile();
        study.add(first..first + 5, 2.0 * NOISE, &shared);
    }
    let table =
        |size: usize| String::from_iter((0..GENES).map(|gene| format!("g{gene}\tunit{}\n", gene / size)));
    let folder = study
        .folder()
        .with("o.tsv", format!("gene\toperon\n{}", table(5)))
        .with("apart.tsv", format!("gene\toperon\n{}", table(1)));
    assert!(acting(&fit(&folder, "", &[])).len() <= 1);
    assert!(acting(&fit(&folder, "--operons o.tsv", &["240 operons"])).len() <= 1);
    let as_independent = folder.result(&format!("fit {TABLES} --operons apart.tsv"), &[]);
    assert!(acting(&as_independent).len() > 10);
}

#[test]
fn a_tf_must_follow_the_design_and_each_replicate_keeps_its_own_score() {
    let mut study = Study::quiet(2);
    study.drive(0, &on_during(4..12));
    let in_order = Vec::from_iter(0..SAMPLES);
    let mixed = Vec::from_iter((0..SAMPLES).map(|at| at % 4 * 4 + at / 4));
    let folder = study.folder().with("true.tsv", sheet(&in_order)).with("mixed.tsv", sheet(&mixed));
    let result = fit(&folder, "--samples true.tsv", &[]);
    assert_eq!(acting(&result), ["T0"]);
    let [scores, activity] = ["sample_score", "activity"].map(|name| row_of(&result, name, "T0"));
    assert!(activity[0] == activity[1] && scores[0] != scores[1] && scores[4] > scores[0] + 1.0);

    let result = fit(&folder, "--samples mixed.tsv", &["No TF is shown to act"]);
    assert!(numbers(&result, "response_q").iter().all(|&q| q > 0.05));
    assert!(numbers(&result, "p_on").iter().all(|p| (p - 0.5).abs() < 0.4));
}

#[test]
fn small_random_regulons_are_seldom_said_to_move() {
    const ADDED: usize = 240;
    let mut study = Study::quiet(3).plant(0..4);
    let mut genes = Vec::from_iter(0..GENES);
    for tf in 0..ADDED {
        genes.shuffle(&mut study.rng);
        study = study.with_tf(1000 + tf, genes[..1 + tf % 12].to_vec());
    }
    let result = fit(&study.folder(), "", &[]);
    let is_small =
        |tf: &usize| numbers(&result, "response_p")[place(&result, &format!("T{}", 1000 + tf))] < 0.01;
    assert!((0..ADDED).filter(is_small).count() <= ADDED / 40);
    assert_eq!(acting(&result), ["T0", "T1", "T2", "T3"]);
}

#[test]
fn twins_form_a_group_and_a_tf_on_anothers_targets_moves_through_it() {
    // T50 differs from T0 in one idle target. T51 has half of T1's working targets.
    let study =
        Study::quiet(4).plant(0..2).with_tf(50, 1..31).with_tf(51, (30..45).filter(|gene| gene % 3 > 0));
    let result = fit(&study.folder(), "", &["One TF of each of these groups acts"]);
    assert_eq!(acting(&result), ["T1"]);
    let mut group = Vec::from_iter(texts(&result, "acting_group")[place(&result, "T50")].split("; "));
    group.sort_unstable();
    assert_eq!(group, ["T0", "T50"]);
    assert_eq!(texts(&result, "moves_through")[place(&result, "T51")], "T1");
}

#[test]
fn one_wild_cell_changes_no_answer() {
    let mut study = Study::quiet(5).plant(0..4);
    let clean = fit(&study.folder(), "", &[]);
    study.expression[[500, 3]] = 1e6;
    let wild = fit(&study.folder(), "", &["g500"]);
    for name in ["p_acts", "p_on"] {
        assert!(
            numbers(&clean, name).iter().zip(numbers(&wild, name)).all(|(a, b)| (a - b).abs() < 0.05),
            "{name}"
        );
    }
}

#[test]
fn one_tfs_targets_alone_are_fitted_and_said_to_have_no_background() {
    let mut study = Study::quiet(6).plant(1..2);
    study.edges.retain(|edge| edge.0 == 1);
    let result = fit(&study.folder(), "", &["1 of 1 TF", "too few other TFs or genes"]);
    assert_eq!(
        Vec::from_iter(row_of(&result, "p_on", "T1").iter().map(|p| p.round())),
        on_during(2..8).to_vec()
    );
}

#[test]
fn a_tfs_own_gene_is_shown_and_is_no_part_of_the_fit() {
    let folder = Study::quiet(7).plant(0..2).folder();
    let without = fit(&folder, "", &[]);
    let cells = |mrna: Array1<f64>| String::from_iter(mrna.iter().map(|y| format!("\t{y}")));
    let table = std::fs::read_to_string(folder.path("e.tsv")).unwrap();
    let with_tfs = format!("{table}T0{}\nT1{}\n", cells(-on_during(0..6)), cells(on_during(0..0)));
    let result = fit(&folder.with("e.tsv", with_tfs), "", &[]);
    assert_same_fit(&result, &without);
    let states = ["T0", "T1", "T2"].map(|tf| texts(&result, "own_gene")[place(&result, tf)].as_str());
    assert_eq!(states, ["expressed", "not expressed", "not found"]);
    assert!(numbers(&result, "own_gene_correlation")[place(&result, "T0")] < -0.95);
}

#[test]
fn technical_replicates_are_not_taken_for_more_evidence() {
    let folder = Folder::new();
    let size = "--genes 600 --tfs 30 --times 50";
    folder.run(&format!("simulate --out . {size} --signs --silent 0.7 --tables")).expect(0, &[]);
    let files = "fit --expression expression.tsv --network network.tsv --samples samples.tsv";
    let once = folder.result(files, &[]);
    let table = std::fs::read_to_string(folder.path("expression.tsv")).unwrap();
    let twice = |line: &str| format!("{line}{}\n", &line[line.find('\t').unwrap()..]);
    let header: String = (0..100).map(|sample| format!("\ts{sample}")).collect();
    let rows: String = table.lines().skip(1).map(twice).collect();
    let sheet: String = (0..100).map(|sample| format!("s{sample}\t{}\n", sample % 50)).collect();
    let folder = folder
        .with("expression.tsv", format!("gene{header}\n{rows}"))
        .with("samples.tsv", format!("sample\ttime\n{sheet}"));
    assert_eq!(acting(&folder.result(files, &[])), acting(&once));
}
