//! The update of the graded activity a = z + d: each TF's state, plus a Gaussian deviation of its own.
//!
//! `score` sums a TF's targets, and `levels` splits that score into state, deviation, nuisance and noise. With
//! half-lives, the targets' lag is undone between the two. A TF outside the fit is read as if it acted, unless it is
//! far from that.

mod levels;
mod score;

use ndarray::{ArcArray2, Array2, ArrayView2};
use rayon::prelude::*;

use super::Constants;
use super::acting::Acting;
use super::expression::Common;
use super::kinetics::Lags;
use super::kinetics::course::{Course, Lagged};
use super::kinetics::paths::{Subject, find_haste};
use crate::numeric::median;
use crate::numeric::simd::dot;
use crate::{Data, row, row_mut};
use levels::{Levels, Reading};
pub(crate) use score::{Score, Scorer};

/// What the update reads.
#[derive(Debug, Clone, Copy)]
pub struct Update<'a> {
    pub data: &'a Data,
    pub constants: &'a Constants,
    pub acting: &'a Acting,
    pub common: &'a Common,
    /// By gene.
    pub precision: &'a [f64],
    /// TFs by points: the log odds of being on, from the rest of the chain.
    pub context: &'a ArcArray2<f64>,
    /// With none, mRNA follows its TF at once.
    pub lags: Option<&'a Lags>,
    /// Otherwise each TF keeps its last haste.
    pub revises_hastes: bool,
}

/// TFs by points, unless said otherwise.
#[derive(Debug, Clone)]
pub struct Activities {
    /// As the targets' mRNA shows it, on the scale where off is 0 and on is 1.
    pub mean: Array2<f64>,
    pub variance: Array2<f64>,
    /// With lags: the TFs' own activities on that scale, as TFs by nodes.
    pub courses: Option<Array2<f64>>,
    /// With lags, by TF: ln of how many times sooner its targets move than their half-lives say.
    pub hastes: Option<Vec<f64>>,
    /// With lags: what each target shows of a TF in the fit, as edges by points.
    pub at_targets: Option<Array2<f64>>,
    /// The score, cleared of rivals and trends, in the data's units.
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

/// What an update starts from: the last one's [`Activities`], and the loadings by which it weighs the targets.
#[derive(Debug, Clone, Copy)]
pub struct Last<'a> {
    pub mean: ArrayView2<'a, f64>,
    pub at_targets: Option<ArrayView2<'a, f64>>,
    pub step: &'a [f64],
    pub scatter: f64,
    /// By TF.
    pub hastes: Option<&'a [f64]>,
    /// By edge, in units in which a working weight has the mean square 1.
    pub loadings: &'a [f64],
}

/// One TF's part of [`Activities`]. With no lags, it has no course and nothing at its targets.
struct Own {
    reading: Reading,
    haste: f64,
    course: Vec<f64>,
    at_targets: Vec<Vec<f64>>,
}

impl Update<'_> {
    fn levels(&self, tf: usize, score: &Score, pooled_scatter: f64) -> Reading {
        Levels { score, constants: self.constants, context: row(self.context.view(), tf), pooled_scatter }
            .read()
    }

    fn read(&self, scorer: &Scorer, tf: usize, last: &Last) -> Own {
        let lagged = self.lags.and_then(|lags| {
            self.read_lagged(lags, &scorer.by_lag(tf, lags, self.constants.lag_groups), tf, last)
        });
        lagged.unwrap_or_else(|| Own {
            reading: self.levels(tf, &scorer.score(tf, self.data.pattern.targets(tf)), last.scatter),
            haste: 0.0,
            course: Vec::new(),
            at_targets: Vec::new(),
        })
    }

    /// The TF's own τ² / Δ².
    pub(super) fn scatter(&self, scorer: &Scorer, tf: usize, last: &Last) -> f64 {
        self.read(scorer, tf, last).reading.scatter
    }

    /// The course takes the place of the score. This gives what is read from it, and the course where off is 0 and on is 1.
    fn read_course(
        &self,
        lags: &Lags,
        scores: &[Lagged],
        haste: f64,
        tf: usize,
        last: &Last,
    ) -> Option<(Reading, Vec<f64>)> {
        let scores = Vec::from_iter(scores.iter().map(|own| own.hastened(lags, haste)));
        let course = Course::new(&scores, lags, self.data.replicates(), self.constants)?;
        let values = course.at_points(lags);
        let least = scores.iter().map(|lagged| lagged.score.spread).fold(f64::MAX, f64::min);
        let spread = (dot(&values, &values) / values.len() as f64).sqrt().max(f64::EPSILON.sqrt() * least);
        let reading = self.levels(
            tf,
            &Score { values, noise: course.variance, nuisance: Vec::new(), spread },
            last.scatter,
        );
        let course = course.mean.iter().map(|a| 0.5 + (a - reading.threshold) / reading.step).collect();
        Some((reading, course))
    }

    /// The genes are regressed on what their lags leave of the course.
    fn read_lagged(&self, lags: &Lags, scores: &[Lagged], tf: usize, last: &Last) -> Option<Own> {
        let mut haste = last.hastes.map_or(0.0, |hastes| hastes[tf]);
        let (mut reading, mut course) = self.read_course(lags, scores, haste, tf, last)?;
        if self.revises_hastes && self.acting.in_fit[tf] {
            let next = find_haste(haste, |trial| {
                let anew = (trial != haste).then(|| self.read_course(lags, scores, trial, tf, last));
                let reading = anew.as_ref().map_or(Some(&reading), |own| Some(&own.as_ref()?.0))?;
                let is_on = reading.field.iter().map(|&field| field > 0.0).collect();
                // Half-lives that are too long would pass for deviations, so those are not allowed for here.
                let (step, scatter, constants) = (reading.step, 0.0, self.constants);
                Some(Subject { scores, lags, constants, step, scatter, haste: trial, is_on }.next_haste())
            })?;
            if next != haste {
                haste = next;
                (reading, course) = self.read_course(lags, scores, haste, tf, last)?;
            }
        }
        let by_class = lags.by_class(&course, haste);
        let targets = || self.data.pattern.targets(tf);
        let usual = lags.mixture(targets().map(|(gene, edge)| (gene, self.acting.p_works[edge])));
        reading.mean = ndarray::aview1(&usual).dot(&by_class).to_vec();
        for (point, variance) in reading.variance.iter_mut().enumerate() {
            let information: f64 = scores.iter().map(|lagged| 1.0 / lagged.score.noise[point]).sum();
            *variance = reading.error[point].min(1.0 / information) / reading.step.powi(2);
        }
        let at_targets =
            targets().filter(|_| self.acting.in_fit[tf]).map(|(gene, _)| lags.of_gene(gene, by_class.view()));
        Some(Own { at_targets: at_targets.collect(), reading, haste, course })
    }

    /// Reads the TFs in the fit one after another, each given the newest activities of its rivals, and then the others.
    pub fn run(&self, last: Last) -> Activities {
        let data = self.data;
        let shape = last.mean.dim();
        let mut scorer = Scorer::new(self, &last);
        let read = |scorer: &Scorer, tf: usize| self.read(scorer, tf, &last);
        let mut readings = Vec::new();
        // TFs of one colour share no target.
        for colour in data.pattern.colours() {
            let due = Vec::from_iter(colour.iter().copied().filter(|&tf| self.acting.in_fit[tf]));
            let own: Vec<(usize, Own)> = due.into_par_iter().map(|tf| (tf, read(&scorer, tf))).collect();
            for (tf, Own { reading, at_targets, .. }) in &own {
                scorer.replace(*tf, reading.step, &reading.mean, at_targets);
            }
            readings.extend(own);
        }
        let mut all = Activities {
            mean: Array2::from_elem(shape, 0.5),
            variance: Array2::zeros(shape),
            courses: self.lags.map(|lags| Array2::from_elem((shape.0, lags.grid.node_count()), 0.5)),
            hastes: self.lags.map(|_| vec![0.0; shape.0]),
            at_targets: self.lags.map(|_| Array2::zeros((data.pattern.edge_count(), shape.1))),
            score: Array2::zeros(shape),
            score_sd: Array2::zeros(shape),
            field: Array2::zeros(shape),
            field_sd: Array2::zeros(shape),
            step: vec![0.0; shape.0],
            scatter: median(readings.iter().map(|(_, own)| own.reading.scatter)).unwrap_or(last.scatter),
            divergence: readings.iter().map(|(_, own)| own.reading.divergence).sum(),
        };
        let is_near =
            |&tf: &usize| !self.acting.in_fit[tf] && self.acting.p_acts[tf] > self.constants.far_from_acting;
        let others = Vec::from_iter((0..shape.0).filter(is_near));
        readings.par_extend(others.into_par_iter().map(|tf| (tf, read(&scorer, tf))));
        readings.into_iter().for_each(|(tf, own)| all.set(tf, own, data));
        all
    }
}

impl Activities {
    fn set(&mut self, tf: usize, Own { mut reading, haste, course, at_targets }: Own, data: &Data) {
        self.hastes.iter_mut().for_each(|hastes| hastes[tf] = haste);
        if let (Some(courses), Some(by_edge)) = (&mut self.courses, &mut self.at_targets) {
            row_mut(courses, tf)[..course.len()].copy_from_slice(&course);
            for ((_, edge), own) in data.pattern.targets(tf).zip(&at_targets) {
                row_mut(by_edge, edge).copy_from_slice(own);
            }
        }
        data.centre(&mut reading.cleared);
        reading.error.iter_mut().for_each(|variance| *variance = variance.sqrt());
        let Reading { mean, variance, cleared, error, field, field_sd, step, .. } = reading;
        for (values, own) in
            self.by_point().into_iter().zip([mean, variance, cleared, error, field, field_sd])
        {
            row_mut(values, tf).copy_from_slice(&own);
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
