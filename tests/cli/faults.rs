use crate::folder::*;

#[test]
fn bad_data_is_refused_with_its_place_and_leaves_an_earlier_result_whole() {
    let mut folder = Folder::new();
    folder.fit("", &[]);
    let before = std::fs::read(folder.path("out/result.h5")).unwrap();
    let cases: [(String, &[&str]); 7] = [
        (EXPRESSION.replace("\t1.6\t0.1", "\t1.6"), &["e.tsv, line 3", "4 cells"]),
        (EXPRESSION.replace("1.4", "high"), &["e.tsv, line 3, column 3", "`high` is not a number"]),
        (EXPRESSION.replace("1.4", "Inf"), &["e.tsv, line 3, column 3", "infinite"]),
        (EXPRESSION.replace("g3", "g1"), &["line 2 and line 4", "duplicates=mean"]),
        (EXPRESSION.replace("\ng", "\nb"), &["no ids in common", "b1", "g1", "--id-map"]),
        (EXPRESSION.replace("g2", "\"g2"), &["line 3", "quote"]),
        (String::new(), &["e.tsv", "empty"]),
    ];
    for (table, phrases) in cases {
        folder = folder.with("e.tsv", table);
        folder.run(&format!("fit {TABLES} --out out")).expect(65, phrases);
    }
    folder.run("fit --expression absent.tsv --network n.tsv --out out").expect(74, &["absent.tsv"]);
    folder.run("fit --study n.tsv --out out").expect(65, &["not HDF5"]);
    folder.run("fit --expression e.tsv --out out").expect(2, &["--network"]);
    assert_eq!(std::fs::read(folder.path("out/result.h5")).unwrap(), before);
    assert!(
        std::fs::read_dir(folder.path("out")).unwrap().all(|entry| !entry
            .unwrap()
            .file_name()
            .to_string_lossy()
            .starts_with(".fepflow-partial"))
    );
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = Folder::new().with("weights.tsv", NETWORK);
    folder
        .run("fit --expression e.tsv --network weights.tsv --out .")
        .expect(74, &["weights.tsv", "an input"]);
    assert_eq!(std::fs::read_to_string(folder.path("weights.tsv")).unwrap(), NETWORK);
}

#[test]
fn validate_reports_every_fault_with_its_line() {
    let text = "extend: paper-tp-scaled\nnodes:\n  c: {dampng: 0.5}\n  s: {in: {wieghts: c}}\n  v: {in: {weights: s}}\n  \
        w: {with: {model: tp-scald, scale: -1}}\n  x: {use: update.v_gama}\nloops:\n  main: {schedule: [c, ss]}\n";
    let phrases = [
        "p.yaml:3: nodes.c.dampng: unknown key `dampng`; did you mean `damping`?",
        "p.yaml:4: nodes.s.in.wieghts",
        "p.yaml:5: nodes.v.in.weights: it takes `weights`, but `s` gives `states`",
        "did you mean `tp-scaled`?",
        "p.yaml:6: nodes.w.with.scale",
        "did you mean `update.v_gamma`?",
        "p.yaml:9: loops.main.schedule.1",
    ];
    Folder::new().with("p.yaml", text).run("validate p.yaml").expect(78, &phrases);
}

#[test]
fn pipelines_that_cannot_run_are_refused_before_any_data_is_read() {
    let folder = Folder::new()
        .with("a.yaml", "extend: b.yaml")
        .with("b.yaml", "extend: a.yaml")
        .with("big.yaml", "#".repeat(1 << 21));
    folder
        .run(
            "fit --expression absent --network absent --out out --pipeline paper-tp-scaled --set s.from=null",
        )
        .expect(78, &["nothing to start from"]);
    folder.run("validate a.yaml").expect(78, &["cycle"]);
    folder.run("validate big.yaml").expect(78, &["1 MB"]);
    folder.run("validate paper-sig --set serch=false").expect(78, &["did you mean `search`?"]);
    folder.run("validate paper-sig --set main.schedule=[c,s,v]").expect(78, &["`w` is in this cycle"]);
}
