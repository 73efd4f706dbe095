//! The node that matches the tables to each other.

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use ndarray::Array2;

use super::names::Names;
use super::parts::{Join, Parts};
use super::{genes, inputs, samples};
use crate::messages::{Ids, Network, Sheet, Study, Table};

const EXPRESSION: &str = "expression";
const INPUTS: &str = "inputs";

pub fn spec() -> NodeSpec {
    NodeSpec::of::<Join>("study.join", Study::KIND)
        .port(EXPRESSION, Table::KIND, Need::Required)
        .takes::<Network>()
        .may_take::<Sheet>()
        .may_take::<Ids>()
        .port(INPUTS, Table::KIND, Need::Optional)
}

impl Node for Join {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let network: Network = call.get()?;
        let parts = Parts {
            expression: Table::of(&call.input(EXPRESSION)?)?,
            network: network.edges(),
            network_source: network.source,
            samples: call.find::<Sheet>()?.map(|sheet| sheet.samples()),
            inputs: call.find_on(INPUTS)?,
            id_map: call.find::<Ids>()?.map(|ids| ids.map()),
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
        let in_rows = known.matches(&table.rows);
        let in_columns = known.matches(&table.columns);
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
    let points = study.design()?.point_count();
    let series = study.series().len();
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
