//! Graded networks, several networks, annotations as id maps, and networks that were inferred from the study.

use fepflow_base::Arrays;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::folder::{Folder, assert_same_fit, numbers};

const GENES: usize = 1500;
const TFS: usize = 40;
const ACTING: usize = 8;
const TIMES: usize = 10;
const TARGETS: usize = 25;

/// Each TF has `TARGETS` genes in each of three lists. Those of the first two follow it if it acts, and those of the third
/// never do. Its own gene is its first follower.
struct MadeUp {
    /// By TF and list.
    targets: Vec<[Vec<usize>; 3]>,
    expression: Vec<[f64; TIMES]>,
}

impl MadeUp {
    fn new() -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(36);
        let mut noise = || std::array::from_fn(|_| rng.random_range(-0.5..0.5));
        let mut expression: Vec<[f64; TIMES]> = (0..GENES).map(|_| noise()).collect();
        let mut targets = Vec::new();
        for tf in 0..TFS {
            let genes = sample(&mut rng, GENES - TFS, 3 * TARGETS)
                .into_iter()
                .map(|gene| TFS + gene)
                .collect::<Vec<_>>();
            for &gene in genes[..2 * TARGETS].iter().chain([&tf]).filter(|_| tf < ACTING) {
                let size = rng.random_range(0.8..2.0);
                expression[gene][1 + tf..].iter_mut().for_each(|y| *y += size);
            }
            targets.push([0, 1, 2].map(|list| genes[list * TARGETS..][..TARGETS].to_vec()));
        }
        Self { targets, expression }
    }

    fn folder(&self) -> Folder {
        let times = String::from_iter((0..TIMES).map(|time| format!("\t{time}")));
        let row = |(gene, values): (usize, &[f64; TIMES])| {
            format!("\ng{gene}{}", String::from_iter(values.iter().map(|y| format!("\t{y:.3}"))))
        };
        let rows = String::from_iter(self.expression.iter().enumerate().map(row));
        Folder::new().with("e.tsv", format!("gene{times}{rows}\n"))
    }

    /// The rows of one list, each with these further cells.
    fn rows(&self, list: usize, rest: &str) -> String {
        let of_tf =
            |tf: usize| self.targets[tf][list].iter().map(move |gene| format!("g{tf}\tg{gene}\t{rest}\n"));
        (0..TFS).flat_map(of_tf).collect()
    }

    fn plain(&self, lists: &[usize]) -> String {
        HEADER.to_owned() + "\n" + &String::from_iter(lists.iter().map(|&list| self.rows(list, "1")))
    }
}

const HEADER: &str = "source\ttarget\tweight";

fn acting(result: &Arrays) -> Vec<String> {
    let tfs = result.slice::<String>("tf").unwrap().iter().zip(numbers(result, "p_acts"));
    tfs.filter(|tf| *tf.1 >= 0.9).map(|tf| tf.0.clone()).collect()
}

fn planted(prefix: &str) -> Vec<String> {
    (0..ACTING).map(|tf| format!("{prefix}{tf}")).collect()
}

fn of_grade(result: &Arrays, name: &str, grade: &str) -> f64 {
    let grades = result.slice::<String>("network_grade").unwrap();
    numbers(result, name)
        [grades.iter().position(|known| known == grade).unwrap_or_else(|| panic!("{grades:?}"))]
}

/// The mean of an array over the edges that have these sources.
fn mean_of(result: &Arrays, name: &str, sources: &str) -> f64 {
    let edges = result.slice::<String>("edge_sources").unwrap().iter().zip(numbers(result, name));
    let values = Vec::from_iter(edges.filter(|edge| edge.0 == sources).map(|edge| edge.1));
    values.iter().copied().sum::<f64>() / values.len() as f64
}

#[test]
fn a_grade_that_the_study_does_not_bear_out_loses_its_odds() {
    let study = MadeUp::new();
    let rows = [study.rows(0, "1\tB"), study.rows(1, "1\tC"), study.rows(2, "1\tA")].concat();
    let folder = study.folder().with("n.tsv", format!("{HEADER}\tconfidence\n{rows}"));
    let result = folder.result("fit --expression e.tsv --network n.tsv", &["relative odds", "n (A)"]);
    assert_eq!(acting(&result), planted("g"));
    let [a, b, c] = ["n (A)", "n (B)", "n (C)"].map(|grade| of_grade(&result, "grade_odds", grade));
    assert!(a < 0.2 * c && (0.4..2.5).contains(&(b / c)), "{a} {b} {c}");
    assert!(mean_of(&result, "edge_prior_odds", "n (A)") < 0.2);
    let weights = std::fs::read_to_string(folder.path("out/weights.tsv")).unwrap();
    assert!(weights.lines().next().unwrap().contains("\tprior_odds\tsources"));

    let stated = folder.result("fit --expression e.tsv --network n.tsv --set weighed.learn=false", &[]);
    assert_eq!(numbers(&stated, "grade_odds"), [1.0, 0.5, 0.25]);
    // Grade A does nothing, so its edges' probabilities follow their prior.
    assert!(mean_of(&result, "p_edge", "n (A)") < 0.5 * mean_of(&stated, "p_edge", "n (A)"));
}

#[test]
fn with_nothing_to_find_the_stated_odds_stand() {
    let study = MadeUp::new();
    let rows = study.rows(2, "1\tA").replace("0\t1\tA", "0\t1\tD");
    let folder = study.folder().with("n.tsv", format!("{HEADER}\tconfidence\n{rows}"));
    let result = folder.result("fit --expression e.tsv --network n.tsv", &[]);
    assert!(acting(&result).is_empty());
    assert_eq!(numbers(&result, "grade_odds"), [1.0, 0.125]);
}

#[test]
fn one_grade_throughout_and_ignored_grades_give_the_plain_answer() {
    let study = MadeUp::new();
    let graded =
        |second: &str| format!("{HEADER}\tconfidence\n{}{}", study.rows(0, "1\tC"), study.rows(1, second));
    let folder = study
        .folder()
        .with("n.tsv", study.plain(&[0, 1]))
        .with("c.tsv", graded("1\tC"))
        .with("ce.tsv", graded("1\tE"));
    let plain = folder.result("fit --expression e.tsv --network n.tsv", &[]);
    assert!(!plain.has("edge_sources"));
    for flags in ["c.tsv", "ce.tsv --set network.evidence_column=none", "n.tsv --network n.tsv"] {
        assert_same_fit(&plain, &folder.result(&format!("fit --expression e.tsv --network {flags}"), &[]));
    }
}

#[test]
fn each_kind_of_evidence_orders_its_grades() {
    let study = MadeUp::new();
    for (column, [better, worse], names) in [
        ("references", ["TRRUST:1;SIGNOR:1;SIGNOR:2;3", "77"], ["references 3 to 4", "references 1"]),
        ("resources", ["ExTRI;HTRI", "ExTRI"], ["resources 2", "resources 1"]),
        ("likelihood", ["0.9", "0.4"], ["likelihood 0.9", "likelihood 0.4"]),
        ("p.value", ["1e-9", "0.01"], ["p.value 1.000e-9", "p.value 0.01"]),
        ("confidenceLevel", ["C", "W"], ["confirmed", "weak"]),
        ("dorothea_level", ["A;D", "D"], ["A", "D"]),
    ] {
        let rows = study.rows(0, &format!("1\t{worse}")) + &study.rows(1, &format!("1\t{better}"));
        let folder = study.folder().with("n.tsv", format!("{HEADER}\t{column}\n{rows}"));
        let result = folder.result("fit --expression e.tsv --network n.tsv --set max_sweeps=2", &[column]);
        let [better, worse] =
            names.map(|name| of_grade(&result, "grade_stated_odds", &format!("n ({name})")));
        assert!(better > worse, "{column}");
    }
}

#[test]
fn a_word_among_scores_costs_only_its_own_edge_its_grade() {
    let study = MadeUp::new();
    let rows = study.rows(0, "1\t0.9") + &study.rows(1, "1\t0.4").replacen("0.4", "about 0.4", 1);
    let folder = study.folder().with("n.tsv", format!("{HEADER}\tscore\n{rows}"));
    let result = folder.result("fit --expression e.tsv --network n.tsv", &["no numbers (about 0.4)"]);
    assert_eq!(result.slice::<i64>("grade_edges").unwrap(), [1000, 999, 1]);
}

#[test]
fn several_networks_add_up_in_any_order_from_files_a_packed_study_or_a_batch() {
    let study = MadeUp::new();
    let noise = study.plain(&[2]) + &study.rows(0, "-1").lines().take(1).collect::<String>() + "\n";
    let folder = study
        .folder()
        .with("a.tsv", study.plain(&[0]))
        .with("b.tsv", study.plain(&[0, 1]))
        .with("noise.tsv", noise);
    let fit = |networks: &str| {
        folder.result(&format!("fit --expression e.tsv {networks}"), &["give 1 of those opposite signs"])
    };
    let all = "--network a.tsv --network b.tsv --network noise.tsv";
    let result = fit(all);
    assert_eq!(acting(&result), planted("g"));
    let [both, one, noise] =
        ["a; b", "b", "noise"].map(|sources| mean_of(&result, "edge_prior_odds", sources));
    assert!(both > 2.0 * one && one > 5.0 * noise, "{both} {one} {noise}");
    assert!(result.slice::<i64>("edge_sign").unwrap().iter().all(|&sign| sign == 1));
    assert_eq!(result.scalar::<String>("@input_hashes").unwrap().matches(".tsv").count(), 4);
    assert_same_fit(&result, &fit("--network noise.tsv --network b.tsv --network a.tsv"));

    folder.run(&format!("pack --expression e.tsv {all} --out packed.h5")).expect(0, &[]);
    assert_same_fit(&result, &folder.result("fit --study packed.h5", &[]));
    let folder = folder
        .with("batch.yaml", "studies: [{expression: e.tsv, network: [a.tsv, b.tsv, noise.tsv]}]\nout: all\n");
    folder.run("batch batch.yaml").expect(0, &[]);
    assert_eq!(numbers(&folder.read("all/results.h5"), "p_acts"), numbers(&result, "p_acts"));
}

#[test]
fn a_second_network_with_other_ids_or_no_file_is_named() {
    let study = MadeUp::new();
    let folder = study
        .folder()
        .with("n.tsv", study.plain(&[0]))
        .with("other.tsv", study.plain(&[1]).replace("\tg", "\tx"));
    let check = "check --expression e.tsv --network n.tsv --network";
    folder
        .run(&format!("{check} other.tsv"))
        .expect(0, &["the network other has a measured target in only 0"]);
    folder.run(&format!("{check} absent.tsv")).expect(74, &["absent.tsv"]);
}

#[test]
fn an_annotation_maps_the_genes_and_names_the_tfs() {
    let study = MadeUp::new();
    let lines = |line: fn(usize) -> String| String::from_iter((0..GENES).map(line));
    let gtf = lines(|gene| {
        let ids = format!("gene_id \"g{gene}\"; gene_name \"Sym{gene}\";");
        format!(
            "1\tx\tgene\t1\t9\t.\t+\t.\t{ids}\n1\tx\texon\t1\t9\t.\t+\t.\t{ids} transcript_id \"t{gene}\";\n"
        )
    });
    let exons =
        String::from_iter(gtf.lines().filter(|line| line.contains("exon")).map(|line| format!("{line}\n")));
    let gff =
        lines(|gene| format!("1\tx\tgene\t1\t9\t.\t-\t.\tID=gene-g{gene};Name=Sym{gene};Note=a%3Bb \"c\n"));
    let folder = study
        .folder()
        .with("n.tsv", study.plain(&[0, 1]))
        .with("symbols.tsv", study.plain(&[0, 1]).replace("\tg", "\tSym").replace("\ng", "\nSym"))
        .with("a.gtf", format!("#!genome-build made up\n{gtf}"))
        .with("exons.gtf", exons)
        .with("a.gff3", format!("##gff-version 3\n{gff}##FASTA\n>1\nACGT\n"));
    for (network, annotation) in
        [("n.tsv", "a.gtf"), ("n.tsv", "a.gff3"), ("symbols.tsv", "exons.gtf"), ("symbols.tsv", "a.gff3")]
    {
        let result = folder
            .result(&format!("fit --expression e.tsv --network {network} --id-map {annotation}"), &["Sym0"]);
        assert_eq!(acting(&result), planted("Sym"), "{network} {annotation}");
        let fourth = result.slice::<String>("tf").unwrap().iter().position(|tf| tf == "Sym4").unwrap();
        assert!(network != "n.tsv" || numbers(&result, "own_gene_correlation")[fourth] > 0.7);
        assert_eq!(
            result.slice::<String>("tf_id").ok().map(|ids| ids[0].as_str()),
            (network == "n.tsv").then_some("g0")
        );
    }
    let dropped =
        folder.result("fit --expression e.tsv --network n.tsv --id-map a.gtf --set drop_tfs=[g0,Sym1]", &[]);
    assert_eq!(acting(&dropped), planted("Sym")[2..]);
    let folder = folder.with("bad.gtf", "1\tx\texon\t1\t9\t.\t+\t.\tname \"a\";\n");
    folder
        .run("check --expression e.tsv --network n.tsv --id-map bad.gtf")
        .expect(65, &["bad.gtf", "gene_id"]);
}

#[test]
fn a_network_that_was_inferred_from_the_samples_is_called_circular() {
    let study = MadeUp::new();
    let correlation = |a: usize, b: usize| {
        let [a, b] =
            [a, b].map(|gene| ndarray::arr1(&study.expression[gene])).map(|y| &y - y.mean().unwrap());
        a.dot(&b).abs() / (a.dot(&a) * b.dot(&b)).sqrt()
    };
    let mut inferred = "TF\ttarget\timportance\n".to_owned();
    for tf in 0..TFS {
        let mut genes = Vec::from_iter((TFS..GENES).map(|gene| (correlation(tf, gene), gene)));
        genes.sort_by(|a, b| b.0.total_cmp(&a.0));
        inferred.extend(genes[..TARGETS].iter().map(|(score, gene)| format!("g{tf}\tg{gene}\t{score}\n")));
    }
    let folder = study.folder().with("inferred.tsv", inferred).with("n.tsv", study.plain(&[0, 1, 2]));
    let check = |flags: &str| {
        folder.run(&format!("check --expression e.tsv --network n.tsv {flags}")).expect(0, &[]).0
    };
    assert!(!check("").contains("circular"));
    let said = check("--network inferred.tsv");
    assert!(
        said.contains("the network inferred looks inferred") && said.matches("circular").count() == 1,
        "{said}"
    );
    assert!(said.contains("inferred (importance from 0."), "{said}");
}
