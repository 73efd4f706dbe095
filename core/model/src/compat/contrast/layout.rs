//! The linear models of a contrast, and its difference at each time.

use ndarray::Array2;
use rayon::prelude::*;

use crate::numeric::blocks::Blocks;
use crate::row;

/// A sample that takes part in a contrast. Strata and times count from 0.
#[derive(Debug, Clone, Copy)]
pub struct Member {
    pub sample: usize,
    /// It is in arm A.
    pub first_arm: bool,
    /// Samples of one stratum agree in their time and in every other factor of the design.
    pub stratum: usize,
    pub time: usize,
}

pub(super) struct Layout {
    pub strata: Vec<usize>,
    /// Strata and blocks: the arms are alike.
    pub null: Blocks,
    /// With one difference between the arms for all strata.
    pub level: Blocks,
    /// With a difference in each stratum.
    pub full: Blocks,
    /// Each member's time, and its weight in the difference at that time.
    weights: Vec<(usize, f64)>,
    times: usize,
}

impl Layout {
    pub fn new(members: &[Member], blocks: &[Vec<usize>]) -> Self {
        let strata = Vec::from_iter(members.iter().map(|member| member.stratum));
        let arms = Vec::from_iter(members.iter().map(|member| usize::from(member.first_arm)));
        let cells = Vec::from_iter(strata.iter().zip(&arms).map(|(stratum, arm)| 2 * stratum + arm));
        let times = members.iter().map(|member| member.time + 1).max().unwrap_or(0);

        // A stratum counts by its precision, n_A n_B / (n_A + n_B).
        let mut sizes = vec![[0.0; 2]; members.len()];
        strata.iter().zip(&arms).for_each(|(&stratum, &arm)| sizes[stratum][arm] += 1.0);
        let share = |member: &Member| {
            let [second, first] = sizes[member.stratum];
            (if member.first_arm { second } else { -first }) / (first + second)
        };
        let mut totals = vec![0.0; times];
        members.iter().for_each(|member| totals[member.time] += f64::max(share(member), 0.0));
        Self {
            null: Blocks::new(&strata, blocks),
            level: Blocks::new(&strata, &[blocks, &[arms]].concat()),
            full: Blocks::new(&cells, blocks),
            weights: members
                .iter()
                .map(|member| (member.time, share(member) / totals[member.time]))
                .collect(),
            strata,
            times,
        }
    }

    /// From rows by members to rows by times: A less B, without the blocks' effects.
    pub fn differences(&self, values: &Array2<f64>) -> Array2<f64> {
        let mut differences = Array2::zeros((values.nrows(), self.times));
        let rows = differences.as_slice_mut().expect("new arrays are contiguous").par_chunks_mut(self.times);
        rows.enumerate().with_min_len(64).for_each(|(index, by_time)| {
            let mut residual = row(values.view(), index).to_vec();
            self.full.remove(&mut residual);
            residual
                .iter()
                .zip(&self.weights)
                .for_each(|(value, &(time, weight))| by_time[time] += weight * value);
        });
        differences
    }

    /// Of the difference at each time, in standard deviations of one sample.
    pub fn standard_errors(&self) -> Vec<f64> {
        let at = |time: usize| {
            Vec::from_iter(self.weights.iter().map(|&(at, weight)| if at == time { weight } else { 0.0 }))
        };
        (0..self.times).map(|time| self.full.variance(&at(time)).sqrt()).collect()
    }
}
