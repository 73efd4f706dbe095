//! The update of W: which inputs switch a TF, if any. See equations 30 and 31 of docs/model.md.
//!
//! A TF's weights are a sum of a few *effects*, each of one input or of none (Wang et al. 2020). Given the others, an
//! effect's posterior is exact: `chain` sums out the states for every input, way and weight.

mod chain;
pub mod courses;
pub mod graded;

use std::f64::consts::{LN_2, SQRT_2};

pub use chain::Steps;

use crate::numeric::normalise_logs;
use crate::numeric::simd::{add_scaled, dot, sum, vectorised};
use chain::{Candidate, Given};

/// The sizes of a weight, over the prior's mean. Each stands for those within a factor of √2.
pub const SIZES: [f64; 7] = [0.0625, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0];
/// The weights of the background, which stands for causes that were not measured. Beside an input, and with none.
pub const BACKGROUNDS: [&[f64]; 2] =
    [&[0.0, 0.025, 0.125, 0.625], &[0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28]];
/// The prior probability of a first effect, and of each further one given the last.
pub const P_EFFECT: f64 = 0.5;
/// Up to this many inputs that the data cannot tell apart are still a lead.
pub const LARGEST_GROUP: usize = 5;
/// The passes over several effects, each given the others.
const PASSES: usize = 2;

/// What the update of one TF reads.
#[derive(Debug, Clone, Copy)]
pub struct Selection<'a> {
    pub steps: &'a Steps,
    /// By point: the log odds of being on, from that point's data alone.
    pub field: &'a [f64],
    /// By way and input: ln of the Bayes factor of the graded score. With none, the chain is the only evidence.
    pub graded: Option<[&'a [f64]; 2]>,
    /// The mean of the exponential prior on a weight.
    pub scale: f64,
    pub most_effects: usize,
}

/// The posterior of one effect. A *way* is 0 for switching on, and 1 for switching off.
#[derive(Debug, Clone)]
pub struct Effect {
    /// By input, way and size: the probability of each.
    shares: Vec<[[f64; SIZES.len()]; 2]>,
    /// Their sum.
    p_any: f64,
    scale: f64,
    /// The mean weights of the background, by way: over all choices, and if it is of no input.
    background: [f64; 2],
    background_alone: [f64; 2],
    /// The KL divergence of the choice of input and way from its prior.
    pub divergence: f64,
}

/// The weights and the backgrounds that an effect may have.
struct Grid {
    candidates: Vec<Candidate>,
    log_priors: Vec<f64>,
}

/// What the chain says of one choice.
struct UnderChoice {
    /// An input and a way, or no input.
    choice: Option<(usize, usize)>,
    /// The posterior over its grid.
    shares: Vec<f64>,
    log_evidence: f64,
}

/// `sizes` are weights, each with its prior probability.
fn grid(sizes: &[(f64, f64)], backgrounds: &[f64]) -> Grid {
    // Each weight is 0 half of the time, and half of the time the two are the same.
    let share = |weight: f64| if weight == 0.0 { 0.5 } else { 0.5 / (backgrounds.len() - 1) as f64 };
    let of_pair = move |[on, off]: [f64; 2]| 0.5 * share(on) * (share(off) + f64::from(on == off));
    let pairs = || backgrounds.iter().flat_map(|&on| backgrounds.iter().map(move |&off| [on, off]));
    let all = sizes.iter().flat_map(|&(weight, prior)| {
        pairs().map(move |background| (Candidate { weight, background }, (prior * of_pair(background)).ln()))
    });
    let (candidates, log_priors) = all.unzip();
    Grid { candidates, log_priors }
}

/// The exponential prior's probability of each of the [`SIZES`].
pub fn size_priors() -> [f64; SIZES.len()] {
    let beyond = |size: usize| match size {
        0 => 1.0,
        _ => SIZES.get(size).map_or(0.0, |size| (-size / SQRT_2).exp()),
    };
    std::array::from_fn(|size| beyond(size) - beyond(size + 1))
}

/// ln of the evidence that an input must beat: that of none, and the excess over it of the choices beyond the best few.
/// If many inputs fit a chain, they fit what the whole cell does, and so would many that were not measured.
fn with_similar_inputs(of_none: f64, mut of_choices: Vec<f64>) -> f64 {
    of_choices.sort_by(|a, b| b.total_cmp(a));
    let beyond = of_choices.into_iter().skip(LARGEST_GROUP).filter(|&of_choice| of_choice > of_none);
    let mut others = Vec::from_iter(
        beyond.map(|of_choice| of_choice + (-(of_none - of_choice).exp()).ln_1p()).chain([of_none]),
    );
    normalise_logs(&mut others)
}

impl Selection<'_> {
    /// Adds effects until one is likelier to be of no input.
    pub fn run(&self) -> Vec<Effect> {
        let mut effects = Vec::<Effect>::new();
        while effects.len() < self.most_effects && effects.last().is_none_or(Effect::is_likely) {
            effects.push(self.effect(&effects, effects.len()));
        }
        let needed = effects.iter().filter(|effect| effect.is_likely()).count();
        for place in (0..effects.len()).cycle().take(if needed > 1 { PASSES * effects.len() } else { 0 }) {
            effects[place] = self.effect(&effects, place);
        }
        effects
    }

    /// What all effects but one add to the rates, at their mean weights.
    fn given(&self, effects: &[Effect], place: usize) -> Given {
        let mut given = Given { on: vec![0.0; self.field.len()], total: 0.0 };
        let others =
            effects.iter().enumerate().filter(|&(other, effect)| other != place && effect.is_likely());
        for ((_, effect), (input, way)) in
            others.flat_map(|effect| self.choices().map(move |choice| (effect, choice)))
        {
            let weight = effect.moment(input, way, 1);
            add_scaled(&mut given.on, weight, &self.steps.towards_on(input, way));
            given.total += weight;
        }
        given
    }

    /// Each input that varies, with each way.
    fn choices(&self) -> impl Iterator<Item = (usize, usize)> {
        let inputs = (0..self.steps.input_count()).filter(|&input| self.steps.varies(input));
        inputs.flat_map(|input| [(input, 0), (input, 1)])
    }

    /// The effect at this place, given the others. The graded score speaks only to the first.
    fn effect(&self, effects: &[Effect], place: usize) -> Effect {
        let given = self.given(effects, place);
        let sizes = Vec::from_iter(SIZES.iter().map(|size| size * self.scale).zip(size_priors()));
        let grids = [grid(&sizes, BACKGROUNDS[0]), grid(&[(0.0, 1.0)], BACKGROUNDS[1])];
        let forwards = grids.each_ref().map(|grid| self.steps.forward(self.field, &given, &grid.candidates));
        let under = |choice: Option<(usize, usize)>| {
            let grid = usize::from(choice.is_none());
            let mut shares = forwards[grid].log_evidence(choice);
            add_scaled(&mut shares, 1.0, &grids[grid].log_priors);
            let log_evidence = vectorised(
                #[inline(always)]
                || normalise_logs(&mut shares),
            );
            UnderChoice { choice, shares, log_evidence }
        };
        let each = Vec::from_iter([None].into_iter().chain(self.choices().map(Some)).map(under));
        let p_any = P_EFFECT * place.checked_sub(1).map_or(1.0, |last| effects[last].p_any());
        let prior =
            |choice: Option<_>| if choice.is_some() { p_any / (each.len() - 1) as f64 } else { 1.0 - p_any };
        let (of_none, of_inputs) = (&each[0], &each[1..]);
        let null_evidence = with_similar_inputs(
            of_none.log_evidence,
            of_inputs.iter().map(|input| input.log_evidence).collect(),
        );
        let log_posterior = |&UnderChoice { choice, log_evidence, .. }: &UnderChoice| {
            let of_chain = if choice.is_some() { log_evidence - null_evidence } else { 0.0 };
            let of_score = self
                .graded
                .filter(|_| place == 0)
                .zip(choice)
                .map(|(graded, (input, way))| graded[way][input]);
            prior(choice).ln()
                + of_score.map_or(of_chain, |of_score| normalise_logs(&mut [of_chain, of_score]) - LN_2)
        };
        let mut posterior = Vec::from_iter(each.iter().map(log_posterior));
        normalise_logs(&mut posterior);
        let mut effect = Effect::of_none(self.steps.input_count(), self.scale);
        let backgrounds = grids.each_ref().map(|grid| {
            [0, 1]
                .map(|way| Vec::from_iter(grid.candidates.iter().map(|candidate| candidate.background[way])))
        });
        for (UnderChoice { choice, shares, .. }, p) in each.iter().zip(posterior) {
            effect.divergence += if p > 0.0 && each.len() > 1 { p * (p / prior(*choice)).ln() } else { 0.0 };
            let grid = usize::from(choice.is_none());
            let background = backgrounds[grid].each_ref().map(|by_candidate| dot(shares, by_candidate));
            add_scaled(&mut effect.background, p, &background);
            add_scaled(&mut effect.background_alone, f64::from(choice.is_none()), &background);
            let Some((input, way)) = *choice else { continue };
            for (p_way, shares) in
                effect.shares[input][way].iter_mut().zip(shares.chunks(shares.len() / SIZES.len()))
            {
                *p_way = p * sum(shares);
            }
        }
        effect.summed()
    }

    /// For a TF that has no chain: the choice that its graded score makes, with no weight.
    pub fn of_score_alone(&self) -> Effect {
        let choices = Vec::from_iter(self.choices());
        let log_odds = |&(input, way): &(usize, usize)| {
            let factor =
                normalise_logs(&mut [0.0, self.graded.map_or(0.0, |graded| graded[way][input])]) - LN_2;
            factor + (P_EFFECT / choices.len() as f64).ln()
        };
        let mut posterior = Vec::from_iter(choices.iter().map(log_odds).chain([(1.0 - P_EFFECT).ln()]));
        normalise_logs(&mut posterior);
        let mut effect = Effect::of_none(self.steps.input_count(), 0.0);
        choices.iter().zip(posterior).for_each(|(&(input, way), p)| effect.shares[input][way][0] = p);
        effect.summed()
    }
}

impl Effect {
    fn of_none(inputs: usize, scale: f64) -> Self {
        Self {
            shares: vec![[[0.0; SIZES.len()]; 2]; inputs],
            p_any: 0.0,
            scale,
            background: [0.0; 2],
            background_alone: [0.0; 2],
            divergence: 0.0,
        }
    }

    fn summed(self) -> Self {
        Self { p_any: sum(self.shares.as_flattened().as_flattened()), ..self }
    }

    /// The probability that it is of some input.
    pub fn p_any(&self) -> f64 {
        self.p_any
    }

    /// Only such an effect has a part in W. Many unlikely ones would together let a chain switch at any time.
    pub fn is_likely(&self) -> bool {
        self.p_any() > 0.5
    }

    /// The weights of the background on switching on and off, beside the effects that are likely.
    pub fn background(effects: &[Self]) -> [f64; 2] {
        let beside_all = effects.last().map_or([0.0; 2], |last| last.background);
        effects.iter().find(|effect| !effect.is_likely()).map_or(beside_all, |first| first.background_alone)
    }

    /// The mean of a power of its weight on one input and way. The power 0 gives the probability of those.
    pub fn moment(&self, input: usize, way: usize, power: i32) -> f64 {
        self.shares[input][way]
            .iter()
            .zip(SIZES)
            .map(|(share, size)| share * (0..power).map(|_| size * self.scale).product::<f64>())
            .sum()
    }

    /// A quantile of that weight, which is 0 if the effect is of another input.
    pub fn quantile(&self, input: usize, way: usize, quantile: f64) -> f64 {
        let mut above = 1.0 - quantile;
        for (share, size) in self.shares[input][way].iter().zip(SIZES).rev() {
            if above < *share {
                return size * self.scale * 2f64.powf(0.5 - above / share);
            }
            above -= share;
        }
        0.0
    }
}

/// The mean weight of the effects that are likely, and of one more that has the first `scale`.
#[doc(hidden)]
pub fn mean_size(effects: &[Vec<Effect>], inputs: usize, scale: f64) -> f64 {
    let total = |effect: &Effect| {
        (0..inputs).map(|input| effect.moment(input, 0, 1) + effect.moment(input, 1, 1)).sum::<f64>()
    };
    let likely = || effects.iter().flatten().filter(|effect| effect.is_likely() && total(effect) > 0.0);
    (scale + likely().map(total).sum::<f64>()) / (1.0 + likely().map(Effect::p_any).sum::<f64>())
}
