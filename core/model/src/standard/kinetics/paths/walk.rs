//! Reversible-jump Metropolis over one TF's paths. Every move flips the state over one stretch of time.

use std::ops::Range;

use ndarray::ArrayView2;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::super::Lags;
use super::likelihood::{Fit, Likelihood, Onset};
use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, vectorised};
use crate::standard::constants::DEVIATIONS;
use crate::standard::path::Path;

/// The share of a walk that is thrown away.
const WARM_UP: f64 = 0.2;
/// The mean length of a proposed pulse, in gaps.
const PULSE: f64 = 1.5;
/// The standard deviations of a proposed shift, in gaps.
const SHIFTS: [f64; 3] = [0.05, 0.25, 1.0];

/// The prior of one series: a telegraph process, whose rates are constant within each gap.
struct Telegraph {
    points: Range<usize>,
    /// ln p of starting off and on.
    first: [f64; 2],
    /// By gap and state: the rate of leaving it, for each gap, with its logarithm and its integral up to the gap.
    rates: Vec<[[f64; 3]; 2]>,
}

impl Telegraph {
    /// The rate in a gap is the chain's chance of a switch there. The exact rate would be far higher in a long gap, but
    /// the chain was fitted to the samples alone, and has no evidence for switches that come and go between them.
    fn new(points: Range<usize>, log_p: ArrayView2<f64>) -> Self {
        let mut integrals = [0.0; 2];
        let of_gap = |point: usize| {
            [0, 1].map(|state| {
                let rate = log_p[[1 + state, point]].exp().max(f64::EPSILON);
                integrals[state] += rate;
                [rate, rate.ln(), integrals[state] - rate]
            })
        };
        let rates = (points.start + 1..points.end).map(of_gap).collect();
        Self { first: [0, 1].map(|step| log_p[[step, points.start]]), rates, points }
    }

    fn gaps(&self) -> f64 {
        self.rates.len() as f64
    }

    /// The gap that holds a moment, and how far into it that is.
    fn place(&self, moment: f64) -> (usize, f64) {
        let gap = (moment as usize).min(self.rates.len() - 1);
        (gap, moment - gap as f64)
    }

    /// ln of a path's density, given its first state.
    fn log_density(&self, path: &Path) -> f64 {
        let integral = |state: usize, moment: f64| {
            let (gap, share) = self.place(moment);
            self.rates[gap][state][2] + share * self.rates[gap][state][0]
        };
        let mut state = usize::from(path.starts_on);
        let mut log = 0.0;
        for &moment in &path.switches {
            log += self.rates[self.place(moment).0][state][1] - integral(state, moment)
                + integral(1 - state, moment);
            state = 1 - state;
        }
        if self.rates.is_empty() { log } else { log - integral(state, self.gaps()) }
    }
}

/// A change to one series.
struct Flip {
    series: usize,
    /// The switches that go, and those that come in their place.
    gone: Range<usize>,
    new: [Option<f64>; 2],
    changes_start: bool,
    /// ln of the chance of proposing the way back, over that of proposing this.
    log_ratio: f64,
}

pub(super) struct Walk<'a> {
    likelihood: &'a Likelihood,
    priors: Vec<Telegraph>,
    /// Series that start from the same samples. The first of each has the prior on the first state.
    families: Vec<Vec<usize>>,
    paths: Vec<Path>,
    image: Vec<f64>,
    deviation: usize,
    fit: Fit,
    rng: ChaCha8Rng,
    /// Room for a proposal.
    spare_paths: Vec<Path>,
    spare_image: Vec<f64>,
}

impl<'a> Walk<'a> {
    pub fn new(
        likelihood: &'a Likelihood,
        lags: &Lags,
        log_p: ArrayView2<f64>,
        is_on: &[bool],
        rng: ChaCha8Rng,
    ) -> Self {
        let series = lags.design.series();
        let families = lags.design.families(&lags.shared_starts);
        let mut paths = vec![Path::default(); series.len()];
        for family in &families {
            let starts_on = is_on[series[family[0]].start];
            for &own in family {
                let state = |gap: usize| if gap == 0 { starts_on } else { is_on[series[own].start + gap] };
                let gaps = (0..series[own].len() - 1).filter(|&gap| state(gap) != state(gap + 1));
                paths[own] = Path { starts_on, switches: gaps.map(|gap| gap as f64 + 0.5).collect() };
            }
        }
        let mut walk = Self {
            likelihood,
            priors: series.into_iter().map(|points| Telegraph::new(points, log_p)).collect(),
            families,
            spare_paths: paths.clone(),
            paths,
            image: likelihood.empty_image(),
            spare_image: likelihood.empty_image(),
            deviation: DEVIATIONS.len() - 1,
            fit: likelihood.fit(&likelihood.empty_image(), 0),
            rng,
        };
        for (prior, path) in walk.priors.iter().zip(&walk.paths) {
            likelihood.add(&mut walk.image, f64::from(path.starts_on), Onset::Before(prior.points.start));
            add_switches(likelihood, &mut walk.image, prior, path, 0..path.switches.len(), 1.0);
        }
        walk.fit = likelihood.fit(&walk.image, walk.deviation);
        walk
    }

    /// Draws by series, and the mean and the standard deviation of η.
    pub fn draw(mut self, draws: usize) -> (Vec<Vec<Path>>, [f64; 2]) {
        let warm_up = (WARM_UP * draws as f64) as usize;
        // The number of moves must not depend on the state, so it is set by the start.
        let shifts = Vec::from_iter(self.paths.iter().map(|path| 3 * path.switches.len() + 1));
        let mut kept = Vec::new();
        let mut sums = [0.0; 3];
        vectorised(
            #[inline(always)]
            || {
                for sweep in 0..warm_up + draws {
                    self.sweep(&shifts);
                    if sweep >= warm_up {
                        kept.push(self.paths.clone());
                        let Fit { means: [step, error], variance, .. } = self.fit;
                        add_scaled(&mut sums, 1.0 / draws as f64, &[step, error, error * error + variance]);
                    }
                }
            },
        );
        let [step, error, square] = sums;
        (kept, [error / step, (square - error * error).max(0.0).sqrt() / step])
    }

    #[inline(always)]
    fn sweep(&mut self, shifts: &[usize]) {
        for (series, &shifts) in shifts.iter().enumerate() {
            let pulses = self.priors[series].rates.len().div_ceil(2);
            for turn in (0..shifts + pulses + 1).filter(|_| pulses > 0) {
                let flip = match turn {
                    0 => self.at_end(series),
                    _ if turn <= pulses => self.pulse(series),
                    _ => self.shift(series),
                };
                flip.into_iter().for_each(|flip| self.try_flips(&[flip]));
            }
        }
        for family in 0..self.families.len() {
            let flips =
                (0..self.families[family].len()).map(|place| self.at_start(self.families[family][place]));
            flips.collect::<Option<Vec<Flip>>>().into_iter().for_each(|flips| self.try_flips(&flips));
        }
        let fits: [Fit; DEVIATIONS.len()] =
            std::array::from_fn(|size| self.likelihood.fit(&self.image, size));
        let mut shares = fits.map(|fit| fit.log_likelihood);
        normalise_logs(&mut shares);
        let mut left: f64 = self.rng.random();
        let is_reached = |share: &f64| {
            left -= share;
            left < 0.0
        };
        self.deviation = shares.iter().position(is_reached).unwrap_or(self.deviation);
        self.fit = fits[self.deviation];
    }

    fn shift(&mut self, series: usize) -> Option<Flip> {
        let switches = &self.paths[series].switches;
        let at = self.rng.random_range(0..switches.len().max(1));
        let size = SHIFTS[self.rng.random_range(0..SHIFTS.len())];
        let old = switches.get(at)?;
        // Often all moments of a gap fit alike, and small steps would cross it slowly.
        let moment = if self.rng.random() {
            old.floor() + self.rng.random::<f64>()
        } else {
            old + size * self.rng.sample::<f64, _>(StandardNormal)
        };
        Some(Flip {
            series,
            gone: at..at + 1,
            new: [Some(moment), None],
            changes_start: false,
            log_ratio: 0.0,
        })
    }

    /// Adds or removes two switches in a row.
    fn pulse(&mut self, series: usize) -> Option<Flip> {
        let (switches, gaps) = (&self.paths[series].switches, self.priors[series].gaps());
        let log_birth = |length: f64| -length / PULSE - (PULSE * gaps).ln();
        if self.rng.random() {
            let (from, length) = (gaps * self.rng.random::<f64>(), PULSE * self.rng.sample::<f64, _>(Exp1));
            let at = switches.partition_point(|&moment| moment < from);
            let log_ratio = -(switches.len() as f64 + 1.0).ln() - log_birth(length);
            return Some(Flip {
                series,
                gone: at..at,
                new: [Some(from), Some(from + length)],
                changes_start: false,
                log_ratio,
            });
        }
        let pairs = switches.len().checked_sub(1).filter(|&pairs| pairs > 0)?;
        let at = self.rng.random_range(0..pairs);
        let log_ratio = log_birth(switches[at + 1] - switches[at]) + (pairs as f64).ln();
        Some(Flip { series, gone: at..at + 2, new: [None; 2], changes_start: false, log_ratio })
    }

    /// Adds or removes a last switch.
    fn at_end(&mut self, series: usize) -> Option<Flip> {
        let count = self.paths[series].switches.len();
        if self.rng.random() {
            return Some(self.birth(series, count, false));
        }
        Some(self.death(series, count.checked_sub(1)?, false))
    }

    /// Changes the first state: with a new first switch, without the old one, or all through a series that has none.
    fn at_start(&mut self, series: usize) -> Option<Flip> {
        let is_steady = self.paths[series].switches.is_empty();
        match if self.priors[series].rates.is_empty() { 2 } else { self.rng.random_range(0..3) } {
            0 => Some(self.birth(series, 0, true)),
            1 => (!is_steady).then(|| self.death(series, 0, true)),
            _ => is_steady.then_some(Flip {
                series,
                gone: 0..0,
                new: [None; 2],
                changes_start: true,
                log_ratio: 0.0,
            }),
        }
    }

    fn birth(&mut self, series: usize, at: usize, changes_start: bool) -> Flip {
        let gaps = self.priors[series].gaps();
        Flip {
            series,
            gone: at..at,
            new: [Some(gaps * self.rng.random::<f64>()), None],
            changes_start,
            log_ratio: gaps.ln(),
        }
    }

    fn death(&self, series: usize, at: usize, changes_start: bool) -> Flip {
        Flip {
            series,
            gone: at..at + 1,
            new: [None; 2],
            changes_start,
            log_ratio: -self.priors[series].gaps().ln(),
        }
    }

    /// Takes all these changes or none. If they change the first state, the first of them is its family's first.
    #[inline(always)]
    fn try_flips(&mut self, flips: &[Flip]) {
        let likelihood = self.likelihood;
        let mut log_odds = 0.0;
        self.spare_image.copy_from_slice(&self.image);
        for (place, Flip { series, gone, new, changes_start, log_ratio }) in flips.iter().enumerate() {
            let (prior, old, path) =
                (&self.priors[*series], &self.paths[*series], &mut self.spare_paths[*series]);
            path.starts_on = old.starts_on != *changes_start;
            path.switches.clear();
            let (before, after) = (&old.switches[..gone.start], &old.switches[gone.end..]);
            path.switches.extend(before.iter().chain(new.iter().flatten()).chain(after));
            if !path.switches.is_sorted()
                || path.switches.iter().any(|moment| !(0.0..prior.gaps()).contains(moment))
            {
                return;
            }
            let image = &mut self.spare_image;
            add_switches(likelihood, image, prior, old, gone.clone(), -1.0);
            add_switches(likelihood, image, prior, path, gone.start..path.switches.len() - after.len(), 1.0);
            if *changes_start {
                let [was, is] = [old, path].map(|path| usize::from(path.starts_on));
                likelihood.add(image, is as f64 - was as f64, Onset::Before(prior.points.start));
                log_odds += if place == 0 { prior.first[is] - prior.first[was] } else { 0.0 };
            }
            log_odds += log_ratio + prior.log_density(path) - prior.log_density(old);
        }
        let fit = likelihood.fit(&self.spare_image, self.deviation);
        if -self.rng.sample::<f64, _>(Exp1) < log_odds + (fit.log_likelihood - self.fit.log_likelihood) {
            self.fit = fit;
            std::mem::swap(&mut self.image, &mut self.spare_image);
            flips.iter().for_each(|flip| {
                std::mem::swap(&mut self.paths[flip.series], &mut self.spare_paths[flip.series])
            });
        }
    }
}

/// Adds a multiple of some of a path's switches to an image.
#[inline(always)]
fn add_switches(
    likelihood: &Likelihood,
    image: &mut [f64],
    prior: &Telegraph,
    path: &Path,
    which: Range<usize>,
    scale: f64,
) {
    for at in which {
        let (gap, share) = prior.place(path.switches[at]);
        let way = if path.rises(at) { scale } else { -scale };
        likelihood.add(image, way, Onset::After(prior.points.start + gap, share));
    }
}
