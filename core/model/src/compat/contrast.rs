//! Which TFs differ between two arms?
//!
//! Each sample gets a score for each TF from its own expression, so replicates scatter as they really do. A difference
//! must pass two tests: a moderated F test against that scatter, and the test of `regulons` on the genes'
//! differences. The larger p-value is kept.

mod layout;

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, FisherSnedecor, StudentsT};

pub use layout::Member;

use super::regulons::{Credit, Regulons, Whitened, blended_loadings};
use crate::data::levels;
use crate::numeric::simd::{add_scaled, dot};
use crate::numeric::variance_prior::moderate;
use crate::summary::description::network_loadings;
use crate::{Data, row, row_mut};
use layout::Layout;

/// The share of repeats of the experiment in which an interval holds the true difference.
const COVERAGE: f64 = 0.95;
/// The half width of such an interval, as a multiple of a known standard deviation.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;
const DECOYS: usize = 10_000;
/// A contrast may have one time only. Scaled to length 1, a gene would then keep nothing but its sign, so the whole
/// median squared length is added first.
const FLAT: f64 = 1.0;

/// What a fit says of how the TFs share their targets.
#[derive(Debug, Clone, Copy)]
pub struct Fitted<'a> {
    /// By edge.
    pub weights: &'a [f64],
    /// By gene.
    pub precision: &'a [f64],
    /// TFs by points.
    pub p_on: ArrayView2<'a, f64>,
    /// At 0, each regulon is scored alone, by the network's signs.
    pub trust: f64,
}

/// Differences are A less B, in units of the data's spread.
#[derive(Debug, Clone)]
pub struct Contrast {
    /// TFs by times.
    pub difference: Array2<f64>,
    /// Half the width of its interval.
    pub margin: Array2<f64>,
    /// By TF.
    pub p_values: Vec<f64>,
    /// Otherwise the p-values and the intervals rest on arbitrary genes alone.
    pub replicated: bool,
}

/// `blocks` gives each member's level in each factor. Every stratum must hold both arms.
pub fn test(data: &Data, fitted: Fitted, members: &[Member], blocks: &[Vec<usize>], seed: u64) -> Contrast {
    let pattern = &data.pattern;
    let layout = Layout::new(members, blocks);
    let states = Array2::from_shape_fn((pattern.tf_count(), members.len()), |(tf, member)| {
        fitted.p_on[[tf, data.design.sample_points[members[member].sample]]]
    });
    let residuals = residuals(data, fitted, &states, members, &layout);
    let scores = scores(data, fitted, &states, &residuals);

    let by_gene = layout.differences(&residuals);
    let gene_spread = by_gene.std_axis(ndarray::Axis(0), 0.0);
    let credit = Credit { pattern, weights: fitted.weights, trust: fitted.trust };
    let profiles = Whitened::of(by_gene, layout.differences(&states), FLAT, data.variance());
    let regulons = Regulons::of_profiles(credit, profiles);
    let against_genes = regulons.against(&regulons.decoys(DECOYS, seed)).log_p;
    let mut p_values = Vec::from_iter(against_genes.into_iter().map(f64::exp));

    let difference = layout.differences(&scores);
    // A score's loadings have length 1, so arbitrary genes would give it their own spread.
    let mut margin = Array2::from_shape_fn(difference.dim(), |(_, time)| NORMAL_QUANTILE * gene_spread[time]);
    let replicated = layout.full.freedom() > 0;
    if replicated {
        against_replicates(&layout, &scores, f64::EPSILON * data.variance(), &mut p_values, &mut margin);
    }
    let unit = data.variance().sqrt();
    Contrast { difference: difference / unit, margin: margin / unit, p_values, replicated }
}

/// Raises each p-value to that of the F tests, and gives the intervals.
fn against_replicates(
    layout: &Layout,
    scores: &Array2<f64>,
    least_variance: f64,
    p_values: &mut [f64],
    margin: &mut Array2<f64>,
) {
    let own_freedom = layout.full.freedom() as f64;
    let variance_of =
        |tf: usize| (layout.full.unexplained(row(scores.view(), tf)) / own_freedom).max(least_variance);
    let (variances, freedom) = moderate(&Vec::from_iter((0..scores.nrows()).map(variance_of)), own_freedom);
    let quantile =
        StudentsT::new(0.0, 1.0, freedom).map_or(NORMAL_QUANTILE, |t| t.inverse_cdf(0.5 + 0.5 * COVERAGE));
    let errors = layout.standard_errors();
    for (tf, variance) in variances.into_iter().enumerate() {
        let score = row(scores.view(), tf);
        let unexplained = layout.null.unexplained(score);
        let p_value = |model: &crate::numeric::blocks::Blocks| {
            let gained = (layout.null.freedom() - model.freedom()) as f64;
            let f = (unexplained - model.unexplained(score)).max(0.0) / (gained * variance);
            FisherSnedecor::new(gained, freedom).map_or(1.0, |null| null.sf(f))
        };
        // A steady difference is found sooner by a test of its own. Bonferroni pays for looking twice.
        let tests = if layout.level.freedom() == layout.full.freedom() { 1.0 } else { 2.0 };
        let either = tests * p_value(&layout.level).min(p_value(&layout.full));
        p_values[tf] = p_values[tf].max(either.min(1.0));
        row_mut(margin, tf)
            .iter_mut()
            .zip(&errors)
            .for_each(|(margin, error)| *margin = quantile * variance.sqrt() * error);
    }
}

/// Genes by members: y − ρ Σ c p, centred in each stratum, less each sample's level. A missing cell takes its stratum's
/// mean, which favours neither arm.
fn residuals(
    data: &Data,
    fitted: Fitted,
    states: &Array2<f64>,
    members: &[Member],
    layout: &Layout,
) -> Array2<f64> {
    let pattern = &data.pattern;
    let mut residuals = Array2::zeros((pattern.gene_count(), members.len()));
    let rows = residuals.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(members.len());
    rows.enumerate().with_min_len(64).for_each(|(gene, residual)| {
        residual
            .iter_mut()
            .zip(members)
            .for_each(|(value, member)| *value = data.expression(gene)[member.sample]);
        for (edge, &tf) in pattern.edges(gene).zip(pattern.regulators(gene)) {
            add_scaled(residual, -fitted.trust * fitted.weights[edge], row(states.view(), tf));
        }
        crate::numeric::blocks::centre_within(residual, &layout.strata);
    });
    if let Some(levels) = levels::medians(pattern, residuals.view()) {
        residuals -= &ndarray::aview1(&levels);
    }
    residuals
}

/// TFs by members: Σ u r over the targets, with the TF's own part given back, and u ∝ (1 − ρ) signs + ρ v c.
fn scores(data: &Data, fitted: Fitted, states: &Array2<f64>, residuals: &Array2<f64>) -> Array2<f64> {
    let pattern = &data.pattern;
    let by_signs = network_loadings(pattern, &Default::default());
    let loadings = blended_loadings(pattern, fitted.weights, fitted.precision, &by_signs, fitted.trust);
    let mut scores = Array2::zeros(states.dim());
    for tf in 0..pattern.tf_count() {
        let score = row_mut(&mut scores, tf);
        pattern
            .targets(tf)
            .for_each(|(gene, edge)| add_scaled(score, loadings[edge], row(residuals.view(), gene)));
        let (fitted_weights, weights): (Vec<f64>, Vec<f64>) =
            pattern.targets(tf).map(|(_, edge)| (loadings[edge], fitted.weights[edge])).unzip();
        add_scaled(score, fitted.trust * dot(&fitted_weights, &weights), row(states.view(), tf));
    }
    scores
}
