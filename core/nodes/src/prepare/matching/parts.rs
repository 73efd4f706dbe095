//! What a study is made from, and the settings for joining it.

use std::collections::BTreeMap;

use fepflow_base::Result;
use fepflow_engine::Held;
use fepflow_formats::design::Column;
use fepflow_formats::id_map::IdMap;
use fepflow_formats::network::Regulation;
use fepflow_formats::samples::Samples;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::messages::columns::{ALIASES, columns_of};
use crate::messages::{Grading, Network, Study, Table};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Duplicates {
    /// Stop.
    #[default]
    Error,
    Mean,
    Sum,
    /// Keep the row with the highest mean.
    Highest,
}

/// Matches expression, network, samples and inputs by id, and says what was dropped.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Join {
    /// What to do with rows that have the same id, if the network uses it. Rows that come to share an id through an id
    /// map or another spelling are averaged unless this says otherwise.
    pub duplicates: Duplicates,
    /// Keep the genes that have no regulator, as for packing a study.
    pub keep_unregulated: bool,
    /// Translate every id that the id map has, and not only those of the network's targets.
    pub map_every_id: Option<bool>,
    /// Keep the TFs' own genes, even if they have no regulator.
    pub keep_tf_genes: Option<bool>,
    /// Call the TFs by their symbols, if the network names them by id and the id map has both.
    pub tf_symbols: Option<bool>,
    /// The unit of times that are bare numbers, such as `h` or `min`.
    pub time_unit: Option<String>,
    /// The values are changes against a control, so columns with no times are independent conditions.
    pub changes: Option<bool>,
    /// As in `normalise.pool`, for an expression whose cells are still to be read.
    pub pool: Option<Vec<String>>,
    /// The contrasts whose arms the pools keep apart, as in `normalise.pool`.
    pub contrasts: Option<Vec<String>>,
}

/// What a study is made from.
#[derive(Default)]
pub struct Parts {
    pub expression: Table,
    pub network: Vec<Regulation>,
    pub network_source: String,
    pub grading: Grading,
    /// By symbol: the network's own name for each TF that has been given one.
    pub tf_ids: BTreeMap<String, String>,
    /// Other ids of each edge's target.
    pub target_aliases: Vec<Column>,
    /// The sheet, and its other columns.
    pub samples: Option<(Samples, Vec<Column>)>,
    pub inputs: Option<Table>,
    pub id_map: Option<IdMap>,
    /// The rows have been given other ids than the file's own, so some may have come to share one.
    pub renamed: bool,
}

impl Parts {
    pub fn of_network(network: &Held<Network>) -> Result<Self> {
        Ok(Self {
            network: network.edges(),
            target_aliases: columns_of(&network.message, ALIASES),
            network_source: network.source.clone(),
            grading: Grading::of(&network.message)?,
            ..Self::default()
        })
    }

    /// With the network that was fitted.
    pub fn of_result(fitted: &Study) -> Self {
        let edge = |edge: &fepflow_model::Edge| Regulation {
            tf: fitted.tfs[edge.tf].clone(),
            gene: fitted.genes[edge.gene].clone(),
            sign: edge.sign,
        };
        Self {
            network: fitted.edges.iter().map(edge).collect(),
            network_source: "the result".into(),
            ..Self::default()
        }
    }
}
