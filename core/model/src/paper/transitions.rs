//! The update of W: how the inputs set each TF's chances of switching.
//!
//! Every model gives a TF two predictors, one for switching on and one for switching off,
//! each linear in the TF's parameters. A [`Link`] turns the two into the probabilities of a step.
//!
//! The update is equation 8 of docs/model.md.

mod link;
mod newton;
mod soft_logistic;
mod steps;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};
use rayon::prelude::*;

pub use link::Link;
pub use steps::FirstState;

use crate::numeric::ep::{Counts, Options, Site};
use crate::numeric::{logit, zeros};
use crate::paper::states::StatesView;
use crate::{Design, Prior, Result, row};
use steps::Steps;

/// The chances of switching in one median gap, which set the scale of the weights.
#[derive(Debug, Clone, Copy)]
pub struct Calibration {
    /// With no input acting.
    pub p0: f64,
    /// With one input fully on at weight 1.
    pub p1: f64,
}

impl Default for Calibration {
    fn default() -> Self {
        Self { p0: 0.05, p1: 0.95 }
    }
}

/// The prior of one TF's parameters.
#[derive(Debug, Clone, Copy)]
pub struct WeightPrior {
    /// The prior mean of a weight's size.
    pub scale: f64,
    /// Laplace if true, and otherwise exponential. Under [`Link::Scaled`] weights are never negative.
    pub signed: bool,
    /// The variance of a bias about the value that gives `p0`.
    pub bias_variance: f64,
    /// Also work out [`Transitions::mean_size`].
    pub learned: bool,
}

impl WeightPrior {
    pub fn exponential(scale: f64) -> Self {
        Self { scale, signed: false, bias_variance: 1.0, learned: false }
    }
}

/// The approximate posterior, or the estimate, of W.
#[derive(Debug, Clone)]
pub struct Transitions {
    /// TFs by steps (00, 01, 10, 11) by points: `<ln p>` of the step *into* each point.
    pub log_p: Array3<f64>,
    /// TFs by parameters, laid out as [`Model::split`] reads them.
    pub parameters: Array2<f64>,
    /// Their standard deviations, where they are inferred.
    pub deviations: Option<Array2<f64>>,
    /// This factor's share of the free energy.
    pub divergence: f64,
    /// The average size of a weight, uncertainty included: EM's next value of [`WeightPrior::scale`].
    pub mean_size: f64,
}

/// The parameters of one direction of switching.
#[derive(Debug, Clone)]
pub struct Direction {
    /// TFs by inputs.
    pub weights: Array2<f64>,
    /// By TF. [`Link::Scaled`] has none to fit.
    pub bias: Option<Array1<f64>>,
}

/// One TF's share of [`Transitions`].
#[derive(Debug, Default)]
struct Fit {
    parameters: Vec<f64>,
    deviations: Vec<f64>,
    divergence: f64,
    total_size: f64,
}

/// A link, with the steps of one study.
#[derive(Debug, Clone)]
pub struct Model {
    link: Link,
    steps: Steps,
    inputs: usize,
    /// The bias that gives `p0`.
    base: f64,
    /// Parameters by conditions: what each parameter adds to the two predictors.
    columns: [Array2<f64>; 2],
}

impl Model {
    /// Takes inputs by points. With no inputs, each TF has two constant rates.
    pub fn new(
        link: Link,
        design: &Design,
        inputs: ArrayView2<f64>,
        first: FirstState,
        calibration: Calibration,
    ) -> Self {
        let steps = Steps::new(design, inputs, first, link != Link::Sigmoid);
        let rate = |p: f64| -(-p).ln_1p();
        let Calibration { p0, p1 } = calibration;
        let (base, gain) = match link {
            Link::Scaled => (rate(p0), rate(p1)),
            Link::Exponential => (rate(p0).ln(), (rate(p1) / rate(p0)).ln()),
            Link::Sigmoid => (logit(p0), logit(p1) - logit(p0)),
        };
        let ones = Array2::ones((1, steps.condition_count()));
        let stack = |top: &Array2<f64>, bottom: &Array2<f64>| {
            ndarray::concatenate![Axis(0), *top, *bottom].as_standard_layout().into_owned()
        };
        let columns = if link == Link::Scaled {
            let x = if inputs.nrows() == 0 { &ones } else { &steps.inputs };
            let high = gain * x;
            let low = gain * (1.0 - x);
            [stack(&high, &low), stack(&low, &high)]
        } else {
            let block = stack(&(gain * &steps.inputs), &ones);
            let none = Array2::zeros(block.dim());
            [stack(&block, &none), stack(&none, &block)]
        };
        Self { link, steps, inputs: inputs.nrows(), base, columns }
    }

    /// [`Self::new`] with one more input, which is always 1. Under [`Link::Scaled`] its weights are constant rates.
    pub fn with_background(
        design: &Design,
        inputs: ArrayView2<f64>,
        first: FirstState,
        calibration: Calibration,
    ) -> Self {
        let inputs = ndarray::concatenate![Axis(0), inputs, Array2::ones((1, inputs.ncols()))];
        Self::new(Link::Scaled, design, inputs.view(), first, calibration)
    }

    /// [`Model::log_p`] for such a model, where each direction's bias is the background's weight.
    pub fn log_p_with_background(&self, directions: [&Direction; 2]) -> Array3<f64> {
        let extended = directions.map(|Direction { weights, bias }| {
            let background =
                bias.clone().unwrap_or_else(|| Array1::zeros(weights.nrows())).insert_axis(Axis(1));
            Direction { weights: ndarray::concatenate![Axis(1), *weights, background], bias: None }
        });
        self.log_p(self.join(extended.each_ref()).view())
    }

    pub fn parameter_count(&self) -> usize {
        self.columns[0].nrows()
    }

    /// The parameters of switching on, and of switching off.
    pub fn split(&self, parameters: ArrayView2<f64>) -> [Direction; 2] {
        [0, self.parameter_count() / 2].map(|start| Direction {
            weights: parameters.slice(s![.., start..start + self.inputs]).to_owned(),
            bias: (self.link != Link::Scaled).then(|| parameters.column(start + self.inputs).to_owned()),
        })
    }

    /// The inverse of [`Model::split`]. A bias that is not given is the one that gives `p0`.
    pub fn join(&self, directions: [&Direction; 2]) -> Array2<f64> {
        let mut parameters = Array2::zeros((directions[0].weights.nrows(), self.parameter_count()));
        for (start, direction) in [0, self.parameter_count() / 2].into_iter().zip(directions) {
            parameters.slice_mut(s![.., start..start + self.inputs]).assign(&direction.weights);
            match (&direction.bias, self.link) {
                (_, Link::Scaled) => {}
                (Some(bias), _) => parameters.column_mut(start + self.inputs).assign(bias),
                (None, _) => parameters.column_mut(start + self.inputs).fill(self.base),
            }
        }
        parameters
    }

    /// What is added to both predictors.
    fn offset(&self) -> f64 {
        if self.link == Link::Scaled { self.base } else { 0.0 }
    }

    fn priors(&self, prior: WeightPrior) -> Vec<Prior> {
        let rate = 1.0 / prior.scale;
        let half = self.parameter_count() / 2;
        let of = |parameter: usize| match self.link {
            Link::Scaled => Prior::Exponential { sign: 1.0, rate },
            _ if parameter % half == self.inputs => {
                Prior::Gaussian { mean: self.base, variance: prior.bias_variance }
            }
            _ if prior.signed => Prior::Laplace { rate },
            _ => Prior::Exponential { sign: 1.0, rate },
        };
        (0..2 * half).map(of).collect()
    }

    /// The log probabilities of every step under given parameters.
    pub fn log_p(&self, parameters: ArrayView2<f64>) -> Array3<f64> {
        let mut log_p = self.blank(parameters.nrows());
        let mut solver = newton::Solver::new(self, &[]);
        for (tf, mut log_p) in log_p.outer_iter_mut().enumerate() {
            solver.evaluate(&parameters.row(tf).to_vec());
            self.steps.spread(&solver.log_p, log_p.as_slice_mut().expect("new arrays are contiguous"));
        }
        log_p
    }

    /// The posterior's mode, by at most `iterations` Newton steps from `start`. None raises the free energy.
    pub fn estimate(
        &self,
        states: StatesView,
        prior: WeightPrior,
        start: Option<ArrayView2<f64>>,
        iterations: usize,
    ) -> Transitions {
        let priors = self.priors(prior);
        let mut log_p = self.blank(states.p_on.nrows());
        let chains = self.chains(&mut log_p).with_min_len(16);
        let fits = chains.map_init(
            || newton::Solver::new(self, &priors),
            |solver, (tf, log_p)| {
                let modes = || priors.iter().map(|prior| prior.mode(0.0, 0.0)).collect();
                self.steps.pool(states, tf, log_p, &mut solver.marginals);
                let mut fit =
                    solver.minimise(start.map_or_else(modes, |start| row(start, tf).to_vec()), iterations);
                if prior.learned {
                    fit.total_size = solver.total_size(&fit.parameters);
                }
                self.steps.spread(&solver.log_p, log_p);
                fit
            },
        );
        let fits = fits.collect();
        self.gather(log_p, fits, &priors, false)
    }

    /// The number of EP sites of one TF.
    pub fn site_count(&self) -> usize {
        2 * (self.inputs + self.steps.condition_count())
    }

    /// Sites for a first call of [`Model::infer`]: the prior's own moments, and nothing from the data.
    pub fn first_sites(&self, tfs: usize, prior: WeightPrior) -> Vec<Site> {
        let (mean, variance) = self.priors(prior)[0].moments();
        let mut sites = vec![[1.0 / variance, mean / variance]; self.inputs];
        sites.resize(self.site_count() / 2, [0.0; 2]);
        sites.repeat(2 * tfs)
    }

    /// The posterior under [`Link::Sigmoid`], by EP. `sites` carry over between updates.
    pub fn infer(
        &self,
        states: StatesView,
        prior: WeightPrior,
        options: Options,
        sites: &mut [Site],
    ) -> Result<(Transitions, Counts)> {
        let tfs = states.p_on.nrows();
        if self.link != Link::Sigmoid || sites.len() != tfs * self.site_count() {
            return Err(crate::Error::Shape("EP for W needs the sigmoid link, and sites from `first_sites`"));
        }
        let priors = self.priors(prior);
        let mut log_p = self.blank(tfs);
        let offsets: Vec<usize> = (0..=tfs).map(|tf| tf * self.site_count()).collect();
        let chains =
            self.chains(&mut log_p).zip(crate::numeric::split_at_offsets(sites, &offsets)).with_min_len(4);
        let fits = chains.map_init(
            || soft_logistic::Solver::new(self, &priors),
            |solver, ((tf, log_p), sites)| {
                self.steps.pool(states, tf, log_p, &mut solver.marginals);
                let fit = solver.propagate(sites, options);
                self.steps.spread(&solver.log_p, log_p);
                fit
            },
        );
        let (fits, all_counts): (Vec<Fit>, Vec<Counts>) =
            fits.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let mut counts = Counts::default();
        all_counts.into_iter().for_each(|all_count| counts += all_count);
        Ok((self.gather(log_p, fits, &priors, true), counts))
    }

    /// Room for [`Transitions::log_p`].
    fn blank(&self, tfs: usize) -> Array3<f64> {
        let points = self.steps.point_count();
        Array3::from_shape_vec((tfs, 4, points), zeros(tfs * 4 * points))
            .expect("it has a value for each step")
    }

    fn chains<'a>(
        &self,
        log_p: &'a mut Array3<f64>,
    ) -> impl IndexedParallelIterator<Item = (usize, &'a mut [f64])> {
        let values = log_p.as_slice_mut().expect("new arrays are contiguous");
        values.par_chunks_mut(4 * self.steps.point_count()).enumerate()
    }

    fn gather(&self, log_p: Array3<f64>, fits: Vec<Fit>, priors: &[Prior], inferred: bool) -> Transitions {
        let shape = (fits.len(), self.parameter_count());
        let weights =
            fits.len() * priors.iter().filter(|prior| !matches!(prior, Prior::Gaussian { .. })).count();
        Transitions {
            log_p,
            parameters: Array2::from_shape_fn(shape, |(tf, index)| fits[tf].parameters[index]),
            deviations: inferred
                .then(|| Array2::from_shape_fn(shape, |(tf, index)| fits[tf].deviations[index])),
            divergence: fits.iter().map(|fit| fit.divergence).sum(),
            mean_size: fits.iter().map(|fit| fit.total_size).sum::<f64>() / weights.max(1) as f64,
        }
    }
}
