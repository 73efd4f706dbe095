use std::sync::Arc;

use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_model::Data;
use fepflow_model::numeric::simd::dot;
use fepflow_model::paths::{BLOCK, Sampler, Switching, Tally};
use fepflow_model::residuals::Residuals;
use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::kinds::{ACTIVITY, NOISE, STATES, STUDY, SUMMARY, TRANSITIONS, TRENDS, WEIGHTS};
use crate::messages::{Problem, by_tf_and_point, numerical};
use crate::regressors::Regressors;
use crate::search::{hard_paths, pinned, regressions};

pub fn spec() -> NodeSpec {
    NodeSpec::of::<SamplePaths>("sample.paths", SUMMARY)
        .needs(&[STUDY, STATES, WEIGHTS, TRANSITIONS, NOISE])
        .ports(Need::Optional, &[ACTIVITY, TRENDS])
}

/// Samples whole paths with the weights integrated out, for probabilities that allow for how TFs can stand in for each other.
/// Given `trends` it samples on the data less those, and given an `activity` a TF that does not respond stays at one half.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct SamplePaths {
    /// Chains. Each starts from the fit, and is heated and cooled so that it forgets it.
    #[schemars(range(min = 2, max = 1000))]
    chains: usize,
    /// Sweeps of cooling in each chain.
    #[schemars(range(max = 100_000_000))]
    warmup: usize,
    /// Sweeps that count, in each chain.
    #[schemars(range(min = 1, max = 100_000_000))]
    sweeps: usize,
    /// What the noise's variance is multiplied by when the cooling begins.
    #[schemars(range(min = 1, max = 1e6))]
    heat: f64,
}

impl Default for SamplePaths {
    fn default() -> Self {
        Self { chains: 10, warmup: 80, sweeps: 25, heat: 30.0 }
    }
}

/// Two chains disagree about a state if their probabilities differ by more than this.
const APART: f64 = 0.5;
/// The chains agree if they do on this share of states.
const AGREED: f64 = 0.9;

type Chain = (Array2<f64>, Tally);

fn saved(state: &Arrays, chain: usize) -> Result<Chain> {
    let name = |part: &str| format!("{chain}.{part}");
    let tally = Tally {
        on: state.matrix(&name("on"))?.to_owned(),
        weights: state.slice(&name("weights"))?.to_vec(),
        squares: state.slice(&name("squares"))?.to_vec(),
        sweeps: state.scalar::<i64>(&name("sweeps"))? as usize,
    };
    Ok((state.matrix(&name("paths"))?.to_owned(), tally))
}

fn save(state: &mut Arrays, chain: usize, (paths, tally): Chain) {
    let parts = [
        ("paths", by_tf_and_point(paths)),
        ("on", by_tf_and_point(tally.on)),
        ("weights", Array::vector("edge", tally.weights)),
        ("squares", Array::vector("edge", tally.squares)),
        ("sweeps", Array::scalar(tally.sweeps as i64)),
    ];
    state.extend(parts.map(|(part, array)| (format!("{chain}.{part}"), array)));
}

impl Node for SamplePaths {
    /// One block of sweeps of every chain.
    fn run(&self, call: &mut Call) -> Result<Message> {
        let [weights, noise] = [call.input(WEIGHTS)?, call.input(NOISE)?];
        let data = &without_trends(call, &weights)?;
        let switching = Switching::new(&data.design, pinned(&call.input(TRANSITIONS)?)?);
        let start = hard_paths(call.input(STATES)?.matrix("p_on")?, &switching);
        let sampler = Sampler::new(regressions(data, &weights, &noise)?, switching);
        let (done, cooling) =
            (call.state.scalar::<i64>("blocks").unwrap_or(0) as usize, self.warmup.div_ceil(BLOCK));
        // The last fifth of the warm-up is spent cold.
        let heat = self.heat.powf((1.0 - done as f64 / (0.8 * cooling as f64)).max(0.0));
        let (state, seed) = (&call.state, call.seed());
        let walk = |chain: usize| {
            let fresh = |_| (start.clone(), Tally::new(start.view(), data.pattern.edge_count()));
            let (paths, mut tally) = saved(state, chain).unwrap_or_else(fresh);
            let paths =
                sampler.walk(paths, heat, (seed, chain as u64), (done >= cooling).then_some(&mut tally));
            Ok((paths.map_err(numerical)?, tally))
        };
        let chains = (0..self.chains).into_par_iter().map(walk).collect::<Result<Vec<Chain>>>()?;
        if done + 1 < cooling + self.sweeps.div_ceil(BLOCK) {
            chains.into_iter().enumerate().for_each(|(number, chain)| save(&mut call.state, number, chain));
            call.state.insert("blocks", Array::scalar(done as i64 + 1));
            call.again();
            return Ok(Message::new(SUMMARY, Arrays::new()));
        }
        call.state = Arrays::new();
        let tallies: Vec<Tally> = chains.into_iter().map(|chain| chain.1).collect();
        let mut summary = summarise(data, &tallies, weights.has("baseline_mean"), call);
        if let Some(activity) = call.optional(ACTIVITY) {
            let p_on = weighed(
                summary.matrix("p_on")?,
                activity.slice("responding")?,
                Regressors::of(call)?.trust()?,
            );
            summary.insert("p_on", by_tf_and_point(p_on));
        }
        Ok(Message::new(SUMMARY, summary))
    }
}

/// The sampler's noise is independent from sample to sample, so the fitted trends are taken from its data.
fn without_trends(call: &Call, weights: &Message) -> Result<Arc<Data>> {
    let problem = Problem::of(call)?;
    let Some(trends) = call.optional(TRENDS) else { return Ok(problem.data) };
    trends.derived(weights.id(), || {
        let data = &problem.data;
        let regressors = Regressors::of(call)?;
        let residuals = Residuals::new(data, weights.slice("mean")?, regressors.mean()?, 1.0);
        let expression = residuals.without_trends(&regressors.trends(&problem)?);
        Data::new(data.pattern.clone(), data.design.clone(), expression.into_shared()).map_err(numerical)
    })
}

/// Draws each TF towards one half by the chance that it does not respond. Where the model is true the sampler doubts
/// a weak TF by itself, so those odds are multiplied by (1 − ρ)².
fn weighed(p_on: ArrayView2<f64>, responding: &[f64], trust: f64) -> Array2<f64> {
    Array2::from_shape_fn(p_on.dim(), |(tf, point)| {
        let idle = (1.0 - responding[tf]) * (1.0 - trust).powi(2);
        let kept = if idle > 0.0 { responding[tf] / (responding[tf] + idle) } else { 1.0 };
        0.5 + kept * (p_on[[tf, point]] - 0.5)
    })
}

fn summarise(data: &Data, tallies: &[Tally], baseline: bool, call: &mut Call) -> Arrays {
    let (pattern, sweeps) = (&data.pattern, tallies[0].sweeps as f64);
    let draws = sweeps * tallies.len() as f64;
    let mean = |part: fn(&Tally) -> &Vec<f64>| {
        tallies.iter().fold(Array1::zeros(pattern.edge_count()), |sum, tally| sum + aview1(part(tally)))
            / draws
    };
    let (weights, squares) = (mean(|tally| &tally.weights), mean(|tally| &tally.squares));
    let p_on = tallies[1..].iter().fold(tallies[0].on.clone(), |sum, tally| sum + &tally.on) / draws;
    let agreed = Array2::from_shape_fn(p_on.dim(), |cell| {
        let (low, high) = tallies
            .iter()
            .fold((sweeps, 0.0f64), |(low, high), tally| (low.min(tally.on[cell]), high.max(tally.on[cell])));
        f64::from(high - low <= APART * sweeps)
    });
    let (share, chains) = (agreed.mean().unwrap_or(1.0), tallies.len());
    call.say(
        Level::Finding,
        format!("The sampler's {chains} chains agree on {:.1}% of states.", 100.0 * share),
    );
    if share < AGREED {
        call.warn(format!(
            "the sampler's chains do not agree, so the probabilities of TFs with a low `chain_agreement` are rough; \
             raise {0}.chains and {0}.warmup",
            call.name()
        ));
    }
    let mut arrays = Arrays::new();
    if baseline {
        let on: Vec<f64> =
            p_on.rows().into_iter().map(|path| dot(&path.to_vec(), data.replicates())).collect();
        let (samples, tfs) = (data.replicates().iter().sum::<f64>().max(1.0), pattern.edge_tfs());
        let level = |gene: usize| {
            data.genes()[gene].mean
                - pattern.edges(gene).map(|edge| weights[edge] * on[tfs[edge]]).sum::<f64>() / samples
        };
        arrays.insert("baseline", Array::vector("gene", (0..pattern.gene_count()).map(level)));
    }
    arrays
        .with("weight_sd", Array::new(&["edge"], (squares - weights.pow2()).mapv(|variance: f64| variance.max(0.0).sqrt())))
        .with("weight_mean", Array::new(&["edge"], weights))
        .with("p_on", by_tf_and_point(p_on))
        .with("chain_agreement", Array::new(&["tf"], agreed.sum_axis(Axis(1)) / data.point_count() as f64))
        .with("chains_agree", Array::scalar(if share < AGREED { "no" } else { "yes" }.to_owned()))
        .with("probabilities", Array::scalar("sampled: they allow for how the TFs' states depend on each other, but not for faults of the model or the network".to_owned()))
}
