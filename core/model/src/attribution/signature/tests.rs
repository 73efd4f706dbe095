use rand::Rng;
use rand_distr::StandardNormal;

use super::plain::{Plain, Way};
use super::*;
use crate::Edge;
use crate::attribution::prior::{Prior, log_weights};
use crate::attribution::search::Search;
use crate::numeric::random_stream;
use crate::standard::Constants;
use crate::standard::constants::SIGNATURE_ROUNDS;

const GENES: usize = 160;
/// The TFs come in blocks of three, which share targets with one another and with no other block.
const BLOCKS: usize = 4;
const BLOCK_GENES: usize = 20;
const TFS: usize = 3 * BLOCKS;

/// A block's first TF has its first 14 genes, the second ten of those and two more, and the third the last eight. One idle
/// TF has every gene that is left.
fn pattern() -> Pattern {
    let mut edges = Vec::new();
    for block in 0..BLOCKS {
        for (place, genes) in [0..14, 4..16, 12..20].into_iter().enumerate() {
            let edge = |gene: usize| Edge {
                gene: BLOCK_GENES * block + gene,
                tf: 3 * block + place,
                sign: if gene.is_multiple_of(5) { -1 } else { 1 },
            };
            edges.extend(genes.map(edge));
        }
    }
    edges.extend((BLOCKS * BLOCK_GENES..GENES).map(|gene| Edge { gene, tf: TFS, sign: 0 }));
    edges.sort_by_key(|edge| (edge.gene, edge.tf));
    Pattern::new(GENES, TFS + 1, &edges).unwrap()
}

fn network(pattern: &Pattern, counts: Vec<f64>) -> Network {
    let tf_weights = vec![1.0; pattern.tf_count()];
    Network { constants: Constants::default(), counts, tf_weights, are_counts: false }
}

/// Noise, in which most targets of these TFs are moved by this much.
fn signature(pattern: &Pattern, tfs: &[usize], shift: f64, seed: u64) -> Vec<f64> {
    let mut rng = random_stream(seed, 0);
    let mut values = Vec::from_iter((0..GENES).map(|_| rng.sample::<f64, _>(StandardNormal)));
    for (gene, edge) in tfs.iter().flat_map(|&tf| pattern.targets(tf)) {
        values[gene] += f64::from(rng.random_bool(0.7)) * shift * f64::from(pattern.signs()[edge]);
    }
    values
}

#[test]
fn the_vector_path_matches_the_plain_one_with_ties_gaps_operons_grades_and_held_tfs() {
    let odds = [1.0, 0.02, 3.0, 0.5].into_iter().cycle().take(pattern().edge_count());
    let pattern = pattern().with_odds(odds.collect());
    let counts = Vec::from_iter((0..pattern.edge_count()).map(|edge| [1.0, 1.0, 0.4][edge % 3]));
    let network = network(&pattern, counts.clone());
    let signatures = [(0.7, 2.0), (0.3, -1.0)].map(|(prior, shift)| {
        let mut values = signature(&pattern, &[0, 2], shift, 1);
        values.iter_mut().for_each(|value| *value = (4.0 * *value).round());
        values.iter_mut().step_by(9).for_each(|value| *value = f64::NAN);
        Signature { values, prior }
    });
    let plain = Plain::new(&pattern, &signatures, &network.constants);
    let regulons = Regulons::new(&pattern, &network);
    let mut evidence = SignatureEvidence::new(&regulons, &signatures);
    let mut held = Vec::new();
    for tf in [0, 2, 1, TFS] {
        let found = evidence.judge(&[tf], None).remove(0);
        let (expected, posterior) = plain.judge(tf, &counts, &held);
        assert!((found.log_factor - expected).abs() < 1e-9, "{} for {expected}", found.log_factor);
        evidence.hold(tf, &found.fit);
        held.push((tf, posterior));
    }
    let (expected, _) = plain.judge(1, &counts, &[held[1].clone(), held[2].clone()]);
    assert!((evidence.judge(&[1], Some(0))[0].log_factor - expected).abs() < 1e-9);
}

/// p(the signature | these TFs act) / p(the signature | none does), summed over every combination of their ways.
fn exact_factor(plain: &Plain, pattern: &Pattern, tfs: &[usize]) -> f64 {
    /// What one TF adds to each gene's numerator and denominator, in one way.
    struct Terms {
        probability: f64,
        by_gene: Vec<(usize, [f64; 2])>,
    }
    fn sum(tfs: &[Vec<Terms>], genes: &[[f64; 2]]) -> f64 {
        let Some((ways, rest)) = tfs.split_first() else {
            return genes.iter().map(|[numerator, denominator]| numerator / denominator).product();
        };
        let of_way = |way: &Terms| {
            let mut genes = genes.to_vec();
            for &(gene, [above, below]) in &way.by_gene {
                genes[gene] = [genes[gene][0] + above, genes[gene][1] + below];
            }
            way.probability * sum(rest, &genes)
        };
        ways.iter().map(of_way).sum()
    }
    let terms = |tf: usize, way: &Way| {
        let of_target = |(gene, edge)| (gene, [way.odds * plain.following(gene, edge, way), way.odds]);
        Terms { probability: way.probability, by_gene: pattern.targets(tf).map(of_target).collect() }
    };
    let by_tf = tfs.iter().map(|&tf| Vec::from_iter(plain.ways().iter().map(|way| terms(tf, way))));
    sum(&Vec::from_iter(by_tf), &[[1.0; 2]; GENES])
}

/// Each TF's posterior under equation 15 and a beta prior on the share that act, by a sum over every set of TFs.
fn enumerated(plain: &Plain, pattern: &Pattern, prior: Prior) -> Vec<f64> {
    let tfs = pattern.tf_count();
    let members = |set: usize| (0..tfs).filter(move |tf| set >> tf & 1 == 1);
    // Blocks share no gene, so a set's factor is the product of its blocks'.
    let blocks = Vec::from_iter((0..tfs).step_by(3).map(|first| (7 << first) & ((1 << tfs) - 1)));
    let mut factors = BTreeMap::new();
    let mass = |set: usize| {
        let size = members(set).count();
        let for_size =
            |count: f64, pseudo_count: f64| libm::lgamma(count + pseudo_count) - libm::lgamma(pseudo_count);
        let of_size = for_size(size as f64, prior.acting) + for_size((tfs - size) as f64, prior.idle);
        let mut mass = (of_size + members(set).map(|tf| prior.log_weights[tf]).sum::<f64>()).exp();
        for part in blocks.iter().map(|block| set & block) {
            let factor = || exact_factor(plain, pattern, &Vec::from_iter(members(part)));
            mass *= *factors.entry(part).or_insert_with(factor);
        }
        mass
    };
    let masses = Vec::from_iter((0..1 << tfs).map(mass));
    let with = |tf: usize| (0..1 << tfs).filter(|set| set >> tf & 1 == 1).map(|set| masses[set]).sum::<f64>();
    (0..tfs).map(|tf| with(tf) / masses.iter().sum::<f64>()).collect()
}

/// Each TF's probability by the search, less that by enumeration, in twelve signatures.
fn errors(acting: f64, idle: f64) -> Vec<f64> {
    let pattern = pattern();
    let network = network(&pattern, vec![1.0; pattern.edge_count()]);
    let regulons = Regulons::new(&pattern, &network);
    let log_weights =
        log_weights(&Vec::from_iter((0..=TFS).map(|tf| (pattern.target_count(tf) as f64).sqrt())));
    let prior = Prior { log_weights: &log_weights, acting, idle };
    let mut errors = Vec::new();
    let mut doubtful = 0;
    let cases: [&[usize]; 4] = [&[], &[0], &[1, 5], &[0, 2, 7]];
    for (seed, tfs) in (0..12).zip(cases.into_iter().cycle()) {
        let signatures = [Signature { values: signature(&pattern, tfs, 3.0, seed), prior: 1.0 }];
        let exact = enumerated(&Plain::new(&pattern, &signatures, &network.constants), &pattern, prior);
        let mut evidence = SignatureEvidence::new(&regulons, &signatures);
        let (explanation, _) =
            Search::new(&mut evidence, &pattern, &network.constants, prior).run(SIGNATURE_ROUNDS);
        let found = explanation.answer(&prior).probabilities();
        doubtful += exact.iter().filter(|p| (0.2..0.8).contains(*p)).count();
        errors.extend(found.iter().zip(exact).map(|(found, exact)| found - exact));
    }
    assert!(doubtful >= 5, "the cases must test more than sure answers");
    errors
}

#[test]
fn with_a_known_share_of_tfs_acting_the_probabilities_are_those_of_a_sum_over_every_set() {
    assert!(errors(1e3, 9e3).iter().all(|error| error.abs() < 0.05));
}

#[test]
fn with_an_unknown_share_they_are_no_surer_than_that_sum() {
    assert!(errors(1.0, 1.0).iter().all(|error| (-0.25..0.01).contains(error)));
}
