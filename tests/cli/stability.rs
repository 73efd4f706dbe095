//! `--stability`.

use fepflow_base::Arrays;

use crate::causes::of_tf;
use crate::folder::*;
use crate::planted::{FILES, Sample, Study};

/// Under the drug, T0 is on from time 3. The targets of T1 are high at time 2 of the first replicate alone.
fn effect(tf: usize, Sample { arm, time, replicate }: Sample) -> f64 {
    match (tf, arm, time, replicate) {
        (0, "drug", 3.., _) | (1, "drug", 2, 0) => 4.0,
        _ => 0.0,
    }
}

fn study(replicates: usize, repeat: &'static str) -> Folder {
    Study { arms: &["drug", "none"], replicates, repeat, effect, ..Study::default() }.folder()
}

fn refits(result: &Arrays) -> &[String] {
    result.slice("refit").unwrap()
}

#[test]
fn a_call_that_rests_on_one_time_is_marked_and_a_firm_one_is_not() {
    let folder = study(1, "replicate");
    let fit = format!("fit {FILES} --contrast series=drug,none");
    let phrases =
        ["Stability: in 6 refits", "T1 rests on time 2 (lowest 0.0", "Stability of series=drug,none"];
    let result = folder.result(&format!("{fit} --stability"), &phrases);
    for prefix in ["", "contrast_"] {
        let [firm, frail] = ["T0", "T1"].map(|tf| {
            ["p_acts_lowest", "p_acts_median"]
                .map(|name| of_tf::<f64>(&result, &format!("{prefix}{name}"), tf))
        });
        assert!(firm[0] > 0.9 && frail[0] < 0.1 && frail[1] > 0.9, "{firm:?}, {frail:?}");
        assert_eq!(
            ["T0", "T1"].map(|tf| of_tf::<String>(&result, &format!("{prefix}rests_on"), tf)),
            ["", "time 2"]
        );
    }
    // Without time 3, T0 switches between the times 2 and 4. Without time 2, it does between 1 and 3.
    let at = result.slice::<String>("switch_tf").unwrap().iter().position(|tf| tf == "T0").unwrap();
    let [earliest, latest, share] =
        ["earliest", "latest", "in_refits"].map(|name| numbers(&result, &format!("switch_{name}"))[at]);
    assert!(
        (earliest - 2.0).abs() < 0.35 && (latest - 3.0).abs() < 0.35 && share == 1.0,
        "{earliest}, {latest}"
    );
    assert!(std::fs::read_to_string(folder.path("out/refits.tsv")).unwrap().contains("\ntime 2\tT1\t"));
    assert_same_fit(&result, &folder.result(&fit, &[]));
    assert!(!folder.path("out/refits.tsv").exists());
}

#[test]
fn each_donor_is_left_out_or_else_each_replicate_and_a_refit_is_the_fit_without_it() {
    let folder = study(3, "donor");
    let result = folder.result(&format!("fit {FILES} --pipeline stability --block donor"), &[]);
    assert_eq!(refits(&result), ["donor R0", "donor R1", "donor R2"]);

    let folder = study(2, "replicate");
    let result = folder.result(&format!("fit {FILES} --stability"), &[]);
    assert_eq!(refits(&result).len(), 24);
    let row = refits(&result).iter().position(|refit| refit == "sample drug_2_0").unwrap();
    let dropped = folder.result(&format!("fit {FILES} --drop-sample drug_2_0"), &[]);
    for (refitted, dropped) in
        result.matrix("refit_p_acts").unwrap().row(row).iter().zip(numbers(&dropped, "p_acts"))
    {
        assert!((refitted - dropped).abs() < 0.02, "{refitted} against {dropped}");
    }
    let few = folder.result(&format!("fit {FILES} --stability --set stability.most=8"), &[]);
    assert_eq!(refits(&few)[0], "sample drug_0_0, drug_2_0, drug_4_0");
}

#[test]
fn the_refits_do_not_depend_on_the_threads_and_a_batch_collects_them() {
    let files = "expression: e.tsv, network: n.tsv, samples: s.tsv";
    let folder = study(1, "replicate").with("b.yaml", format!("set: {{{files}, stability: true}}\nout: r\n"));
    let [one, four] =
        [1, 4].map(|threads| folder.result(&format!("fit {FILES} --stability --threads {threads}"), &[]));
    folder.run("batch b.yaml").expect(0, &["1 done"]);
    let collected = folder.read("r/results.h5");
    assert_eq!(one.get("switch_latest"), four.get("switch_latest"));
    for name in ["refit_p_acts", "p_acts_lowest"] {
        assert_eq!([numbers(&four, name), numbers(&collected, name)], [numbers(&one, name); 2]);
    }
}

#[test]
fn a_study_with_nothing_to_leave_out_still_gives_its_fit() {
    let folder = Study { times: 2, ..Study::default() }.folder();
    let result =
        folder.result(&format!("fit {FILES} --stability"), &["nothing can be left out of 2 samples"]);
    assert!(result.has("p_acts") && !result.has("p_acts_lowest"));
    Folder::new().fit("--stability", &["does not say which TFs act"]);
}
