//! Which TFs account for a difference: between arms and subjects, round a cycle, and in single conditions.

use std::collections::BTreeSet;

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::folder::*;

const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv";
const TFS: usize = 30;
const TARGETS: usize = 12;
const GENES: usize = TFS * TARGETS;

/// T0 to T29 have twelve genes each. `Rider` shares eleven of T0's and has three of T5's, and `Twin` has all of T3's.
fn network() -> String {
    let plain = (0..GENES).map(|gene| (format!("T{}", gene / TARGETS), gene));
    let rider = (0..11).chain(60..63).map(|gene| ("Rider".into(), gene));
    let twin = (36..48).map(|gene| ("Twin".into(), gene));
    let edges = plain.chain(rider).chain(twin).map(|(tf, gene)| format!("{tf}\tg{gene}\t1\n"));
    "source\ttarget\tweight\n".to_owned() + &String::from_iter(edges)
}

/// Each row of the sheet is a sample's cells under the header. `value` takes a gene and those cells.
pub fn study(header: &str, rows: &[String], value: impl Fn(usize, &[&str]) -> f64) -> Folder {
    let sheet = rows.iter().enumerate().map(|(sample, row)| format!("s{sample} {row}\n"));
    let sheet = format!("sample {header}\n{}", String::from_iter(sheet)).replace(' ', "\t");
    let mut expression =
        "gene".to_owned() + &String::from_iter((0..rows.len()).map(|sample| format!("\ts{sample}")));
    for gene in 0..GENES {
        expression += &format!("\ng{gene}");
        for (sample, row) in rows.iter().enumerate() {
            expression +=
                &format!("\t{}", value(gene, &Vec::from_iter(row.split(' '))) + 0.3 * noise(gene, sample));
        }
    }
    Folder::new().with("e.tsv", expression + "\n").with("n.tsv", network()).with("s.tsv", sheet)
}

/// Every combination of some levels.
pub fn crossed(factors: &[&str]) -> Vec<String> {
    let cross =
        |rows: Vec<String>, factor: &&str| {
            Vec::from_iter(rows.iter().flat_map(|row| {
                factor.split(',').map(move |level| format!("{row} {level}").trim().to_owned())
            }))
        };
    factors.iter().fold(vec![String::new()], cross)
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}

/// The TFs that are sure in one row of a matrix of probabilities by TF.
pub fn sure<'a>(result: &'a Arrays, name: &str, row: usize) -> Vec<&'a str> {
    let tfs =
        result.slice::<String>("tf").unwrap().iter().zip(result.matrix(name).unwrap().row(row).to_vec());
    tfs.filter(|found| found.1 >= 0.9).map(|found| found.0.as_str()).collect()
}

pub fn of_tf<T: fepflow_base::Element>(result: &Arrays, name: &str, tf: &str) -> T {
    let place = result.slice::<String>("tf").unwrap().iter().position(|id| id == tf).unwrap();
    result.slice::<T>(name).unwrap()[place].clone()
}

#[test]
fn a_contrast_names_the_cause_and_its_bands_arms_and_verdict_agree() {
    let rows = crossed(&["drug,control", "0,1,2,3,4,5", "1,2"]);
    let folder = study("treatment time replicate", &rows, |gene, cells| match (gene / TARGETS, cells) {
        (0 | 3, ["drug", ..]) | (1, ["drug", "2", _]) => 2.0,
        _ => 0.0,
    });
    let said = ["Higher in drug: T0, T1", "T3 or Twin", "without evidence that the TF itself does: Rider"];
    let result = folder.result(&format!("fit {FILES} --contrast treatment=drug,control"), &said);
    assert_eq!(sure(&result, "contrast_p_acts", 0), ["T0", "T1"]);
    assert!(of_tf::<f64>(&result, "contrast_q", "Rider") < 0.05);
    assert_eq!(of_tf::<String>(&result, "contrast_through", "Rider"), "T0");
    assert_eq!(of_tf::<String>(&result, "contrast_group", "Twin"), "T3; Twin");
    let is_clear = |tf: &&String| {
        let ends =
            row_of(&result, "difference_low", tf).into_iter().zip(row_of(&result, "difference_high", tf));
        ends.map(|(low, high)| low * high).any(|product| product > 0.0)
    };
    assert_eq!(
        Vec::from_iter(result.slice::<String>("tf").unwrap().iter().filter(is_clear)),
        ["T0", "T1", "T3", "Twin"]
    );
    let [first, second, difference] =
        ["score_first", "score_second", "difference"].map(|name| result.matrix(name).unwrap());
    assert!((&first - &second - difference).iter().all(|gap| gap.abs() < 1e-9));
}

#[test]
fn mice_within_genotypes_are_tested_as_mice() {
    let rows = crossed(&["ko k1,ko k2,ko k3,wt w1,wt w2,wt w3", "0,1,2,3,4,5"]);
    let folder = |effect: f64| {
        study("genotype mouse time", &rows, |gene, cells| {
            let mouse = 100 + cells[1].bytes().map(usize::from).sum::<usize>();
            effect * f64::from(gene < TARGETS && cells[0] == "ko")
                + 0.6 * noise(500 + gene / TARGETS, mouse)
                + 0.2 * noise(gene, mouse)
        })
    };
    for flags in ["", "--block mouse"] {
        let command = format!("fit {FILES} --contrast genotype=ko,wt {flags}");
        let result = folder(4.0).result(&command, &["subjects (mouse)"]);
        assert_eq!(sure(&result, "contrast_p_acts", 0), ["T0"]);
        assert!(!result.scalar::<String>("@warnings").unwrap().contains("--block"));
        assert!(sure(&folder(0.0).result(&command, &[]), "contrast_p_acts", 0).is_empty());
    }
}

#[test]
fn an_interaction_finds_effects_that_cancel_and_a_contrast_can_keep_to_one_arm() {
    let rows = crossed(&["ko,wt", "drug,control", "0,6", "1,2,3"]);
    let folder =
        study("genotype treatment time replicate", &rows, |gene, cells| match (gene / TARGETS, cells) {
            (0, ["ko", "drug", "6", _]) | (1, [_, "drug", "6", _]) => 2.0,
            (0, ["wt", "drug", "6", _]) => -2.0,
            _ => 0.0,
        });
    let asked = [
        ("treatment=drug,control", vec!["T1"]),
        ("treatment=drug,control␣by␣genotype=ko,wt", vec!["T0"]),
        ("time=6,0␣in␣treatment=drug␣in␣genotype=ko", vec!["T0", "T1"]),
        ("time=6,0␣in␣treatment=control", vec![]),
    ];
    let flags = String::from_iter(asked.iter().map(|(contrast, _)| format!(" --contrast {contrast}")));
    let result = folder
        .result(&format!("fit {FILES}{flags}"), &["between drug − control in ko and drug − control in wt"]);
    asked.iter().enumerate().for_each(|(row, (contrast, tfs))| {
        assert_eq!(sure(&result, "contrast_p_acts", row), *tfs, "{contrast}")
    });
    let check = |contrast: &str, phrase: &str| {
        folder.run(&format!("check {FILES} --contrast {contrast}")).expect(65, &[phrase])
    };
    check("time=6,0␣in␣treatment=placebo", "its levels are control, drug");
    check("time=6,0␣in␣diet=fat", "no column `diet`");
    check("genotype=ko,wt␣by␣genotype=ko,wt", "twice");
}

#[test]
fn phases_of_one_series_are_compared_by_name_or_by_their_times() {
    let rows = crossed(&["fed 0,fed 1,fed 2,fed 3,starved 4,starved 5,starved 6,starved 7"]);
    let folder =
        study("phase time", &rows, |gene, cells| 2.0 * f64::from(gene < TARGETS && cells[0] == "starved"));
    let result =
        folder.result(&format!("fit {FILES} --contrast phase=starved,fed --contrast time=4..7,0..3"), &[]);
    assert_eq!(sure(&result, "contrast_p_acts", 0), ["T0"]);
    let effects = result.matrix("contrast_effect").unwrap();
    assert_eq!(effects.row(0), effects.row(1));
}

#[test]
fn a_numeric_block_takes_out_what_follows_it() {
    let ages = [31, 45, 52, 58, 63, 70, 22, 27, 33, 38, 41, 55];
    let rows =
        Vec::from_iter(ages.iter().enumerate().map(|(at, age)| format!("{} {age}", ["ill", "well"][at / 6])));
    let folder = study("condition age", &rows, |gene, cells| match gene / TARGETS {
        0 => 0.2 * number(cells[1]),
        1 => 2.0 * f64::from(cells[0] == "ill"),
        _ => 0.0,
    });
    let result = folder
        .result(&format!("fit {FILES} --contrast condition=ill,well --block age"), &["`age`, as a number"]);
    assert_eq!(sure(&result, "contrast_p_acts", 0), ["T1"]);
    assert!(
        of_tf::<f64>(&result, "contrast_effect", "T0").abs()
            < 0.1 * of_tf::<f64>(&result, "contrast_effect", "T1")
    );
}

#[test]
fn unexpressed_genes_change_nothing() {
    let rows = crossed(&["drug,control", "1,2"]);
    let folder = study("treatment replicate", &rows, |gene, cells| {
        2.0 * f64::from(gene < TARGETS && cells[0] == "drug")
    });
    let command = format!("fit {FILES} --contrast treatment=drug,control");
    let plain = folder.result(&command, &["Higher in drug: T0"]);
    let text = |name: &str| std::fs::read_to_string(folder.path(name)).unwrap();
    let expression =
        text("e.tsv") + &String::from_iter((0..900).map(|gene| format!("z{gene}\t0\t0\t0\t0\n")));
    let edges = (0..900).map(|gene| format!("T{}\tz{gene}\t1\n", gene % 90));
    let padded = Folder::new()
        .with("s.tsv", text("s.tsv"))
        .with("e.tsv", expression)
        .with("n.tsv", network() + &String::from_iter(edges));
    assert_eq!(padded.result(&command, &["900 genes"]).get("contrast_p_acts"), plain.get("contrast_p_acts"));
}

#[test]
fn a_rhythm_has_its_planted_phase_and_amplitude() {
    let rows = crossed(&["a,b", "0h,4h,8h,12h,16h,20h", "1,2"]);
    let folder = study("series time replicate", &rows, |gene, cells| {
        let wave = |peak: f64| {
            (std::f64::consts::TAU * (number(cells[1].trim_end_matches('h')) - peak) / 24.0).cos()
        };
        [2.0 * wave(7.0), wave(19.5)].get(gene / TARGETS).copied().unwrap_or(0.0)
    });
    let result = folder
        .result(&format!("fit {FILES} --period 1d"), &["cycle of 24 h in all series together", "T0 at 7"]);
    assert_eq!(result.slice::<String>("rhythm").unwrap(), ["all", "a", "b"]);
    assert_eq!(sure(&result, "rhythm_p_acts", 0), ["T0", "T1"]);
    // One series alone cannot tell T0 from its rider.
    (1..3).for_each(|row| assert_eq!(sure(&result, "rhythm_p_acts", row).last(), Some(&"T1")));
    let [phases, amplitudes] = ["rhythm_phase", "rhythm_amplitude"]
        .map(|name| ["T0", "T1"].map(|tf| of_tf::<f64>(&result, name, tf)));
    assert!((phases[0] - 7.0).abs() < 0.2 && (phases[1] - 19.5).abs() < 0.2, "{phases:?}");
    assert!((amplitudes[0] / amplitudes[1] - 2.0).abs() < 0.15 && folder.path("out/rhythms.tsv").exists());
    assert_eq!(folder.result(&format!("fit {FILES} --period b=24"), &[]).length("rhythm"), Some(1));
    folder.run(&format!("check {FILES} --period 24d")).expect(65, &["three quarters of its period"]);
    folder.run(&format!("check {FILES} --period c=24h")).expect(65, &["the series `c`"]);
    folder.run(&format!("check {FILES} --period daily")).expect(78, &["no period"]);
}

fn calls(result: &Arrays) -> BTreeSet<String> {
    let [samples, tfs, ways] =
        ["call_sample", "call_tf", "call_direction"].map(|name| result.slice::<String>(name).unwrap());
    (0..tfs.len()).map(|call| format!("{} {} {}", samples[call], tfs[call], ways[call])).collect()
}

#[test]
fn each_independent_condition_has_its_own_answer() {
    let folder =
        study("label", &crossed(&["a,b,c,d,e,f,g,h"]), |gene, cells| match (gene / TARGETS, cells[0]) {
            (0, "b") | (7, "e") => 2.0,
            (8, "e") => -2.0,
            _ => 0.0,
        });
    let result =
        folder.result(&format!("fit {FILES}"), &["s1: T0 up", "up in 1 and down in 0 of 8 conditions"]);
    assert_eq!(calls(&result), ["s1 T0 up", "s4 T7 up", "s4 T8 down"].map(String::from).into());
    assert!(
        row_of(&result, "condition_p_acts", "Rider")[1] < 0.5
            && folder.path("out/condition_tfs.tsv").exists()
    );
}

fn change(gene: usize) -> f64 {
    [3.0, -3.0].get(gene / TARGETS).copied().unwrap_or(0.0) + noise(gene, 0)
}

fn of_changes(header: &str, row: impl Fn(usize, f64) -> String) -> Folder {
    let rows = (0..GENES).map(|gene| row(gene, change(gene)) + "\n");
    Folder::new().with("n.tsv", network()).with("e.tsv", format!("{header}\n{}", String::from_iter(rows)))
}

#[test]
fn a_table_of_changes_works_as_each_tool_writes_it() {
    let command = format!("fit {TABLES} --changes");
    let plain = of_changes("gene,drug", |gene, x| format!("g{gene},{x}")).result(&command, &["drug: T"]);
    assert_eq!(calls(&plain), ["drug T0 up", "drug T1 down"].map(String::from).into());
    assert!(plain.length("sample") == Some(1) && row_of(&plain, "activity", "T1")[0] < -5.0);
    let tables = [
        (",baseMean,log2FoldChange,lfcSE,stat,pvalue,padj", "G,100,0.1,0.2,X,0.5,0.5"),
        ("logFC,logCPM,F,PValue,FDR", "G,X,5,3,0.5,0.5"),
        (",logFC,AveExpr,t,P.Value,adj.P.Val,B", "G,0.1,7,X,0.5,0.5,1"),
        ("gene,p_val,avg_log2FC,pct.1,pct.2,p_val_adj", "G,0.5,X,0.3,0.2,1"),
        (",p_val,avg_log2FC,pct.1,pct.2,p_val_adj,cluster,gene", "G.1,0.5,X,0.3,0.2,1,B cells,G"),
        ("primerid,Pr(>Chisq),coef,ci.hi,ci.lo,fdr", "G,0.5,X,1,0,0.5"),
    ];
    for (header, row) in tables {
        let folder =
            of_changes(header, |gene, x| row.replace('X', &x.to_string()).replace('G', &format!("g{gene}")));
        assert_eq!(folder.result(&command, &[]).get("activity"), plain.get("activity"), "{header}");
        folder.run(&format!("check {TABLES}")).expect(65, &["--changes"]);
    }
}

#[test]
fn changes_are_not_centred_and_survive_packing() {
    let folder = of_changes("gene,log2FC_1h,padj_1h,log2FC_2h,padj_2h,log2FC_4h,padj_4h", |gene, x| {
        format!("g{gene},{x},0.5,{},0.5,{},0.5", x + 0.3 * noise(gene, 1), x + 0.3 * noise(gene, 2))
    });
    let result = folder.result(&format!("fit {TABLES} --changes"), &[]);
    assert_eq!(numbers(&result, "time"), [1.0, 2.0, 4.0]);
    assert!(row_of(&result, "activity", "T0").iter().all(|&score| score > 5.0));
    assert!(row_of(&result, "p_on", "T0").iter().all(|&p| p > 0.9));
    folder.run(&format!("pack {TABLES} --changes --out packed.h5")).expect(0, &[]);
    assert_same_fit(&folder.result("fit --study packed.h5", &[]), &result);
    folder.run("contrast out --contrast time=4,1").expect(0, &["0 of 32"]);
}

#[test]
fn cells_are_summed_before_they_are_normalised() {
    let rows = crossed(&["drug,control", "d1,d2,d3", "B,T", "1,2,3,4"]);
    let count = |gene: usize, cell: usize| {
        let raised = if gene < TARGETS && cell < rows.len() / 2 { 6.0 } else { 1.0 };
        (raised * (2.0 + 2.0 * noise(gene, cell))).floor()
    };
    let table = |names: Vec<String>, value: &dyn Fn(usize, usize) -> f64| {
        let row = |gene: usize| {
            format!(
                "g{gene}{}\n",
                String::from_iter((0..names.len()).map(|at| format!("\t{}", value(gene, at))))
            )
        };
        format!("gene\t{}\n{}", names.join("\t"), String::from_iter((0..GENES).map(row)))
    };
    let cells = study("treatment donor cell_type cell", &rows, |_, _| 0.0);
    let cells = cells.with("e.tsv", table((0..rows.len()).map(|cell| format!("s{cell}")).collect(), &count));
    let asked = format!("fit {FILES} --contrast treatment=drug,control --pool donor");
    let by_donor = cells.result(&asked, &["Pooled 48 cells into 6 samples", "Higher in drug: T0"]);
    assert_eq!(
        cells.result(&format!("{asked} --set counts=true"), &[]).get("expression"),
        by_donor.get("expression")
    );
    let sum = |gene: usize| (0..8).map(|cell| count(gene, cell)).sum::<f64>();
    let expected = (1e6 * sum(0) / (0..GENES).map(sum).sum::<f64>() + 1.0).log2();
    let place = by_donor.slice::<String>("sample").unwrap().iter().position(|id| id == "drug_d1").unwrap();
    assert!((by_donor.matrix("expression").unwrap()[[0, place]] - expected).abs() < 1e-12);
    cells.result(&format!("{asked} --pool cell_type"), &["into 12 samples", "subjects (donor)"]);
}
