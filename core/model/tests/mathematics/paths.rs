use fepflow_model::numeric::random_stream;
use fepflow_model::paper::paths::{Collapsed, PRIOR_POWER, Regressions, Search, Switching};
use ndarray::Array2;
use rand::Rng;

use crate::assert_close;
use crate::small_study::SmallStudy;

/// A baseline under a prior this wide is as good as flat.
const WIDE: f64 = 1e7;

pub fn regressions(study: &SmallStudy, baseline: bool) -> Regressions<'_> {
    Regressions {
        data: &study.data,
        prior_mean: &[0.4; 4],
        prior_variance: &[2.0; 4],
        precision: &[3.0; 3],
        baseline,
    }
}

pub fn log_evidence(study: &SmallStudy, paths: &Array2<f64>, baseline: bool) -> f64 {
    study.log_evidence(paths, (0.4, 2.0), 3.0, if baseline { WIDE } else { 0.0 })
}

#[test]
fn a_proposals_gain_is_the_change_in_the_exact_evidence() {
    for seed in 0..20 {
        let study = SmallStudy::awkward(seed);
        let baseline = seed % 2 == 0;
        let mut rng = random_stream(seed, 1);
        let mut state = Collapsed::new(regressions(&study, baseline), Array2::zeros((2, 5))).unwrap();
        for step in 0..40 {
            let before = log_evidence(&study, &state.paths().to_owned(), baseline);
            let path: Vec<f64> = (0..5).map(|_| f64::from(rng.random_bool(0.5))).collect();
            let gain = state.replace(step % 2, &path);
            assert_close(gain, log_evidence(&study, &state.paths().to_owned(), baseline) - before, 1e-5);
        }
    }
}

#[test]
fn no_move_is_kept_that_lowers_the_evidence() {
    let mut moves = 0;
    for seed in 0..60 {
        let study = SmallStudy::awkward(seed);
        let baseline = seed % 2 == 0;
        let switching = Switching::new(&study.data.design, false);
        let log_joint = |paths: &Array2<f64>| {
            log_evidence(&study, paths, baseline)
                + PRIOR_POWER
                    * paths.rows().into_iter().map(|path| switching.log_prior(&path.to_vec())).sum::<f64>()
        };
        let search = Search {
            model: regressions(&study, baseline),
            switching: switching.clone(),
            passes: 1,
            partners: 4,
            rebuilds: 5,
            seed,
        };
        let best = study.all_paths().max_by(|a, b| log_joint(a).total_cmp(&log_joint(b))).unwrap();
        assert_eq!(search.run(best, [0, 1].into()).unwrap().moves, 0);
        for start in study.all_paths().step_by(97) {
            let outcome = search.run(start.clone(), [seed as usize % 2].into()).unwrap();
            assert_close(outcome.gain, log_joint(&outcome.paths) - log_joint(&start), 1e-5);
            assert!(outcome.gain > 0.0 || outcome.paths == start);
            moves += outcome.moves;
        }
    }
    assert!(moves > 300);
}
