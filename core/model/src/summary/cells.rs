//! The score of [`super::description`], for samples that come a block at a time and hold mostly zeros.
//!
//! S = Σ_g x_g (y_g − level) is linear, so a sample costs only its entries that are not 0. What centring would take from every
//! gene is one number for each TF, and the weights x follow from sums over the samples.

use std::f64::consts::LOG2_E;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::description::network_loadings;
use crate::data::cosines::cosine;
use crate::data::levels::{FEWEST_TFS, medians, middle};
use crate::numeric::simd::{add_scaled, dot, ln, sum, vectorised};
use crate::standard::Constants;
use crate::{Data, Pattern};

/// The samples that one thread takes at a time. It is fixed, so that sums do not depend on the threads.
const TILE: usize = 256;
const ABSENT: u32 = u32::MAX;

/// Samples as a compressed sparse matrix, with a file's own rows.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub starts: &'a [usize],
    pub rows: &'a [u32],
    pub values: &'a [f64],
}

impl Block<'_> {
    pub fn samples(&self) -> usize {
        self.starts.len() - 1
    }

    fn tiles(&self) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
        (0..self.samples()).into_par_iter().step_by(TILE).map(|first| first..self.samples().min(first + TILE))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    AsGiven,
    /// log₂(value + 1).
    Log2,
    /// log₂(counts per million + 1).
    LogCpm,
}

/// How a file's entries become a sample's expression and its level.
pub struct Reading {
    /// By row: its gene.
    genes: Vec<u32>,
    /// By gene: the share of each of its rows. Counts are added, and other values averaged.
    shares: Vec<f64>,
    is_measured: Vec<bool>,
    measured_count: f64,
    transform: Transform,
    /// By gene, if it is known: its mean, which stands in for a missing value.
    pub usual: Option<Vec<f64>>,
    /// The level is the median gene's change from `usual`. Where most values are 0 the median says little, and it is the mean.
    pub by_median: bool,
    has_levels: bool,
}

/// One sample's genes that are not 0.
struct Sample {
    genes: Vec<u32>,
    values: Vec<f64>,
    level: f64,
    /// By gene: its place among those.
    places: Vec<u32>,
}

impl Reading {
    /// `rows` are the file's rows for each gene. A gene that has none counts as unchanged.
    pub fn new(pattern: &Pattern, rows: &[Vec<usize>], row_count: usize, transform: Transform) -> Self {
        let mut genes = vec![ABSENT; row_count];
        for (gene, rows) in rows.iter().enumerate() {
            rows.iter().for_each(|&row| genes[row] = gene as u32);
        }
        let share =
            |rows: &Vec<usize>| if transform == Transform::LogCpm { 1.0 } else { 1.0 / rows.len() as f64 };
        let shares = rows.iter().map(share).collect();
        let is_measured = rows.iter().map(|rows| !rows.is_empty()).collect();
        let measured_count = rows.iter().filter(|rows| !rows.is_empty()).count() as f64;
        Self {
            genes,
            shares,
            is_measured,
            measured_count,
            transform,
            usual: None,
            by_median: false,
            has_levels: pattern.tf_count() >= FEWEST_TFS,
        }
    }

    fn new_sample(&self) -> Sample {
        Sample {
            genes: Vec::new(),
            values: Vec::new(),
            level: 0.0,
            places: vec![ABSENT; self.is_measured.len()],
        }
    }

    fn measured(&self) -> impl Iterator<Item = usize> {
        (0..self.is_measured.len()).filter(|&gene| self.is_measured[gene])
    }

    /// Keeps the entries that are of the network's genes, and joins those of one gene.
    fn gather(&self, rows: &[u32], values: &[f64], sample: &mut Sample) {
        let Sample { genes, values: kept, places, .. } = sample;
        genes.drain(..).for_each(|gene| places[gene as usize] = ABSENT);
        genes.resize(rows.len(), 0);
        kept.resize(rows.len(), 0.0);
        // Each entry is written and only some are kept, since a branch here could not be foreseen.
        let mut known = 0;
        for (&row, &value) in rows.iter().zip(values) {
            let gene = self.genes[row as usize];
            (genes[known], kept[known]) = (gene, value);
            known += usize::from(gene != ABSENT);
        }
        let mut distinct = 0;
        for entry in 0..known {
            let (gene, place) = (genes[entry], &mut places[genes[entry] as usize]);
            let value = self.shares[gene as usize] * kept[entry];
            if *place == ABSENT {
                (*place, genes[distinct], kept[distinct]) = (distinct as u32, gene, value);
                distinct += 1;
            } else {
                kept[*place as usize] += value;
            }
        }
        genes.truncate(distinct);
        kept.truncate(distinct);
    }

    fn read(&self, block: Block, place: usize, sample: &mut Sample) {
        let entries = block.starts[place]..block.starts[place + 1];
        let (rows, values) = (&block.rows[entries.clone()], &block.values[entries]);
        self.gather(rows, values, sample);
        let total = sum(values);
        let mut missing = Vec::new();
        let mut library = total;
        if total.is_nan() {
            missing.extend((0..sample.values.len()).filter(|&at| sample.values[at].is_nan()));
            library = values.iter().filter(|value| !value.is_nan()).sum();
        }
        let scale = if self.transform == Transform::LogCpm { 1e6 / library.max(f64::EPSILON) } else { 1.0 };
        if self.transform != Transform::AsGiven {
            vectorised(
                #[inline(always)]
                || sample.values.iter_mut().for_each(|value| *value = LOG2_E * ln(1.0 + scale * *value)),
            );
        }
        for at in missing {
            sample.values[at] =
                self.usual.as_ref().map_or(f64::NAN, |usual| usual[sample.genes[at] as usize]);
        }
        sample.level = match &self.usual {
            _ if !self.has_levels => 0.0,
            Some(usual) if self.by_median => {
                let value = |gene: usize| sample.values.get(sample.places[gene] as usize).unwrap_or(&0.0);
                middle(self.measured().map(|gene| value(gene) - usual[gene]).collect())
            }
            _ => sum(&sample.values) / self.measured_count,
        };
    }

    /// Adds a block to each gene's sum, and to its number of samples that are not missing.
    pub fn add_to_means(&self, block: Block, sums: &mut [f64], counts: &mut [f64]) {
        let mut sample = self.new_sample();
        counts.iter_mut().for_each(|count| *count += block.samples() as f64);
        for place in 0..block.samples() {
            self.read(block, place, &mut sample);
            for (&gene, value) in sample.genes.iter().zip(&sample.values) {
                if value.is_nan() { counts[gene as usize] -= 1.0 } else { sums[gene as usize] += value }
            }
        }
    }
}

/// The weights x of some TFs, by gene.
pub struct Loadings {
    starts: Vec<usize>,
    tfs: Vec<u32>,
    values: Vec<f64>,
    /// By TF: Σ x.
    totals: Vec<f64>,
}

impl Loadings {
    /// `by_edge` is in the pattern's order. The TFs are numbered by their places among `kept`, which are in order.
    fn new(pattern: &Pattern, by_edge: &[f64], kept: &[usize], is_measured: &[bool]) -> Self {
        let mut loadings =
            Self { starts: vec![0], tfs: Vec::new(), values: Vec::new(), totals: vec![0.0; kept.len()] };
        for gene in 0..pattern.gene_count() {
            for (edge, tf) in pattern.edges(gene).zip(pattern.regulators(gene)).filter(|_| is_measured[gene])
            {
                let Ok(place) = kept.binary_search(tf) else { continue };
                loadings.tfs.push(place as u32);
                loadings.values.push(by_edge[edge]);
                loadings.totals[place] += by_edge[edge];
            }
            loadings.starts.push(loadings.tfs.len());
        }
        loadings
    }

    fn edges(&self, gene: u32) -> std::ops::Range<usize> {
        self.starts[gene as usize]..self.starts[gene as usize + 1]
    }

    /// By TF: Σ x (y − level).
    fn sums(&self, sample: &Sample, sums: &mut [f64]) {
        sums.fill(0.0);
        add_scaled(sums, -sample.level, &self.totals);
        for (&gene, value) in sample.genes.iter().zip(&sample.values) {
            let edges = self.edges(gene);
            self.tfs[edges.clone()]
                .iter()
                .zip(&self.values[edges])
                .for_each(|(&tf, x)| sums[tf as usize] += x * value);
        }
    }
}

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

/// The zero and the unit of the scores.
struct Centre<'a> {
    means: &'a [f64],
    level: f64,
    variance: f64,
}

pub struct Scorer {
    reading: Reading,
    loadings: Loadings,
    /// By TF: the score is scale × (Σ x (y − level) − offset).
    offsets: Vec<f64>,
    scales: Vec<f64>,
}

impl Scorer {
    /// Under a fit's weights, and with the zero and the unit of its `data`.
    pub fn of_fit(data: &Data, mut reading: Reading, by_edge: &[f64], kept: &[usize]) -> Self {
        let means = Vec::from_iter(data.genes().iter().map(|gene| gene.mean));
        let samples = data.measured().len();
        let level = if !reading.has_levels {
            0.0
        } else if reading.by_median {
            let changes = Array2::from_shape_fn((means.len(), samples), |(gene, sample)| {
                data.expression(gene)[sample] - means[gene]
            });
            sum(&medians(&data.pattern, changes.view()).unwrap_or_default()) / samples as f64
        } else {
            reading.measured().map(|gene| means[gene]).sum::<f64>() / reading.measured_count
        };
        reading.usual = Some(means.clone());
        Self::new(
            &data.pattern,
            reading,
            by_edge,
            kept,
            Centre { means: &means, level, variance: data.variance() },
        )
    }

    fn new(pattern: &Pattern, reading: Reading, by_edge: &[f64], kept: &[usize], centre: Centre) -> Self {
        let (mut offsets, mut scales) = (Vec::new(), Vec::new());
        for &tf in kept {
            let targets = pattern.targets(tf).filter(|&(gene, _)| reading.is_measured[gene]);
            let (weights, usual): (Vec<f64>, Vec<f64>) =
                targets.map(|(gene, edge)| (by_edge[edge], centre.means[gene] - centre.level)).unzip();
            offsets.push(dot(&weights, &usual));
            // The share of Σ x² that was measured.
            scales.push(1.0 / (centre.variance.sqrt() * dot(&weights, &weights).max(f64::EPSILON.sqrt())));
        }
        Self {
            loadings: Loadings::new(pattern, by_edge, kept, &reading.is_measured),
            reading,
            offsets,
            scales,
        }
    }

    /// TFs by the block's samples.
    pub fn score(&self, block: Block) -> Array2<f32> {
        let tfs = self.offsets.len();
        let mut scores = Array2::zeros((tfs, block.samples()));
        let tiles = scores.axis_chunks_iter_mut(Axis(1), TILE).into_par_iter().zip(block.tiles());
        tiles.for_each(|(mut scores, tile)| {
            let (mut sample, mut sums) = (self.reading.new_sample(), vec![0.0; tfs]);
            let mut by_sample = Vec::with_capacity(tile.len() * tfs);
            for place in tile {
                self.reading.read(block, place, &mut sample);
                self.loadings.sums(&sample, &mut sums);
                let terms = sums.iter().zip(&self.offsets).zip(&self.scales);
                vectorised(
                    #[inline(always)]
                    || by_sample.extend(terms.map(|((sum, offset), scale)| (scale * (sum - offset)) as f32)),
                );
            }
            for (tf, mut row) in scores.rows_mut().into_iter().enumerate() {
                let row = row.as_slice_mut().expect("a tile's row is contiguous");
                row.iter_mut().zip(by_sample.chunks_exact(tfs)).for_each(|(score, all)| *score = all[tf]);
            }
        });
        scores
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use rand::Rng;

    use super::*;
    use crate::Edge;
    use crate::numeric::random_stream;
    use crate::summary::score::correlation;

    /// The scores from the dense matrix of genes by samples.
    fn plain(pattern: &Pattern, counts: &Array2<f64>) -> Array2<f64> {
        let logs = (counts * 1e6 / counts.sum_axis(Axis(0)) + 1.0).log2();
        let centred = &logs - &logs.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
        let genes = &centred - &centred.mean_axis(Axis(0)).unwrap();
        let first = network_loadings(pattern, &Constants::default());
        let score = |loadings: &[f64], tf: usize| {
            let parts = pattern.targets(tf).map(|(gene, edge)| &genes.row(gene) * loadings[edge]);
            parts.fold(Array1::zeros(genes.ncols()), |sum, part| sum + part)
        };
        let mut learned = first.clone();
        for tf in 0..pattern.tf_count() {
            for (gene, edge) in pattern.targets(tf) {
                let rest = score(&first, tf) - &genes.row(gene) * first[edge];
                learned[edge] += first[edge].abs() * correlation(&genes.row(gene).to_vec(), &rest.to_vec());
            }
        }
        pattern.normalise_regulons(&mut learned);
        let rows = Vec::from_iter((0..pattern.tf_count()).flat_map(|tf| score(&learned, tf)));
        Array2::from_shape_vec((pattern.tf_count(), genes.ncols()), rows).unwrap()
            / centred.pow2().mean().unwrap().sqrt()
    }

    #[test]
    fn blocks_of_sparse_samples_give_the_dense_scores() {
        let mut rng = random_stream(3, 0);
        let (genes, tfs, samples) = (90, 25, 600);
        let edges = (0..genes).flat_map(|gene| {
            (0..tfs).map(move |tf| Edge { gene, tf, sign: if gene % 4 == 0 { -1 } else { 1 } })
        });
        let edges = Vec::from_iter(edges.filter(|edge| (edge.gene + 3 * edge.tf) % 7 == 0));
        let pattern = Pattern::new(genes, tfs, &edges).unwrap();
        let counts =
            Array2::from_shape_simple_fn((genes, samples), || f64::from(rng.random_range(-9..5).max(0)));
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for sample in counts.columns() {
            for (row, &count) in (0..).zip(sample).filter(|entry| *entry.1 > 0.0) {
                rows.push(row);
                values.push(count);
            }
            starts.push(rows.len());
        }
        let block = |starts| Block { starts, rows: &rows, values: &values };
        let reading = Reading::new(
            &pattern,
            &Vec::from_iter((0..genes).map(|gene| vec![gene])),
            genes,
            Transform::LogCpm,
        );
        let mut learner = Learner::new(&pattern, reading, &Constants::default());
        learner.add(block(&starts[..=300]));
        learner.add(block(&starts[300..]));
        let scores = learner.finish().unwrap().score(block(&starts)).mapv(f64::from);
        assert!((scores - plain(&pattern, &counts)).iter().all(|gap| gap.abs() < 1e-5));
    }
}
