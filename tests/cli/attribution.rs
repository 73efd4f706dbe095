//! One answer to which TFs act: it names the TF that leads a response, and names, idle TFs and filters do not move it.

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::causes::{crossed, of_tf, sure};
use crate::folder::*;

const FIT: &str = "fit --expression e.tsv --network n.tsv --samples s.tsv";
const TFS: usize = 60;
const TARGETS: usize = 20;

/// A genome-wide study of two arms, as rows that a test may change.
#[derive(Clone)]
struct Study {
    /// Each sample's treatment, time and replicate.
    samples: Vec<String>,
    genes: Vec<(String, Vec<f64>)>,
    edges: Vec<[String; 2]>,
}

impl Study {
    /// From time 3 on, the drug moves every gene either way, and raises T0's targets most. T1 is on at time 1 in both arms.
    /// Each TF has twenty targets and a gene of its own, which the last TF regulates.
    fn new() -> Self {
        let samples = crossed(&["drug,control", "0,1,2,3,4,5", "1,2"]);
        let values = |gene: usize| {
            let value = |(sample, row): (usize, &String)| {
                let cells = Vec::from_iter(row.split(' '));
                let size = noise(gene, 900) + if gene < TARGETS { 2.0 } else { 0.0 };
                let response = size * f64::from(cells[0] == "drug" && cells[1] >= "3");
                8.0 + response + f64::from(gene / TARGETS == 1 && cells[1] == "1") + 0.3 * noise(gene, sample)
            };
            samples.iter().enumerate().map(value).collect()
        };
        let name = |gene: usize| match gene.checked_sub(TFS * TARGETS) {
            Some(tf) => format!("T{tf}"),
            None => format!("g{gene}"),
        };
        let genes = 0..TFS * TARGETS + TFS;
        Self {
            edges: genes
                .clone()
                .map(|gene| [format!("T{}", (gene / TARGETS).min(TFS - 1)), name(gene)])
                .collect(),
            genes: genes.map(|gene| (name(gene), values(gene))).collect(),
            samples,
        }
    }

    fn with_tf(mut self, tf: &str, targets: impl Iterator<Item = usize>) -> Self {
        self.edges.extend(targets.map(|gene| [tf.to_owned(), format!("g{gene}")]));
        self
    }

    fn values_of(&mut self, gene: &str) -> &mut Vec<f64> {
        &mut self.genes.iter_mut().find(|(name, _)| name == gene).unwrap().1
    }

    fn folder(&self) -> Folder {
        let line = |first: &str, rest: Vec<String>| format!("{first}\t{}\n", rest.join("\t"));
        let ids = Vec::from_iter(self.samples.iter().map(|row| row.replace(' ', "-")));
        let sheet = ids.iter().zip(&self.samples).map(|(id, row)| line(id, vec![row.replace(' ', "\t")]));
        let genes =
            self.genes.iter().map(|(name, values)| line(name, values.iter().map(f64::to_string).collect()));
        let edges = self.edges.iter().map(|[tf, gene]| format!("{tf}\t{gene}\t1\n"));
        Folder::new()
            .with("s.tsv", "sample\ttreatment\ttime\treplicate\n".to_owned() + &String::from_iter(sheet))
            .with("e.tsv", line("gene", ids.clone()) + &String::from_iter(genes))
            .with("n.tsv", "source\ttarget\tweight\n".to_owned() + &String::from_iter(edges))
    }

    fn fit(&self, flags: &str) -> Arrays {
        self.folder().result(&format!("{FIT} {flags}"), &[])
    }
}

fn tfs(result: &Arrays) -> &[String] {
    result.slice("tf").unwrap()
}

pub fn acting(result: &Arrays) -> Vec<&str> {
    let found = tfs(result).iter().zip(numbers(result, "p_acts")).filter(|(_, p_acts)| **p_acts >= 0.9);
    found.map(|(tf, _)| tf.as_str()).collect()
}

/// The largest change in `p_acts` of the first result's TFs, which have these names in the second.
fn largest_change(before: &Arrays, after: &Arrays, new_name: impl Fn(&str) -> String) -> f64 {
    let change =
        |tf: &String| of_tf::<f64>(before, "p_acts", tf) - of_tf::<f64>(after, "p_acts", &new_name(tf));
    tfs(before).iter().map(|tf| change(tf).abs()).fold(0.0, f64::max)
}

#[test]
fn the_tf_that_leads_a_response_of_all_genes_acts_with_its_switch_and_its_weights() {
    let result = Study::new().folder().result(FIT, &["is explained by no TF"]);
    assert_eq!(acting(&result), ["T0", "T1"]);
    let treatments = result.slice::<String>("series").unwrap();
    for ((p_on, time), treatment) in
        row_of(&result, "p_on", "T0").iter().zip(numbers(&result, "time")).zip(treatments)
    {
        assert!((p_on - f64::from(treatment == "drug" && *time >= 3.0)).abs() < 0.1, "{p_on} at {time}");
    }
    let edges = result.slice::<String>("edge_tf").unwrap().iter().zip(numbers(&result, "weight_mean"));
    let total: f64 = edges.filter(|(tf, _)| *tf == "T0").map(|(_, weight)| weight).sum();
    assert!((total / TARGETS as f64 - 2.0).abs() < 0.4, "{total}");
    // T0's targets have a sixth of the response's variance.
    assert!((0.7..0.9).contains(&result.scalar::<f64>("@unexplained").unwrap()));
}

#[test]
fn the_tfs_below_the_named_ones_follow_their_bayes_factors() {
    let result = Study::new().with_tf("Lone", 700..701).fit("");
    let mut by_rank =
        Vec::from_iter(result.slice::<i64>("rank").unwrap().iter().zip(numbers(&result, "log_bayes_factor")));
    by_rank.sort_by_key(|(rank, _)| **rank);
    assert!(by_rank[..2].iter().all(|(_, log_factor)| **log_factor > 5.0));
    assert!(by_rank[2..].is_sorted_by(|a, b| a.1 >= b.1));
    // One target says little either way, while twenty quiet ones speak against their TF.
    let lone_log_factor = of_tf::<f64>(&result, "log_bayes_factor", "Lone");
    assert!(lone_log_factor.abs() < 1.0 && *by_rank[TFS / 2].1 < lone_log_factor, "{lone_log_factor}");
}

#[test]
fn a_tf_that_differs_acts_whether_the_contrast_comes_with_the_fit_or_after_it() {
    let mut study = Study::new();
    // The fit averages the replicates, so it cannot see this.
    for gene in 2 * TARGETS..3 * TARGETS {
        study.values_of(&format!("g{gene}")).iter_mut().step_by(2).for_each(|value| *value += 1.0);
    }
    let contrast = "--contrast replicate=1,2";
    let folder = study.folder();
    let without = folder.result(FIT, &[]);
    folder.run(&format!("contrast out {contrast}")).expect(0, &[]);
    assert!(!acting(&without).contains(&"T2"));
    for result in [folder.read("out/contrast/result.h5"), study.fit(contrast)] {
        assert_eq!(sure(&result, "contrast_p_acts", 0), ["T2"]);
        assert_eq!(acting(&result), ["T0", "T1", "T2"]);
        assert!(of_tf::<f64>(&result, "contrast_effect", "T2") > 0.0);
        let differs = result.matrix("contrast_p_acts").unwrap();
        assert!(numbers(&result, "p_acts").iter().zip(differs).all(|(acts, differs)| acts >= differs));
    }
}

#[test]
fn names_order_rounding_and_idle_tfs_do_not_move_the_probabilities() {
    // Two TFs on nearly the same targets leave a real doubt.
    let study = Study::new().with_tf("Rival", TARGETS + 1..2 * TARGETS).with_tf("Other", 1..TARGETS);
    let result = study.fit("--contrast treatment=drug,control");
    assert!(numbers(&result, "p_acts").iter().any(|p| (0.01..0.99).contains(p)));

    let backwards = |name: &str| String::from_iter("x".chars().chain(name.chars().rev()));
    let mut renamed = study.clone();
    renamed.samples.iter_mut().for_each(|row| *row = row.replace("drug", "a_drug"));
    renamed.samples.reverse();
    for (name, values) in &mut renamed.genes {
        *name = backwards(name);
        values.reverse();
    }
    renamed.edges.iter_mut().flatten().for_each(|name| *name = backwards(name));
    assert!(largest_change(&result, &renamed.fit("--contrast treatment=a_drug,control"), backwards) < 1e-6);

    let mut rounded = study.clone();
    rounded
        .genes
        .iter_mut()
        .flat_map(|(_, values)| values)
        .for_each(|value| *value = f64::from(*value as f32));
    assert!(largest_change(&result, &rounded.fit("--contrast treatment=drug,control"), str::to_owned) < 1e-3);

    let crowded = (0..10)
        .fold(study, |study, idle| study.with_tf(&format!("Idle{idle}"), (idle..TFS * TARGETS).step_by(97)));
    assert!(largest_change(&result, &crowded.fit("--contrast treatment=drug,control"), str::to_owned) < 0.1);
}

/// Each TF from T2 on has two operons of ten genes, which wander together for no TF's sake.
fn with_operons() -> Study {
    let mut study = Study::new();
    for (gene, (_, values)) in study.genes.iter_mut().enumerate().take(TFS * TARGETS).skip(2 * TARGETS) {
        values
            .iter_mut()
            .enumerate()
            .for_each(|(sample, value)| *value += noise(5000 + gene / 10, sample / 2));
    }
    study
}

fn target_share(result: &Arrays, tf: &str, gene: &str) -> f64 {
    let [tfs, genes] = ["edge_tf", "edge_gene"].map(|name| result.slice::<String>(name).unwrap());
    numbers(result, "target_share")
        [(0..tfs.len()).find(|&edge| tfs[edge] == tf && genes[edge] == gene).unwrap()]
}

#[test]
fn one_more_edge_does_not_split_an_operon() {
    let share = |study: Study| target_share(&study.fit(""), "T5", "g100");
    let whole = share(with_operons());
    assert!(whole < 0.5, "{whole}");
    assert!((share(with_operons().with_tf("Idle", 100..101)) - whole).abs() < 0.02);
}

#[test]
fn the_given_operons_reach_a_contrast() {
    let folder = with_operons().folder();
    let fit = |operon: fn(usize) -> usize| {
        let rows = (0..TFS * TARGETS).map(|gene| format!("g{gene}\to{}\n", operon(gene)));
        std::fs::write(folder.path("o.tsv"), "gene\toperon\n".to_owned() + &String::from_iter(rows)).unwrap();
        let result =
            folder.result(&format!("{FIT} --operons o.tsv --contrast time=2,0␣in␣treatment=drug"), &[]);
        result.matrix("contrast_p").unwrap().iter().filter(|&&p| p < 0.01).count()
    };
    let (apart, together) = (fit(|gene| gene), fit(|gene| gene / 10));
    assert!(
        apart >= 10 && together <= 3,
        "{apart} TFs seem to differ without them, and {together} with them"
    );
}

#[test]
fn a_tf_whose_gene_is_silent_or_absent_gives_way_but_a_complex_does_not() {
    let twins = |twin: &str| Study::new().with_tf(twin, 0..TARGETS);
    assert!((of_tf::<f64>(&twins("Complex").fit(""), "p_acts", "Complex") - 0.5).abs() < 0.05);

    let mut silent = twins("Complex");
    silent.values_of("T0").fill(0.0);
    let mut absent = twins("Complex");
    absent.genes.retain(|(name, _)| name != "T0");
    for study in [silent, absent] {
        let result = study.fit("");
        assert_eq!(acting(&result), ["Complex", "T1"]);
        assert_eq!(of_tf::<f64>(&result, "prior_factor", "T0"), 0.02);
    }

    let mut alone = Study::new();
    alone.genes.retain(|(name, _)| name != "T0");
    alone.folder().result(FIT, &["The gene of T0 is not in the table"]);
}

#[test]
fn a_tfs_own_mrna_is_no_evidence_for_it() {
    let mut study = Study::new();
    study.edges.push(["T7".into(), "T7".into()]);
    study.values_of("T7")[6..12].iter_mut().for_each(|value| *value += 6.0);
    let result = study.fit("--contrast treatment=drug,control");
    study.edges.pop();
    let without_edge = study.fit("--contrast treatment=drug,control");
    let [with, without] =
        [&result, &without_edge].map(|result| of_tf::<f64>(result, "log_bayes_factor", "T7"));
    assert!((with - without).abs() < 0.2 && target_share(&result, "T7", "T7") < 1e-9, "{with} and {without}");
}

#[test]
fn near_empty_genes_do_not_move_a_fit_of_counts_and_are_warned_of_in_logs() {
    let mut filtered = Study::new();
    filtered
        .genes
        .iter_mut()
        .flat_map(|(_, values)| values)
        .for_each(|value| *value = (value.exp2() * 30.0).round());
    let mut raw = filtered.clone();
    for gene in 2000..2300 {
        let reads = (0..raw.samples.len()).map(|sample| f64::from(noise(gene, sample) > 0.6));
        raw.genes.push((format!("g{gene}"), reads.collect()));
        raw = raw.with_tf(&format!("T{}", gene % 10), gene..gene + 1);
    }
    let result = raw.folder().result(&format!("{FIT} --counts"), &["below 1 per million"]);
    assert_eq!(acting(&result), ["T0", "T1"]);
    assert!(largest_change(&filtered.fit("--set counts=true"), &result, str::to_owned) < 0.01);

    raw.genes.iter_mut().flat_map(|(_, values)| values).for_each(|value| *value = (*value + 1.0).log2());
    raw.folder()
        .run(&FIT.replace("fit", "check"))
        .expect(0, &["with no reads in half of the samples", "--counts"]);
}
