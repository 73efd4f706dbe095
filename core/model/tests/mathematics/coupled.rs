//! Coupled noise against dense algebra and enumeration.

use fepflow_model::numeric::ep::Options;
use fepflow_model::paper::coupled::{CoupledWeights, Coupling, mean_field, regress};
use fepflow_model::{Activities, Design, Prior, Statistics};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, Array3};

use crate::assert_close;
use crate::small_study::SmallStudy;

const PRECISION: [f64; 3] = [1.5, 0.7, 2.0];
/// Each edge's gene and TF.
const EDGES: [(usize, usize); 4] = [(0, 0), (1, 0), (1, 1), (2, 1)];

fn dense(coupling: &Coupling) -> DMatrix<f64> {
    let mut matrix = DMatrix::from_diagonal(&DVector::from_vec(coupling.diagonal.clone()));
    for (&[g, h], &value) in coupling.pairs.iter().zip(&coupling.off_diagonal) {
        matrix[(g, h)] = value;
        matrix[(h, g)] = value;
    }
    matrix
}

#[test]
fn any_pattern_gives_a_correlation_matrix_and_a_group_its_correlation() {
    // A ring of five, which fills in, and a group of three.
    let pairs = vec![[0, 3], [0, 7], [1, 4], [1, 6], [2, 5], [2, 7], [3, 5], [4, 6]];
    let coupling = Coupling::new(9, pairs, 0.6).unwrap();
    let correlations = dense(&coupling).try_inverse().unwrap();
    (0..9).for_each(|gene| assert_close(correlations[(gene, gene)], 1.0, 1e-12));
    assert_close(correlations[(1, 6)], 0.6, 1e-12);
    assert_close(coupling.log_det, dense(&coupling).determinant().ln(), 1e-12);
}

#[test]
fn the_updates_and_the_energy_match_dense_algebra() {
    let design = Design::timed(&[0; 5], &[0.0, 1.0, 1.0, 2.0, 3.0]).unwrap();
    let study = SmallStudy::new(design, 0.0, 4);
    let data = &study.data;
    let coupling = Coupling::new(3, vec![[0, 1], [0, 2]], 0.5).unwrap();
    let r = DMatrix::from_fn(3, 3, |g, h| dense(&coupling)[(g, h)] * (PRECISION[g] * PRECISION[h]).sqrt());
    let p_on = Array2::from_shape_fn((2, 4), |(tf, point)| 0.15 + 0.1 * (3 * tf + point) as f64);
    // The mean over all paths of the likelihood's precision and linear term in c, and of yᵀRy.
    let likelihood = |p_on: &Array2<f64>| {
        let mut total = (DMatrix::zeros(4, 4), DVector::zeros(4), 0.0);
        for path in study.all_paths() {
            let chance: f64 = path.iter().zip(p_on).map(|(z, p)| z * p + (1.0 - z) * (1.0 - p)).product();
            for (sample, &point) in data.design.sample_points.iter().enumerate() {
                let x = DMatrix::from_fn(3, 4, |gene, edge| {
                    f64::from(EDGES[edge].0 == gene) * path[[EDGES[edge].1, point]]
                });
                let y = DVector::from_vec(study.expression.column(sample).to_vec());
                total.0 += chance * x.transpose() * &r * &x;
                total.1 += chance * x.transpose() * &r * &y;
                total.2 += chance * y.dot(&(&r * &y));
            }
        }
        total
    };
    let (precision, linear, _) = likelihood(&p_on);
    let covariance = (precision + DMatrix::identity(4, 4) / 4.0).try_inverse().unwrap();
    let mean = &covariance * linear;
    let priors = [Prior::Gaussian { mean: 0.0, variance: 4.0 }; 4];
    let (weights, between, _) = regress(
        data,
        (&coupling, &PRECISION),
        p_on.view(),
        (&priors, Options::default()),
        &mut [[0.25, 0.0]; 4],
    )
    .unwrap();
    (0..4).for_each(|edge| assert_close(weights.mean[edge], mean[edge], 1e-12));
    (0..3).for_each(|cell| assert_close(between[cell], covariance[(0, cell + 1)], 1e-12));
    assert_close(weights.covariance[2], covariance[(1, 2)], 1e-12);
    let divergence = 0.5
        * ((covariance.trace() + mean.norm_squared()) / 4.0 - 4.0 - (&covariance / 4.0).determinant().ln());
    assert_close(weights.divergence, divergence, 1e-10);

    let misfit = |p_on: &Array2<f64>| {
        let (precision, linear, squares) = likelihood(p_on);
        0.5 * (squares - 2.0 * linear.dot(&mean)
            + (precision * (&covariance + &mean * mean.transpose())).trace())
    };
    let coupled = CoupledWeights { own: weights.view(), between: Some(&between) };
    let errors =
        weights.view().squared_errors(data, &Statistics::new(data, Activities::binary(p_on.view())).unwrap());
    let cross_errors = coupling.cross_errors(data, coupled, p_on.view());
    let independent: f64 = (0..3).map(|gene| 0.5 * PRECISION[gene] * errors[gene]).sum();
    let energy = |coupling: &Coupling| coupling.extra_energy(data, &PRECISION, &errors, &cross_errors);
    assert_close(independent + energy(&coupling), misfit(&p_on) - 2.5 * coupling.log_det, 1e-10);
    let learned = energy(&coupling.learned(data, &PRECISION, &errors, &cross_errors).unwrap());
    assert!((0..19).all(|step| learned
        < energy(&Coupling::new(3, coupling.pairs.clone(), 0.05 * f64::from(step)).unwrap()) + 1e-3));

    // With no prior on the path, the first TF's log odds are the fall in the misfit when it comes on.
    let states =
        mean_field(data, (&coupling, &PRECISION), coupled, Array3::zeros((2, 4, 4)).view(), p_on.view());
    for point in 0..4 {
        let [off, on] = [0.0, 1.0].map(|state| {
            let mut p_on = p_on.clone();
            p_on[[0, point]] = state;
            misfit(&p_on)
        });
        assert_close(states.p_on[[0, point]], 1.0 / (1.0 + (on - off).exp()), 1e-10);
    }
}
