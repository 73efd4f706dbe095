//! What each edge's gene sees of its TF, by sample and centred.

use std::borrow::Cow;

use ndarray::{Array2, ArrayView2, Axis};

use crate::numeric::by_blocks;
use crate::{Data, Pattern, row};

/// Most TFs never move, and so share the first row, which is 0.
#[derive(Debug, Clone)]
pub struct Profiles {
    /// After the first: a row for each other TF, and then one for each edge that has a lag of its own.
    pub(crate) rows: Array2<f64>,
    /// Each TF's row, and each edge's.
    pub(crate) of_tfs: Vec<usize>,
    pub(crate) of_edges: Vec<usize>,
    /// By row after the first: its TF.
    tfs: Vec<usize>,
}

/// An edge's row of `lagged`, unless that is all 0.
fn lag_of(lagged: Option<ArrayView2<'_, f64>>, edge: usize) -> Option<&[f64]> {
    lagged.map(|lagged| row(lagged, edge)).filter(|of_edge| of_edge.iter().any(|&value| value != 0.0))
}

impl Profiles {
    /// `activity` is TFs by points. `lagged` is edges by points, with zeros for an edge that has no lag of its own.
    pub fn new(data: &Data, activity: ArrayView2<f64>, lagged: Option<ArrayView2<f64>>) -> Self {
        let moves = |tf: usize| row(activity, tf).windows(2).any(|pair| pair[0] != pair[1]);
        Self::of_some(data, activity, lagged, moves, |edge| lag_of(lagged, edge).is_some())
    }

    /// Profiles with rows for these TFs and these edges alone.
    pub(crate) fn of_some(
        data: &Data,
        activity: ArrayView2<f64>,
        lagged: Option<ArrayView2<f64>>,
        tf_has_row: impl Fn(usize) -> bool,
        edge_has_row: impl Fn(usize) -> bool,
    ) -> Self {
        let mut tfs = Vec::from_iter((0..activity.nrows()).filter(|&tf| tf_has_row(tf)));
        let mut sources = Vec::from_iter(tfs.iter().map(|&tf| row(activity, tf)));
        let mut of_tfs = vec![0; activity.nrows()];
        tfs.iter().zip(1..).for_each(|(&tf, row)| of_tfs[tf] = row);
        let of_edge = |(edge, &tf): (usize, &usize)| {
            if !edge_has_row(edge) {
                return of_tfs[tf];
            }
            sources.push(lag_of(lagged, edge).unwrap_or(row(activity, tf)));
            tfs.push(tf);
            tfs.len()
        };
        let of_edges = data.pattern.edge_tfs().iter().enumerate().map(of_edge).collect();
        let samples = data.measured().len();
        let rows = by_blocks((1 + sources.len(), samples), |first, block| {
            for (profile, row) in block.chunks_mut(samples).zip(first..).filter(|&(_, row)| row > 0) {
                profile.copy_from_slice(&by_sample(data, sources[row - 1]));
            }
        });
        Self { rows, of_tfs, of_edges, tfs }
    }

    /// No TF moves.
    pub fn none(data: &Data) -> Self {
        Self {
            rows: Array2::zeros((1, data.measured().len())),
            of_tfs: vec![0; data.pattern.tf_count()],
            of_edges: vec![0; data.pattern.edge_count()],
            tfs: Vec::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn of_edge(&self, edge: usize) -> &[f64] {
        row(self.rows.view(), self.of_edges[edge])
    }

    /// These profiles, in which no two edges share a row but the first.
    pub(crate) fn with_a_row_for_each_edge(&self, pattern: &Pattern) -> Self {
        let mut sources = Vec::from_iter(0..self.rows.nrows());
        let mut tfs = self.tfs.clone();
        let mut of_edges = self.of_edges.clone();
        for (row, &tf) in of_edges.iter_mut().zip(pattern.edge_tfs()).filter(|(row, _)| **row > 0) {
            sources.push(*row);
            tfs.push(tf);
            *row = tfs.len();
        }
        Self { rows: self.rows.select(Axis(0), &sources), of_tfs: self.of_tfs.clone(), of_edges, tfs }
    }

    /// Each row times its TF's factor.
    pub fn scaled(mut self, by_tf: &[f64]) -> Self {
        let rows = self.rows.rows_mut().into_iter().skip(1);
        rows.zip(&self.tfs).for_each(|(mut profile, &tf)| profile *= by_tf[tf]);
        self
    }
}

/// Values by point, repeated for each measured sample and centred. A wholly missing sample gets 0.
pub(crate) fn by_sample(data: &Data, by_point: &[f64]) -> Vec<f64> {
    let mut centred = by_point.to_vec();
    data.centre(&mut centred);
    let samples = data.design.sample_points.iter().zip(data.measured());
    samples.map(|(&point, &measured)| if measured { centred[point] } else { 0.0 }).collect()
}

/// The inverse of [`by_sample`]. A point with no measured sample gets 0.
pub(crate) fn by_point<'a>(data: &Data, by_sample: &'a [f64]) -> Cow<'a, [f64]> {
    if by_sample.len() == data.point_count() {
        return by_sample.into();
    }
    let mut values = vec![0.0; data.point_count()];
    let samples = data.design.sample_points.iter().zip(by_sample).zip(data.measured());
    samples.filter(|(_, measured)| **measured).for_each(|((&point, &value), _)| values[point] = value);
    values.into()
}
