//! What a researcher changes: the order of steps, the prior, the network and the contrast's method.

use crate::arms::noise;
use crate::folder::*;
use crate::planted;
use crate::plugins::compile;

const SMALL: &str = "--times 30";

#[test]
fn steps_in_any_order_reach_the_same_fit_and_a_seed_fixes_the_order() {
    let folder = Folder::simulated(SMALL);
    let fit = |flags: &str| folder.fit_study("standard", &format!("--set tolerance=1e-8 {flags}"));
    let written = fit("");
    for order in ["random", "largest_change"] {
        let other = fit(&format!("--set main.order={order}"));
        assert_eq!(status(&other), "converged");
        assert_ne!(numbers(&other, "free_energy"), numbers(&written, "free_energy"));
        let mut gaps = numbers(&other, "weight_mean").iter().zip(numbers(&written, "weight_mean"));
        assert!(gaps.all(|(a, b)| (a - b).abs() < 0.02), "{order}");
        assert_same_fit(&other, &fit(&format!("--set main.order={order} --threads 1")));
    }
    let [first, second] = [1, 2].map(|seed| fit(&format!("--set main.order=random --seed {seed}")));
    assert_ne!(numbers(&first, "free_energy"), numbers(&second, "free_energy"));
}

#[test]
fn the_horseshoe_fits_the_default_model_and_claims_no_p_edge() {
    let yaml = std::fs::read_to_string(repository().join("plugins/horseshoe/horseshoe.yaml")).unwrap();
    let folder = Folder::simulated(SMALL).with("h.yaml", yaml.replace("[horseshoe]", "[./libh.so]"));
    compile(&folder, "plugins/horseshoe/horseshoe.c", "libh.so", &[]);
    let [horseshoe, built_in] = ["h.yaml", "standard"].map(|pipeline| folder.fit_study(pipeline, ""));
    assert_eq!(status(&horseshoe), "converged");
    assert!(!horseshoe.has("p_edge") && built_in.has("p_edge"));
    assert!(numbers(&horseshoe, "on_change").iter().any(|&change| change > 1.0));
    // With no signs in the network, a TF whose targets go both ways can be turned either way.
    let [ours, theirs] =
        [&horseshoe, &built_in].map(|fit| ndarray::aview1(numbers(fit, "weight_mean")).abs());
    assert!(ours.dot(&theirs) > 0.97 * (ours.dot(&ours) * theirs.dot(&theirs)).sqrt());
    let contrast = folder.fit_study("h.yaml", "--contrast time=20,3");
    assert!(numbers(&contrast, "contrast_p_acts").iter().any(|&p| p > 0.9));
    assert!(!folder.run("validate h.yaml").expect(0, &[]).0.contains("warning"));
    folder.run("plugin test ./libh.so horseshoe.weights").expect(0, &["deterministic"]);
}

#[test]
fn held_out_scores_of_different_genes_are_not_paired() {
    let grid = "grid: [{drop_genes: [[]]}, {drop_genes: g1}, {w.effects: 1}]";
    let batch = format!("out: r\nset: {{expression: e.tsv, network: n.tsv, held_out: true}}\n{grid}");
    let folder = Folder::new().with("b.yaml", batch);
    folder.run("batch b.yaml").expect(0, &["3 done"]);
    let page = std::fs::read_to_string(folder.path("r/report.html")).unwrap();
    assert_eq!((page.matches("scored on different cells").count(), page.matches("0 ± 0.0").count()), (1, 1));
}

/// Twenty genes follow a TF, and twenty quiet ones follow nothing. Scored on its own targets, the wrong network would win.
#[test]
fn fits_of_other_networks_are_scored_on_the_same_cells() {
    let mut expression = format!("gene{}\n", String::from_iter((0..20).map(|time| format!("\t{time}"))));
    for gene in 0..40 {
        let cell = |time| {
            if gene < 20 {
                2.0 * f64::from(time > 9) + 0.5 * noise(gene, time)
            } else {
                0.05 * noise(gene, time)
            }
        };
        expression +=
            &format!("g{gene}{}\n", String::from_iter((0..20).map(|time| format!("\t{}", cell(time)))));
    }
    let network = |first: usize| {
        let edges = (first..first + 20).map(|gene| format!("T{}\tg{gene}\t1\n", gene % 2));
        "source\ttarget\tweight\n".to_owned() + &String::from_iter(edges)
    };
    let folder =
        Folder::new().with("e.tsv", expression).with("true.tsv", network(0)).with("quiet.tsv", network(20));
    let fit = |flags: &str| folder.result(&format!("fit --expression e.tsv --network {flags}"), &[]);
    let score = |result: &fepflow_base::Arrays| result.scalar::<f64>("@held_out_score").unwrap();
    let [real, quiet, fewer] = ["true.tsv", "quiet.tsv", "true.tsv --set drop_tfs=T1"]
        .map(|network| fit(&format!("{network} --set held_out=true")));
    assert!(score(&real) > score(&fewer) && score(&fewer) > score(&quiet));
    for other in [&quiet, &fewer] {
        assert_eq!(real.get("@held_out_cells").unwrap(), other.get("@held_out_cells").unwrap());
    }
    assert_same_fit(&real, &fit("true.tsv"));
    let by_size = fit("true.tsv --set held_out=true --set min_targets=1 --set filtered.max_targets=10");
    assert_eq!(real.get("@held_out_cells"), by_size.get("@held_out_cells"));
    assert!(score(&fit("quiet.tsv --set held_out=true --set held_out_targets_only=true")) > score(&real));
}

/// The map's ids sort in the other order, and each network has half of them.
#[test]
fn an_id_map_leaves_two_networks_the_same_cells() {
    let map = String::from_iter((1..=6).map(|gene| format!("g{gene}\tS{}\n", 7 - gene)));
    let network = |targets: [usize; 3]| String::from_iter(targets.map(|gene| format!("A\tS{gene}\n")));
    let mut folder = Folder::new().with("map.tsv", format!("id\tsymbol\n{map}"));
    let mut cells = Vec::new();
    for targets in [[1, 2, 3], [4, 5, 6]] {
        folder = folder.with("n.tsv", format!("source\ttarget\n{}", network(targets)));
        let result =
            folder.result(&format!("fit {TABLES} --id-map map.tsv --set held_out=true"), &["same 6 genes"]);
        cells.push(result.scalar::<String>("@held_out_cells").unwrap());
    }
    assert_eq!(cells[0], cells[1]);
}

#[test]
fn a_star_that_does_not_end_its_contrast_is_refused() {
    let asked = "--contrast time=3,0␣in␣series=*␣in␣replicate=R0 --out out";
    let folder = planted::Study::default().folder();
    folder.run(&format!("fit {} {asked}", planted::FILES)).expect(2, &["its last clause"]);
}

#[test]
fn a_model_of_ones_own_names_its_contrast_and_can_have_the_defaults() {
    let present = "nodes: {contrasts: {use: summarise.differences, with: {contrasts: '${contrast}'}}}";
    let folder = Folder::simulated(SMALL).with("p.yaml", format!("extend: paper-tp-scaled\n{present}"));
    let fit = |pipeline: &str| format!("fit --study study.h5 --contrast time=20,3 --pipeline {pipeline}");
    assert!(!folder.result(&fit("paper-tp-scaled"), &["tests each TF alone"]).has("contrast_p_acts"));
    folder.run("contrast out --contrast time=20,3 --out later").expect(0, &[]);
    let [at_once, later] = [folder.result(&fit("p.yaml"), &[]), folder.read("later/result.h5")];
    assert_eq!(numbers(&at_once, "contrast_p_acts"), numbers(&later, "contrast_p_acts"));
}

#[test]
fn a_summary_names_an_earlier_model() {
    Folder::new().result(
        "fit --expression e.tsv --network n.tsv --set c.prior=laplace",
        &["Model: that of release 0.2"],
    );
}

#[test]
fn a_fold_that_hides_a_side_of_a_contrast_is_still_scored() {
    let result = Folder::simulated(SMALL).fit_study("standard", "--contrast time=20,3 --set held_out=true");
    assert!(result.scalar::<f64>("@held_out_score").unwrap().is_finite() && result.has("contrast_p_acts"));
}
