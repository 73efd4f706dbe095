//! The cavities of one TF's targets, laid out so that a profile is multiplied by each co-regulator's activity only once.

use std::ops::Range;

use super::ProfileEvidence;
use super::cavity::{Cavity, CoRegulator, QUAD, Quad, Sizes};
use super::edge::Overlaps;
use crate::data::orientation::usual_sign;
use crate::numeric::lanes::{Lanes, add_product};
use crate::numeric::simd::{LANES, dot, vectorised};

pub(super) struct Target<'a> {
    pub gene: usize,
    /// The share of an independent target that it counts for.
    pub count: f64,
    pub sizes: Sizes,
    cavity: &'a Cavity,
    /// The place among its co-regulators of the TF that is taken not to act.
    absent: Option<usize>,
    /// Its part of the values by co-regulator.
    quads: Range<usize>,
}

pub(super) struct Targets<'a> {
    evidence: &'a ProfileEvidence<'a>,
    pub all: Vec<Target<'a>>,
    pub genes: &'a [usize],
    /// What an unknown sign counts as.
    pub usual_sign: f64,
    /// By target: its sign, the share of the dimensions that its co-regulators leave, and how it lies to the last profile.
    pub signs: Vec<Lanes>,
    pub kept: Vec<Lanes>,
    /// By target: the probability that its edge can work.
    pub beliefs: Vec<Lanes>,
    pub overlaps: Vec<Overlaps>,
    /// By target: aᵀ M a for the mean of that profile.
    squares: Vec<Lanes>,
    /// The distinct rows of the co-regulators' activities.
    rows: Vec<usize>,
    /// By co-regulator, for each target in turn: its place among those rows, and its entries of w, A a and K⁻¹ A a.
    places: Vec<u32>,
    weights: Vec<Quad>,
    products: Vec<Quad>,
    loadings: Vec<Quad>,
}

#[inline(always)]
fn total(quad: Quad) -> f64 {
    (quad[0] + quad[2]) + (quad[1] + quad[3])
}

#[inline(always)]
fn inner(a: &[Quad], b: &[Quad]) -> f64 {
    let mut sums = [0.0; QUAD];
    for (&a, &b) in a.iter().zip(b) {
        sums = add_product(sums, a, b);
    }
    total(sums)
}

impl<'a> Targets<'a> {
    /// Each as if the TF `absent` did not act.
    pub fn new(evidence: &'a ProfileEvidence<'a>, tf: usize, absent: Option<usize>) -> Self {
        let pattern = &evidence.data.pattern;
        let genes = pattern.target_genes(tf);
        let quads: usize =
            genes.iter().map(|&gene| evidence.cavities[gene].co_regulators.len().div_ceil(QUAD)).sum();
        let by_target = vec![[0.0; LANES]; genes.len().div_ceil(LANES)];
        let by_co_regulator = vec![[0.0; QUAD]; quads];
        let mut new = Self {
            evidence,
            all: Vec::with_capacity(genes.len()),
            genes,
            usual_sign: usual_sign(pattern, tf),
            overlaps: vec![Overlaps::EMPTY; by_target.len()],
            signs: by_target.clone(),
            kept: by_target.clone(),
            beliefs: vec![[1.0; LANES]; by_target.len()],
            squares: by_target,
            rows: Vec::new(),
            places: vec![0; QUAD * quads],
            weights: by_co_regulator.clone(),
            products: by_co_regulator.clone(),
            loadings: by_co_regulator,
        };
        // One more than each row's place, or 0.
        let mut numbers = vec![0u32; evidence.held.row_count()];
        for (place, (gene, edge)) in pattern.targets(tf).enumerate() {
            new.signs.as_flattened_mut()[place] = pattern.signs()[edge].into();
            new.beliefs.as_flattened_mut()[place] = pattern.beliefs()[edge];
            new.push(gene, evidence.count(edge), absent, &mut numbers);
        }
        new
    }

    fn push(&mut self, gene: usize, count: f64, absent_tf: Option<usize>, numbers: &mut [u32]) {
        let cavity = &self.evidence.cavities[gene];
        let first = self.all.last().map_or(0, |last| last.quads.end);
        let quads = first..first + cavity.co_regulators.len().div_ceil(QUAD);
        let mut absent = None;
        for (i, (co_regulator, place)) in
            cavity.co_regulators.iter().zip(&mut self.places[QUAD * first..]).enumerate()
        {
            if numbers[co_regulator.row] == 0 {
                self.rows.push(co_regulator.row);
                numbers[co_regulator.row] = self.rows.len() as u32;
            }
            *place = numbers[co_regulator.row] - 1;
            absent = if Some(co_regulator.tf) == absent_tf { Some(i) } else { absent };
        }
        let weights = self.weights[quads.clone()].as_flattened_mut();
        weights.iter_mut().zip(&cavity.weights).for_each(|(copy, weight)| *copy = *weight);
        let sizes = absent.map_or(cavity.sizes, |absent| cavity.without(absent, weights));
        let place = self.all.len();
        self.kept.as_flattened_mut()[place] = (1.0 - sizes.lost / self.evidence.dimensions).max(0.0);
        self.evidence.put(&mut self.overlaps, place, gene, sizes.error, count);
        self.all.push(Target { gene, count, sizes, cavity, absent, quads });
    }

    /// Sets the overlaps with a profile a that has this variance in each dimension.
    pub fn face(&mut self, profile: &[f64], variance: f64) {
        let mut by_row = vec![0.0; self.rows.len()];
        let mut along = vec![[0.0; LANES]; self.overlaps.len()];
        self.evidence.held.rows().dots(&self.rows, profile, &mut by_row);
        self.evidence.genes().dots(self.genes, profile, along.as_flattened_mut());
        vectorised(
            #[inline(always)]
            || {
                for (product, &place) in self.products.as_flattened_mut().iter_mut().zip(&self.places) {
                    *product = by_row[place as usize];
                }
                let whole = dot(profile, profile);
                let by_target = along.as_flattened_mut().iter_mut().zip(self.squares.as_flattened_mut());
                for (target, (along, square)) in self.all.iter().zip(by_target) {
                    *square = whole;
                    if !target.quads.is_empty() {
                        let products = &self.products[target.quads.clone()];
                        let loadings = &mut self.loadings[target.quads.clone()];
                        target.cavity.load(target.absent, products, loadings);
                        *along -= inner(products, &self.weights[target.quads.clone()]);
                        *square = (whole - inner(products, loadings)).max(0.0);
                    }
                }
                let spread = [self.evidence.dimensions * variance; LANES];
                for (block, overlaps) in self.overlaps.iter_mut().enumerate() {
                    overlaps.along = along[block];
                    overlaps.square = add_product(self.squares[block], self.kept[block], spread);
                }
            },
        );
    }

    /// Σ factor · y over the targets, plus each co-regulator's activity times its coefficients. `coefficient` takes a target's
    /// place, one of its co-regulators, and that co-regulator's place in the values by co-regulator.
    #[inline(always)]
    fn sum(&self, factors: &[f64], coefficient: impl Fn(usize, usize, usize) -> f64) -> Vec<f64> {
        let mut by_row = vec![0.0; self.rows.len()];
        for (place, target) in self.all.iter().enumerate() {
            let first = QUAD * target.quads.start;
            for (co_regulator, &row) in
                self.places[first..][..target.cavity.co_regulators.len()].iter().enumerate()
            {
                by_row[row as usize] += coefficient(place, co_regulator, first + co_regulator);
            }
        }
        let mut sum = vec![0.0; self.evidence.genes().length()];
        self.evidence.genes().add(self.genes, 1.0, factors, &mut sum);
        self.evidence.held.rows().add(&self.rows, 1.0, &by_row, &mut sum);
        sum
    }

    /// Σ factor · r.
    pub fn sum_residuals(&self, factors: &[f64]) -> Vec<f64> {
        self.sum(factors, |place, co_regulator, _| {
            let Target { cavity, absent, .. } = &self.all[place];
            if *absent == Some(co_regulator) {
                0.0
            } else {
                -factors[place] * cavity.co_regulators[co_regulator].mean
            }
        })
    }

    /// Σ factor · M r.
    pub fn sum_filtered(&self, factors: &[f64]) -> Vec<f64> {
        let weights = self.weights.as_flattened();
        self.sum(factors, |place, _, at| -factors[place] * weights[at])
    }

    /// Σ pull · M r + precision · (a − M a), for the last profile.
    pub fn sum_pulls(&self, pulls: &[f64], precisions: &[f64]) -> Vec<f64> {
        let [weights, loadings] = [&self.weights, &self.loadings].map(|values| values.as_flattened());
        self.sum(pulls, |place, _, at| precisions[place] * loadings[at] - pulls[place] * weights[at])
    }

    /// Gives each target the overlaps with a profile of its own, a′ = a − α M r + β M a. `steps` gives its α, its β and the
    /// variance of a′.
    pub fn face_each(&mut self, profile: &[f64], steps: impl Fn(usize) -> [f64; 3]) {
        self.face(profile, 0.0);
        let whole = dot(profile, profile);
        vectorised(
            #[inline(always)]
            || {
                for (place, target) in self.all.iter().enumerate() {
                    let [alpha, beta, variance] = steps(place);
                    let (overlaps, lane) = (&mut self.overlaps[place / LANES], place % LANES);
                    let products = &mut self.products[target.quads.clone()];
                    let loadings = &mut self.loadings[target.quads.clone()];
                    let weights = self.weights[target.quads.clone()].as_flattened();
                    // With f = M r and h = M a, the normal equations give A f = D (w − m) and A h = D · loadings.
                    let (a_f, a_h, f_f) =
                        (overlaps.along[lane], overlaps.square[lane], target.sizes.filtered);
                    let (mut h_f, mut h_h) = (a_f, a_h);
                    for (i, &CoRegulator { mean, precision, .. }) in
                        target.cavity.co_regulators.iter().enumerate()
                    {
                        let precision = if target.absent == Some(i) { 0.0 } else { precision };
                        let loading = loadings.as_flattened()[i];
                        let (with_f, with_h) = (precision * (weights[i] - mean), precision * loading);
                        h_f -= loading * with_f;
                        h_h -= loading * with_h;
                        products.as_flattened_mut()[i] += beta * with_h - alpha * with_f;
                    }
                    let added = alpha * alpha * f_f + beta * beta * h_h - 2.0 * alpha * beta * h_f;
                    let length = whole + 2.0 * (beta * a_h - alpha * a_f) + added;
                    target.cavity.load(target.absent, products, loadings);
                    let dimensions = self.kept[place / LANES][lane] * self.evidence.dimensions;
                    overlaps.along[lane] = a_f - alpha * f_f + beta * h_f;
                    overlaps.square[lane] =
                        (length - inner(products, loadings)).max(0.0) + dimensions * variance;
                }
            },
        );
    }
}
