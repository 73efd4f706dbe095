//! Real compiled plugins. The shipped Rust ones must have been built, as `make test` does.

use std::process::Command;

use crate::folder::*;

/// Compiles against the frozen header of version 1, which every release must go on loading.
pub fn compile(folder: &Folder, source: &str, library: &str, flags: &[&str]) {
    let mut cc = Command::new("cc");
    cc.current_dir(repository())
        .args(["-shared", "-fPIC", "-Itests/plugins/v1", source, "-lm", "-o"])
        .arg(folder.path(library));
    assert!(cc.args(flags).status().unwrap().success());
}

pub fn with_faulty(flags: &[&str]) -> Folder {
    let folder = Folder::new().with(
        "p.yaml",
        "extend: paper-tp-scaled\nplugins: [./libfaulty.so]\nnodes: {v: {use: faulty.noise}}",
    );
    compile(&folder, "tests/plugins/faulty.c", "libfaulty.so", flags);
    folder
}

const FIT: &str = "fit --expression e.tsv --network n.tsv --pipeline p.yaml";

#[test]
fn a_version_1_plugin_keeps_state_and_logs_and_its_faults_leave_results_whole() {
    let folder = with_faulty(&[]);
    assert_eq!(numbers(&folder.result(FIT, &["warning: v: g2"]), "noise_precision")[0], 10.0);
    folder.run("nodes --plugin ./libfaulty.so faulty").expect(0, &["fault = none"]);
    let before = std::fs::read(folder.path("out/result.h5")).unwrap();
    for (fault, cause) in
        [("fail", "out of cheese"), ("kind", "of kind `states`"), ("shape", "wrong shape"), ("nan", "NaN")]
    {
        folder.run(&format!("{FIT} --set v.fault={fault} --out out")).expect(70, &["libfaulty.so", cause]);
    }
    assert_eq!(std::fs::read(folder.path("out/result.h5")).unwrap(), before);
}

#[test]
fn an_oscillating_run_names_the_setting_that_would_calm_it() {
    let result = with_faulty(&[])
        .result(&format!("{FIT} --set v.fault=flip --set max_sweeps=30"), &["--set v.damping="]);
    assert_eq!(status(&result), "oscillating");
}

#[test]
fn what_is_not_a_plugin_of_this_version_is_refused() {
    let fit = format!("{FIT} --out out");
    with_faulty(&["-DMAJOR=2"]).run(&fit).expect(70, &["libfaulty.so", "version 2.0"]);
    with_faulty(&["-DNO_ENTRY"]).run(&fit).expect(70, &["libfaulty.so", "not a fepflow plugin"]);
    with_faulty(&[]).with("libfaulty.so", "text").run(&fit).expect(70, &["cannot be loaded"]);
    // It lies in the working folder, which is never searched.
    let folder = with_faulty(&[]).with("p.yaml", "extend: paper-tp-scaled\nplugins: [faulty]");
    folder.run(&fit).expect(70, &["plugin `faulty`", "not found"]);
    assert!(
        folder.command(&fit).env("FEPFLOW_PLUGIN_PATH", folder.path("")).output().unwrap().status.success()
    );
}

#[test]
fn a_new_plugin_builds_and_runs_elsewhere_and_its_panic_is_caught() {
    let folder = Folder::simulated("--times 30");
    folder.run("plugin new my-noise").expect(0, &[]);
    let build = || {
        let mut cargo = Command::new(env!("CARGO"));
        assert!(
            cargo
                .args(["build", "-q", "--release", "--target-dir", "target"])
                .current_dir(folder.path("my-noise"))
                .status()
                .unwrap()
                .success()
        );
    };
    build();
    assert!(score(&folder.fit_study("my-noise/pipeline.yaml", ""), "wrong_states") < 0.02);
    let source = folder.path("my-noise/src/lib.rs");
    std::fs::write(&source, std::fs::read_to_string(&source).unwrap().replace("&[])?[0]", "&[])?[1]"))
        .unwrap();
    build();
    folder
        .run("fit --study study.h5 --pipeline my-noise/pipeline.yaml --out out")
        .expect(70, &["my_noise", "panicked: index out of bounds"]);
}

#[test]
fn winsorise_clips_to_its_limit() {
    let folder = Folder::new().with("p.yaml", "extend: paper-tp-scaled\nplugins: [./libw.so]\nnodes: {data: {use: winsorise.expression, with: {limit: 1}}}");
    let folder = folder.with("e.tsv", "gene\t0\t1\t2\t3\t4\t5\ng1\t0\t0\t0\t0\t10\tNA\n");
    compile(&folder, "plugins/winsorise/winsorise.c", "libw.so", &[]);
    let result = folder.result(FIT, &[]);
    assert!(
        numbers(&result, "expression")[..5] == [0.0, 0.0, 0.0, 0.0, 6.0]
            && numbers(&result, "expression")[5].is_nan()
    );
}

#[test]
fn admm_finds_the_built_in_estimate() {
    let folder = Folder::simulated("--model sig --times 60");
    for prior in ["exponential", "laplace"] {
        let built_in = folder.fit_study(
            "paper-sig",
            &format!(
                "--set w.use=update.w_map --set w.model=sig --set w.prior={prior} --set tolerance=1e-10"
            ),
        );
        let admm = folder.fit_study("admm", &format!("--set w.prior={prior} --set tolerance=1e-10"));
        for name in ["w_on", "w_off", "bias_on"] {
            assert!(
                numbers(&admm, name).iter().zip(numbers(&built_in, name)).all(|(a, b)| (a - b).abs() < 1e-3),
                "{prior} {name}"
            );
        }
    }
}

#[test]
fn fractional_bp_recovers_a_simulation_and_tends_to_mean_field() {
    let folder = Folder::simulated("--times 30 --noise 1");
    let plain = folder.fit_study("paper-tp-scaled", "");
    assert_same_fit(&plain, &folder.fit_study("fractional-bp", "--set s.fraction=0"));
    let last = |result: &fepflow_base::Arrays| *numbers(result, "free_energy").last().unwrap();
    assert!((last(&folder.fit_study("fractional-bp", "--set s.fraction=1e-4")) - last(&plain)).abs() < 0.05);
    assert!(score(&folder.fit_study("fractional-bp", ""), "brier") < score(&plain, "brier") + 0.005);
}
