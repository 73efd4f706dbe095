use std::sync::Arc;

use fepflow_base::remark::Remark;
use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Held, Message, Node, NodeSpec, Typed};
use fepflow_formats::result as out;
use fepflow_model::Data;
use fepflow_model::paper::paths::Pooled;
use fepflow_model::paper::paths::{BLOCK, Sampler, Switching, Tally};
use fepflow_model::standard::expression::Drive;
use fepflow_model::summary::acting::all_p_on;
use ndarray::Array2;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::paths::{hard_paths, regressions};
use crate::messages::{Activity, Noise, States, Summary, Transitions, Trends, Weights, numerical};
use crate::views::{Problem, Regressors};

const SAMPLED: &str = "sampled: they allow for how the TFs' states depend on each other, but not for faults of the model or the network";

pub fn spec() -> NodeSpec {
    let spec = NodeSpec::of::<SamplePaths>("sample.paths", Summary::KIND).takes::<Problem>();
    let spec = spec.takes::<States>().takes::<Weights>().takes::<Transitions>().takes::<Noise>();
    spec.may_take::<Activity>().may_take::<Trends>().giving([
        out::P_ON.name(),
        out::PROBABILITIES.name(),
        out::WEIGHT_MEAN.name(),
        out::WEIGHT_SD.name(),
        out::BASELINE.name(),
        out::CHAIN_AGREEMENT.name(),
        out::CHAINS_AGREE.name(),
    ])
}

/// Samples whole paths with the weights integrated out, for probabilities that allow for how one TF can take another's part.
/// Given `trends` it samples on the data less those, and given an `activity` a TF that does not act stays at one half.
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

/// The chains agree if they do on this share of states.
const AGREED: f64 = 0.9;

struct Chain {
    /// TFs by points: where it is now.
    paths: Array2<f64>,
    tally: Tally,
}

fn saved(state: &Arrays, chain: usize) -> Result<Chain> {
    let name = |part: &str| format!("{chain}.{part}");
    let tally = Tally {
        on: state.matrix(&name("on"))?.to_owned(),
        weights: state.slice(&name("weights"))?.to_vec(),
        squares: state.slice(&name("squares"))?.to_vec(),
        sweeps: state.scalar::<i64>(&name("sweeps"))? as usize,
    };
    Ok(Chain { paths: state.matrix(&name("paths"))?.to_owned(), tally })
}

fn save(state: &mut Arrays, chain: usize, Chain { paths, tally }: Chain) {
    let parts = [
        ("paths", Array::new(&["tf", "point"], paths)),
        ("on", Array::new(&["tf", "point"], tally.on)),
        ("weights", Array::vector("edge", tally.weights)),
        ("squares", Array::vector("edge", tally.squares)),
        ("sweeps", Array::scalar(tally.sweeps as i64)),
    ];
    state.extend(parts.map(|(part, array)| (format!("{chain}.{part}"), array)));
}

impl Node for SamplePaths {
    /// One block of sweeps of every chain.
    fn run(&self, call: &mut Call) -> Result<Message> {
        if call.find::<Activity>()?.is_some_and(|activity| activity.course.is_some()) {
            return Err(Error::usage(
                "this sampler knows no lags, so it would undo the half-lives; use the pipeline `standard`, which samples lagged paths",
            ));
        }
        let weights: Held<Weights> = call.get()?;
        let noise = call.get::<Noise>()?.refusing_cell_weights()?;
        let data = &without_trends(call, &weights)?;
        let switching = Switching::new(&data.design, call.get::<Transitions>()?.start_off());
        let start = hard_paths(call.get::<States>()?.p_on.view(), &switching);
        let sampler = Sampler::new(regressions(data, &weights, &noise)?, switching);
        let done = call.state.scalar::<i64>("blocks").unwrap_or(0) as usize;
        let cooling = self.warmup.div_ceil(BLOCK);
        // The last fifth of the warm-up is spent cold.
        let heat = self.heat.powf((1.0 - done as f64 / (0.8 * cooling as f64)).max(0.0));
        let state = &call.state;
        let seed = call.seed();
        let walk = |chain: usize| {
            let fresh = |_| Chain {
                paths: start.clone(),
                tally: Tally::new(start.view(), data.pattern.edge_count()),
            };
            let Chain { paths, mut tally } = saved(state, chain).unwrap_or_else(fresh);
            let paths =
                sampler.walk(paths, heat, (seed, chain as u64), (done >= cooling).then_some(&mut tally));
            Ok(Chain { paths: paths.map_err(numerical)?, tally })
        };
        let chains = (0..self.chains).into_par_iter().map(walk).collect::<Result<Vec<Chain>>>()?;
        if done + 1 < cooling + self.sweeps.div_ceil(BLOCK) {
            chains.into_iter().enumerate().for_each(|(number, chain)| save(&mut call.state, number, chain));
            call.state.insert("blocks", Array::scalar(done as i64 + 1));
            call.again();
            return Ok(Summary::default().into());
        }
        call.state = Arrays::new();
        let tallies: Vec<Tally> = chains.into_iter().map(|chain| chain.tally).collect();
        let mut summary = summarise(data, &tallies, weights.baseline_mean.is_some(), call);
        if let Some(activity) = call.find::<Activity>()? {
            let p_on = all_p_on(summary.get(out::P_ON)?.view(), &activity.responding);
            summary.set(out::P_ON, p_on);
        }
        Ok(summary.into())
    }
}

/// The sampler's noise is independent from sample to sample, so the fitted trends are taken from its data.
fn without_trends(call: &Call, weights: &Held<Weights>) -> Result<Arc<Data>> {
    let problem: Problem = call.get()?;
    let Some(trends) = call.find::<Held<Trends>>()? else { return Ok(problem.data) };
    trends.message.derived(weights.message.id(), || {
        let data = &problem.data;
        let regressors = Regressors::of(call)?;
        let expression = Drive::new(data, &weights.mean, regressors.mean()).without_trends(&trends.common());
        Data::new(data.pattern.clone(), data.design.clone(), expression.into_shared()).map_err(numerical)
    })
}

fn summarise(data: &Data, tallies: &[Tally], baseline: bool, call: &mut Call) -> Summary {
    let pooled = Pooled::new(data, tallies);
    let share = pooled.overall_agreement;
    let chains = tallies.len();
    call.say(
        Level::Finding,
        format!("The sampler's {chains} chains agree on {:.1}% of states.", 100.0 * share),
    );
    if share < AGREED {
        let cause = "the sampler's chains do not agree, so the probabilities of TFs with a low `chain_agreement` are rough";
        call.tell(Remark::warning(
            "chains-disagree",
            cause,
            format!("raise {0}.chains and {0}.warmup", call.name()),
        ));
    }
    let mut summary = Summary::default();
    if baseline {
        summary.set(out::BASELINE, pooled.baselines(data));
    }
    summary
        .with(out::WEIGHT_SD, pooled.weight_sd)
        .with(out::WEIGHT_MEAN, pooled.weight_mean)
        .with(out::P_ON, pooled.p_on)
        .with(out::CHAIN_AGREEMENT, pooled.agreement)
        .with(out::CHAINS_AGREE, if share < AGREED { "no" } else { "yes" })
        .with(out::PROBABILITIES, SAMPLED)
}
