//! Studies small enough to enumerate, and their exact likelihood written from the definition.

use fepflow_model::numeric::random_stream;
use fepflow_model::{Data, Design, Edge, Pattern};
use ndarray::{Array2, ArrayView3};
use rand::Rng;

pub struct SmallStudy {
    pub data: Data,
    pub expression: Array2<f64>,
}

impl SmallStudy {
    /// Two TFs on three genes, one of them shared.
    pub fn new(design: Design, missing: f64, seed: u64) -> Self {
        let edges = [(0, 0), (1, 0), (1, 1), (2, 1)].map(|(gene, tf)| Edge { gene, tf, sign: 0 });
        let mut rng = random_stream(seed, 0);
        let expression = Array2::from_shape_simple_fn((3, design.sample_points.len()), || {
            if rng.random_bool(missing) { f64::NAN } else { rng.random_range(-1.0..2.0) }
        });
        let data = Data::new(Pattern::new(3, 2, &edges).unwrap(), design, expression.to_shared()).unwrap();
        Self { data, expression }
    }

    /// Two series of different lengths, with replicates and missing cells.
    pub fn awkward(seed: u64) -> Self {
        let design = Design::timed(&[0, 0, 0, 0, 1, 1, 1], &[0.0, 1.0, 1.0, 4.0, 0.0, 2.0, 2.0]).unwrap();
        Self::new(design, 0.2, seed)
    }

    /// Every assignment of states.
    pub fn all_paths(&self) -> impl Iterator<Item = Array2<f64>> {
        let n = self.data.point_count();
        (0..1u32 << (2 * n))
            .map(move |bits| Array2::from_shape_fn((2, n), |(tf, t)| f64::from(bits >> (tf * n + t) & 1)))
    }

    /// A gene's observed cells, as (point, value).
    pub fn cells(&self, gene: usize) -> Vec<(usize, f64)> {
        let cells = self.data.design.sample_points.iter().copied().zip(self.expression.row(gene).to_vec());
        cells.filter(|(_, y)| !y.is_nan()).collect()
    }

    /// ln p(y | paths) with N(`centre`, `variance`) weights integrated out, by predicting each cell
    /// from those before it. `baseline` is the variance of a baseline for each gene.
    pub fn log_evidence(
        &self,
        paths: &Array2<f64>,
        (centre, variance): (f64, f64),
        precision: f64,
        baseline: f64,
    ) -> f64 {
        let mut total = 0.0;
        for gene in 0..3 {
            let cells = self.cells(gene);
            let regulators = self.data.pattern.regulators(gene);
            let both = |a: usize, b: usize| {
                regulators.iter().map(|&tf| paths[[tf, cells[a].0]] * paths[[tf, cells[b].0]]).sum::<f64>()
            };
            let n = cells.len();
            let mut covariance = Array2::from_shape_fn((n, n), |(a, b)| {
                baseline + variance * both(a, b) + f64::from(a == b) / precision
            });
            let mut residual: Vec<f64> = (0..n).map(|a| cells[a].1 - centre * both(a, a)).collect();
            for a in 0..n {
                let spread = covariance[[a, a]];
                let column = covariance.column(a).to_owned();
                total -= 0.5 * (residual[a].powi(2) / spread + (std::f64::consts::TAU * spread).ln());
                for b in a + 1..n {
                    residual[b] -= column[b] / spread * residual[a];
                    covariance.row_mut(b).scaled_add(-column[b] / spread, &column);
                }
            }
        }
        total
    }
}

pub fn log_path_prior(paths: &Array2<f64>, log_p: ArrayView3<f64>) -> f64 {
    let step =
        |tf, t: usize| 2 * if t == 0 { 0 } else { paths[[tf, t - 1]] as usize } + paths[[tf, t]] as usize;
    ndarray::indices(paths.dim()).into_iter().map(|(tf, t)| log_p[[tf, step(tf, t), t]]).sum()
}
