use std::collections::BTreeSet;

use fepflow_base::limits::{afford, afford_matrix};
use fepflow_base::{Arrays, Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::network::merge;
use fepflow_model::numeric::random_stream;
use fepflow_model::paper::simulate::{self, Inputs, Protocol};
use fepflow_model::standard::HALF_LIFE_SPREAD;
use fepflow_model::standard::kinetics::HalfLife;
use fepflow_model::{Design, Edge, Pattern};
use rand::Rng;
use rand_distr::StandardNormal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::load::Duration;
use crate::messages::{Network, Sample, Study, SwitchingModel, Truth, numerical};

/// The standard deviation of ln of a simulated study's half-lives about the true ones.
const KNOWN_TO: f64 = 0.3;

pub fn spec() -> NodeSpec {
    NodeSpec::of::<Simulate>("simulate.study", Study::KIND).may_take::<Network>()
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Family {
    /// Two inputs rise and one falls, once each.
    Steps,
    /// Three square waves.
    Waves,
}

/// Draws a study by the paper's protocol, on a given network or on one with hubs. Its truth goes with it, as `truth/...`.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Simulate {
    /// How the inputs set the chances of switching.
    model: SwitchingModel,
    /// The length of the series.
    #[schemars(range(min = 1))]
    times: usize,
    /// The inputs; by default waves under `sig`, and steps otherwise.
    inputs: Option<Family>,
    /// The frequency of the waves.
    #[schemars(range(min = 0))]
    frequency: f64,
    /// The variance of the noise.
    #[schemars(range(min = 0, max = 1e100))]
    noise_variance: f64,
    /// The variance of a weight.
    #[schemars(range(min = 0, max = 1e100))]
    weight_variance: f64,
    /// Give every edge the true sign of its weight.
    signs: bool,
    /// The genes of a generated network.
    genes: usize,
    /// Its TFs.
    tfs: usize,
    /// Its edges; by default 2.39 for each gene, as in the paper.
    edges: Option<usize>,
    /// Add this many smooth trends, which reach every gene and which no TF causes.
    #[schemars(range(max = 100))]
    trends: Option<usize>,
    /// The share of TFs that do nothing.
    #[schemars(range(min = 0, max = 1))]
    silent: Option<f64>,
    /// Sample at these times, in place of `times` even steps.
    at: Option<Vec<f64>>,
    /// Let each mRNA lag, with half-lives that vary about this one, such as 3h. The times are then in its unit, and the
    /// study knows each half-life to 30%.
    half_life: Option<Duration>,
}

impl Default for Simulate {
    fn default() -> Self {
        let model = SwitchingModel::TpScaled;
        let times = 100;
        let noise_variance = 0.1;
        let weight_variance = 4.0;
        Self {
            model,
            times,
            inputs: None,
            frequency: 2.0,
            noise_variance,
            weight_variance,
            signs: false,
            genes: 1388,
            tfs: 181,
            edges: None,
            trends: None,
            silent: None,
            at: None,
            half_life: None,
        }
    }
}

/// Ids that sort in their own order.
fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{stem}{number:0width$}", width = count.to_string().len())).collect()
}

impl Simulate {
    /// Genes, TFs and edges.
    fn network(&self, call: &Call, seed: u64) -> Result<(Vec<String>, Vec<String>, Vec<Edge>)> {
        let Some(network) = call.find::<Network>()? else {
            let edges = self.edges.unwrap_or(
                (self.genes.saturating_mul(3314) / 1388)
                    .max(self.tfs)
                    .min(self.genes.saturating_mul(self.tfs)),
            );
            afford_matrix(self.genes.max(self.tfs), 8 * edges / self.genes.max(1))?;
            let edges = simulate::network(self.genes, self.tfs, edges, seed).map_err(Error::usage)?;
            return Ok((numbered("g", self.genes), numbered("TF", self.tfs), edges));
        };
        let mut named = network.edges();
        merge(&mut named);
        let genes = Vec::from_iter(named.iter().map(|edge| edge.gene.clone()).collect::<BTreeSet<_>>());
        let tfs = Vec::from_iter(named.iter().map(|edge| edge.tf.clone()).collect::<BTreeSet<_>>());
        let place = |ids: &[String], id: &String| ids.partition_point(|other| other < id);
        let mut edges: Vec<Edge> = named
            .iter()
            .map(|edge| Edge { gene: place(&genes, &edge.gene), tf: place(&tfs, &edge.tf), sign: edge.sign })
            .collect();
        edges.sort_unstable();
        Ok((genes, tfs, edges))
    }
}

/// Each gene's true half-life, and what the study knows of it.
fn half_lives(typical: f64, genes: usize, seed: u64) -> (Vec<f64>, Vec<HalfLife>) {
    let mut rng = random_stream(seed, 5);
    let mut about = |median: f64, spread: f64| median * (spread * rng.sample::<f64, _>(StandardNormal)).exp();
    let of_gene = |_| {
        let truth = about(typical, HALF_LIFE_SPREAD);
        (truth, HalfLife { median: about(truth, KNOWN_TO), spread: KNOWN_TO })
    };
    (0..genes).map(of_gene).unzip()
}

impl Node for Simulate {
    fn check(&self) -> Result<()> {
        if self.at.as_ref().is_some_and(|times| times.is_empty() || !times.is_sorted_by(|a, b| a < b)) {
            return Err(Error::usage("the times of `at` must rise; put them in order, each once"));
        }
        self.half_life.iter().try_for_each(|typical| typical.length().map(drop))
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let seed = call.seed();
        let (genes, tfs, mut edges) = self.network(call, seed)?;
        let length = self.at.as_ref().map_or(self.times, Vec::len);
        // The expression and its copy in the file, and each TF's states and their chances.
        afford_matrix(genes.len(), length)?;
        afford(24.0 * (genes.len() + 5 * tfs.len()) as f64 * length as f64, || "this simulation".into())?;
        let waves = self.inputs.map_or(self.model == SwitchingModel::Sig, |family| family == Family::Waves);
        let inputs =
            if waves { Inputs::Waves { frequency: self.frequency } } else { Inputs::Steps }.values(length);
        let times = self.at.clone().unwrap_or_else(|| (0..length).map(|time| time as f64).collect());
        let design = Design::timed(&vec![(); length], &times).map_err(numerical)?;
        let protocol = Protocol {
            weight_variance: self.weight_variance,
            noise_variance: self.noise_variance,
            ..Protocol::new(self.model.link(), seed)
        };
        let pattern = Pattern::new(genes.len(), tfs.len(), &edges).map_err(numerical)?;
        let mut drawn = protocol.draw_at(&design, &pattern, &inputs);
        for (edge, weight) in edges.iter_mut().zip(&drawn.weights).filter(|_| self.signs) {
            edge.sign = weight.signum() as i8;
        }
        drawn.silence(&pattern, self.silent.unwrap_or(0.0), seed);
        let typical = self.half_life.as_ref().map(Duration::length).transpose()?;
        let (true_half_lives, half_lives) =
            typical.map(|(typical, _)| half_lives(typical, genes.len(), seed)).unwrap_or_default();
        let since = typical.map(|_| drawn.add_lags(&pattern, &times, &true_half_lives, seed));
        drawn.add_trends(self.trends.unwrap_or(0), seed);
        let sample = |(place, id): (usize, String)| Sample {
            id,
            series: "1".into(),
            time: times[place],
            given_place: place,
            ..Sample::default()
        };
        let truth = Truth {
            states: Some(drawn.states.into()),
            weights: Some(drawn.weights.into()),
            since: since.map(Into::into),
            half_life: typical.map(|_| true_half_lives.into()),
            w_on: Some(drawn.w_on.into()),
            w_off: Some(drawn.w_off.into()),
            noise_precision: Some(vec![1.0 / self.noise_variance.max(1e-100); genes.len()].into()),
            ..Truth::of(&Message::new(Truth::KIND, Arrays::new()))?
        };
        let study = Study {
            tf_ids: Vec::new(),
            sources: Default::default(),
            unexpressed: Vec::new(),
            absent_genes: Vec::new(),
            changes: false,
            is_summed: false,
            genes,
            tfs,
            edges,
            input_ids: numbered("x", inputs.nrows()),
            samples: numbered("s", length).into_iter().enumerate().map(sample).collect(),
            expression: drawn.expression.into_shared(),
            inputs: inputs.into_shared(),
            independent: false,
            time_unit: typical.map_or("", |(_, unit)| unit).into(),
            half_lives,
            columns: Vec::new(),
            blocks: Vec::new(),
            normalising: Default::default(),
        };
        let mut arrays = (*study.into_message()?).clone();
        arrays.extend(
            Message::from(truth).iter().map(|(name, array)| (format!("truth/{name}"), array.clone())),
        );
        Ok(Message::new(Study::KIND, arrays))
    }
}
