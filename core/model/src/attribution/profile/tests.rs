use nalgebra::DVector;
use rand::Rng;
use rand_distr::StandardNormal;

use super::plain::{Fit, Gene, Plain};
use super::*;
use crate::numeric::random_stream;
use crate::{Design, Edge, Pattern};

const GENES: usize = 131;
const TFS: usize = 12;
const SAMPLES: usize = 10;

/// Neighbouring TFs share most of their targets. The first three act, beside a cluster that is no TF's.
fn data(is_graded: bool) -> Data {
    let mut rng = random_stream(3, 0);
    let mut edges = Vec::new();
    for tf in 0..TFS {
        let genes = if tf + 1 == TFS { 60..GENES } else { 5 * tf..5 * tf + 17 };
        edges.extend(genes.map(|gene| Edge { gene, tf, sign: [1, 1, -1, 0][(gene + tf) % 4] }));
    }
    edges.sort_by_key(|edge| (edge.gene, edge.tf));
    let mut normal =
        |rows: usize| Array2::<f64>::from_shape_simple_fn((rows, SAMPLES), || rng.sample(StandardNormal));
    let profiles = normal(4);
    let mut genes = 0.5 * normal(GENES);
    for edge in edges.iter().filter(|edge| edge.tf < 3 && edge.gene % 7 != 0) {
        genes.row_mut(edge.gene).scaled_add(f64::from(edge.sign).signum(), &profiles.row(edge.tf));
    }
    (0..GENES).step_by(6).for_each(|gene| genes.row_mut(gene).scaled_add(1.0, &profiles.row(3)));
    let odds =
        edges.iter().map(|edge| if is_graded { [2.0, 1.0, 2.0, 0.3, 0.02][edge.gene % 5] } else { 1.0 });
    let pattern = Pattern::new(GENES, TFS, &edges).unwrap().with_odds(odds.collect());
    Data::new(pattern, Design::evenly_spaced(SAMPLES), genes.into()).unwrap()
}

fn study<'a>(data: &'a Data, constants: &'a Constants) -> Study<'a> {
    Study {
        data,
        constants,
        operons: None,
        arms: None,
        tf_weights: &[1.0; TFS],
        own_edges: &[],
        are_counts: false,
        rounds: 1,
    }
}

#[test]
fn the_fast_path_matches_the_plain_one_alone_beside_held_tfs_and_in_the_place_of_one() {
    assert!(compare_with_plain(data(false)) > 0);
    compare_with_plain(data(true));
}

/// Gives the number of clear cases, whose profiles are compared too.
fn compare_with_plain(data: Data) -> usize {
    let constants = Constants::default();
    let study = study(&data, &constants);
    let mut evidence = ProfileEvidence::new(&data, &study);
    evidence.refresh();
    let mut held = Vec::<(usize, Fit)>::new();
    let mut with_a_case = 0;
    for next in 0..4 {
        evidence.rebuild(false);
        evidence.counts.as_evidence.iter_mut().step_by(5).for_each(|count| *count = 0.5);
        let background = Vec::from_iter((0..GENES).map(|gene| Gene::new(&evidence, gene, &held)));
        for absent in held.iter().map(|(tf, _)| Some(*tf)).chain([None]) {
            let others = Vec::from_iter(held.iter().filter(|(tf, _)| Some(*tf) != absent).cloned());
            let tfs = Vec::from_iter((next..TFS).chain(absent));
            for (&tf, found) in tfs.iter().zip(evidence.judge(&tfs, absent)) {
                let (expected, fit) = Plain::new(&evidence, tf, &others, &background).judge();
                assert!((found.log_factor - expected).abs() < 1e-3, "{} for {expected}", found.log_factor);
                if expected > 3.0 * CLEAR_CASE && absent != Some(tf) {
                    assert!((DVector::from_vec(found.fit.profile) - fit.profile).amax() < 1e-4);
                    with_a_case += 1;
                }
            }
        }
        let regulon = evidence.judge(&[next], None).remove(0).fit;
        evidence.hold(next, &regulon);
        let Regulon { profile, variance, works, raises, .. } = regulon;
        held.push((next, Fit { profile: profile.into(), variance, works, raises }));
    }
    with_a_case
}

#[test]
fn one_genes_gain_is_a_close_lower_bound_on_the_integral_over_its_weight() {
    const SLAB_MEAN: f64 = 0.8;
    for (along, square) in [(0.0, 4.0), (3.0, 4.0), (9.0, 10.0), (-2.0, 1.0)] {
        let (shape, rate) = (8.0, 6.0);
        let overlaps = Overlaps {
            shape: [shape; LANES],
            rate: [rate; LANES],
            along: [along; LANES],
            square: [square; LANES],
            ..Overlaps::EMPTY
        };
        // With the precision integrated out, the likelihood ratio of a weight c is (rate / its rate with c) ^ shape.
        let variance = 1.0 - SLAB_MEAN * SLAB_MEAN;
        let integrand = |c: f64| {
            let prior =
                (-0.5 * (c - SLAB_MEAN).powi(2) / variance).exp() / (std::f64::consts::TAU * variance).sqrt();
            prior * (rate / (rate - c * along + 0.5 * c * c * square)).powf(shape)
        };
        let exact = (-6000..6000).map(|step| 0.001 * integrand(0.001 * f64::from(step))).sum::<f64>().ln();
        let [raised, _] = overlaps.either_way(SLAB_MEAN, 1.0);
        assert!((0.0..0.15).contains(&(exact - raised.gain[0])), "{} for {exact}", raised.gain[0]);
    }
}
