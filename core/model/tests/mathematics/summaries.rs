//! Noise for each gene, graded activities, effector scores and the sampler.

use fepflow_model::compat::ridge::Grading;
use fepflow_model::numeric::random_stream;
use fepflow_model::paper::noise::{self, Gamma};
use fepflow_model::paper::paths::{Sampler, Switching, Tally};
use fepflow_model::paper::simulate::network;
use fepflow_model::switches;
use fepflow_model::{Data, Design, Edge, Pattern, effectors};
use ndarray::{Array1, Array2, s};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::paths::{log_evidence, regressions};
use crate::small_study::SmallStudy;
use crate::{assert_close, integrate, log_sum_exp};

#[test]
fn a_genes_precision_and_divergence_match_quadrature() {
    let study = SmallStudy::awkward(1);
    let prior = Gamma { shape: 3.0, rate: 2.0 };
    let errors = [1.0, 4.0, 9.0];
    let mut divergence = 0.0;
    let noise = noise::per_gene(&study.data, &errors, prior);
    for (gene, y) in study.data.genes().iter().enumerate() {
        // The prior's density is 4 v² e^(−2v).
        let log_likelihood = |log_v: f64, v: f64| 0.5 * (y.count * log_v - errors[gene] * v);
        let (moments, log_mass) = integrate(&[(0.0, 30.0)], 30_000, |v| {
            (4.0 * v[0] * v[0]).ln() - 2.0 * v[0] + log_likelihood(v[0].ln(), v[0])
        });
        assert_close(noise.precision[gene], moments[0].0, 1e-6);
        divergence += log_likelihood(noise.log_precision[gene], noise.precision[gene]) - log_mass;
    }
    assert_close(noise.divergence, divergence, 1e-6);
}

#[test]
fn the_noises_prior_is_recovered() {
    let mut rng = random_stream(0, 0);
    let pattern = Pattern::new(4000, 1, &network(4000, 1, 4000, 0).unwrap()).unwrap();
    let data =
        Data::new(pattern, Design::evenly_spaced(20), Array2::zeros((4000, 20)).into_shared()).unwrap();
    let mut draw = |shape: f64, rate: f64| rng.sample(rand_distr::Gamma::new(shape, 1.0 / rate).unwrap());
    let errors = Vec::from_iter((0..4000).map(|_| draw(10.0, 0.5) / draw(5.0, 2.0)));
    let prior = noise::learn_prior(&data, &errors);
    assert_close(prior.shape, 5.0, 0.4);
    assert_close(prior.shape / prior.rate, 2.5, 0.1);
}

#[test]
fn a_lone_tfs_activity_is_its_least_squares_estimate_whatever_is_missing() {
    let edges = [(0, 1), (1, -1), (2, 1), (3, -1)].map(|(gene, sign)| Edge { gene, tf: 0, sign });
    let course = [-3.0, 1.0, 1.0, 0.0, 1.0];
    let design = Design::timed(&[0; 5], &[0.0, 1.0, 1.0, 2.0, 3.0]).unwrap();
    let mut expression =
        Array2::from_shape_fn((4, 5), |(gene, sample)| 7.0 + f64::from(edges[gene].sign) * course[sample]);
    expression.slice_mut(s![..3, 3]).fill(f64::NAN);
    let data = Data::new(Pattern::new(4, 1, &edges).unwrap(), design, expression.into_shared()).unwrap();
    let graded =
        Grading { evening: 0.0, ..Grading::default() }.grade(&data, &[1.0, -1.0, 1.0, -1.0], &[100.0; 4]);
    let unit = graded.mean[[0, 3]];
    [-3.0, 1.0, 0.0, 1.0]
        .iter()
        .zip(&graded.mean)
        .for_each(|(course, mean)| assert_close(mean / unit, *course, 0.01));
    // Each gene's noise is 0.1, and the points have 4, 8, 1 and 4 cells.
    [4.0f64, 8.0, 1.0, 4.0]
        .iter()
        .zip(&graded.deviation)
        .for_each(|(cells, sd)| assert_close(sd / unit, 0.1 / cells.sqrt(), 0.03 + 0.1 / cells.powi(4)));
}

#[test]
fn effectors_are_found_among_inputs_that_share_a_trend_and_the_nulls_rate_holds() {
    let n = 30;
    let mut found = 0;
    let mut null = Vec::new();
    for seed in 0..6 {
        let mut rng = random_stream(seed, 0);
        let mut wander = || {
            let mut level = rng.sample::<f64, _>(StandardNormal);
            Array1::from_shape_simple_fn(n, || {
                level = 0.8 * level + 0.6 * rng.sample::<f64, _>(StandardNormal);
                level
            })
        };
        let trend = Array1::from_shape_fn(n, |t| if (8..20).contains(&t) { 5.0 } else { 0.0 });
        let mut inputs = Array2::zeros((100, n));
        let mut activity = Array2::zeros((40, n));
        for (index, mut input) in inputs.rows_mut().into_iter().enumerate() {
            input.assign(&(wander() + &trend * (0.5 + index as f64 / 100.0)));
        }
        // The first ten TFs follow the input of their own number, and the rest only the trend.
        for (tf, mut course) in activity.rows_mut().into_iter().enumerate() {
            course.assign(&if tf < 10 { 0.4 * wander() + inputs.row(tf) } else { wander() + &trend });
        }
        let scored = effectors::score(&Design::evenly_spaced(n), activity.view(), inputs.view(), 2);
        found += (0..10)
            .filter(|&tf| scored.score.row(tf).iter().all(|other| other.abs() <= scored.score[[tf, tf]]))
            .count();
        null.extend(scored.p_value.slice(s![10.., ..]).iter().copied());
    }
    assert!(found >= 55, "{found}");
    for rate in [0.01, 0.05] {
        let share = null.iter().filter(|&&p| p <= rate).count() as f64 / null.len() as f64;
        assert!((0.3 * rate..1.15 * rate).contains(&share), "{share} at {rate}");
    }
}

#[test]
fn a_step_in_an_input_is_followed_at_the_chains_rate_within_its_own_series() {
    let times = [0.0, 0.1, 0.3, 1.3, 2.3, 0.0, 1.0];
    let design = Design::timed(&[0, 0, 0, 0, 0, 1, 1], &times).unwrap();
    let step = ndarray::array![[0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1.0]];
    for (followed, time) in effectors::followed(&design, step.view()).iter().zip(times) {
        // The solution of dx/dt = 2.996 (1 − x), from x = 0.
        assert_close(*followed, 1.0 - (-2.9957 * time).exp(), 1e-4);
    }
    assert_eq!(effectors::followed(&Design::independent(7), step.view()), step);
}

#[test]
fn the_sampler_matches_enumeration() {
    for (seed, pinned) in [(0, false), (1, true), (2, false)] {
        let study = SmallStudy::awkward(seed);
        let switching = Switching::new(&study.data.design, pinned);
        let series = study.data.design.series();
        let log_joint = |paths: &Array2<f64>| {
            // Of two TFs under Jeffreys' prior, one alone is on a third as often as none or both.
            let first = |point: usize| match paths.column(point).sum() as usize {
                1.. if pinned => f64::MIN / 8.0,
                1 => -3f64.ln(),
                _ => 0.0,
            };
            let steps: f64 = paths.rows().into_iter().map(|path| switching.log_prior(&path.to_vec())).sum();
            log_evidence(&study, paths, false)
                + steps
                + series.iter().map(|series| first(series.start)).sum::<f64>()
        };
        let total = log_sum_exp(&Vec::from_iter(study.all_paths().map(|paths| log_joint(&paths))));
        let exact = study.all_paths().fold(Array2::<f64>::zeros((2, 5)), |sum, paths| {
            sum + (log_joint(&paths) - total).exp() * &paths
        });
        let sampler = Sampler::new(regressions(&study, false), switching.clone());
        let mut paths = Array2::zeros((2, 5));
        let mut tally = Tally::new(paths.view(), 4);
        for block in 0..8000 {
            paths = sampler.walk(paths, 1.0, (seed, block), Some(&mut tally)).unwrap();
        }
        tally
            .on
            .iter()
            .zip(&exact)
            .for_each(|(on, exact)| assert_close(on / tally.sweeps as f64, *exact, 0.02));
    }
}

#[test]
fn activities_average_zero_in_skewed_data() {
    let mut rng = random_stream(0, 0);
    let pattern = Pattern::new(200, 20, &network(200, 20, 400, 0).unwrap()).unwrap();
    let expression = Array2::from_shape_simple_fn((200, 30), || rng.random::<f64>().powi(6));
    let data = Data::new(pattern, Design::independent(30), expression.into_shared()).unwrap();
    let graded = Grading::default().grade(&data, &[1.0; 400], &[10.0; 200]);
    graded.mean.rows().into_iter().for_each(|activity| assert_close(activity.sum(), 0.0, 1e-9));
}

#[test]
fn an_interpolated_switch_is_uniform_in_its_gap_and_wavering_is_none() {
    let found = switches::find(&[0.0, 10.0, 30.0, 31.0, 32.0, 33.0], &[0.0, 0.0, 1.0, 0.4, 0.6, 1.0]);
    assert_eq!(
        found,
        [switches::Switch { rises: true, time: 20.0, low: 11.0, high: 29.0, probability: 1.0 }]
    );
    let falling = switches::find(&[0.0, 1.0, 2.0], &[1.0, 0.5, 0.0])[0];
    assert!(!falling.rises && falling.time == 1.0 && (falling.low - 0.1).abs() < 1e-12);
}
