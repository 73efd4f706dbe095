//! The test of each TF's response: its error rates where nothing responds, and its power.

use fepflow_model::compat::residuals::Residuals;
use fepflow_model::compat::response::{self, benjamini_hochberg, responding};
use fepflow_model::{Data, Design, Edge, Pattern};
use ndarray::{Array2, Axis};

use crate::assert_close;
use crate::trends::{centred, learned, normal};

const GENES: usize = 3000;
const TFS: usize = 1000;
const TIMES: usize = 12;

/// Strong trends, and genes whose sizes and tails differ as real ones do.
fn background() -> Array2<f64> {
    let noise = normal(GENES, TIMES, 0) * (0.5 * normal(GENES, TIMES, 1)).exp();
    let trends = 3.0 * normal(GENES, 2, 2).dot(&normal(2, TIMES, 3));
    centred((noise + trends) * normal(GENES, 1, 4).exp())
}

/// Regulons of 1 to 100 targets.
fn pattern() -> Pattern {
    let mut rng = fepflow_model::numeric::random_stream(5, 0);
    let mut edges = Vec::new();
    for tf in 0..TFS {
        let targets = rand::seq::index::sample(&mut rng, GENES, [20, 1, 3, 8, 100][tf % 5]);
        edges.extend(targets.into_iter().map(|gene| Edge {
            gene,
            tf,
            sign: if gene % 4 == 0 { -1 } else { 1 },
        }));
    }
    edges.sort_unstable();
    Pattern::new(GENES, TFS, &edges).unwrap()
}

fn log_p(expression: Array2<f64>) -> Vec<f64> {
    let trends = learned(&expression);
    let data = Data::new(pattern(), Design::evenly_spaced(TIMES), expression.into_shared()).unwrap();
    let weights = vec![0.0; data.pattern.edge_count()];
    let residuals = Residuals::new(&data, &weights, Array2::zeros((TFS, TIMES)).view(), 0.0);
    let variances = vec![0.0; weights.len()];
    let regulons = response::Regulons::new(&residuals, &variances, &trends);
    regulons.against(&regulons.decoys(4000, 0)).log_p
}

#[test]
fn with_nothing_to_find_p_values_are_uniform() {
    let log_p = log_p(background());
    for level in [0.01f64, 0.1, 0.5] {
        let share = log_p.iter().filter(|&&log_p| log_p < level.ln()).count() as f64 / TFS as f64;
        assert_close(share, level, 4.0 * (level * (1.0 - level) / TFS as f64).sqrt());
    }
    assert!(responding(&log_p).iter().all(|&chance| chance < 0.5));
}

#[test]
fn a_pulse_far_smaller_than_the_trends_is_found() {
    let pattern = pattern();
    let mut expression = background();
    let sizes = expression.std_axis(Axis(1), 0.0);
    for (gene, edge) in pattern.targets(0) {
        expression[[gene, 5]] += f64::from(pattern.signs()[edge]) * sizes[gene];
    }
    let log_p = log_p(centred(expression));
    assert!(log_p[1..].iter().all(|&other| other > log_p[0]));
    assert!(responding(&log_p)[0] > 0.95);
}

#[test]
fn q_values_match_a_worked_example() {
    // Sorted, p n / rank is 0.005, 0.075, 0.0667, 0.0625 and 0.9.
    let q_values = benjamini_hochberg(&[0.04, 0.9, 0.001, 0.05, 0.03]);
    for (actual, expected) in q_values.into_iter().zip([0.0625, 0.9, 0.005, 0.0625, 0.0625]) {
        assert_close(actual, expected, 1e-12);
    }
}
