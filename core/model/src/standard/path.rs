//! A TF's path in continuous time.

use rand::Rng;

/// One TF's state through one series.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Path {
    pub starts_on: bool,
    /// The moments of its switches, in order. A moment counts gaps: 1.5 is half way from the second sample to the third.
    pub switches: Vec<f64>,
}

impl Path {
    /// Whether the switch at this place is from off to on.
    #[inline(always)]
    pub fn rises(&self, at: usize) -> bool {
        self.starts_on != at.is_multiple_of(2)
    }

    pub fn is_on(&self, moment: f64) -> bool {
        self.rises(self.switches.partition_point(|&switch| switch < moment) + 1)
    }

    /// The time for which it is in another state than the other path, up to the moment `end`.
    pub(crate) fn distance(&self, other: &Self, end: f64) -> f64 {
        let mut moments = [&self.switches[..], &other.switches, &[0.0, end]].concat();
        moments.sort_by(f64::total_cmp);
        let first_apart = usize::from(self.starts_on == other.starts_on);
        moments.windows(2).skip(first_apart).step_by(2).map(|ends| ends[1] - ends[0]).sum()
    }

    /// Paths of the Markov chain with these probabilities of being on. `unrest` is, for each gap, the chance of a switch
    /// against the net change. The samples say nothing of when in a gap a switch came, so that is uniform.
    pub fn of_chain(p_on: &[f64], unrest: &[f64], draws: usize, rng: &mut impl Rng) -> Vec<Self> {
        // By gap and state: the chance of staying in it.
        let of_gap = |(ends, unrest): (&[f64], &f64)| {
            let unrest = unrest.min(ends[0].min(ends[1])).min(1.0 - ends[0].max(ends[1]));
            let stays = |mass: f64, net: f64| 1.0 - (net.max(0.0) + unrest) / mass.max(f64::MIN_POSITIVE);
            [stays(1.0 - ends[0], ends[1] - ends[0]), stays(ends[0], ends[0] - ends[1])]
        };
        let gaps = Vec::from_iter(p_on.windows(2).zip(unrest).map(of_gap));
        let draw = |_| {
            let mut path = Self { starts_on: rng.random::<f64>() < p_on[0], switches: Vec::new() };
            let mut is_on = path.starts_on;
            // A state ends where its survival function falls to a uniform number.
            let (mut survival, mut end) = (1.0, rng.random::<f64>());
            for (gap, stays) in gaps.iter().enumerate() {
                survival *= stays[usize::from(is_on)];
                if survival <= end {
                    path.switches.push(gap as f64 + rng.random::<f64>());
                    (is_on, survival, end) = (!is_on, 1.0, rng.random());
                }
            }
            path
        };
        (0..draws).map(draw).collect()
    }
}
