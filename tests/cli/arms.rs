//! Designs with arms and donors, their contrasts, and the times of switches.

use fepflow_base::Arrays;
use rand::{Rng, SeedableRng};

use crate::folder::*;

const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv";
const TFS: usize = 30;
const TARGETS: usize = 12;

/// Uniform between −1 and 1, and the same for the same gene and source.
pub fn noise(gene: usize, source: usize) -> f64 {
    rand_chacha::ChaCha8Rng::seed_from_u64((1000 * gene + source) as u64).random_range(-1.0..1.0)
}

/// Two arms, five times and three donors, under this header for the arm. Under the drug T0 is on from time 2, and T1 is
/// high at time 1 and as low at time 3. T2 is on from time 3 in both arms. `keep` takes the arm, the time and the donor.
fn study(arm_header: &str, keep: fn(&str, usize, usize) -> bool) -> Folder {
    let design = ["drug", "control"].into_iter().flat_map(|arm| (0..15).map(move |at| (arm, at / 3, at % 3)));
    let design = Vec::from_iter(design.enumerate().filter(|&(_, (arm, time, donor))| keep(arm, time, donor)));
    let mut sheet = format!("sample\ttime\t{arm_header}\tdonor\trank\n");
    let mut expression = "gene".to_owned();
    for (sample, (arm, time, donor)) in &design {
        sheet += &format!("s{sample}\t{time}\t{arm}\tD{donor}\t{sample}\n");
        expression += &format!("\ts{sample}");
    }
    let mut network = "source\ttarget\tweight\n".to_owned();
    for gene in 0..TFS * TARGETS {
        network += &format!("T{}\tg{gene}\t1\n", gene / TARGETS);
        expression += &format!("\ng{gene}");
        for &(sample, (arm, time, donor)) in &design {
            let effect = match (gene / TARGETS, arm, time) {
                (0, "drug", 2..) | (1, "drug", 1) | (2, _, 3..) => 2.0,
                (1, "drug", 3) => -2.0,
                _ => 0.0,
            };
            expression += &format!("\t{}", effect + noise(gene, 100 + donor) + 0.3 * noise(gene, sample));
        }
    }
    Folder::new().with("e.tsv", expression + "\n").with("n.tsv", network).with("s.tsv", sheet)
}

fn differing(result: &Arrays) -> Vec<&str> {
    let tfs = result.slice::<String>("tf").unwrap().iter();
    tfs.zip(numbers(result, "contrast_p_acts"))
        .filter(|found| *found.1 >= 0.9)
        .map(|found| found.0.as_str())
        .collect()
}

fn table(folder: &Folder, name: &str) -> String {
    std::fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn a_contrast_finds_differences_in_level_and_in_shape_with_or_without_a_refit() {
    let folder = study("treatment", |_, _, _| true);
    let asked = "--contrast treatment=drug,control";
    let result = folder.result(
        &format!("fit {FILES} {asked} --block donor"),
        &["in 2 series", "on at 1.5 (1.", ") in drug"],
    );
    assert_eq!(differing(&result), ["T0", "T1"]);
    assert!(
        row_of(&result, "difference_low", "T0")[2] > 0.0 && row_of(&result, "difference_high", "T1")[3] < 0.0
    );
    assert!(table(&folder, "out/switches.tsv").contains("\nT2\tcontrol\ton\t2."));
    assert!(
        table(&folder, "out/states.tsv").lines().next().unwrap().ends_with("donor\tsample_rank\ttreatment")
    );
    assert_eq!(result.slice::<i64>("sample_rank").unwrap()[..3], [0, 1, 2]);

    folder.run(&format!("contrast out {asked}")).expect(0, &["Higher in drug"]);
    for name in ["contrasts.tsv", "contrast_times.tsv", "switches.tsv"] {
        assert_eq!(table(&folder, &format!("out/contrast/{name}")), table(&folder, &format!("out/{name}")));
    }
    folder
        .run("contrast out --contrast time=4,0 --contrast donor=D0,D1 --out more")
        .expect(0, &["D1, with a probability of 0.9 or more: 0 of"]);
    assert_eq!(differing(&folder.read("more/result.h5")), ["T0", "T2"]);
}

#[test]
fn a_wrong_column_or_level_is_refused_before_the_fit() {
    let folder = study("treatment", |_, _, _| true);
    let check =
        |flags: &str, code, phrase| folder.run(&format!("check {FILES} {flags}")).expect(code, &[phrase]);
    check("--contrast diet=a,b", 65, "series, time, donor, sample_rank, treatment");
    check("--contrast treatment=drug,placebo", 65, "its levels are control, drug");
    check("--contrast treatment", 78, "COLUMN=A,B");
    check("--block litter", 65, "no column `litter`");
    check("--block treatment", 0, "cannot be told from");
}

#[test]
fn without_replicates_or_times_it_says_what_it_can() {
    let asked = format!("fit {FILES} --contrast treatment=drug,control");
    let single = study("treatment", |_, _, donor| donor == 0).result(&asked, &["has no replicates"]);
    assert_eq!(differing(&single), ["T0", "T1"]);
    let conditions = study("treatment", |_, time, _| time == 4);
    let result =
        conditions.result(&format!("{asked} --set samples.time_column=none --block donor"), &["independent"]);
    assert_eq!(differing(&result), ["T0"]);
}

#[test]
fn arms_under_an_unusual_name_are_not_pooled_silently() {
    let folder = study("cage", |_, _, _| true);
    let remedy = "samples.series_column=cage";
    folder.run(&format!("check {FILES}")).expect(0, &["--block 'donor'"]);
    folder.run(&format!("check {FILES} --block donor")).expect(0, &["differ by `cage`", remedy]);
    folder
        .run(&format!("check {FILES} --block donor --set {remedy}"))
        .expect(0, &["in 2 series", "Nothing looks wrong"]);
}

#[test]
fn untreated_samples_begin_every_arm_and_count_once() {
    let folder = study("treatment", |arm, time, _| arm == "control" || time > 1);
    let result =
        folder.result(&format!("fit {FILES} --block donor"), &["drug from control", "Read 24 samples"]);
    assert_eq!(result.length("sample"), Some(24));
    // Every sample under the drug has T0 on, so only the shared start can show that it switched.
    assert!(table(&folder, "out/switches.tsv").contains("\nT0\tdrug\ton\t"));
    folder.run(&format!("pack {FILES} --set block=donor --out packed.h5")).expect(0, &[]);
    assert_same_fit(&folder.result("fit --study packed.h5", &[]), &result);
    let relative = folder.result(&format!("fit {FILES} --set relative=true"), &[]);
    assert!(numbers(&relative, "expression")[..9].iter().sum::<f64>() / 9.0 > 1.5);
}
