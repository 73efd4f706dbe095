//! The node that gives each edge its prior odds of working.

use fepflow_base::Result;
use fepflow_base::text::{count, rounded, some_phrases};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::attribution::Network;
use fepflow_model::attribution::claims::{edge_odds, edge_signs};
use fepflow_model::attribution::grades::{self, Trust};
use fepflow_model::standard::acting::has_background;
use schemars::JsonSchema;
use serde::Deserialize;

use super::tf_genes;
use crate::design::roles;
use crate::messages::{Constants, Study};

/// The summary names this many grades.
const MOST_SHOWN: usize = 12;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<WeighEdges>("study.weigh_edges", Study::KIND).takes::<Study>().may_take::<Constants>()
}

/// Gives each edge its odds of working and its sign, from the networks that have it and from their grades. It learns from
/// the study how far each grade holds. One network with no grades is passed on as it is.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct WeighEdges {
    /// With false, each grade keeps its stated odds.
    learn: bool,
}

impl Default for WeighEdges {
    fn default() -> Self {
        Self { learn: true }
    }
}

impl Node for WeighEdges {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut study: Study = call.get()?;
        let counts = study.sources.edge_counts();
        if counts.iter().filter(|&&edges| edges > 0).count() < 2 {
            return call.input(Study::KIND);
        }
        if !has_background(&study.pattern()?) {
            call.note("the network is too small to test its grades against, so its edges all count alike");
            return call.input(Study::KIND);
        }
        let stated = study.sources.stated_odds();
        study.sources.edge_odds = edge_odds(&study.sources.claims, &stated);
        let trust = if self.learn {
            learned(&study, call)?
        } else {
            stated.iter().map(|&odds| Trust { odds, witnesses: 0.0 }).collect()
        };
        let odds = Vec::from_iter(trust.iter().map(|grade| grade.odds));
        weigh(&mut study, &odds);
        let phrase = |grade: usize| {
            let [odds, stated] = [odds[grade], stated[grade]].map(|odds| rounded(odds, 2));
            let edges = count(counts[grade], "edge");
            format!("{} {odds} ({edges}; stated {stated})", study.sources.grades[grade].label())
        };
        let phrases = Vec::from_iter((0..counts.len()).filter(|&grade| counts[grade] > 0).map(phrase));
        call.say(
            Level::Data,
            format!("An edge's relative odds of working here: {}.", some_phrases(&phrases, MOST_SHOWN)),
        );
        study.sources.trust = trust;
        study.into_message()
    }
}

/// `odds` are those of the grades.
fn weigh(study: &mut Study, odds: &[f64]) {
    study.sources.edge_odds = edge_odds(&study.sources.claims, odds);
    for (edge, sign) in study.edges.iter_mut().zip(edge_signs(&study.sources.claims, odds)) {
        edge.sign = sign;
    }
}

/// For a study with no samples to learn from.
pub fn weigh_by_stated_odds(study: &mut Study) -> Result<()> {
    let is_graded = study.sources.edge_counts().iter().filter(|&&edges| edges > 0).count() > 1;
    if is_graded && has_background(&study.pattern()?) {
        weigh(study, &study.sources.stated_odds());
    }
    Ok(())
}

fn learned(study: &Study, call: &Call) -> Result<Vec<Trust>> {
    let constants = call.find()?.map_or_else(Default::default, |Constants(constants)| constants);
    let arms = roles::replicate_sets(study, &[]);
    let data = study.data()?;
    let network = Network {
        tf_weights: tf_genes::prior_factors(study, constants.unexpressed_prior),
        are_counts: study.normalising[0].began_as_counts(),
        ..Network::guessed(&data, &constants)
    };
    let sources = &study.sources;
    Ok(grades::learn(&data, arms.as_deref(), &network, &sources.claims, &sources.stated_odds()))
}
