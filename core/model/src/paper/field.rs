//! What the expression data say about one TF's activity, given the weights and the other TFs.

use ndarray::ArrayView2;
use rayon::prelude::*;

use crate::Data;
use crate::numeric::simd::{add_all_scaled, add_scaled, vectorised};
use crate::numeric::tiles::Tiles;
use crate::numeric::{batch, split_at_offsets};
use crate::paper::weights::WeightsView;

/// The expected log-likelihood as a function of one TF's activity z at one point,
/// `linear · z − ½ quadratic · z²`: equation 6 of docs/model.md.
#[derive(Debug)]
pub(crate) struct Field<'a> {
    data: &'a Data,
    weights: WeightsView<'a>,
    precision: &'a [f64],
    /// Σ_g v_g <c_gi c_gj>, by pair.
    coupling: Vec<f64>,
    /// By TF: Σ_g v_g <c_gi baseline_g>, and Σ_g v_g <c_gi>.
    constants: Vec<[f64; 2]>,
    drive: Tiles,
    /// `drive` holds the neighbours of later colours.
    one_pass: bool,
    /// What every gene has in common at each point, apart from its regulators.
    pub levels: Option<Vec<f64>>,
}

/// For each TF, some of its neighbours, each with minus their coupling.
type Later = Vec<Vec<(f64, usize)>>;

impl<'a> Field<'a> {
    /// Given `activities`, it serves for one pass through the colours in order, starting from them. That is
    /// faster, since the neighbours that come later are then added in cache.
    pub fn new(
        data: &'a Data,
        weights: WeightsView<'a>,
        precision: &'a [f64],
        activities: Option<ArrayView2<f64>>,
    ) -> Self {
        let pattern = &data.pattern;
        let mut field = Self {
            data,
            weights,
            precision,
            coupling: coupling(data, weights, precision),
            constants: vec![[0.0; 2]; pattern.tf_count()],
            drive: Tiles::zeros(0, 0, 1),
            one_pass: activities.is_some(),
            levels: None,
        };
        let mut pulls = vec![0.0; pattern.edge_count()];
        for gene in 0..pattern.gene_count() {
            for (edge, &tf) in pattern.edges(gene).zip(pattern.regulators(gene)) {
                pulls[edge] = precision[gene] * weights.mean[edge];
                field.constants[tf][0] += precision[gene] * field.with_baseline(gene, edge);
                field.constants[tf][1] += pulls[edge];
            }
        }
        let neighbours = |tf: usize| {
            let later =
                pattern.pairs(tf).filter(|&(_, other)| pattern.colour_of(other) > pattern.colour_of(tf));
            later.map(|(pair, other)| (-field.coupling[pair], other)).collect()
        };
        let later: Option<Later> = activities
            .map(|_| (0..pattern.tf_count()).into_par_iter().with_min_len(256).map(neighbours).collect());
        field.drive = drive(data, &pulls, later.as_ref().zip(activities));
        field
    }

    /// <c · baseline> for one edge.
    #[inline(always)]
    fn with_baseline(&self, gene: usize, edge: usize) -> f64 {
        let product = |b: crate::paper::weights::Baseline<&[f64]>| {
            b.covariance[edge] + b.mean[gene] * self.weights.mean[edge]
        };
        self.weights.baseline.map_or(0.0, product)
    }

    /// Fills in both coefficients at every point, given every TF's mean activity.
    #[inline(always)]
    pub fn fill<'z>(
        &self,
        tf: usize,
        activity: impl Fn(usize) -> &'z [f64],
        linear: &mut [f64],
        quadratic: &mut [f64],
    ) {
        let data = self.data;
        let pattern = &self.data.pattern;
        let weights = self.weights;
        let [level, pull] = self.constants[tf];
        linear.fill(-level);
        if let Some(levels) = &self.levels {
            add_scaled(linear, -pull, levels);
        }
        let with_itself = pattern.pair(tf, tf).map_or(0.0, |pair| self.coupling[pair]);
        let in_drive = |other: usize| self.one_pass && pattern.colour_of(other) > pattern.colour_of(tf);
        let others = pattern.pairs(tf).filter(|&(_, other)| other != tf && !in_drive(other));
        add_all_scaled(linear, others.map(|(pair, other)| (-self.coupling[pair], activity(other))));
        for ((linear, quadratic), n) in linear.iter_mut().zip(quadratic.iter_mut()).zip(data.replicates()) {
            *linear *= n;
            *quadratic = with_itself * n;
        }
        for (tile, linear) in linear.chunks_mut(self.drive.width()).enumerate() {
            add_scaled(linear, 1.0, self.drive.row(tile, tf));
        }
        for (gene, edge) in pattern.targets(tf).take_while(|_| data.has_holes()) {
            // The sums above counted every cell; give back those that are missing.
            for &(point, missing) in &data.genes()[gene].holes {
                let weight = missing * self.precision[gene];
                let level = self.levels.as_ref().map_or(0.0, |levels| levels[point]);
                linear[point] += weight * (self.with_baseline(gene, edge) + level * weights.mean[edge]);
                for (cell, other) in pattern.block_row(gene, edge).zip(pattern.edges(gene)) {
                    let product =
                        weight * (weights.covariance[cell] + weights.mean[edge] * weights.mean[other]);
                    if other == edge {
                        quadratic[point] -= product;
                    } else {
                        linear[point] += product * activity(pattern.edge_tfs()[other])[point];
                    }
                }
            }
        }
    }
}

/// Σ_g v_g <c_gi c_gj>, by pair.
fn coupling(data: &Data, weights: WeightsView, precision: &[f64]) -> Vec<f64> {
    let pattern = &data.pattern;
    let starts = pattern.pair_starts();
    let mut coupling = vec![0.0; pattern.pair_count()];
    let tfs = split_at_offsets(&mut coupling, &starts).into_par_iter().enumerate();
    tfs.with_min_len(batch(4 * pattern.cell_count() / pattern.tf_count().max(1))).for_each(
        |(tf, couplings)| {
            for (gene, edge) in pattern.targets(tf) {
                let row = pattern.block_row(gene, edge);
                let cells = pattern.cell_pairs()[row.clone()].iter().zip(&weights.covariance[row]);
                for (other, (&pair, covariance)) in weights.mean[pattern.edges(gene)].iter().zip(cells) {
                    couplings[pair as usize - starts[tf]] +=
                        precision[gene] * (covariance + weights.mean[edge] * other);
                }
            }
        },
    );
    coupling
}

/// Σ_g v_g <c_gi> y_gt, in one pass over the expression, less the pull of each TF's `later` neighbours.
fn drive(data: &Data, pulls: &[f64], later: Option<(&Later, ArrayView2<f64>)>) -> Tiles {
    let pattern = &data.pattern;
    let genes = data.tiles();
    let width = genes.width();
    let n = data.point_count();
    let mut drive = Tiles::zeros(pattern.tf_count(), n, width);
    let later = later.map(|(later, activities)| (later, Tiles::of(activities, width)));
    drive.tiles_mut().enumerate().for_each(|(tile, drive)| {
        vectorised(
            #[inline(always)]
            || {
                if let Some((later, activities)) = &later {
                    for (row, neighbours) in drive.chunks_exact_mut(width).zip(later.iter()) {
                        add_all_scaled(
                            row,
                            neighbours.iter().map(|&(pull, other)| (pull, activities.row(tile, other))),
                        );
                        row.iter_mut()
                            .zip(&data.replicates()[tile * width..])
                            .for_each(|(pull, n)| *pull *= n);
                    }
                }
                for (&[gene, tf], &pull) in pattern.ends().iter().zip(pulls) {
                    add_scaled(
                        &mut drive[tf as usize * width..][..width],
                        pull,
                        genes.row(tile, gene as usize),
                    );
                }
            },
        );
    });
    drive
}
