//! Trying schedules and updates, and comparing them.

use crate::arms::noise;
use crate::folder::*;

const PAPER: &str = "paper-tp-scaled";

fn sweeps(result: &fepflow_base::Arrays) -> usize {
    numbers(result, "free_energy").len()
}

#[test]
fn the_held_out_score_prefers_a_working_w_where_the_free_energy_does_not() {
    let folder = Folder::simulated("--times 60 --model tp-exp --inputs waves");
    let [working, useless] = ["1", "1e-6"]
        .map(|scale| folder.fit_study("paper-tp-exp", &format!("--set held_out=true --set w.scale={scale}")));
    let score = |result: &fepflow_base::Arrays| result.scalar::<f64>("@held_out_score").unwrap();
    assert!(score(&working) > score(&useless) && working.scalar::<f64>("@held_out_se").unwrap() > 0.0);
    assert!(numbers(&useless, "free_energy").last() < numbers(&working, "free_energy").last());
}

#[test]
fn a_batch_varies_the_pipeline_and_reports() {
    let batch = "out: r\nstudies: study.h5\nset: {held_out: true}\ngrid: {pipeline: [standard, paper-sig]}";
    let folder = Folder::simulated("--times 12").with("b.yaml", batch);
    folder.run("batch b.yaml").expect(0, &["2 done"]);
    let alone = folder.fit_study("paper-sig", "--set held_out=true --seed 0");
    assert_eq!(
        numbers(&folder.read("r/results.h5"), "held_out_score")[1],
        alone.scalar::<f64>("@held_out_score").unwrap()
    );
    let page = std::fs::read_to_string(folder.path("r/report.html")).unwrap();
    assert!(page.contains("pipeline=paper-sig") && page.matches("<polyline").count() == 4);
}

#[test]
fn sweeps_are_exact_and_a_ramp_holds_the_loop_open() {
    let folder = Folder::simulated("--times 12");
    for count in [2, 700] {
        let result = folder.fit_study(PAPER, &format!("--set main.sweeps={count} --set search=false"));
        assert!(sweeps(&result) == count && !result.scalar::<String>("@warnings").unwrap().contains("limit"));
    }
    let annealed =
        folder.fit_study(PAPER, r#"--set s.temperature={"from":1.001,"to":1,"over":30} --set tolerance=1"#);
    assert_eq!(sweeps(&annealed), 31);
}

/// The first sweep of v is damped by 0.8 and the second by 0.4, whether the ramp is on the node or on its step.
#[test]
fn damping_follows_its_ramp_and_the_trace_records_what_was_held() {
    let ramp = "damping: {from: 0.8, to: 0, over: 2}";
    let common = "extend: paper-tp-scaled\nparams: {search: false}\nrecord: [v.precision, w]\n";
    let start = "guess: {use: fixed.noise, in: {study: data}, with: {precision: 1}}, c: {frozen: true}, s: {frozen: true}";
    let on_node = format!(
        "{common}nodes: {{{start}, v: {{from: guess, {ramp}}}}}\nloops: {{main: {{until: {{sweeps: 3}}}}}}"
    );
    let on_step = format!(
        "{common}nodes: {{{start}, v: {{from: guess}}}}\nloops: {{main: {{schedule: [w, {{run: v, {ramp}}}], until: {{sweeps: 3}}}}}}"
    );
    for text in [on_node, on_step] {
        let folder = Folder::simulated("--times 12").with("p.yaml", text);
        let result = folder.fit_study("p.yaml", "");
        let held = result.matrix("trace/v/precision").unwrap().column(0).to_vec();
        assert!(
            (held[0] - (0.8 + 0.2 * held[2])).abs() < 1e-12
                && (held[1] - (0.4 * held[0] + 0.6 * held[2])).abs() < 1e-12
        );
        assert_eq!(result.get("trace/w/w_on").unwrap().shape(), [3, 12, 3]);
        folder.run("run out/pipeline.yaml --out again").expect(0, &[]);
        assert_eq!(folder.read("again/result.h5").get("trace/v/precision"), result.get("trace/v/precision"));
    }
}

/// Each update minimises a convex function of its factor, so any blend with the factor before it lowers the true free energy too.
#[test]
fn damped_updates_still_lower_the_free_energy() {
    let folder = Folder::simulated("--times 20");
    for natural in [false, true] {
        let damped = format!("{{damping: {{from: 0.6, natural: {natural}}}}}");
        std::fs::write(
            folder.path("p.yaml"),
            format!("extend: {PAPER}\nnodes: {{c: {damped}, v: {damped}}}"),
        )
        .unwrap();
        let result = folder.fit_study("p.yaml", "--set search=false");
        assert!(
            numbers(&result, "free_energy").windows(2).all(|pair| pair[1] <= pair[0] + 1e-6)
                && status(&result) == "converged"
        );
    }
}

#[test]
fn a_fit_starts_from_a_result_of_any_model() {
    let folder = Folder::simulated("--times 30");
    let first = folder.result(&format!("fit --study study.h5 --pipeline {PAPER}"), &[]);
    std::fs::rename(folder.path("out"), folder.path("first")).unwrap();
    let again = folder.fit_study(PAPER, "--start-from first --set search=false");
    let [before, after] = [&first, &again].map(|result| numbers(result, "free_energy"));
    assert!(
        after[0] < before[0]
            && (after[after.len() - 1] - before[before.len() - 1]).abs() < 0.01 * before[0].abs()
    );
    folder.result("fit --study study.h5 --start-from first/result.h5", &["started 360 of 360 states"]);
    folder
        .run(&format!("fit {TABLES} --start-from first --out other"))
        .expect(65, &["first/result.h5", "no TF and sample"]);
}

#[test]
fn the_graph_draws_every_loop_in_order() {
    let folder = Folder::new()
        .with("p.yaml", "extend: paper-tp-scaled\nloops: {warm: {schedule: [c, s]}, main: {after: warm}}");
    let phrases =
        ["cluster_warm", "cluster_main", r#""warm/1" -> "main/0" [label="then""#, "moves, every 4 sweeps"];
    assert!(!folder.run("graph p.yaml").expect(0, &phrases).0.contains("warm/2"));
    folder.run("graph p.yaml --format mermaid").expect(0, &["step_warm_1 ==>|then| step_main_0"]);
}

#[test]
fn coupled_noise_learns_its_correlation_from_groups_or_pairs() {
    // Each gene's noise is the sum of its own and its pair's, so the correlation is one half.
    let row = |gene: usize| {
        let cells = (0..40).map(|time| {
            format!(
                "\t{}",
                3.0 * f64::from(time > 10 + gene / 20) + noise(gene, time) + noise(100 + gene / 2, time)
            )
        });
        format!("g{gene}{}\n", String::from_iter(cells))
    };
    let lines = |header: &str, line: &dyn Fn(usize) -> String| {
        header.to_owned() + &String::from_iter((0..60).map(line))
    };
    let folder = Folder::new()
        .with(
            "e.tsv",
            lines(&format!("gene{}\n", String::from_iter((0..40).map(|time| format!("\t{time}")))), &row),
        )
        .with("n.tsv", lines("source\ttarget\n", &|gene| format!("T{}\tg{gene}\n", gene / 20)))
        .with("groups.tsv", lines("operon\tgene\n", &|gene| format!("g{}\tg{gene}\n", gene / 2 * 2)))
        .with("pairs.tsv", lines("a\tb\n", &|gene| format!("g{gene}\tg{}\n", gene ^ 1)));
    let fit = |table: &str| {
        folder.result(&format!("fit {TABLES} --pipeline paper-coupled --set groups={table}"), &["30 pairs"])
    };
    let result = fit("groups.tsv");
    assert!((result.scalar::<f64>("@noise_correlation").unwrap() - 0.5).abs() < 0.06);
    assert_same_fit(&fit("pairs.tsv"), &result);
    let independent =
        "--set groups=pairs.tsv --pipeline paper-coupled --set r.correlation=0 --set c.prior=laplace";
    let [coupled, plain] = [independent, "--pipeline paper-tp-scaled --set c.prior=laplace"]
        .map(|flags| folder.result(&format!("fit {TABLES} {flags}"), &[]));
    for name in ["weight_mean", "weight_sd", "p_on", "free_energy"] {
        assert!(
            numbers(&coupled, name).iter().zip(numbers(&plain, name)).all(|(a, b)| (a - b).abs() < 1e-6),
            "{name}"
        );
    }
}

#[test]
fn corrections_reach_the_result() {
    let folder = Folder::simulated("--times 8 --signs");
    let [plain, corrected] = [false, true].map(|on| {
        folder.fit_study("standard", &format!("--set c.prior=truncated --set ep_corrections={on}"))
    });
    assert_eq!(plain.get("free_energy"), corrected.get("free_energy"));
    assert_ne!(plain.get("weight_sd"), corrected.get("weight_sd"));
}

#[test]
fn a_plugin_is_tested_alone_or_against_a_built_in_node() {
    let test = "plugin test fractional-bp fractional_bp.states";
    let folder = Folder::new();
    folder.run(test).expect(0, &["deterministic", "resumes"]);
    folder
        .run(&format!("{test} --against update.s_mean_field --set fraction=0"))
        .expect(0, &["p_rise", "They agree"]);
    folder.run(&format!("{test} --against update.s_mean_field")).expect(70, &["they differ"]);
    let admm = "plugin test admm admm.transitions --against update.w_map --set model=sig";
    folder.run(admm).expect(0, &["They agree"]);
    folder.run(&format!("{admm} --tolerance 1e-9")).expect(70, &["they differ"]);
    folder.run(&format!("{test} --set fractoin=0")).expect(78, &["did you mean `fraction`"]);
    let faulty = crate::plugins::with_faulty(&[]);
    let test = "plugin test ./libfaulty.so faulty.noise --set fault=";
    faulty.run(&format!("{test}static")).expect(70, &["not deterministic"]);
    faulty.run(&format!("{test}jensen")).expect(70, &["impossible", "`log_precision`"]);
    faulty.run("plugin test ./libfaulty.so faulty.states").expect(70, &["impossible", "`p_rise`"]);
}
