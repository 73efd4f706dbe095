//! The node that matches the tables to each other.

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec};
use fepflow_formats::id_map::IdMap;
use fepflow_formats::network::Regulation;
use fepflow_formats::samples::Samples;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::names::Names;
use super::{Study, genes, inputs, samples};
use crate::kinds::{ID_MAP, NETWORK, SAMPLES, STUDY, TABLE};
use crate::load::{self, Table};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Join>("study.join", STUDY)
        .port("expression", TABLE, Need::Required)
        .needs(&[NETWORK])
        .ports(Need::Optional, &[SAMPLES, ID_MAP])
        .port("inputs", TABLE, Need::Optional)
}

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
    /// What to do with rows that have the same id. Rows that an id map joins are averaged unless this says otherwise.
    pub duplicates: Duplicates,
    /// Keep the genes that have no regulator, as for packing a study.
    pub keep_unregulated: bool,
    /// The unit of times that are bare numbers, such as `h` or `min`.
    pub time_unit: Option<String>,
}

/// What a study is made from.
pub struct Parts {
    pub expression: Table,
    pub network: Vec<Regulation>,
    pub network_source: String,
    pub samples: Option<Samples>,
    pub inputs: Option<Table>,
    pub id_map: Option<IdMap>,
}

impl Node for Join {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let network = call.input(NETWORK)?;
        let parts = Parts {
            expression: Table::of(&call.input("expression")?)?,
            network: load::edges_of(&network)?,
            network_source: network.scalar("source")?,
            samples: call.optional(SAMPLES).map(|message| load::samples_of(&message)).transpose()?,
            inputs: call.optional("inputs").map(|message| Table::of(&message)).transpose()?,
            id_map: call.optional(ID_MAP).map(|message| load::id_map_of(&message)).transpose()?,
        };
        self.assemble(parts, call)?.into_message()
    }
}

impl Join {
    pub fn assemble(&self, mut parts: Parts, call: &mut Call) -> Result<Study> {
        let known = Names::new(
            parts.network.iter().map(|edge| &edge.gene).chain(parts.id_map.iter().flat_map(|map| &map.cells)),
        );
        let table = &parts.expression;
        let (in_rows, in_columns) = (known.matches(&table.rows), known.matches(&table.columns));
        if in_columns > in_rows && 2 * in_rows < table.rows.len() {
            call.note(format!("{}: the genes are its columns, so it is read transposed", table.source));
            parts.expression = parts.expression.transposed();
        } else if known.exact(&table.corner).is_some()
            && parts.id_map.is_none()
            && table.columns.iter().all(|id| id.parse::<f64>().is_ok())
        {
            let message = format!(
                "its first row is the gene `{}`, so it has no header; add one that names the samples",
                table.corner
            );
            return Err(Error::data(message).at(&table.source));
        }
        let genes = genes::match_to_network(&parts, self, call)?;
        let design = samples::arrange(&parts.expression, parts.samples.as_ref(), call)?;
        let values = &parts.expression.values;
        let untouched = design.columns.iter().copied().eq(0..values.ncols())
            && genes.rows.iter().map(|rows| &rows[..]).eq((0..values.nrows()).collect::<Vec<_>>().chunks(1));
        let expression = if untouched && values.is_standard_layout() {
            values.clone()
        } else {
            let cell = |(gene, sample): (usize, usize)| {
                genes::merged(values, &genes.rows[gene], design.columns[sample], self.duplicates)
            };
            Array2::from_shape_fn((genes.rows.len(), design.columns.len()), cell).into_shared()
        };
        let mut study = Study {
            genes: genes.ids,
            tfs: genes.tfs,
            edges: genes.edges,
            expression,
            inputs: Array2::zeros((0, design.columns.len())).into_shared(),
            input_ids: Vec::new(),
            samples: design.samples,
            independent: design.independent,
            time_unit: self
                .time_unit
                .clone()
                .filter(|_| design.time_unit.is_empty())
                .unwrap_or(design.time_unit),
        };
        if let Some(table) = parts.inputs {
            inputs::attach(&mut study, table, design.timed, self.duplicates, call)?;
        }
        describe(&study, call)?;
        Ok(study)
    }
}

fn describe(study: &Study, call: &mut Call) -> Result<()> {
    let (points, series) = (study.design()?.point_count(), study.series().len());
    let layout = if study.independent {
        "as independent conditions".into()
    } else {
        format!("at {} in {}", count(points, "time"), count(series, "series"))
    };
    let missing =
        study.expression.as_slice().map_or(0, |cells| cells.iter().filter(|cell| cell.is_nan()).count());
    let gaps = if missing > 0 {
        format!(
            "; {} missing of {}, and left out of the fit",
            count(missing, "cell"),
            grouped(study.expression.len())
        )
    } else {
        String::new()
    };
    call.say(
        Level::Data,
        format!(
            "Read {} {layout}, and {}{gaps}.",
            count(study.samples.len(), "sample"),
            count(study.input_ids.len(), "input")
        ),
    );
    Ok(())
}
