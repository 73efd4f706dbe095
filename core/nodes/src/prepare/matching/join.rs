//! The node that matches the tables to each other.

use std::collections::BTreeSet;

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Held, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::design::{Annotations, Column, in_names};
use fepflow_formats::matrix::{self, Gathering};
use fepflow_formats::samples::Samples;
use ndarray::Array2;

use super::parts::{Duplicates, Join, Parts};
use super::samples::Arranged;
use super::{genes, ids, inputs, samples, sheet, starts, symbols};
use crate::messages::columns::{DESCRIBED, columns_of};
use crate::messages::{Ids, Network, Sheet, Study, Table};
use crate::prepare::pools::Pools;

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
        let network: Held<Network> = call.get()?;
        let parts = Parts {
            expression: Table::of(&call.input(EXPRESSION)?)?,
            samples: call
                .find::<Held<Sheet>>()?
                .map(|sheet| (sheet.samples(), columns_of(&sheet.message, DESCRIBED))),
            inputs: call.find_on(INPUTS)?,
            id_map: call.find::<Ids>()?.map(|ids| ids.map()),
            ..Parts::of_network(&network)?
        };
        self.assemble(parts, call)?.into_message()
    }
}

impl Join {
    pub fn assemble(&self, mut parts: Parts, call: &mut Call) -> Result<Study> {
        if self.tf_symbols == Some(true) {
            symbols::rename_tfs(&mut parts, call);
        }
        if let Some(layer) = parts.expression.unread.take() {
            return self.assemble_pools(parts, layer, call);
        }
        ids::reconcile(&mut parts, call)?;
        parts.samples.iter_mut().try_for_each(|sample| sheet::settle(sample, &parts.expression, call))?;
        let genes = genes::match_to_network(&parts, self, call)?;
        if self.changes == Some(true)
            && parts.expression.annotations.is_none()
            && !self.has_times(&parts.expression)
        {
            parts.expression.annotations = Some(Annotations::default());
        }
        let design = samples::arrange(&mut parts.expression, parts.samples.as_ref(), call)?;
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
        let study = Study {
            genes: genes.ids,
            tfs: genes.tfs,
            tf_ids: genes.tf_ids,
            edges: genes.edges,
            sources: genes.sources,
            absent_genes: genes.absent,
            expression,
            ..Study::default()
        };
        self.complete(study, design, parts.inputs, call)
    }

    /// Whether the header of some changes gives times. Nothing has changed at time 0, so 0, 1, 2 may number clusters.
    fn has_times(&self, table: &Table) -> bool {
        let numbers: Option<BTreeSet<usize>> = table.columns.iter().map(|name| name.parse().ok()).collect();
        let counts = numbers.is_some_and(|numbers| numbers.into_iter().eq(0..table.columns.len()));
        let first =
            table.columns.iter().position(|name| name == "0").filter(|_| counts && self.time_unit.is_none());
        in_names(&table.columns).is_some()
            && first.is_none_or(|first| table.values.column(first).iter().all(|&y| y == 0.0))
    }

    /// The cells' design says which make each pool, and only the pools' sums are then read.
    fn assemble_pools(&self, mut parts: Parts, layer: String, call: &mut Call) -> Result<Study> {
        let table = &mut parts.expression;
        let unpooled = || {
            Error::pipeline(
                "its expression is to be pooled as it is read; give it the same `pool` as the loader",
            )
        };
        let columns = self.pool.as_deref().ok_or_else(unpooled)?;
        let mut study = self.without_genes(table.clone(), parts.samples.take(), parts.inputs.take(), call)?;
        let pools = Pools::new(&study, columns, self.contrasts.as_deref(), call)?;

        let mut pool_of = vec![None; table.columns.len()];
        for (pool, cells) in pools.cells.iter().enumerate() {
            cells.iter().for_each(|&cell| pool_of[study.samples[cell].given_place] = Some(pool));
        }
        let mut options = matrix::Options::default();
        (options.layer, options.gathering) =
            (Some(layer).filter(|layer| !layer.is_empty()), Gathering::Summed(pool_of));
        // The design has been read already, under the user's own settings.
        (options.time_column, options.series_column) = (Some("none".into()), Some("none".into()));
        table.values = matrix::read(table.source.as_ref(), &options, &mut Vec::new())?.values.into();
        (table.columns, table.described) = (pools.ids.clone(), Vec::new());

        ids::reconcile(&mut parts, call)?;
        let genes = genes::match_to_network(&parts, self, call)?;
        let sums = Array2::from_shape_fn((genes.rows.len(), pools.ids.len()), |(gene, pool)| {
            genes::merged(&parts.expression.values, &genes.rows[gene], pool, self.duplicates)
        });
        (study.genes, study.tfs, study.edges) = (genes.ids, genes.tfs, genes.edges);
        study.absent_genes = genes.absent;
        study.tf_ids = genes.tf_ids;
        study.sources = genes.sources;
        pools.replace(&mut study, sums, &samples::library_sizes(&parts.expression), call);
        Ok(study)
    }

    /// The table only names the samples.
    fn without_genes(
        &self,
        mut table: Table,
        mut sheet: Option<(Samples, Vec<Column>)>,
        inputs: Option<Table>,
        call: &mut Call,
    ) -> Result<Study> {
        table.rows.clear();
        sheet.iter_mut().try_for_each(|sheet| sheet::settle(sheet, &table, call))?;
        let design = samples::arrange(&mut table, sheet.as_ref(), call)?;
        let study = Study { expression: Array2::zeros((0, design.columns.len())).into(), ..Study::default() };
        self.complete(study, design, inputs, call)
    }

    /// Gives a study that has its genes the samples and the inputs.
    fn complete(
        &self,
        study: Study,
        design: Arranged,
        inputs: Option<Table>,
        call: &mut Call,
    ) -> Result<Study> {
        let mut study = Study {
            inputs: Array2::zeros((0, design.columns.len())).into_shared(),
            samples: design.samples,
            columns: design.described,
            independent: design.independent,
            time_unit: self
                .time_unit
                .clone()
                .filter(|_| design.time_unit.is_empty())
                .unwrap_or(design.time_unit),
            ..study
        };
        if let Some(table) = inputs {
            inputs::attach(&mut study, table, design.timed, self.duplicates, call)?;
        }
        describe(&study, call)?;
        starts::share(&mut study);
        Ok(study)
    }
}

/// A study of no samples, and the rows of a matrix that make each of its genes.
pub struct MatchedGenes {
    pub study: Study,
    pub rows: Vec<Vec<usize>>,
}

/// Matches a matrix by its ids alone, with any id map on the call's ports.
pub fn genes_of(mut parts: Parts, matrix: &matrix::Matrix, call: &mut Call) -> Result<MatchedGenes> {
    parts.id_map = call.find::<Ids>()?.map(|ids| ids.map());
    parts.expression = Table {
        source: matrix.source.clone(),
        rows: matrix.rows.clone(),
        aliases: matrix.aliases.clone(),
        columns: vec![String::new()],
        values: Array2::ones((matrix.rows.len(), 1)).into(),
        ..Table::default()
    };
    ids::reconcile(&mut parts, call)?;
    let found =
        genes::match_to_network(&parts, &Join { duplicates: Duplicates::Sum, ..Join::default() }, call)?;
    let study = Study {
        genes: found.ids,
        tfs: found.tfs,
        edges: found.edges,
        sources: found.sources,
        ..Study::default()
    };
    Ok(MatchedGenes { study, rows: found.rows })
}

/// A study of no genes. The table of expression only names the samples.
pub fn without_expression(join: &Join, parts: Parts, call: &mut Call) -> Result<Study> {
    join.without_genes(parts.expression, parts.samples, parts.inputs, call)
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
