//! Bad samples and designs are named before they are trusted, and the remedy that a warning gives works.

use crate::arms::noise;
use crate::folder::*;
use crate::remedies::{assert_remedied, warnings, with_remedy};

const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv";
const GENES: usize = 120;
const SAMPLES: usize = 18;

/// Six times with three replicates each, in log units. Each of twelve TFs switches once.
fn logs(gene: usize, sample: usize) -> f64 {
    8.0 + 3.0 * noise(gene, 99)
        + (1.5 + noise(gene, 98)) * f64::from(sample / 3 > gene / 10 % 6) * [1.0, -1.0][gene / 60]
        + 0.2 * noise(gene, sample)
}

fn counts(gene: usize, sample: usize) -> f64 {
    logs(gene, sample).exp2().round()
}

/// `more` gives the sheet's last column, with its header for no sample.
fn study(value: impl Fn(usize, usize) -> f64, more: impl Fn(Option<usize>) -> String) -> Folder {
    let cells = |cell: &dyn Fn(usize) -> String| {
        String::from_iter((0..SAMPLES).map(|sample| format!("\t{}", cell(sample))))
    };
    let rows =
        (0..GENES).map(|gene| format!("g{gene}{}\n", cells(&|sample| value(gene, sample).to_string())));
    let sheet = (0..SAMPLES).map(|sample| format!("s{sample}\t{}\t{}\n", sample / 3, more(Some(sample))));
    Folder::new()
        .with("e.tsv", format!("gene{}\n{}", cells(&|sample| format!("s{sample}")), String::from_iter(rows)))
        .with("s.tsv", format!("sample\ttime\t{}\n{}", more(None), String::from_iter(sheet)))
        .with(
            "n.tsv",
            "source\ttarget\tweight\n".to_owned()
                + &String::from_iter((0..GENES).map(|gene| format!("T{}\tg{gene}\t1\n", gene / 10))),
        )
}

fn of_values(value: impl Fn(usize, usize) -> f64) -> Folder {
    study(value, |sample| sample.map_or("note".into(), |_| "none".into()))
}

/// The first warning says this, and nothing looks wrong once its remedy is followed.
#[track_caller]
fn assert_mended(folder: &Folder, flags: &str, phrases: &[&str]) {
    let command = format!("check {FILES} {flags}");
    let warning = &warnings(folder, &command)[0];
    phrases
        .iter()
        .for_each(|phrase| assert!(warning["text"].contains(phrase), "`{phrase}` is not in: {warning:?}"));
    folder.run(&with_remedy(&command, warning)).expect(0, &["Nothing looks wrong"]);
}

#[test]
fn a_sound_study_raises_no_alarm() {
    of_values(logs).run(&format!("check {FILES}")).expect(0, &["Nothing looks wrong"]);
    of_values(counts).run(&format!("check {FILES} --set counts=true")).expect(0, &["Nothing looks wrong"]);
}

#[test]
fn a_bad_sample_is_named_and_can_be_dropped() {
    let with = |bad: fn(usize) -> f64| {
        of_values(move |gene, sample| if sample == 7 { bad(gene) } else { logs(gene, sample) })
    };
    assert_mended(&with(|gene| logs(gene, 7) + 2.0 * noise(gene, 50)), "", &["far from the samples", "`s7`"]);
    assert_mended(&with(|gene| logs(gene, 16) + 0.1 * noise(gene, 50)), "", &["`s7` may be mislabelled"]);
    assert_mended(&with(|gene| logs(gene, 6)), "", &["`s7` is a copy of `s6`"]);
    assert_mended(&with(|gene| counts(gene, 7)), "", &["`s7` do not look like logs"]);
    assert_mended(&with(|_| 0.0), "", &["every value is 0 in `s7`"]);
    let swapped = of_values(|gene, sample| {
        logs(gene, [(1, 13), (13, 1)].iter().find(|pair| pair.0 == sample).map_or(sample, |pair| pair.1))
    });
    assert_mended(&swapped, "", &["`s1` and `s13` seem to have been swapped"]);
    let shallow =
        of_values(|gene, sample| (counts(gene, sample) / if sample == 7 { 300.0 } else { 1.0 }).floor());
    assert_mended(&shallow, "--set counts=true", &["`s7` add up to under a tenth"]);
    assert_eq!(
        shallow.result(&format!("fit {FILES} --set counts=true --drop-sample s7"), &[]).length("sample"),
        Some(SAMPLES - 1)
    );
    shallow.run(&format!("check {FILES} --drop-sample s77")).expect(65, &["no sample `s77`"]);
}

#[test]
fn a_bad_gene_or_cell_is_named() {
    let unlogged =
        of_values(|gene, sample| if gene == 5 { counts(gene, sample) } else { logs(gene, sample) });
    assert_mended(&unlogged, "", &["`g5` do not look like logs"]);
    let wild = of_values(|gene, sample| if (gene, sample) == (5, 7) { 950.0 } else { logs(gene, sample) });
    let check = format!("check {FILES} --pipeline paper-sig");
    wild.run(&with_remedy(&check, &warnings(&wild, &check)[0])).expect(0, &["and left out of the fit"]);
    for pipeline in ["standard", "paper-sig"] {
        wild.run(&format!("check {FILES} --pipeline {pipeline}")).expect(0, &["`g5` in `s7` is 950"]);
    }
}

#[test]
fn the_scale_is_seen_through_negative_values_and_blocks() {
    let corrected =
        of_values(|gene, sample| if (gene, sample) == (3, 3) { -4.2 } else { counts(gene, sample) });
    corrected.run(&format!("check {FILES}")).expect(0, &["raw counts"]);
    let result = corrected.result(&format!("fit {FILES} --set counts=true"), &["1 negative value as 0"]);
    assert!(numbers(&result, "expression").iter().all(|y| (0.0..20.0).contains(y)));
    let donors = study(counts, |sample| sample.map_or("donor".into(), |sample| format!("d{}", sample % 3)));
    assert_mended(&donors, "--block donor", &["raw counts"]);
    let fold = |gene: usize, sample: usize| logs(gene, sample) - 8.0 - 3.0 * noise(gene, 99);
    let signed = of_values(|gene, sample| fold(gene, sample).signum() * fold(gene, sample).abs().exp2());
    assert_mended(&signed, "", &["signed fold changes"]);
    let result = signed.result(&format!("fit {FILES} --set signed_folds=true"), &[]);
    assert!((result.matrix("expression").unwrap()[[0, 17]] - fold(0, 17)).abs() < 1e-12);
}

#[test]
fn unequal_depth_and_composition_are_taken_out_by_the_median_of_ratios() {
    let deep =
        |gene: usize, sample: usize| counts(gene, sample) * if sample.is_multiple_of(3) { 6.0 } else { 1.0 };
    assert_mended(&of_values(deep), "--set log2=true", &["unequal depth"]);
    // A gene outside the network takes over the last nine libraries.
    let folder = of_values(counts);
    let taking_over = String::from_iter((0..SAMPLES).map(|sample| ["\t10", "\t900000"][sample / 9]));
    let expression =
        std::fs::read_to_string(folder.path("e.tsv")).unwrap() + &format!("globin{taking_over}\n");
    let folder = folder.with("e.tsv", expression);
    assert_mended(&folder, "--set counts=true", &["unequal depth", "taken over"]);
    let result = folder.result(&format!("fit {FILES} --set median_ratios=true"), &[]);
    // The TF of g50 never switches.
    let place = result.slice::<String>("gene").unwrap().iter().position(|id| id == "g50").unwrap();
    let steady = result.matrix("expression").unwrap().row(place).to_vec();
    assert!((steady[0] - steady[17]).abs() < 0.6 && result.length("gene") == Some(GENES));
}

#[test]
fn a_design_that_cannot_answer_says_so() {
    let with = |header: &'static str, cell: fn(usize) -> String| {
        study(logs, move |sample| sample.map_or(header.into(), cell))
    };
    let by_time = with("batch", |sample| format!("b{}", sample / 9));
    by_time.run(&format!("check {FILES}")).expect(0, &["`batch` coincides with `time`"]);
    let by_arm =
        with("treatment\tplate", |sample| ["drug\tp1", "drug\tp1", "control\tp2"][sample % 3].into());
    by_arm.run(&format!("check {FILES}")).expect(0, &["`plate` coincides with `treatment`"]);
    with("batch", |sample| format!("b{}", sample % 3))
        .run(&format!("check {FILES}"))
        .expect(0, &["Nothing looks wrong"]);
    let one_control = with("series", |sample| if sample == 8 { "control" } else { "drug" }.into());
    one_control
        .run(&format!("check {FILES} --contrast series=drug,control"))
        .expect(0, &["share only 1 of their 6 times (2)"]);
}

#[test]
fn a_column_by_which_replicates_differ_can_become_a_block_or_an_arm() {
    for (header, code) in [("donor", "unblocked"), ("flask", "pooled-arms")] {
        let value = |gene: usize, sample: usize| logs(gene, sample) + noise(gene, 70 + sample % 3);
        let folder = study(value, |sample| sample.map_or(header.into(), |sample| format!("x{}", sample % 3)));
        assert_remedied(&folder, &format!("check {FILES}"), code);
    }
}

#[test]
fn labels_that_differ_in_case_or_in_a_no_break_space_are_one_level() {
    let label = |sample: usize| match (sample % 3, sample) {
        (0, 3) => "Low dose",
        (0, 6) => "low\u{a0}dose",
        (0, _) => "low dose",
        _ => "control",
    };
    let folder = study(logs, |sample| sample.map_or("treatment", label).into());
    folder
        .run(&format!("check {FILES}"))
        .expect(0, &["in 2 series", "`Low dose` as `low dose`", "<no-break space>"]);
    let alleles =
        study(logs, |sample| sample.map_or("genotype", |sample| ["AA", "Aa", "aa"][sample % 3]).into());
    alleles.run(&format!("check {FILES}")).expect(0, &["in 3 series"]);
}

#[test]
fn cells_are_not_taken_for_replicates() {
    let rows =
        crate::causes::crossed(&["drug d1,drug d2,control d3,control d4", "1,2,3,4,5,6,7,8,9,10,11,12"]);
    let folder = crate::causes::study("treatment donor cell", &rows, |gene, cells| {
        5.0 + 0.2 * noise(gene, 900 + usize::from(cells[1].as_bytes()[1]))
    });
    let asked = "--contrast treatment=drug,control";
    folder.run(&format!("check {FILES} {asked}")).expect(0, &["look like cells", "--pool donor"]);
    assert_remedied(&folder, &format!("check {FILES} {asked}"), "cells-as-replicates");
}

#[test]
fn a_column_keeps_the_name_that_the_user_gave_it() {
    let folder =
        study(logs, |sample| sample.map_or("dose (ng/ml)", |sample| ["0", "0", "10"][sample % 3]).into());
    folder.result(&format!("fit {FILES} --contrast dose␣(ng/ml)=10,0"), &["Differing between"]);
}

#[test]
fn a_result_whose_text_is_zeroed_is_refused() {
    let folder = of_values(logs);
    folder.result(&format!("fit {FILES}"), &[]);
    let mut bytes = std::fs::read(folder.path("out/result.h5")).unwrap();
    let heap = bytes.windows(4).position(|window| window == b"GCOL").unwrap();
    bytes[heap + 16..heap + 4096].fill(0);
    let folder = folder.with("damaged.h5", bytes);
    folder.run("report damaged.h5").expect(65, &["damaged.h5", "is damaged"]);
    folder.run("check --expression damaged.h5 --network n.tsv").expect(65, &["is damaged"]);
    folder.run("contrast damaged.h5 --contrast time=5,0").expect(65, &["is damaged"]);
}
