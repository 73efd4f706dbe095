//! Sample sheets, inputs and normalisers.

use crate::folder::*;

fn named() -> Folder {
    Folder::new().with("e.tsv", EXPRESSION.replace("0\t1\t2\t4", "a\tb\tc\td"))
}

#[test]
fn a_sheet_is_joined_by_id_and_sorted_by_time() {
    let folder = named().with("s.tsv", "sample\ttime\nd\t2h\nb\t30 min\na\t0\nc\t1h\n");
    let result = folder.fit("--samples s.tsv", &[]);
    assert_eq!(numbers(&result, "time"), [0.0, 30.0, 60.0, 120.0]);
    assert_same_fit(&result, &Folder::new().fit("", &[]));
    folder
        .run(&format!("fit {TABLES} --samples s.tsv --pipeline paper-sig --out out"))
        .expect(0, &["ignores the uneven gaps"]);
    named()
        .with("s.tsv", "sample\ttime\na\t0\nb\t1\nc\t2\ndd\t4\n")
        .fit("--samples s.tsv", &["unmatched", "(d)", "(dd)"]);
}

#[test]
fn replicates_share_a_state_and_each_series_starts_afresh() {
    let result = named()
        .with("s.tsv", "sample\ttime\tseries\na\t0\tx\nb\t1\tx\nc\t1\tx\nd\t0\ty\n")
        .fit("--samples s.tsv", &["3 times in 2 series"]);
    let a = row_of(&result, "p_on", "A");
    let b = row_of(&result, "p_on", "B");
    assert!(a[1] == a[2] && b[1] == b[2] && a[1] > 0.5 && b[3] == 0.0);
}

#[test]
fn independent_conditions_need_no_time() {
    let result =
        named().with("s.tsv", "sample\na\nb\nc\nd\n").fit("--samples s.tsv", &["independent conditions"]);
    assert_eq!(
        row_of(&result, "p_on", "A").iter().map(|p| p.round()).collect::<Vec<_>>(),
        [0.0, 1.0, 1.0, 0.0]
    );
}

#[test]
fn inputs_are_interpolated_in_time_and_held_beyond_their_ends() {
    let folder = Folder::new().with("x.tsv", "input\t0.5\t1.5\t3\nx\t1\tNA\t6\n");
    folder.run(&format!("pack {TABLES} --inputs x.tsv --out study.h5")).expect(0, &["linear interpolation"]);
    assert_eq!(numbers(&folder.read("study.h5"), "inputs"), [1.0, 2.0, 4.0, 6.0]);
    assert_same_fit(
        &folder.result("fit --study study.h5 --pipeline paper-tp-scaled", &[]),
        &folder.fit("--inputs x.tsv", &[]),
    );
}

#[test]
fn normalisers_give_the_values_worked_by_hand() {
    let folder = Folder::new().with("e.tsv", "gene\t0\t1\ng1\t3\t15\ng4\t1\t1\nother\t999996\t999984\n");
    let first_gene = |flags: &str| numbers(&folder.fit(flags, &[]), "expression")[..2].to_vec();
    assert_eq!(first_gene("--set counts=true"), [2.0, 4.0]);
    assert_eq!(first_gene("--set log2=true --set relative=true"), [0.0, 2.0]);
    assert_eq!(first_gene("--set reference=1"), [-12.0, 0.0]);
    assert_eq!(first_gene("--set data.use=normalise.centre"), [-6.0, 6.0]);
    assert_eq!(first_gene("--set data.use=normalise.scale"), [0.5, 2.5]);
    assert_eq!(
        folder
            .fit("--set data.use=filter.genes --set data.min_sd=1", &["dropped 1 gene and 1 TF (B)"])
            .length("tf"),
        Some(1)
    );
    let repeated =
        Folder::new().with("e.tsv", EXPRESSION.replace("g3", "g1")).fit("--set duplicates=sum", &[]);
    assert_eq!(numbers(&repeated, "expression")[1], 2.1 + 3.1);
}
