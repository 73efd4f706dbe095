//! Which inputs switch a TF, and what a fit predicts.

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::folder::*;

const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv --inputs x.tsv";
const TIMES: usize = 60;
const TFS: usize = 25;
const TARGETS: usize = 10;
const INPUTS: [&str; 5] = ["glucose", "oxygen", "heat", "warmth", "idle"];

/// Each input changes about every fifth time, and `warmth` is `heat` again.
fn is_high(input: usize, time: usize) -> bool {
    let source = if input == 3 { 2 } else { input };
    (0..=time).filter(|&earlier| noise(900 + source, earlier) > 0.6).count() % 2 == 1
}

/// T0 is on with glucose, T1 without oxygen and T2 with heat, each `delay` later. T3 follows none of them.
fn is_on(tf: usize, time: usize, delay: usize) -> bool {
    let before = time.saturating_sub(delay);
    match tf {
        0 | 2 => is_high(tf, before),
        1 => !is_high(1, before),
        3 => is_high(7, time),
        _ => false,
    }
}

fn table(
    ids: impl Iterator<Item = String>,
    times: std::ops::Range<usize>,
    cell: impl Fn(usize, usize) -> f64,
) -> String {
    let header = String::from_iter(times.clone().map(|time| format!("\ts{time:03}")));
    let row = |(row, id): (usize, String)| {
        format!("\n{id}{}", String::from_iter(times.clone().map(|time| format!("\t{}", cell(row, time)))))
    };
    format!("id{header}{}", String::from_iter(ids.enumerate().map(row)))
}

/// Adds the tables of these times, with this before their names. Expression is linear, and the inputs are 2 or 32.
fn with_tables(folder: Folder, prefix: &str, times: std::ops::Range<usize>, delay: usize) -> Folder {
    let level = |gene: usize, time: usize| {
        8.0 + 2.0 * f64::from(is_on(gene / TARGETS, time, delay)) + 0.4 * noise(gene, time)
    };
    let genes = (0..TFS * TARGETS).map(|gene| format!("g{gene:03}"));
    let sheet = String::from_iter(times.clone().map(|time| format!("\ns{time:03}\t{time}")));
    folder
        .with(
            &format!("{prefix}e.tsv"),
            table(genes, times.clone(), |gene, time| level(gene, time).exp2() - 1.0),
        )
        .with(
            &format!("{prefix}x.tsv"),
            table(
                INPUTS.map(String::from).into_iter(),
                times,
                |input, time| if is_high(input, time) { 32.0 } else { 2.0 },
            ),
        )
        .with(&format!("{prefix}s.tsv"), format!("sample\ttime (h){sheet}"))
}

fn study(delay: usize) -> Folder {
    let edges =
        String::from_iter((0..TFS * TARGETS).map(|gene| format!("\nT{}\tg{gene:03}\t1", gene / TARGETS)));
    let folder = with_tables(
        Folder::new().with("n.tsv", format!("source\ttarget\tweight{edges}")),
        "",
        0..TIMES,
        delay,
    );
    with_tables(folder, "new_", TIMES..2 * TIMES, delay)
}

fn fitted(folder: &Folder, flags: &str, phrases: &[&str]) -> Arrays {
    folder.result(&format!("fit {FILES} --set log2=true --set log2_inputs=true {flags}"), phrases)
}

#[track_caller]
fn predicted(folder: &Folder, flags: &str, phrases: &[&str]) -> Arrays {
    folder.run(&format!("predict out {flags}")).expect(0, phrases);
    folder.read("out/prediction/prediction.h5")
}

#[track_caller]
fn assert_follows(prediction: &Arrays, tfs: std::ops::Range<usize>, from: usize) {
    for tf in tfs {
        let p_on = row_of(prediction, "p_on", &format!("T{tf}"));
        assert!(
            (from..TIMES).all(|time| (p_on[time] > 0.5) == is_on(tf, TIMES + time, 1)),
            "T{tf}: {p_on:?}"
        );
    }
}

#[test]
fn the_input_of_each_tf_is_named_in_time_courses_and_in_conditions() {
    let untimed = String::from_iter((0..TIMES).map(|time| format!("\ns{time:03}")));
    for folder in [study(1), study(0).with("s.tsv", format!("sample{untimed}"))] {
        let result = fitted(&folder, "", &["T0 is on with high glucose"]);
        let named = |tf: &str| {
            let place = result.slice::<String>("tf").unwrap().iter().position(|id| id == tf).unwrap();
            (
                result.slice::<String>("switched_by").unwrap()[place].as_str(),
                numbers(&result, "p_no_input")[place],
            )
        };
        assert_eq!(
            ["T0", "T1", "T2", "T3", "T4"].map(|tf| named(tf).0),
            ["high glucose", "low oxygen", "high heat or high warmth", "", ""]
        );
        assert!(named("T0").1 < 0.01 && named("T3").1 > 0.5);
        // The inputs are sorted: glucose, heat, idle, oxygen, warmth.
        let at = |name: &str, tf: &str, input: usize| row_of(&result, name, tf)[input];
        assert!(
            at("p_input", "T1", 3) > 0.99
                && at("effector_q", "T1", 3) < 0.01
                && at("effector_score", "T1", 3) < -2.0
        );
        assert!((at("p_input", "T2", 1) - at("p_input", "T2", 4)).abs() < 1e-9 && at("w_on", "T1", 3) < 0.01);
        assert!(
            0.3 < at("w_off_low", "T1", 3)
                && at("w_off_low", "T1", 3) < at("w_off", "T1", 3)
                && at("w_off", "T1", 3) < at("w_off_high", "T1", 3)
        );
    }
}

#[test]
fn unrelated_inputs_are_not_named_and_do_not_help() {
    let folder = study(1);
    let result = fitted(&folder, "--set held_out=true --set w.learn=true", &["The inputs help to predict"]);
    assert!(row_of(&result, "w_on", "T0")[0] > 0.5);
    let unrelated = table((0..30).map(|input| format!("m{input}")), 0..TIMES, |input, time| {
        1.0 + f64::from(is_high(20 + input, time))
    });
    let result = fitted(
        &folder.with("x.tsv", unrelated),
        "--set held_out=true",
        &["none is shown to switch any TF", "not shown to help"],
    );
    assert!(numbers(&result, "p_input").iter().all(|&p| p < 0.9));
}

#[test]
fn a_forecast_follows_new_inputs_on_their_fitted_scale() {
    let folder = study(1);
    fitted(&folder, "", &[]);
    let new = "--inputs new_x.tsv --samples new_s.tsv";
    let forecast = predicted(&folder, new, &["Forecast from the inputs alone"]);
    assert_follows(&forecast, 0..3, 1);
    let [means, deviations] = ["expression_mean", "expression_sd"].map(|name| forecast.matrix(name).unwrap());
    let is_covered = |&(gene, time): &(usize, usize)| {
        let seen =
            8.0 + 2.0 * f64::from(is_on(gene / TARGETS, TIMES + time, 1)) + 0.4 * noise(gene, TIMES + time);
        (seen - means[[gene, time]]).abs() < 1.645 * deviations[[gene, time]]
    };
    let covered =
        ndarray::indices(means.dim()).into_iter().filter(is_covered).count() as f64 / means.len() as f64;
    assert!((0.85..0.98).contains(&covered), "{covered}");

    // An input that never changes is not stretched to a range of its own.
    for (level, is_high, phrases) in
        [(32.0, true, &[][..]), (2.0, false, &[]), (500.0, true, &["held within its fitted range"])]
    {
        std::fs::write(
            folder.path("x2.tsv"),
            table(INPUTS.map(String::from).into_iter(), TIMES..2 * TIMES, |_, _| level),
        )
        .unwrap();
        let p_on = row_of(&predicted(&folder, "--inputs x2.tsv --samples new_s.tsv", phrases), "p_on", "T0");
        assert!((p_on[5] - f64::from(is_high)).abs() < 0.05);
        let held = predicted(&folder, &format!("--hold glucose={level}"), &[]);
        assert!((row_of(&held, "p_on", "T0")[5] - p_on[5]).abs() < 0.01);
    }
    let [on, off] = ["on", "off"].map(|state| predicted(&folder, &format!("--hold T3={state}"), &[]));
    let gene = |prediction: &Arrays| prediction.matrix("expression_mean").unwrap()[[3 * TARGETS, 0]];
    assert!((gene(&on) - 10.0).abs() < 0.2 && (gene(&off) - 8.0).abs() < 0.2);
    assert!(row_of(&on, "activity", "T3")[0] > row_of(&off, "activity", "T3")[0] + 1.0);
}

#[test]
fn a_forecast_goes_on_from_a_series_and_new_expression_gives_its_states() {
    let folder = study(1);
    let result = fitted(&folder, "", &[]);
    let onward = predicted(&folder, "--inputs new_x.tsv --samples new_s.tsv --after 1", &[]);
    assert_follows(&onward, 0..3, 0);
    assert_eq!(row_of(&onward, "p_on", "T3")[0] > 0.5, row_of(&result, "p_on", "T3")[TIMES - 1] > 0.5);
    let inferred =
        predicted(&folder, "--expression new_e.tsv --samples new_s.tsv", &["Inferred from", "lack 5 inputs"]);
    assert_follows(&inferred, 0..4, 0);

    fitted(&folder, "--half-life 10min", &[]);
    assert_follows(
        &predicted(&folder, "--expression new_e.tsv --samples new_s.tsv --inputs new_x.tsv", &[]),
        0..4,
        0,
    );
}

#[test]
fn a_packed_study_keeps_its_normalising_and_a_paper_model_its_rule() {
    let folder = study(1);
    folder.run(&format!("pack {FILES} --set log2=true --set log2_inputs=true --out p.h5")).expect(0, &[]);
    let result = folder.result("fit --study p.h5 --pipeline paper-sig --set relative=true", &[]);
    let same = predicted(&folder, "--inputs x.tsv --samples s.tsv", &[]);
    assert_eq!(same.get("inputs"), result.get("inputs"));
    // At a start every TF is off, so the next state is one step of `sig`.
    let x = result.matrix("inputs").unwrap().column(0).to_owned();
    let logit =
        numbers(&result, "bias_on")[0] + 2.0 * 19f64.ln() * result.matrix("w_on").unwrap().row(0).dot(&x);
    assert!((same.matrix("p_on").unwrap()[[0, 1]] - 1.0 / (1.0 + (-logit).exp())).abs() < 1e-9);

    let fixed = "extend: paper-tp-scaled\nnodes: {known: {use: load.truth, with: {path: out/result.h5}}, w: {use: fixed.transitions, in: {truth: known}}}";
    let folder = folder.with("p.yaml", fixed);
    folder.run("fit --study p.h5 --pipeline p.yaml --set relative=true --out again").expect(0, &[]);
    assert!(
        ["bias_on", "w_on", "@switching"]
            .iter()
            .all(|name| folder.read("again/result.h5").get(name) == result.get(name))
    );
}

#[test]
fn what_cannot_be_predicted_is_refused_with_the_remedy() {
    let folder = study(1).with("other.tsv", table(["a".to_owned()].into_iter(), 0..TIMES, |_, _| 1.0));
    fitted(&folder, "", &[]);
    let cases = [
        ("out --hold glucos=high", 2, "did you mean `glucose`"),
        ("out --hold T0", 2, "CRP=on"),
        ("out --after 2 --inputs new_x.tsv", 2, "no time course `2`"),
        ("out --after 1 --inputs x.tsv --samples s.tsv", 65, "on that series' clock"),
        ("out --inputs other.tsv --samples s.tsv", 65, "none of the fitted ones"),
        ("@/tests/fixtures/v1/study.h5 --out p", 65, "not the whole result"),
        ("@/tests/fixtures/0.2/standard/result.h5 --out p", 65, "fit the study again"),
    ];
    cases.into_iter().for_each(|(words, code, phrase)| {
        _ = folder.run(&format!("predict {words}")).expect(code, &[phrase])
    });
    folder.run("predict out --out out").expect(0, &[]);
    assert!(folder.path("out/result.h5").exists() && folder.path("out/states.tsv").exists());
}
