//! The update of the graded activity a = z + d: each TF's state, plus a Gaussian deviation of its own.
//!
//! `score` sums a TF's targets, and `levels` splits that score into state, deviation, nuisance and noise. A TF
//! outside the fit is read as if it acted, unless it is far from that.

mod levels;
mod score;

use ndarray::{ArcArray2, Array2};
use rayon::prelude::*;

use super::Constants;
use super::acting::Acting;
use super::expression::Common;
use crate::numeric::median;
use crate::{Data, row, row_mut};
use levels::{Levels, Reading};
use score::Scorer;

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
}

/// TFs by points, unless said otherwise.
#[derive(Debug, Clone)]
pub struct Activities {
    /// On the scale where off is 0 and on is 1.
    pub mean: Array2<f64>,
    pub variance: Array2<f64>,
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

/// What an update starts from: the last one's activities of the TFs that were in the fit then.
#[derive(Debug, Clone)]
pub struct Last {
    /// TFs by points, in the units of the profiles.
    pub activity: Array2<f64>,
    pub scatter: f64,
}

impl Update<'_> {
    /// Reads the TFs in the fit one after another, each given the newest activities of its rivals, and then the others.
    pub fn run(&self, last: Last) -> Activities {
        let data = self.data;
        let shape = last.activity.dim();
        let mut start = last.activity;
        for (tf, own) in start.rows_mut().into_iter().enumerate() {
            let own = own.into_slice().expect("arrays are row-major");
            own.iter_mut().for_each(|value| *value *= f64::from(self.acting.in_fit[tf]));
            data.centre(own);
        }
        let mut scorer = Scorer::new(self, start);
        let read = |scorer: &Scorer, tf: usize| {
            let context = row(self.context.view(), tf);
            Levels {
                score: &scorer.score(tf),
                constants: self.constants,
                context,
                pooled_scatter: last.scatter,
            }
            .read()
        };
        let mut readings = Vec::new();
        // TFs of one colour share no target.
        for colour in data.pattern.colours() {
            let due = colour.par_iter().filter(|&&tf| self.acting.in_fit[tf]);
            let own: Vec<(usize, Reading)> = due.map(|&tf| (tf, read(&scorer, tf))).collect();
            own.iter()
                .for_each(|(tf, own)| scorer.replace(*tf, own.mean.iter().map(|a| own.step * a).collect()));
            readings.extend(own);
        }
        let zeros = Array2::zeros(shape);
        let mut all = Activities {
            mean: &zeros + 0.5,
            variance: zeros.clone(),
            score: zeros.clone(),
            score_sd: zeros.clone(),
            field: zeros.clone(),
            field_sd: zeros,
            step: vec![0.0; shape.0],
            scatter: median(readings.iter().map(|(_, own)| own.scatter)).unwrap_or(last.scatter),
            divergence: readings.iter().map(|(_, own)| own.divergence).sum(),
        };
        let others = (0..shape.0)
            .into_par_iter()
            .filter(|&tf| !self.acting.in_fit[tf] && self.acting.p_acts[tf] > self.constants.far_from_acting);
        readings.par_extend(others.map(|tf| (tf, read(&scorer, tf))));
        readings.into_iter().for_each(|(tf, reading)| all.set(tf, reading, data));
        all
    }
}

impl Activities {
    fn set(&mut self, tf: usize, mut reading: Reading, data: &Data) {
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

    /// Lets a point that has no samples say what another does, as when several series begin from the same samples.
    pub fn copy_point(&mut self, from: usize, to: usize) {
        for values in self.by_point() {
            values.rows_mut().into_iter().for_each(|mut by_point| by_point[to] = by_point[from]);
        }
    }
}
