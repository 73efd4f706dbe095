//! Half-lives, the times of switches and their order.

use std::ops::Range;

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::folder::*;

const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv";
const HOURS: [f64; 9] = [0.0, 0.5, 1.0, 2.0, 4.0, 6.0, 9.0, 14.0, 24.0];
const TFS: usize = 25;
const TARGETS: usize = 16;
/// The hours in which the first TFs are on. The others do nothing.
const SPELLS: [Range<f64>; 3] = [1.3..99.0, 4.6..99.0, 2.5..7.0];

/// From about 1 h to about 8 h.
fn half_life(gene: usize) -> f64 {
    3.0 * noise(gene, 999).exp()
}

/// The mRNA of a gene whose transcription is 1 during the spell, by Euler's method.
fn mrna(spell: &Range<f64>, half_life: f64, hour: f64) -> f64 {
    const STEP: f64 = 0.002;
    let times = (0..(hour / STEP) as usize).map(|step| STEP * step as f64);
    times.fold(0.0, |m, time| {
        m + STEP * std::f64::consts::LN_2 / half_life * (f64::from(spell.contains(&time)) - m)
    })
}

/// The first target of T0 is the gene of T1.
fn name(gene: usize) -> String {
    if gene == 0 { "T1".into() } else { format!("g{gene}") }
}

/// Two replicates at each time, with a cell in twenty missing. The table's half-lives are `scale` times too long, right to
/// 30%, and lack every fifth gene.
fn study(scale: f64) -> Folder {
    let samples = || (0..2 * HOURS.len()).map(|sample| (sample, HOURS[sample / 2]));
    let genes = || 0..TFS * TARGETS;
    let cell = |gene: usize, (sample, hour): (usize, f64)| {
        let drive = SPELLS.get(gene / TARGETS).map_or(0.0, |spell| mrna(spell, half_life(gene), hour));
        let value = (2.0 + noise(gene, 998)) * drive + 0.3 * noise(gene, sample);
        if noise(gene, 500 + sample) > 0.9 { "\tNA".into() } else { format!("\t{value:.4}") }
    };
    let row = |gene: usize| {
        format!("\n{}{}", name(gene), String::from_iter(samples().map(|sample| cell(gene, sample))))
    };
    let listed = |gene: usize| {
        let hours = scale * half_life(gene) * (0.5 * noise(gene, 997)).exp();
        format!("\n{}\t{hours}\t{}", name(gene), 60.0 * hours)
    };
    let table = |header: &str, rows: Vec<String>| header.to_owned() + &rows.concat();
    let header = table("gene", samples().map(|(sample, _)| format!("\ts{sample}")).collect());
    Folder::new()
        .with("e.tsv", table(&header, genes().map(row).collect()))
        .with(
            "s.tsv",
            table(
                "sample\ttime (h)",
                samples().map(|(sample, hour)| format!("\ns{sample}\t{hour}")).collect(),
            ),
        )
        .with(
            "n.tsv",
            table(
                "source\ttarget\tweight",
                genes().map(|gene| format!("\nT{}\t{}\t1", gene / TARGETS, name(gene))).collect(),
            ),
        )
        .with(
            "h.tsv",
            table(
                "gene\thalf_life_h\tother (min)",
                genes().filter(|gene| gene % 5 < 4).map(listed).collect(),
            ),
        )
}

/// Each switch as its TF, its direction, and how late it is.
fn lateness(result: &Arrays) -> Vec<(String, f64)> {
    let [tfs, ways] = ["switch_tf", "switch_direction"].map(|name| result.slice::<String>(name).unwrap());
    let late = |((tf, way), time): ((&String, &String), &f64)| {
        let spell = &SPELLS[tf[1..].parse::<usize>().unwrap()];
        (format!("{tf} {way}"), time - if way == "on" { spell.start } else { spell.end })
    };
    tfs.iter().zip(ways).zip(numbers(result, "switch_time")).map(late).collect()
}

/// Each switch's true time lies in its 90% interval.
#[track_caller]
fn assert_covered(result: &Arrays) {
    let [times, lows, highs] = ["switch_time", "switch_low", "switch_high"].map(|name| numbers(result, name));
    for (at, (switch, late)) in lateness(result).into_iter().enumerate() {
        assert!((lows[at]..highs[at]).contains(&(times[at] - late)), "{switch}");
    }
}

#[track_caller]
fn assert_on_time(result: &Arrays, tolerance: f64) {
    let found = lateness(result);
    assert_eq!(
        Vec::from_iter(found.iter().map(|(switch, _)| switch.as_str())),
        ["T0 on", "T2 on", "T1 on", "T2 off"]
    );
    assert!(found.iter().all(|&(_, hours)| hours.abs() < tolerance), "{found:?}");
}

#[test]
fn with_half_lives_the_switches_states_and_weights_are_the_tfs() {
    let folder = study(1.0);
    let late = folder.result(&format!("fit {FILES}"), &["those of the targets' mRNA", "--half-life 3h"]);
    assert!(
        lateness(&late).iter().all(|&(_, hours)| hours > 0.0)
            && lateness(&late).iter().any(|&(_, hours)| hours > 2.0)
    );

    let phrases = ["half-lives of 320 of 400 genes", "the TFs' own", "T0 raises the gene of T1"];
    let result = folder.result(&format!("fit {FILES} --half-lives h.tsv"), &phrases);
    assert_on_time(&result, 0.4);
    for (tf, spell) in SPELLS.iter().enumerate() {
        let p_on = row_of(&result, "p_on", &format!("T{tf}"));
        assert!(p_on.iter().enumerate().all(|(sample, &p)| (p > 0.5) == spell.contains(&HOURS[sample / 2])));
    }
    let genes = result.slice::<String>("edge_gene").unwrap();
    let weight =
        |gene: usize| numbers(&result, "weight_mean")[genes.iter().position(|id| *id == name(gene)).unwrap()];
    let ratio = (0..2 * TARGETS).map(|gene| weight(gene) / (2.0 + noise(gene, 998))).sum::<f64>()
        / (2 * TARGETS) as f64;
    assert!((ratio - 1.0).abs() < 0.15, "{ratio}");
    let order = std::fs::read_to_string(folder.path("out/order.tsv")).unwrap();
    assert!(
        order.contains("\tT0\tT1\t1\tT0 raises the gene of T1\t") && order.lines().count() == 4,
        "{order}"
    );

    let typical = folder.result(&format!("fit {FILES} --half-life 180min"), &[]);
    assert_on_time(&typical, 0.7);
    assert_covered(&typical);
}

#[test]
fn a_sustained_response_stays_sustained_under_half_lives_that_are_far_too_long() {
    let folder = study(4.0);
    let result = folder.result(&format!("fit {FILES} --half-lives h.tsv"), &[]);
    let sustained =
        Vec::from_iter(lateness(&result).into_iter().filter(|(switch, _)| !switch.starts_with("T2")));
    assert_eq!(Vec::from_iter(sustained.iter().map(|(switch, _)| switch.as_str())), ["T0 on", "T1 on"]);
    // The times come out early, and their intervals allow for that.
    assert_covered(&result);
    assert_on_time(&folder.result(&format!("fit {FILES} --half-lives h.tsv --half-life 3h"), &[]), 0.6);
}

#[test]
fn half_lives_go_through_packing_batches_threads_and_any_unit() {
    let batch = "out: r\nstudies: [{expression: e.tsv, network: n.tsv, samples: s.tsv, half_lives: h.tsv}]";
    let folder = study(1.0).with("b.yaml", batch);
    let result =
        folder.result(&format!("fit {FILES} --half-lives h.tsv --threads 1"), &["and not `other (min)`"]);
    folder.run(&format!("pack {FILES} --half-lives h.tsv --out packed.h5")).expect(0, &[]);
    assert_same_fit(&folder.result("fit --study packed.h5 --threads 3", &[]), &result);
    folder.run("batch b.yaml").expect(0, &["1 done"]);
    assert_eq!(numbers(&folder.read("r/results.h5"), "p_on"), numbers(&result, "p_on"));
    let minutes =
        folder.result(&format!("fit {FILES} --half-lives h.tsv --half-life-column 3"), &["`other (min)`"]);
    assert!(
        numbers(&minutes, "half_life")
            .iter()
            .zip(numbers(&result, "half_life"))
            .all(|(a, b)| (a - b).abs() < 1e-9)
    );
    folder.result(&format!("fit {FILES} --half-lives h.tsv --half-life 2h"), &["whose median is 2.000 h"]);
    folder
        .result("fit --study packed.h5 --pipeline standard-binary", &["does not use the study's half-lives"]);
}

#[test]
fn half_lives_that_cannot_be_used_are_refused_with_the_remedy() {
    let tables = [
        ("gene\thalf_life\ng1\t2\n", "has no unit"),
        ("g1\t2\ng2\t3\n", "no header"),
        ("gene\thalf_life_h\ng1\t-2\ng2\t1\n", "not half-lives"),
        ("gene\tdecay_rate_per_h\ng1\t2\n", "named as an mRNA's half-life"),
        ("gene\thalf_life_h\nx\t2\n", "none of the study's genes"),
        ("gene\thalf_life_h\ng1\t2\ng2\tlong\n", "line 3, column 2"),
    ];
    for (table, phrase) in tables {
        let folder = Folder::new().with("h.tsv", table);
        folder
            .run(&format!("check {TABLES} --time-unit h --half-lives h.tsv"))
            .expect(65, &["h.tsv", phrase]);
    }
    let folder = Folder::new().with("s.tsv", "sample\n0\n1\n2\n4\n").with("h.tsv", tables[0].0);
    folder.run(&format!("check {TABLES} --half-life 3h")).expect(65, &["--time-unit h"]);
    folder
        .run(&format!("check {TABLES} --time-unit h --half-lives h.tsv --set half_lives.unit=h"))
        .expect(0, &[]);
    folder
        .run(&format!("check {TABLES} --time-unit min --half-life 3h"))
        .expect(0, &["longer than the whole course"]);
    folder.run(&format!("check {TABLES} --time-unit h --half-life 3")).expect(78, &["as in 3h"]);
    folder.run(&format!("check {FILES} --half-life 3h")).expect(65, &["need a time course"]);
}

/// T0 rises from half way in one arm, and falls from there in the other. So each arm alone would give the start another state.
#[test]
fn series_that_begin_from_the_same_samples_begin_in_the_same_state() {
    let cell = |gene: usize, sample: usize| {
        let (source, level) = [(0, 0.5), (1, 1.0), (2, 1.0), (0, 0.5), (4, 0.0), (5, 0.0)][sample];
        format!("\t{}", 2.0 * level * f64::from(gene < TARGETS) + 0.3 * noise(gene, source))
    };
    let rows = (0..TFS * TARGETS)
        .map(|gene| format!("\n{}{}", name(gene), String::from_iter((0..6).map(|at| cell(gene, at)))));
    let folder = study(1.0).with("e.tsv", format!("gene\ta0\ta1\ta2\tb0\tb1\tb2{}", String::from_iter(rows)));
    let folder = folder
        .with("s.tsv", "sample\ttime\tseries\na0\t0\ta\na1\t1\ta\na2\t2\ta\nb0\t0\tb\nb1\t1\tb\nb2\t2\tb\n");
    for flags in ["", "--set paths.most_points=0", "--time-unit h --half-life 10min"] {
        let result = folder.result(&format!("fit {FILES} {flags}"), &["Acting"]);
        for values in ["p_on", "activity"].map(|name| result.matrix(name).unwrap()) {
            assert!(
                values.rows().into_iter().all(|by_sample| (by_sample[0] - by_sample[3]).abs() < 1e-6),
                "{flags}"
            );
        }
    }
}

#[test]
fn a_simulation_with_lags_is_fitted_on_time() {
    let folder = Folder::new();
    let at = "--at 0,0.5,1,1.5,2,3,4,6,8,12,16,20,24";
    folder
        .run(&format!(
            "simulate --out . --genes 600 --tfs 40 --signs --silent 0.5 --half-life 3h --tables {at}"
        ))
        .expect(0, &["half_lives.tsv"]);
    let (truth, result) = (folder.read("study.h5"), folder.result("fit --study study.h5", &["the TFs' own"]));
    let [lows, highs] = ["switch_low", "switch_high"].map(|name| numbers(&result, name));
    let tfs = result.slice::<String>("switch_tf").unwrap();
    let is_covered = |&at: &usize| {
        row_of(&truth, "truth/since", &tfs[at]).iter().any(|time| (lows[at]..highs[at]).contains(time))
    };
    assert!(tfs.len() >= 10 && 4 * (0..tfs.len()).filter(is_covered).count() >= 3 * tfs.len());
}

/// A trend along the TF's own profile would explain its targets as well as the weights do.
#[test]
fn the_trends_do_not_take_over_the_only_tf() {
    let header = String::from_iter((0..60).map(|time| format!("\t{time}")));
    let cell = |gene: usize, time: usize| {
        let lagged =
            (0..30).map(|trend| noise(gene, 100 + trend) * noise(500 + trend, time) / (1 + trend) as f64);
        format!(
            "\t{}",
            (2.0 + 2.0 * noise(gene, 99)) * f64::from(time >= 30)
                + lagged.sum::<f64>()
                + 0.05 * noise(gene, time)
        )
    };
    let rows =
        (0..100).map(|gene| format!("\ng{gene}{}", String::from_iter((0..60).map(|time| cell(gene, time)))));
    let edges = String::from_iter((0..100).map(|gene| format!("\nA\tg{gene}\t1")));
    let folder = Folder::new().with("e.tsv", format!("gene{header}{}", String::from_iter(rows)));
    let result =
        folder.with("n.tsv", format!("source\ttarget\tweight{edges}")).result(&format!("fit {TABLES}"), &[]);
    let mean = numbers(&result, "weight_mean").iter().sum::<f64>() / 100.0;
    assert!((mean - 2.0).abs() < 0.3, "{mean}");
}
