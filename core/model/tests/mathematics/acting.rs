//! The spike-and-slab updates against enumeration.

use std::collections::BTreeMap;

use fepflow_model::attribution::{Attribution, Study};
use fepflow_model::numeric::random_stream;
use fepflow_model::standard::acting::{Acting, has_background};
use fepflow_model::standard::edges;
use fepflow_model::standard::expression::Whitened;
use fepflow_model::standard::prior::EdgePrior;
use fepflow_model::standard::profiles::Profiles;
use fepflow_model::standard::trends::Trends;
use fepflow_model::standard::{Constants, PROFILE_ROUNDS};
use fepflow_model::{Data, Design, Edge, Pattern};
use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, Axis};
use rand::Rng;
use rand_distr::StandardNormal;

use crate::{assert_close, log_sum_exp};

/// One assignment of each weight to the spike or to a slab.
struct Assignment {
    log_mass: f64,
    mean: DVector<f64>,
    works: Vec<bool>,
}

/// Every assignment, under the likelihood exp(linearᵀ c − ½ cᵀ precision c). Each is a Gaussian integral.
fn enumerate(precision: &DMatrix<f64>, linear: &DVector<f64>, priors: &[EdgePrior]) -> Vec<Assignment> {
    let k = priors.len();
    let of_code = |code: usize| {
        let way = |edge: usize| code / 3usize.pow(edge as u32) % 3;
        let chance = |edge: usize| {
            let EdgePrior { works, raises, .. } = priors[edge];
            [1.0 - works, works * raises, works * (1.0 - raises)][way(edge)]
        };
        let centre = DVector::from_fn(k, |edge, _| [0.0, 1.0, -1.0][way(edge)] * priors[edge].slab_mean);
        let slab = |edge: usize, _| f64::from(way(edge) > 0) * priors[edge].slab_variance();
        let variance = DMatrix::from_diagonal(&DVector::from_fn(k, slab));
        let spread = DMatrix::identity(k, k) + &variance * precision;
        let pull = linear - precision * &centre;
        let shift = spread.clone().try_inverse().unwrap() * &variance * &pull;
        let at_centre = linear.dot(&centre) - 0.5 * centre.dot(&(precision * &centre));
        let log_prior: f64 = (0..k).map(|edge| chance(edge).ln()).sum();
        Assignment {
            log_mass: log_prior + at_centre + 0.5 * (pull.dot(&shift) - spread.determinant().ln()),
            mean: centre + shift,
            works: (0..k).map(|edge| way(edge) > 0).collect(),
        }
    };
    (0..3usize.pow(k as u32)).map(of_code).collect()
}

fn log_evidence(assignments: &[Assignment]) -> f64 {
    log_sum_exp(&Vec::from_iter(assignments.iter().map(|assignment| assignment.log_mass)))
}

fn centred(rows: Array2<f64>) -> Array2<f64> {
    &rows - &rows.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1))
}

#[test]
fn a_genes_weights_match_enumeration_exactly_for_one_edge_and_nearly_for_three() {
    const SIGNS: [i8; 3] = [1, -1, 0];
    let constants = &Constants::default();
    // Genes of both sizes are solved side by side.
    let size = |gene: usize| [1, 3][gene % 2];
    let edges = (0..22).flat_map(|gene| (0..size(gene)).map(move |tf| Edge { gene, tf, sign: SIGNS[tf] }));
    let pattern = Pattern::new(22, 3, &Vec::from_iter(edges)).unwrap();
    for seed in 0..2 {
        let mut rng = random_stream(seed, 0);
        let profiles = centred(Array2::from_shape_simple_fn((3, 20), || rng.sample(StandardNormal)));
        let weight =
            |(gene, tf)| f64::from(tf < size(gene) && rng.random_bool(0.5)) * rng.random_range(-1.5..1.5);
        let genes = Array2::from_shape_fn((22, 3), weight).dot(&profiles)
            + Array2::<f64>::from_shape_simple_fn((22, 20), || rng.sample(StandardNormal));
        let data = &Data::new(pattern.clone(), Design::evenly_spaced(20), genes.to_shared()).unwrap();
        let acting = &Acting {
            in_fit: vec![true; 3],
            works: vec![0.5; 3],
            raises: vec![0.6; 3],
            ..Acting::none(data)
        };
        let activity = Profiles::new(data, profiles.view(), None);
        let whitened = &Whitened::new(data, genes.clone().into(), activity, None, &Trends::none(20));
        let update =
            edges::Update { data, constants, acting, whitened, step: &[1.0; 3], precision: &[1.0; 22] };
        let found = update.run().unwrap();

        for gene in 0..22 {
            let k = size(gene);
            let priors =
                Vec::from_iter(SIGNS[..k].iter().map(|&sign| EdgePrior::new(sign, 0.5, 0.6, constants)));
            let precision = DMatrix::from_fn(k, k, |i, j| profiles.row(i).dot(&profiles.row(j)));
            let all = enumerate(
                &precision,
                &DVector::from_fn(k, |i, _| profiles.row(i).dot(&genes.row(gene))),
                &priors,
            );
            let total = log_evidence(&all);
            let expected = |value: &dyn Fn(&Assignment) -> f64| {
                all.iter().map(|case| (case.log_mass - total).exp() * value(case)).sum::<f64>()
            };
            let tolerance = if k == 1 { 1e-9 } else { 0.1 };
            for (i, edge) in pattern.edges(gene).enumerate() {
                assert_close(found.mean[edge], expected(&|case| case.mean[i]), tolerance);
                assert_close(found.works[edge], expected(&|case| f64::from(case.works[i])), tolerance);
            }
        }
    }
}

/// TFs come in blocks of three, with genes of their own.
const BLOCK_TFS: usize = 3;
const BLOCK_GENES: usize = 30;
const SAMPLES: usize = 12;
const PRECISION: f64 = 9.0;
const WORKS: f64 = 0.8;

/// Each TF has half of its block's genes, and shares two thirds of them with its neighbours.
fn regulators(gene: usize) -> Vec<usize> {
    let block = gene / BLOCK_GENES;
    let is_shared = gene % BLOCK_GENES < BLOCK_GENES / 2;
    let places = (0..BLOCK_TFS).filter(|&place| (place == gene % BLOCK_TFS) != is_shared);
    places.map(|place| BLOCK_TFS * block + place).collect()
}

fn acts(delta: usize, tf: usize) -> bool {
    delta >> tf & 1 == 1
}

/// p(δ_i = 1 | y), given the profiles and the noise, with every δ equally likely.
fn enumerated(genes: &Array2<f64>, profiles: &Array2<f64>) -> Vec<f64> {
    let prior = EdgePrior::new(1, WORKS, 0.5, &Constants::default());
    let mut known = BTreeMap::new();
    let mut of_gene = |delta: usize, gene: usize| {
        let tfs = Vec::from_iter(regulators(gene).into_iter().filter(|&tf| acts(delta, tf)));
        if tfs.is_empty() {
            return 0.0;
        }
        *known.entry((gene, tfs.clone())).or_insert_with(|| {
            let profile = |edge: usize| profiles.row(tfs[edge]);
            let precision =
                DMatrix::from_fn(tfs.len(), tfs.len(), |i, j| PRECISION * profile(i).dot(&profile(j)));
            let linear = DVector::from_fn(tfs.len(), |i, _| PRECISION * profile(i).dot(&genes.row(gene)));
            log_evidence(&enumerate(&precision, &linear, &vec![prior; tfs.len()]))
        })
    };
    let deltas = || 0..1 << profiles.nrows();
    let logs =
        Vec::from_iter(deltas().map(|delta| (0..genes.nrows()).map(|gene| of_gene(delta, gene)).sum()));
    let total = log_sum_exp(&logs);
    let posterior = |delta: usize| (logs[delta] - total).exp();
    (0..profiles.nrows()).map(|tf| deltas().filter(|&delta| acts(delta, tf)).map(posterior).sum()).collect()
}

/// By TF: how far its probability is from that by enumeration, where the TFs of `delta` act with these profiles.
fn errors(profiles: &Array2<f64>, delta: usize, seed: u64) -> Vec<f64> {
    let tfs = profiles.nrows();
    let gene_count = tfs / BLOCK_TFS * BLOCK_GENES;
    let of_gene = |gene: usize| regulators(gene).into_iter().map(move |tf| Edge { gene, tf, sign: 1 });
    let edges = Vec::from_iter((0..gene_count).flat_map(of_gene));
    let mut rng = random_stream(seed, delta as u64);
    let mut genes = Array2::from_shape_simple_fn((gene_count, SAMPLES), || {
        rng.sample::<f64, _>(StandardNormal) / PRECISION.sqrt()
    });
    for edge in edges.iter().filter(|edge| acts(delta, edge.tf)) {
        let weight = f64::from(rng.random_bool(WORKS)) * rng.random_range(0.5..1.5);
        genes.row_mut(edge.gene).scaled_add(weight, &profiles.row(edge.tf));
    }
    let genes = centred(genes);
    let pattern = Pattern::new(gene_count, tfs, &edges).unwrap();
    let data = Data::new(pattern, Design::evenly_spaced(SAMPLES), genes.to_shared()).unwrap();
    let study = Study {
        data: &data,
        constants: &Constants::default(),
        operons: None,
        arms: None,
        tf_weights: &vec![1.0; tfs],
        own_edges: &[],
        are_counts: false,
        rounds: PROFILE_ROUNDS,
    };
    let conclusion = Attribution::of(&study).conclude(&data.pattern, &[]);
    assert_eq!(has_background(&data.pattern), tfs > BLOCK_TFS);
    let exact = enumerated(&genes, profiles);
    conclusion.p_itself.iter().zip(exact).map(|(found, exact)| (found - exact).abs()).collect()
}

#[test]
fn which_of_three_tfs_act_matches_enumeration_of_delta() {
    let square_wave = |(tf, t): (usize, usize)| f64::from((t + tf) / (tf + 2) % 2 == 0);
    let profiles = centred(Array2::from_shape_fn((BLOCK_TFS, SAMPLES), square_wave));
    for (delta, seed) in (0..1 << BLOCK_TFS).flat_map(|delta| (0..3).map(move |seed| (delta, seed))) {
        assert!(errors(&profiles, delta, seed).iter().all(|&error| error < 0.1));
    }
}

#[test]
fn which_of_twelve_tfs_act_matches_enumeration_where_there_is_a_background() {
    for (seed, delta) in (0..).zip([0, 0b1, 0b11, 0b100_001_010, 0b010_000_000_111]) {
        let mut rng = random_stream(seed, 99);
        let profiles =
            Array2::from_shape_simple_fn((4 * BLOCK_TFS, SAMPLES), || f64::from(rng.random_bool(0.5)));
        let errors = errors(&centred(profiles), delta, seed);
        // The enumeration is told the profiles, so it is surer that an idle TF is idle.
        let tolerance = |tf: usize| if acts(delta, tf) { 0.1 } else { 0.5 };
        assert!(errors.iter().enumerate().all(|(tf, &error)| error < tolerance(tf)), "{errors:?}");
        // The idle ones must lose at least half of their prior probability, that of equation 13.
        let acting = f64::from(delta.count_ones());
        let prior = (acting + 1.0) / (errors.len() as f64 + 1.0);
        assert!(errors.iter().sum::<f64>() < 0.5 * prior * (errors.len() as f64 - acting), "{errors:?}");
    }
}
