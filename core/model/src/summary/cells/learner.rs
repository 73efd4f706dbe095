//! Learns the targets' weights from sums over the samples.

use rayon::prelude::*;

use crate::Pattern;
use crate::data::cosines::cosine;
use crate::numeric::simd::{add_scaled, sum, vectorised};
use crate::standard::Constants;
use crate::summary::description::network_loadings;

use super::loadings::Loadings;
use super::reading::{Block, Reading};
use super::scorer::{Centre, Scorer};

/// Sums over the samples of a variable, of its square, and of its product with the level.
#[derive(Clone)]
struct Sums {
    plain: Vec<f64>,
    squares: Vec<f64>,
    with_level: Vec<f64>,
}

impl Sums {
    fn new(length: usize) -> Self {
        Self { plain: vec![0.0; length], squares: vec![0.0; length], with_level: vec![0.0; length] }
    }

    #[inline(always)]
    fn add_one(&mut self, at: usize, value: f64, level: f64) {
        self.plain[at] += value;
        self.squares[at] += value * value;
        self.with_level[at] += value * level;
    }

    fn add_each(&mut self, values: &[f64], level: f64) {
        add_scaled(&mut self.plain, 1.0, values);
        add_scaled(&mut self.with_level, level, values);
        vectorised(
            #[inline(always)]
            || self.squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value),
        );
    }

    fn merge(&mut self, other: &Self) {
        add_scaled(&mut self.plain, 1.0, &other.plain);
        add_scaled(&mut self.squares, 1.0, &other.squares);
        add_scaled(&mut self.with_level, 1.0, &other.with_level);
    }
}

struct Moments {
    samples: f64,
    levels: Sums,
    genes: Sums,
    scores: Sums,
    /// By edge: Σ y S.
    products: Vec<f64>,
}

impl Moments {
    fn new(pattern: &Pattern) -> Self {
        let (genes, scores) = (Sums::new(pattern.gene_count()), Sums::new(pattern.tf_count()));
        Self { samples: 0.0, levels: Sums::new(1), genes, scores, products: vec![0.0; pattern.edge_count()] }
    }
}

/// Learns the weights from the samples themselves, as a fit's `sample_score` does. Every gene must be measured.
pub struct Learner<'a> {
    pattern: &'a Pattern,
    reading: Reading,
    of_network: Loadings,
    moments: Moments,
}

impl<'a> Learner<'a> {
    pub fn new(pattern: &'a Pattern, reading: Reading, constants: &Constants) -> Self {
        let all = Vec::from_iter(0..pattern.tf_count());
        let of_network =
            Loadings::new(pattern, &network_loadings(pattern, constants), &all, &reading.is_measured);
        Self { pattern, reading, of_network, moments: Moments::new(pattern) }
    }

    fn of_tile(&self, block: Block, tile: std::ops::Range<usize>) -> Moments {
        let (mut moments, mut sample) = (Moments::new(self.pattern), self.reading.new_sample());
        let mut scores = vec![0.0; self.pattern.tf_count()];
        for place in tile {
            self.reading.read(block, place, &mut sample);
            self.of_network.sums(&sample, &mut scores);
            moments.levels.add_one(0, sample.level, sample.level);
            moments.scores.add_each(&scores, sample.level);
            for (&gene, &value) in sample.genes.iter().zip(&sample.values) {
                moments.genes.add_one(gene as usize, value, sample.level);
                let edges = self.of_network.edges(gene);
                let products = moments.products[edges.clone()].iter_mut().zip(&self.of_network.tfs[edges]);
                products.for_each(|(product, &tf)| *product += value * scores[tf as usize]);
            }
        }
        moments
    }

    pub fn add(&mut self, block: Block) {
        let tiles: Vec<Moments> = block.tiles().map(|tile| self.of_tile(block, tile)).collect();
        self.moments.samples += block.samples() as f64;
        for tile in tiles {
            self.moments.levels.merge(&tile.levels);
            self.moments.genes.merge(&tile.genes);
            self.moments.scores.merge(&tile.scores);
            add_scaled(&mut self.moments.products, 1.0, &tile.products);
        }
    }

    /// `None` if the samples do not vary.
    pub fn finish(self) -> Option<Scorer> {
        let Moments { samples, levels, genes, scores, products } = &self.moments;
        let centred = |products: f64, first: f64, second: f64| products - first * second / samples;
        let level = levels.plain[0];
        let mut by_edge = self.of_network.values.clone();
        let mut scatter = 0.0;
        for (gene, &total) in genes.plain.iter().enumerate() {
            let alone = centred(genes.squares[gene], total, total);
            scatter += alone;
            let square = alone - 2.0 * centred(genes.with_level[gene], total, level)
                + centred(levels.squares[0], level, level);
            for (edge, &tf) in self.pattern.edges(gene).zip(self.pattern.regulators(gene)) {
                let with_all =
                    centred(products[edge] - scores.with_level[tf], total - level, scores.plain[tf]);
                let whole = centred(scores.squares[tf], scores.plain[tf], scores.plain[tf]);
                // A target that goes with the rest counts for up to twice as much. No sign is reversed.
                by_edge[edge] +=
                    by_edge[edge].abs() * cosine(by_edge[edge], square.max(0.0), with_all, whole);
            }
        }
        self.pattern.normalise_regulons(&mut by_edge);
        let means = Vec::from_iter(genes.plain.iter().map(|total| total / samples));
        let variance = scatter / (samples * means.len() as f64);
        let centre = Centre { means: &means, level: level / samples, variance };
        let all = Vec::from_iter(0..self.pattern.tf_count());
        (scatter > f64::EPSILON.sqrt() * sum(&genes.squares))
            .then(|| Scorer::new(self.pattern, self.reading, &by_edge, &all, centre))
    }
}
