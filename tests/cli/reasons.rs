//! From the answer to the paper: the effect in the data's units, each verdict's reason, and what to do next.

use fepflow_base::Arrays;

use crate::causes::{crossed, of_tf, study};
use crate::folder::*;

const FIT: &str = "fit --expression e.tsv --network n.tsv --samples s.tsv";
const TARGETS: usize = 12;

/// The drug raises T0's targets by 2, though one of them falls. It lowers those of T3 and its twin by 1.5.
fn two_arms() -> Folder {
    let folder = study("treatment replicate", &crossed(&["drug,control", "1,2,3,4"]), |gene, cells| {
        match (gene, gene / TARGETS, cells[0]) {
            (11, _, "drug") => -2.0,
            (_, 0, "drug") => 2.0,
            (_, 3, "drug") => -1.5,
            _ => 0.0,
        }
    });
    let network = std::fs::read_to_string(folder.path("n.tsv")).unwrap();
    folder.with("n.tsv", network + "Lone\tg100\t1\nTwin\tg200\t1\n")
}

fn ends(result: &Arrays, name: &str, tf: &str) -> [f64; 3] {
    ["", "_low", "_high"].map(|end| of_tf(result, &format!("{name}{end}"), tf))
}

#[test]
fn the_contrast_comes_first_with_its_change_in_the_datas_units() {
    let folder = two_arms();
    let result = folder.result(&format!("{FIT} --contrast treatment=drug,control"), &["T0 +2."]);
    assert!(result.scalar::<String>("@findings").unwrap().starts_with("Differing between drug and control"));
    for (tf, truth) in [("T0", 2.0), ("T3", -1.5), ("T9", 0.0)] {
        let [change, low, high] = ends(&result, "contrast_change", tf);
        assert!(low < truth && truth < high && high - low < 0.6, "{tf}: {low} to {high}");
        let by_sample = row_of(&result, "target_change", tf);
        let [drug, control] = [&by_sample[..4], &by_sample[4..]].map(|arm| arm.iter().sum::<f64>() / 4.0);
        assert!((change - (drug - control)).abs() < 1e-9);
    }
    assert!((ends(&result, "on_change", "T3")[0] - 1.5).abs() < 0.2);
    assert_eq!(of_tf::<i64>(&result, "working_targets", "T9"), 0);
    assert_eq!(result.slice::<String>("sample_arm").unwrap()[3..5], ["drug", "control"]);

    folder.run("contrast out --contrast treatment=control,drug --out turned").expect(0, &["T0 -2."]);
    let turned = folder.read("turned/result.h5");
    let findings = turned.scalar::<String>("@findings").unwrap();
    assert!(findings.starts_with("Differing between control and drug") && !findings.contains("between drug"));
    assert!(
        (ends(&turned, "contrast_change", "T0")[1] + ends(&result, "contrast_change", "T0")[2]).abs() < 1e-9
    );
}

#[test]
fn each_verdict_has_its_reason() {
    let folder = two_arms();
    let result = folder.result(&format!("{FIT} --contrast treatment=drug,control"), &["for Twin, g200"]);
    for (tf, reason) in [
        ("T0", "carry this, led by g"),
        ("Rider", "T0 shares 11 of its 14 measured targets and accounts for that"),
        ("Lone", "only 1 measured target (g100)"),
        ("T9", "12 measured targets stay still"),
        ("T3", "Either it or Twin acts"),
    ] {
        let stored: String = of_tf(&result, "verdict_reason", tf);
        assert!(stored.contains(reason), "{stored}");
        folder.run(&format!("report out --tf {}", tf.to_lowercase())).expect(0, &[&stored]);
    }
    assert_eq!(of_tf::<String>(&result, "splitting_genes", "Twin"), "g200");
    folder.run("report out --tf Ridr").expect(2, &["did you mean `Rider`"]);
}

#[test]
fn the_methods_say_what_was_run() {
    let folder = two_arms();
    let methods = |flags: &str| {
        folder.result(&format!("{FIT} {flags}"), &[]);
        folder.run("report out --methods").expect(0, &[env!("CARGO_PKG_VERSION"), "arXiv:1305.4153"]).0
    };
    let phrases = [
        "between drug and control",
        "Smyth GK (2004)",
        "effects of replicate",
        "left out: s0",
        "drug: 3 samples",
    ];
    let (asked, plain) =
        (methods("--contrast treatment=drug,control --block replicate --drop-sample s0"), methods(""));
    assert!(phrases.iter().all(|phrase| asked.contains(phrase) && !plain.contains(phrase)), "{asked}");
    let of_paper = methods("--pipeline paper-sig");
    assert!(plain.contains("spike-and-slab") && !of_paper.contains("spike-and-slab"));
}

/// T0 and T1 switch on between the times 2 and 8. The genes from 200 on drift, each in its own way.
fn course(times: &str, drift: f64) -> Folder {
    study("time replicate", &crossed(&[times, "1,2"]), |gene, cells| {
        let time: f64 = cells[0].parse().unwrap();
        match gene {
            0..24 => 2.0 * f64::from(time > 6.5),
            200.. => drift * time.min(9.0) * crate::arms::noise(gene, 99),
            _ => 0.0,
        }
    })
}

#[test]
fn a_held_tf_changes_only_its_targets_and_only_where_it_was_on() {
    let folder = course("0,1,2,8,9,10", 0.0);
    let fit = folder.result(FIT, &[]);
    folder
        .run("predict out --hold T0=off --out held")
        .expect(0, &["Held: T0=off", "keep their fitted states"]);
    let held = folder.read("held/prediction.h5");
    assert!(
        row_of(&held, "p_on", "T1").iter().zip(row_of(&fit, "p_on", "T1")).all(|(a, b)| (a - b).abs() < 1e-6)
    );
    let (changes, deviations) =
        (held.matrix("expression_change").unwrap(), held.matrix("expression_change_sd").unwrap());
    for (gene, id) in held.slice::<String>("gene").unwrap().iter().enumerate() {
        let is_target = id[1..].parse::<usize>().unwrap() < TARGETS;
        assert!(changes[[gene, 0]].abs() < 0.05);
        assert!(
            (changes[[gene, 11]] + 2.0 * f64::from(is_target)).abs() <= 3.0 * deviations[[gene, 11]],
            "{id}"
        );
    }
    let table = fepflow_formats::table::records(&folder.path("held/predicted_changes.tsv")).unwrap();
    let sizes = Vec::from_iter(table.iter().map(|row| row[1].1.parse::<f64>().unwrap()));
    assert!(sizes.len() == TARGETS && sizes.is_sorted() && sizes[TARGETS - 1] < -1.5);
    folder.run("predict out --out held").expect(0, &[]);
    assert!(!folder.path("held/predicted_changes.tsv").exists());
}

#[test]
fn a_forecast_starts_from_the_last_samples() {
    let folder = course("0,1,2,8,9,10", 0.2).with("new.tsv", "sample\ttime\nnew\t11\n");
    let fit = folder.result(FIT, &[]);
    let series = &fit.slice::<String>("series").unwrap()[0];
    folder.run(&format!("predict out --samples new.tsv --after {series} --out on")).expect(0, &[]);
    let forecast = folder.read("on/prediction.h5");
    let expression = fit.matrix("expression").unwrap();
    let gaps = (&expression.column(10) + &expression.column(11)) / 2.0
        - forecast.matrix("expression_mean").unwrap().column(0);
    assert!(gaps.iter().all(|gap| gap.abs() < 0.1));
}

#[test]
fn the_advised_time_narrows_a_switch_more_than_a_time_elsewhere() {
    let width = |result: &Arrays| numbers(result, "switch_high")[0] - numbers(result, "switch_low")[0];
    let before = course("0,1,2,8,9,10", 0.0).result(FIT, &["One more sample at"]);
    let advised = numbers(&before, "switch_next_time")[0];
    assert!((4.0..6.0).contains(&advised) && (4.0..6.0).contains(&numbers(&before, "order_next_time")[0]));
    let [there, elsewhere] =
        [advised, 9.5].map(|time| width(&course(&format!("0,1,2,8,9,10,{time}"), 0.0).result(FIT, &[])));
    assert!(there < 0.65 * width(&before) && elsewhere > 0.9 * width(&before));
}
