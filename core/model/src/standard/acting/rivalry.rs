//! The rivals of one TF on all its targets, so that a profile is multiplied by each one's activity only once.

use ndarray::Array2;

use super::regulon::Target;
use crate::numeric::simd::{add_all_scaled, dot};
use crate::row;

pub(super) struct Rivalry<'a> {
    /// Each distinct activity.
    activities: Vec<&'a [f64]>,
    /// For each target's rivals in turn: the place of its activity, its product with the profile, and its loading.
    places: Vec<u32>,
    products: Vec<f64>,
    loadings: Vec<f64>,
}

impl<'a> Rivalry<'a> {
    #[inline(always)]
    pub fn new(targets: &[Target], activity: &'a Array2<f64>) -> Self {
        let mut place_of = vec![u32::MAX; activity.nrows()];
        let mut activities = Vec::new();
        let mut places = Vec::new();
        for rival in targets.iter().flat_map(|target| &target.cavity.rivals) {
            if place_of[rival.row] == u32::MAX {
                place_of[rival.row] = activities.len() as u32;
                activities.push(row(activity.view(), rival.row));
            }
            places.push(place_of[rival.row]);
        }
        Self { activities, products: vec![0.0; places.len()], loadings: vec![0.0; places.len()], places }
    }

    /// By target: aᵀ M a.
    #[inline(always)]
    pub fn squares(&mut self, targets: &[Target], profile: &[f64]) -> Vec<f64> {
        let mut by_activity = vec![0.0; self.activities.len()];
        for (product, activity) in by_activity.iter_mut().zip(&self.activities) {
            *product = dot(activity, profile);
        }
        for (product, &place) in self.products.iter_mut().zip(&self.places) {
            *product = by_activity[place as usize];
        }
        let mut squares = vec![dot(profile, profile); targets.len()];
        let mut first = 0;
        for (square, Target { cavity, .. }) in squares.iter_mut().zip(targets) {
            let own = first..first + cavity.rivals.len();
            first = own.end;
            *square = (*square - cavity.load(&self.products[own.clone()], &mut self.loadings[own])).max(0.0);
        }
        squares
    }

    /// sum += Σ weight · (a − M a) over the targets, for the profile that [`Rivalry::squares`] was last given.
    #[inline(always)]
    pub fn add_taken(&self, targets: &[Target], weights: impl Iterator<Item = f64>, sum: &mut [f64]) {
        let mut by_activity = vec![0.0; self.activities.len()];
        let mut rivals = self.places.iter().zip(&self.loadings);
        for (target, weight) in targets.iter().zip(weights) {
            for (&place, loading) in rivals.by_ref().take(target.cavity.rivals.len()) {
                by_activity[place as usize] += weight * loading;
            }
        }
        let length = self.activities.first().map_or(0, |activity| activity.len());
        add_all_scaled(&mut sum[..length], by_activity.into_iter().zip(self.activities.iter().copied()));
    }
}
