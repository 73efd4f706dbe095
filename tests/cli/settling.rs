//! The default reaches one answer, and says so when it is kept from that.

use fepflow_base::Arrays;

use crate::folder::*;
use crate::real_studies::data;

const SCHEDULES: [&str; 3] = [
    "[activity,acting,lags,c,trends,s,w,v]",
    "[acting,lags,activity,c,v,trends,s,w]",
    "[v,w,s,trends,c,activity,lags,acting]",
];

/// The largest change of a state's probability.
fn distance(a: &Arrays, b: &Arrays) -> f64 {
    numbers(a, "p_on").iter().zip(numbers(b, "p_on")).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Under other schedules, from a random start with another seed, and from its own result.
#[track_caller]
fn assert_one_answer(folder: &Folder, fit: &str, within: f64) {
    let fit = format!("{fit} --require-convergence");
    folder.run(&format!("{fit} --out first")).expect(0, &["Status: converged"]);
    let first = folder.read("first/result.h5");
    let schedules = SCHEDULES.map(|schedule| format!("--set main.schedule={schedule}"));
    let starts = ["--seed 1 --set start.spread=1", "--start-from first"].map(String::from);
    for change in schedules.into_iter().chain(starts) {
        let other = folder.result(&format!("{fit} {change}"), &["Status: converged"]);
        assert_eq!(other.get("p_acts"), first.get("p_acts"), "{change}");
        assert!(distance(&first, &other) < within, "{change}: {}", distance(&first, &other));
    }
}

#[test]
fn the_loop_has_one_fixed_point() {
    for lag in ["", "--half-life 2h"] {
        let folder = Folder::simulated(&format!("--times 20 --signs --trends 2 --noise 1 {lag}"));
        assert_one_answer(&folder, "fit --study study.h5 --set tolerance=1e-9 --set paths.when=false", 0.01);
    }
}

#[test]
fn a_frozen_update_that_would_still_move_has_not_converged() {
    let folder = Folder::simulated("--times 20 --signs --trends 2 --half-life 2h");
    let cases = [
        ("activity.rounds=1", "`activity` is frozen", "`activity.rounds`"),
        ("lags.rounds=1", "`lags` is frozen", "`lags.rounds`"),
        ("acting.rounds=1", "`acting` is frozen", "`acting.rounds`"),
        ("v.frozen=true", "`v` is frozen", "take away its `frozen`"),
        ("s.frozen=true", "`s` is frozen", "take away its `frozen`"),
    ];
    for (setting, cause, remedy) in cases {
        let fit = format!("fit --study study.h5 --set {setting} --require-convergence --out out");
        folder.run(&fit).expect(3, &["Status: frozen", cause, remedy]);
        assert_eq!(status(&folder.read("out/result.h5")), "frozen");
    }
    // By then it has stopped moving.
    let late = folder.result("fit --study study.h5 --set activity.rounds=60 --set main.until.sweeps=70", &[]);
    assert_eq!(status(&late), "converged");
}

fn files(study: &str, expression: &str, network: &str) -> String {
    let at = format!("{}/{study}", data());
    format!("fit --expression {at}/{expression} --samples {at}/samples.tsv --network {at}/{network}")
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn no_schedule_seed_or_restart_reverses_a_state_of_a_real_study() {
    let inputs = format!("--inputs {}/ecoli-starvation/inputs.tsv", data());
    let half_lives = format!("--time-unit min --half-lives {}/half-lives/yeast.tsv", data());
    let fits = [
        format!("{} {inputs}", files("ecoli-starvation", "expression.tsv", "network.tsv")),
        files("human-tcell", "expression.tsv.gz", "../wild/collectri.csv"),
        format!("{} {half_lives}", files("yeast-salt", "expression.tsv.gz", "network.tsv")),
    ];
    fits.iter().for_each(|fit| assert_one_answer(&Folder::new(), fit, 0.5));
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn a_real_study_converges_at_a_tight_tolerance() {
    let fit = files("ecoli-starvation", "expression.tsv", "network.tsv");
    Folder::new().result(&format!("{fit} --set tolerance=1e-8 --require-convergence"), &[]);
}
