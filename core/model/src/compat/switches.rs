//! When did a TF switch?
//!
//! Around one switch on, P(on at t) is the probability that it has happened by t. So `p_on` is its time's distribution
//! function, which is taken to be linear between the samples.

/// A TF counts as on above this and as off below one minus this. Between them it keeps the state that it had, so a
/// wavering `p_on` makes no switches.
const SURE: f64 = 0.9;
/// The median, and the ends of the 90% interval.
const QUANTILES: [f64; 3] = [0.5, 0.05, 0.95];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Switch {
    /// From off to on.
    pub rises: bool,
    pub time: f64,
    pub low: f64,
    pub high: f64,
    /// How far `p_on` moved.
    pub probability: f64,
}

/// The switches of one TF in one series.
pub fn find(times: &[f64], p_on: &[f64]) -> Vec<Switch> {
    let sure = Vec::from_iter((0..p_on.len()).filter(|&point| p_on[point].max(1.0 - p_on[point]) > SURE));
    let changes = sure.windows(2).filter(|pair| (p_on[pair[0]] > 0.5) != (p_on[pair[1]] > 0.5));
    changes.map(|pair| between(times, p_on, pair[0], pair[1])).collect()
}

fn between(times: &[f64], p_on: &[f64], mut first: usize, mut last: usize) -> Switch {
    let rises = p_on[last] > p_on[first];
    let step =
        |point: usize| if rises { p_on[point + 1] - p_on[point] } else { p_on[point] - p_on[point + 1] };
    // Its tails reach as far as p_on keeps moving its way.
    while first > 0 && step(first - 1) > 0.0 {
        first -= 1;
    }
    while last + 1 < p_on.len() && step(last) > 0.0 {
        last += 1;
    }
    let mass = |point: usize| step(point).max(0.0);
    let total: f64 = (first..last).map(mass).sum();
    let [time, low, high] = QUANTILES.map(|quantile| {
        let mut left = quantile * total;
        let mut point = first;
        while point + 1 < last && left > mass(point) {
            left -= mass(point);
            point += 1;
        }
        times[point] + (times[point + 1] - times[point]) * (left / mass(point)).min(1.0)
    });
    Switch { rises, time, low, high, probability: (p_on[last] - p_on[first]).abs() }
}
