//! Reversible-jump Metropolis over one TF's paths. Every move flips the state over one stretch of time.

use std::mem::swap;
use std::ops::Range;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::likelihood::{Image, Likelihood};
use super::telegraph::Telegraph;
use crate::numeric::simd::ln;
use crate::standard::constants::DEVIATIONS;
use crate::standard::path::Path;

/// The mean length of a proposed pulse, in gaps.
const PULSE: f64 = 1.5;
/// The standard deviations of a proposed shift, in gaps.
const SHIFTS: [f64; 3] = [0.05, 0.25, 1.0];

/// The posterior that is sampled.
pub(super) struct Target {
    pub likelihood: Likelihood,
    /// By series.
    pub priors: Vec<Telegraph>,
    /// Series that start from the same samples. The first of each has the prior on the first state.
    pub families: Vec<Vec<usize>>,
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

#[derive(Clone)]
pub(super) struct Walk<'a> {
    target: &'a Target,
    /// By series: the shifts that a sweep tries. The number must not depend on the state, so it is set by the start.
    shifts: Vec<usize>,
    /// By series.
    pub paths: Vec<Path>,
    pub log_likelihood: f64,
    image: Image,
    /// Room for a proposal.
    spare_paths: Vec<Path>,
    spare_image: Image,
}

impl<'a> Walk<'a> {
    /// `is_on` is by point.
    pub fn new(target: &'a Target, is_on: &[bool]) -> Self {
        let mut paths = vec![Path::default(); target.priors.len()];
        for family in &target.families {
            let starts_on = is_on[target.priors[family[0]].points.start];
            for &series in family {
                let prior = &target.priors[series];
                let state = |gap: usize| if gap == 0 { starts_on } else { is_on[prior.points.start + gap] };
                let gaps = (0..prior.gaps()).filter(|&gap| state(gap) != state(gap + 1));
                paths[series] = Path { starts_on, switches: gaps.map(|gap| gap as f64 + 0.5).collect() };
            }
        }
        let mut image = Image::default();
        target.likelihood.fill(&mut image, &paths, DEVIATIONS.len() - 1);
        Self {
            target,
            shifts: paths.iter().map(|path| 3 * path.switches.len() + 1).collect(),
            log_likelihood: target.likelihood.log_likelihood(&image),
            spare_paths: paths.clone(),
            paths,
            spare_image: image.clone(),
            image,
        }
    }

    /// One round of all moves, with the likelihood raised to this power.
    #[inline(always)]
    pub fn sweep(&mut self, power: f64, rng: &mut ChaCha8Rng) {
        let target = self.target;
        for (series, prior) in target.priors.iter().enumerate().filter(|(_, prior)| prior.gaps() > 0) {
            let pulses = prior.gaps().div_ceil(2);
            for turn in 0..self.shifts[series] + pulses + 1 {
                let flip = match turn {
                    0 => self.at_end(series, rng),
                    _ if turn <= pulses => self.pulse(series, rng),
                    _ => self.shift(series, rng),
                };
                if let Some(flip) = flip {
                    self.try_flips(&[flip], power, rng);
                }
            }
        }
        for family in &target.families {
            let flips: Option<Vec<Flip>> = family.iter().map(|&series| self.at_start(series, rng)).collect();
            if let Some(flips) = flips {
                self.try_flips(&flips, power, rng);
            }
        }
        // The image is made afresh, which also keeps rounding errors from adding up.
        target.likelihood.fill(&mut self.spare_image, &self.paths, rng.random_range(0..DEVIATIONS.len()));
        if self.accepts(0.0, power, rng) {
            swap(&mut self.image, &mut self.spare_image);
        }
    }

    fn gaps(&self, series: usize) -> f64 {
        self.target.priors[series].gaps() as f64
    }

    #[inline(always)]
    fn shift(&mut self, series: usize, rng: &mut ChaCha8Rng) -> Option<Flip> {
        let switches = &mut self.paths[series].switches;
        let at = rng.random_range(0..switches.len().max(1));
        let old = *switches.get(at)?;
        // Often all moments of a gap fit alike, and small steps would cross it slowly.
        let moment = if rng.random() {
            old.floor() + rng.random::<f64>()
        } else {
            old + SHIFTS[rng.random_range(0..SHIFTS.len())] * rng.sample::<f64, _>(StandardNormal)
        };
        let is_in_order = (at == 0 || switches[at - 1] <= moment)
            && switches.get(at + 1).is_none_or(|&next| moment <= next);
        if is_in_order && moment.floor() == old.floor() && !self.target.likelihood.has_half_lives() {
            // Only the prior changes, so the likelihood need not be worked out.
            let path = &mut self.paths[series];
            let slope = self.target.priors[series].log_slope(old as usize, path.rises(at));
            if -rng.sample::<f64, _>(Exp1) < slope * (moment - old) {
                path.switches[at] = moment;
            }
            return None;
        }
        is_in_order.then_some(Flip {
            series,
            gone: at..at + 1,
            new: [Some(moment), None],
            changes_start: false,
            log_ratio: 0.0,
        })
    }

    /// Adds or removes two switches in a row.
    #[inline(always)]
    fn pulse(&self, series: usize, rng: &mut ChaCha8Rng) -> Option<Flip> {
        let switches = &self.paths[series].switches;
        let gaps = self.gaps(series);
        // ln of the density of proposing a pulse, over the chance of choosing it from so many for removal.
        let log_birth = |length: f64, pairs: usize| -length / PULSE + ln(pairs as f64 / (PULSE * gaps));
        if rng.random() {
            let from = gaps * rng.random::<f64>();
            let length = PULSE * rng.sample::<f64, _>(Exp1);
            let at = switches.partition_point(|&moment| moment < from);
            let log_ratio = -log_birth(length, switches.len() + 1);
            let new = [Some(from), Some(from + length)];
            return Some(Flip { series, gone: at..at, new, changes_start: false, log_ratio });
        }
        let pairs = switches.len().checked_sub(1).filter(|&pairs| pairs > 0)?;
        let at = rng.random_range(0..pairs);
        let log_ratio = log_birth(switches[at + 1] - switches[at], pairs);
        Some(Flip { series, gone: at..at + 2, new: [None; 2], changes_start: false, log_ratio })
    }

    /// Adds or removes a last switch.
    fn at_end(&self, series: usize, rng: &mut ChaCha8Rng) -> Option<Flip> {
        let count = self.paths[series].switches.len();
        Some(if rng.random() {
            self.birth(series, count, rng)
        } else {
            self.death(series, count.checked_sub(1)?)
        })
    }

    /// Changes the first state: with a new first switch, without the old one, or all through a series that has none.
    fn at_start(&self, series: usize, rng: &mut ChaCha8Rng) -> Option<Flip> {
        let is_steady = self.paths[series].switches.is_empty();
        let flip = match if self.target.priors[series].gaps() == 0 { 2 } else { rng.random_range(0..3) } {
            0 => self.birth(series, 0, rng),
            1 if !is_steady => self.death(series, 0),
            2 if is_steady => {
                Flip { series, gone: 0..0, new: [None; 2], changes_start: true, log_ratio: 0.0 }
            }
            _ => return None,
        };
        Some(Flip { changes_start: true, ..flip })
    }

    fn birth(&self, series: usize, at: usize, rng: &mut ChaCha8Rng) -> Flip {
        let gaps = self.gaps(series);
        let new = [Some(gaps * rng.random::<f64>()), None];
        Flip { series, gone: at..at, new, changes_start: false, log_ratio: ln(gaps) }
    }

    fn death(&self, series: usize, at: usize) -> Flip {
        Flip {
            series,
            gone: at..at + 1,
            new: [None; 2],
            changes_start: false,
            log_ratio: -ln(self.gaps(series)),
        }
    }

    /// Takes all these changes or none. If they change the first state, the first of them is its family's first.
    #[inline(always)]
    fn try_flips(&mut self, flips: &[Flip], power: f64, rng: &mut ChaCha8Rng) {
        let Target { likelihood, priors, .. } = self.target;
        let image = &mut self.spare_image;
        image.deviation = self.image.deviation;
        image.products = self.image.products;
        image.shared.copy_from_slice(&self.image.shared);
        let mut log_odds = 0.0;
        for (place, &Flip { series, ref gone, new, changes_start, log_ratio }) in flips.iter().enumerate() {
            let prior = &priors[series];
            let old = &self.paths[series];
            let path = &mut self.spare_paths[series];
            path.starts_on = old.starts_on != changes_start;
            path.switches.clear();
            let (before, after) = (&old.switches[..gone.start], &old.switches[gone.end..]);
            path.switches.extend_from_slice(before);
            new.into_iter().flatten().for_each(|moment| path.switches.push(moment));
            path.switches.extend_from_slice(after);
            let is_within = new.iter().flatten().all(|moment| (0.0..prior.gaps() as f64).contains(moment));
            if !is_within || !path.switches.is_sorted() {
                return;
            }
            image.parts[series].values.copy_from_slice(&self.image.parts[series].values);
            image.parts[series].products = self.image.parts[series].products;
            likelihood.add_switches(image, series, old, gone.clone(), -1.0);
            likelihood.add_switches(image, series, path, gone.start..path.switches.len() - after.len(), 1.0);
            if changes_start {
                let [was, is] = [old, path].map(|path| usize::from(path.starts_on));
                likelihood.add_start(image, series, is as f64 - was as f64);
                log_odds += if place == 0 { prior.first[is] - prior.first[was] } else { 0.0 };
            }
            likelihood.measure(image, series);
            log_odds += log_ratio + prior.log_density(path) - prior.log_density(old);
        }
        if self.accepts(log_odds, power, rng) {
            self.image.products = self.spare_image.products;
            swap(&mut self.image.shared, &mut self.spare_image.shared);
            for &Flip { series, .. } in flips {
                swap(&mut self.paths[series], &mut self.spare_paths[series]);
                swap(&mut self.image.parts[series], &mut self.spare_image.parts[series]);
            }
        }
    }

    /// Metropolis's test of the spare image, given the log odds from the prior and the proposal.
    #[inline(always)]
    fn accepts(&mut self, log_odds: f64, power: f64, rng: &mut ChaCha8Rng) -> bool {
        let proposed = self.target.likelihood.log_likelihood(&self.spare_image);
        let gain = proposed - self.log_likelihood;
        let is_accepted = -rng.sample::<f64, _>(Exp1) < log_odds + power * gain;
        if is_accepted {
            self.log_likelihood = proposed;
        }
        is_accepted
    }
}
