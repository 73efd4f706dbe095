//! The coordinates in which TFs are judged. They keep every product between a gene and a profile.
//!
//! Replicates share their activity, so only the dimensions of the design are kept. The TFs in the fit then span the
//! first few coordinates, so that integrating them out costs little however many samples there are.

use ndarray::{Array2, Axis, concatenate};

use crate::numeric::dense::{add_product, rows_of};
use crate::numeric::simd::dot;
use crate::numeric::{by_blocks, eigen};
use crate::standard::expression::by_sample;
use crate::standard::trends::Trends;
use crate::{Data, flat};

pub(crate) struct Coordinates {
    /// Genes by coordinates.
    pub genes: Array2<f64>,
    /// By gene: the squared length of what lies outside the design.
    pub scatter: Vec<f64>,
    /// TFs by the first coordinates. The rows of TFs outside the fit mean nothing.
    pub activity: Array2<f64>,
    /// The number of dimensions that a profile has.
    pub dimensions: f64,
}

impl Coordinates {
    /// `genes` and `activity` are whitened, by sample.
    pub fn new(
        data: &Data,
        trends: &Trends,
        genes: &Array2<f64>,
        activity: &Array2<f64>,
        in_fit: &[bool],
    ) -> Self {
        let points = Vec::from_iter((0..data.point_count()).filter(|&point| data.replicates()[point] > 0.0));
        let mut new = Self {
            genes: genes.clone(),
            scatter: vec![0.0; genes.nrows()],
            activity: activity.clone(),
            dimensions: (points.len() as f64 - 1.0).max(1.0),
        };
        if super::replicates::has_any(data) {
            new.keep_design(data, trends, &points);
        }
        let members = Vec::from_iter((0..in_fit.len()).filter(|&tf| in_fit[tf]));
        if !members.is_empty() && 2 * members.len() < new.genes.ncols() {
            new.put_first(&members);
        }
        new
    }

    fn keep_design(&mut self, data: &Data, trends: &Trends, points: &[usize]) {
        let mut basis = Array2::zeros((points.len(), self.genes.ncols()));
        for (place, &point) in points.iter().enumerate() {
            let own = crate::row_mut(&mut basis, place);
            own.copy_from_slice(&by_sample(
                data,
                &Vec::from_iter((0..data.point_count()).map(|at| f64::from(at == point))),
            ));
            trends.whiten(own);
        }
        eigen::orthonormalise(&mut basis);
        let kept = along(&self.genes, &basis);
        let square = |rows: &Array2<f64>, gene: usize| {
            dot(crate::row(rows.view(), gene), crate::row(rows.view(), gene))
        };
        self.scatter = (0..kept.nrows())
            .map(|gene| (square(&self.genes, gene) - square(&kept, gene)).max(0.0))
            .collect();
        self.genes = kept;
        self.activity = along(&self.activity, &basis);
    }

    /// A gene becomes its coordinates in the members' span, followed by what is left of it.
    fn put_first(&mut self, members: &[usize]) {
        let mut basis = self.activity.select(Axis(0), members).as_standard_layout().into_owned();
        eigen::orthonormalise(&mut basis);
        let inside = along(&self.genes, &basis);
        let outside = self.genes.as_slice_mut().expect("arrays are row-major");
        add_product(
            outside,
            -1.0,
            rows_of(flat(inside.view()), basis.nrows()),
            rows_of(flat(basis.view()), basis.ncols()),
        );
        let joined =
            concatenate(Axis(1), &[inside.view(), self.genes.view()]).expect("both have a row for each gene");
        self.genes = joined.as_standard_layout().into_owned();
        self.activity = along(&self.activity, &basis);
    }
}

/// Each row's product with each row of `basis`.
fn along(rows: &Array2<f64>, basis: &Array2<f64>) -> Array2<f64> {
    let (count, length) = basis.dim();
    let of_block = |first: usize, block: &mut [f64]| {
        let own = &flat(rows.view())[first * length..][..block.len() / count * length];
        add_product(block, 1.0, rows_of(own, length), rows_of(flat(basis.view()), length).transpose());
    };
    by_blocks((rows.nrows(), count), of_block).0
}
