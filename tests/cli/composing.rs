//! Wiring by kind, and what a pipeline is told when it mixes models.

use crate::folder::*;

fn validate(text: &str) -> Said {
    Folder::new().with("p.yaml", text).run("validate p.yaml")
}

#[test]
fn the_default_fits_on_a_screen_and_no_bundled_pipeline_warns() {
    let text = std::fs::read_to_string(repository().join("pipelines/standard.yaml")).unwrap();
    assert!(text.lines().count() <= 40);
    for (name, _) in fepflow_nodes::registry().pipelines.iter().filter(|pipeline| pipeline.0 != "fit") {
        let said = Folder::new().run(&format!("validate {name}")).expect(0, &[]);
        assert!(!said.0.contains("warning"), "{}", said.0);
    }
}

#[test]
fn a_summary_takes_one_line_and_reaches_the_result() {
    let folder = Folder::simulated("--times 20 --signs")
        .with("p.yaml", "extend: paper-tp-scaled\nsummaries: {mine: {use: summarise.effectors}}");
    let result = folder.fit_study("p.yaml", "");
    assert!(result.has("effector_score") && result.has("tf_group"));
    // The resolved file spells every wire out.
    folder.run("run out/pipeline.yaml --out again").expect(0, &[]);
    assert_same_fit(&result, &folder.read("again/result.h5"));
}

#[test]
fn a_summary_that_reaches_no_exporter_is_named() {
    validate("extend: standard\nnodes: {mine: {use: summarise.effectors}}")
        .expect(0, &["lack the arrays of `mine`", "under `summaries`"]);
    validate("extend: standard\nsummaries: {mine: {use: summarise.effectors}}\nnodes: {out: {in: {extras: [mine]}}}")
        .expect(0, &["p.yaml:3", "lack the arrays of", "`inseparable`"]);
}

#[test]
fn a_node_that_reads_less_of_the_model_is_told_which_port() {
    let plugin = "--set plugins=[fractional-bp] --set s.use=fractional_bp.states";
    Folder::new().run(&format!("validate standard {plugin}")).expect(0, &["no port `activity`"]);
    validate("extend: standard\nmodel: {v: {use: update.v_gamma, in: {trends: null}}}")
        .expect(0, &["p.yaml:2: model.v.in.trends", "cut off from `trends`"]);
    let known = validate("extend: standard\nmodel: {w: {use: fixed.transitions}}").expect(0, &[]);
    assert!(!known.0.contains("warning"));
}

#[test]
fn removing_a_node_names_a_stand_in_that_works() {
    for (node, stand_in) in [("w", "w: {use: fixed.transitions}"), ("trends", "trends: {with: {most: 0}}")] {
        validate(&format!("extend: standard\nnodes: {{{node}: null}}")).expect(78, &[stand_in]);
        let folder = Folder::simulated("--times 20 --signs")
            .with("p.yaml", format!("extend: standard\nnodes: {{{stand_in}}}"));
        assert!(score(&folder.fit_study("p.yaml", ""), "weight_correlation") > 0.8);
    }
}

#[test]
fn a_model_has_one_node_of_each_kind_and_a_node_one_section() {
    validate("extend: paper-tp-scaled\nmodel: {v2: {use: update.v_gamma}}")
        .expect(78, &["`v` gives the model's `noise`"]);
    validate("extend: standard\nmodel: {v: {}}\nnodes: {v: {}}").expect(78, &["`v` is in two sections"]);
}

#[test]
fn a_step_waits_for_its_inputs_to_change_and_the_loop_still_converges() {
    let folder = Folder::simulated("--times 40");
    let fit = |threshold: &str| {
        let schedule = format!("--set main.schedule=[c,s,{{\"run\":\"w\",\"if_changed\":{threshold}}},v]");
        folder.fit_study("paper-tp-scaled", &format!("--set search=false --require-convergence {schedule}"))
    };
    let calls_of_w = |result: &fepflow_base::Arrays| {
        let node = result.slice::<String>("trace/node").unwrap().iter().position(|node| node == "w").unwrap();
        result.matrix("trace/calls").unwrap().column(node).sum()
    };
    // No probability can change by more than 1.
    assert_eq!(calls_of_w(&fit("1")), 1.0);
    let [always, sometimes] = ["0", "0.02"].map(fit);
    assert!(1.0 < calls_of_w(&sometimes) && calls_of_w(&sometimes) < calls_of_w(&always));
    assert!((score(&always, "wrong_states") - score(&sometimes, "wrong_states")).abs() < 0.01);
}

/// Three chains on the same three outputs, in units of a thousand.
fn plain_factorial_hmm() -> (Folder, Vec<Vec<f64>>) {
    use rand::{Rng, SeedableRng};
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let weights = [[3.0, 0.0, 1.0], [0.0, 2.5, -1.0], [-1.0, 0.5, 4.0]];
    let times = 600;
    let mut path = |_| {
        let step = |on: &f64| Some(if rng.random_bool(0.02) { 1.0 - on } else { *on });
        Vec::from_iter(std::iter::successors(Some(0.0), step).take(times))
    };
    let paths = Vec::from_iter((0..3).map(&mut path));
    let mut table = (0..times).fold("gene".to_owned(), |line, time| format!("{line}\t{time}")) + "\n";
    let mut network = "source\ttarget\n".to_owned();
    for output in 0..3 {
        table += &format!("y{output}");
        for time in 0..times {
            let level: f64 = (0..3).map(|chain| weights[chain][output] * paths[chain][time]).sum();
            table += &format!("\t{}", 1000.0 * (level + rng.random_range(-0.3..0.3)));
        }
        table += "\n";
        network.extend((0..3).map(|chain| format!("z{chain}\ty{output}\n")));
    }
    (Folder::new().with("e.tsv", table).with("n.tsv", network), paths)
}

#[test]
fn chains_that_the_network_does_not_name_keep_their_own_paths() {
    let (folder, paths) = plain_factorial_hmm();
    folder.fit("--set max_sweeps=2", &["--set c.relative=true"]);
    let result =
        folder.fit("--set c.relative=true --set restarts=4", &["which name has which path is chance"]);
    let p_on = result.matrix("p_on").unwrap();
    for path in &paths {
        let wrong = |fitted: ndarray::ArrayView1<f64>| {
            fitted.iter().zip(path).filter(|(p, z)| p.round() != **z).count()
        };
        assert!(p_on.rows().into_iter().map(wrong).min().unwrap() < path.len() / 100);
    }
}

#[test]
fn twins_among_other_tfs_are_averaged_and_their_own_paths_are_kept() {
    let network = "source\ttarget\n".to_owned()
        + &String::from_iter((1..=6).map(|gene| format!("A\tg{gene}\nB\tg{gene}\n")))
        + "C\tg1\n";
    let result = Folder::new().with("n.tsv", network).fit("", &[]);
    let unaveraged = result.matrix("own_p_on").unwrap();
    assert_eq!(result.slice::<String>("averaged_tf").unwrap(), ["A", "B"]);
    assert_ne!(unaveraged.row(0), unaveraged.row(1));
    assert_eq!(((&unaveraged.row(0) + &unaveraged.row(1)) / 2.0).to_vec(), row_of(&result, "p_on", "A"));
}

#[test]
fn a_loop_whose_free_energy_runs_away_stops_and_names_the_node() {
    let folder = crate::plugins::with_faulty(&[]);
    let faulty = "--set plugins=[./libfaulty.so] --set v.use=faulty.noise --set v.fault=runaway";
    folder
        .run(&format!("fit {TABLES} --pipeline paper-tp-scaled {faulty} --out out"))
        .expect(70, &["has run away to -1.0e4", "`v` (faulty.noise)"]);
    assert!(!folder.path("out/result.h5").exists());
}
