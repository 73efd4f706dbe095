//! The update of the graded activity a = z + d: each TF's state, plus a Gaussian deviation of its own.
//!
//! `scorer` sums a TF's targets, and `levels` splits that score into state, deviation, nuisance and noise. With
//! half-lives, the targets' lag is undone between the two. A TF outside the fit is read as if it acted, unless it is
//! far from that.

mod by_lag;
mod chain;
mod cut;
mod inputs;
mod levels;
mod replicates;
mod scorer;

use ndarray::Array2;
use rayon::prelude::*;

use super::kinetics::Lags;
use super::kinetics::course::{self, Course, Lagged};
use super::score::Score;
use crate::numeric::median;
use crate::numeric::simd::dot;
use crate::{Data, row, row_mut};
pub use inputs::{Last, Update};
use levels::{Levels, Reading};
pub(crate) use scorer::Scorer;

/// TFs by points, unless said otherwise.
#[derive(Debug, Clone)]
pub struct Activities {
    /// As the targets' mRNA shows it, on the scale where off is 0 and on is 1.
    pub mean: Array2<f64>,
    pub variance: Array2<f64>,
    /// With lags: the TFs' own activities on that scale, as TFs by nodes.
    pub courses: Option<Array2<f64>>,
    #[deprecated(note = "with lags, it is 0 for every TF")]
    pub hastes: Option<Vec<f64>>,
    /// With lags: what each target shows of a TF in the fit, as edges by points.
    pub at_targets: Option<Array2<f64>>,
    /// The score, cleared of co-regulators and trends, in the data's units.
    pub score: Array2<f64>,
    pub score_sd: Array2<f64>,
    /// The log odds of being on, from each point's data alone.
    pub field: Array2<f64>,
    /// How far those move with one standard deviation of the threshold between off and on.
    pub field_sd: Array2<f64>,
    /// By TF: Δ, the root mean square change of a working target between off and on.
    pub step: Vec<f64>,
    /// The usual variance of an acting TF's deviation.
    pub scatter: f64,
    /// The deviations' share of the free energy.
    pub divergence: f64,
}

/// One TF's part of [`Activities`]. With no lags, it has no course and nothing at its targets.
struct OfTf {
    reading: Reading,
    course: Vec<f64>,
    at_targets: Vec<Vec<f64>>,
}

impl Update<'_> {
    fn levels(&self, tf: usize, score: &Score, pooled_scatter: f64) -> Reading {
        let context = row(self.context.view(), tf);
        Levels { score, constants: self.constants, design: &self.data.design, context, pooled_scatter }.read()
    }

    fn read(&self, scorer: &Scorer, tf: usize, last: &Last) -> OfTf {
        let lagged = self.lags.and_then(|lags| {
            self.read_lagged(lags, &scorer.by_lag(tf, lags, self.constants.lag_groups), tf, last)
        });
        lagged.unwrap_or_else(|| OfTf {
            reading: self.levels(tf, &scorer.score(tf, &scorer.targets(tf)), last.scatter),
            course: Vec::new(),
            at_targets: Vec::new(),
        })
    }

    /// The TF's own τ² / Δ².
    pub(super) fn scatter(&self, scorer: &Scorer, tf: usize, last: &Last) -> f64 {
        self.read(scorer, tf, last).reading.scatter
    }

    /// The course takes the place of the score, and the genes are regressed on what their lags leave of it.
    fn read_lagged(&self, lags: &Lags, scores: &[Lagged], tf: usize, last: &Last) -> Option<OfTf> {
        let Course { mean, variance } = Course::new(scores, lags, self.data.replicates(), self.constants)?;
        let values = Vec::from_iter(lags.grid.nodes().iter().map(|&node| mean[node]));
        let least = f64::EPSILON.sqrt() * course::spread(scores);
        let spread = (dot(&values, &values) / values.len() as f64).sqrt().max(least);
        let score = Score { values, noise: variance, nuisance: Vec::new(), spread };
        let mut reading = self.levels(tf, &score, last.scatter);
        let course = Vec::from_iter(mean.iter().map(|a| 0.5 + (a - reading.threshold) / reading.step));
        let by_class = lags.of_classes(&course);
        let targets = || self.data.pattern.targets(tf);
        let usual = lags.mixture(targets().map(|(gene, edge)| (gene, self.acting.p_works[edge])));
        reading.mean = ndarray::aview1(&usual).dot(&by_class).to_vec();
        for (point, variance) in reading.variance.iter_mut().enumerate() {
            let information: f64 = scores.iter().map(|lagged| 1.0 / lagged.score.noise[point]).sum();
            *variance = reading.error[point].min(1.0 / information) / reading.step.powi(2);
        }
        let at_targets =
            targets().filter(|_| self.acting.in_fit[tf]).map(|(gene, _)| lags.of_gene(gene, by_class.view()));
        Some(OfTf { at_targets: at_targets.collect(), reading, course })
    }

    /// Reads the TFs in the fit one after another, each given the newest activities of its co-regulators, and then the others.
    pub fn run(&self, last: Last) -> Activities {
        let data = self.data;
        let shape = last.mean.dim();
        let (tfs, points) = shape;
        let mut scorer = Scorer::new(self, &last);
        let read = |scorer: &Scorer, tf: usize| self.read(scorer, tf, &last);
        let mut readings = Vec::new();
        // TFs of one colour share no target.
        for colour in data.pattern.colours() {
            let due = Vec::from_iter(colour.iter().copied().filter(|&tf| self.acting.in_fit[tf]));
            let of_colour: Vec<(usize, OfTf)> =
                due.into_par_iter().map(|tf| (tf, read(&scorer, tf))).collect();
            for (tf, OfTf { reading, at_targets, .. }) in &of_colour {
                scorer.replace(*tf, reading.step, &reading.mean, at_targets);
            }
            readings.extend(of_colour);
        }
        #[expect(deprecated, reason = "release 0.3 had hastes")]
        let mut all = Activities {
            mean: Array2::from_elem(shape, 0.5),
            variance: Array2::zeros(shape),
            courses: self.lags.map(|lags| Array2::from_elem((tfs, lags.grid.node_count()), 0.5)),
            hastes: self.lags.map(|_| vec![0.0; tfs]),
            at_targets: self.lags.map(|_| Array2::zeros((data.pattern.edge_count(), points))),
            score: Array2::zeros(shape),
            score_sd: Array2::zeros(shape),
            field: Array2::zeros(shape),
            field_sd: Array2::zeros(shape),
            step: vec![0.0; tfs],
            scatter: median(readings.iter().map(|(_, tf_activity)| tf_activity.reading.scatter))
                .unwrap_or(last.scatter),
            divergence: readings.iter().map(|(_, tf_activity)| tf_activity.reading.divergence).sum(),
        };
        let is_near =
            |&tf: &usize| !self.acting.in_fit[tf] && self.acting.p_acts[tf] > self.constants.far_from_acting;
        let others = Vec::from_iter((0..tfs).filter(is_near));
        readings.par_extend(others.into_par_iter().map(|tf| (tf, read(&scorer, tf))));
        readings.into_iter().for_each(|(tf, tf_activity)| all.set(tf, tf_activity, data));
        all
    }
}

impl Activities {
    fn set(&mut self, tf: usize, OfTf { mut reading, course, at_targets }: OfTf, data: &Data) {
        if let (Some(courses), Some(by_edge)) = (&mut self.courses, &mut self.at_targets) {
            row_mut(courses, tf)[..course.len()].copy_from_slice(&course);
            for ((_, edge), lagged) in data.pattern.targets(tf).zip(&at_targets) {
                row_mut(by_edge, edge).copy_from_slice(lagged);
            }
        }
        data.centre(&mut reading.cleared);
        reading.error.iter_mut().for_each(|variance| *variance = variance.sqrt());
        let Reading { mean, variance, cleared, error, field, field_sd, step, .. } = reading;
        for (values, of_tf) in
            self.by_point().into_iter().zip([mean, variance, cleared, error, field, field_sd])
        {
            row_mut(values, tf).copy_from_slice(&of_tf);
        }
        self.step[tf] = step;
    }

    fn by_point(&mut self) -> [&mut Array2<f64>; 6] {
        [
            &mut self.mean,
            &mut self.variance,
            &mut self.score,
            &mut self.score_sd,
            &mut self.field,
            &mut self.field_sd,
        ]
    }

    /// Lets a point say what another does, as when several series begin from the same samples.
    pub fn copy_point(&mut self, from: usize, to: usize) {
        for values in self.by_point() {
            values.rows_mut().into_iter().for_each(|mut by_point| by_point[to] = by_point[from]);
        }
    }
}
