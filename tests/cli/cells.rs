//! Scores with no fit, and contrasts within each type.

use crate::arms::noise;
use crate::causes::{crossed, study, sure};
use crate::folder::*;

const FILES: &str = "--expression e.tsv --network n.tsv";
const TARGETS: usize = 12;

/// The drug raises T0 in both types and T1 in `b` alone. The type `c` has one donor.
fn types() -> Folder {
    let mut rows = crossed(&["drug,control", "a,b", "p,q,r"]);
    rows.extend(crossed(&["drug,control", "c", "p"]));
    study("treatment cell_type donor", &rows, |gene, cells| match (gene / TARGETS, cells) {
        (0, ["drug", ..]) | (1, ["drug", "b", _]) => 2.0,
        _ => 0.0,
    })
}

#[test]
fn a_score_with_no_fit_is_the_fits_sample_score() {
    // A network of under 20 TFs has no levels, which a fit and a score would estimate in different ways.
    let edges = (0..15 * TARGETS).map(|gene| format!("T{}\tg{gene}\n", gene / TARGETS));
    let folder = types().with("n.tsv", format!("source\ttarget\n{}", String::from_iter(edges)));
    let result = folder.result(&format!("fit {FILES} --samples s.tsv"), &[]);
    for source in ["out", "--network n.tsv"] {
        folder
            .run(&format!("score {source} --expression e.tsv --set table=true --force --out scores"))
            .expect(0, &["Scored 15 TFs"]);
        let rows = fepflow_formats::table::records(&folder.path("scores/scores.tsv")).unwrap();
        assert_eq!(rows.len(), 14);
        for (sample, row) in rows.iter().enumerate() {
            for (tf, score) in &row[1..] {
                let gap = score.parse::<f64>().unwrap() - row_of(&result, "sample_score", tf)[sample];
                assert!(gap.abs() < 1e-4, "{source}: {tf} is off by {gap}");
            }
        }
    }
    folder.run("score --expression e.tsv --out scores").expect(2, &["RESULT"]);
}

#[test]
fn each_type_gets_its_own_answer_and_stacked_changes_give_the_same_table() {
    let folder = types();
    let asked = "--samples s.tsv --contrast treatment=drug,control --each cell_type --stability";
    let result = folder.result(&format!("fit {FILES} {asked}"), &["too few cells or samples on one side: c"]);
    let header = |folder: &Folder| {
        std::fs::read_to_string(folder.path("out/each.tsv")).unwrap().lines().next().map(String::from)
    };
    let of_contrasts = header(&folder);
    let row = |(gene, kind): (usize, usize)| {
        let change = 2.0 * f64::from(gene / TARGETS <= kind) + 0.3 * noise(gene, kind);
        format!("g{gene}\t{}\t{change}\n", ["a", "b"][kind])
    };
    let rows = (0..2).flat_map(|kind| (0..30 * TARGETS).map(move |gene| (gene, kind))).map(row);
    let folder = folder.with("e.tsv", format!("gene\tpopulation\tlogFC\n{}", String::from_iter(rows)));
    let stacked = folder.result(&format!("fit {FILES} --changes --each population"), &[]);
    assert_eq!(header(&folder), of_contrasts);
    for answer in [&result, &stacked] {
        assert_eq!(answer.slice::<String>("each_level").unwrap(), ["a", "b"]);
        assert_eq!(
            [sure(answer, "each_p_acts", 0), sure(answer, "each_p_acts", 1)],
            [vec!["T0"], vec!["T0", "T1"]]
        );
        assert!((answer.matrix("each_change").unwrap()[[1, 2]] - 2.0).abs() < 0.25);
    }
    folder.run(&format!("fit {FILES} --each population --out out")).expect(2, &["--each has nothing to ask"]);
}

#[test]
fn many_cells_with_no_pool_are_offered_both_ways() {
    let header = String::from_iter((0..500).map(|cell| format!("\tc{cell}")));
    let row = |gene: usize| {
        format!(
            "\ng{gene}{}",
            String::from_iter((0..500).map(|cell| if noise(gene, cell) > 0.5 { "\t1.5" } else { "\t0" }))
        )
    };
    let folder = types().with("e.tsv", format!("gene{header}{}", String::from_iter((0..500).map(row))));
    folder.run(&format!("check {FILES}")).expect(0, &["look like single cells", "--pool", "`fepflow score`"]);
}
