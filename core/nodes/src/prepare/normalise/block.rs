use std::collections::BTreeSet;

use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::{Column, numbered};
use fepflow_formats::known::ARMS;
use fepflow_model::numeric::blocks::Blocks;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::changed;
use crate::messages::{Study, picked};

/// The blocks' effects come from an eigendecomposition, whose cost is the cube of their number.
const MOST_LEVELS: usize = 2000;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Block>("normalise.block", Study::KIND)
}

/// Takes each gene's offset in each donor or batch out of the expression. What the times and arms could explain as well
/// stays. Contrasts allow for the same columns.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Block {
    /// Columns of the sample sheet.
    columns: Vec<String>,
}

impl Node for Block {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let columns: Vec<Column> =
                self.columns.iter().map(|name| study.column(name)).collect::<Result<_>>()?;
            let names = Vec::from_iter(columns.iter().map(|column| format!("`{}`", clipped(&column.name))))
                .join(" and ");
            let measured = study.measured();
            let factors =
                Vec::from_iter(columns.iter().map(|column| numbered(picked(&column.cells, &measured))));
            let levels: usize = factors.iter().map(|factor| BTreeSet::from_iter(factor).len()).sum();
            if levels > MOST_LEVELS
                || factors.iter().any(|factor| BTreeSet::from_iter(factor).len() == measured.len())
            {
                return Err(Error::data(format!(
                    "{names} has too many levels to be a block; name a column that samples share"
                )));
            }
            let models = groupings(study, &columns).into_iter().map(|groups| Blocks::new(&groups, &factors));
            let Some(blocks) = models.into_iter().find(|blocks| blocks.rank() > 0) else {
                call.warn(format!("{names} does not vary within any time and arm, so its effect cannot be told from theirs, and stays in"));
                return Ok(());
            };
            for mut row in study.expression.rows_mut() {
                let mut values = Vec::from_iter(measured.iter().map(|&sample| row[sample]));
                blocks.remove(&mut values);
                measured.iter().zip(values).for_each(|(&sample, value)| row[sample] = value);
            }
            call.say(Level::Data, format!("Took out the effects of {names}."));
            let new = Vec::from_iter(
                columns.into_iter().map(|column| column.name).filter(|name| !study.blocks.contains(name)),
            );
            study.blocks.extend(new);
            Ok(())
        })
    }
}

/// The groups whose means are kept, in order of preference: each time of each arm, and then, where donors
/// or batches make the series, the same without `series`.
fn groupings(study: &Study, blocks: &[Column]) -> Vec<Vec<usize>> {
    let measured = study.measured();
    let is_kept =
        |column: &Column| (column.name == "time" || ARMS.has(&column.name)) && !blocks.contains(column);
    let kept = Vec::from_iter(study.all_columns().into_iter().filter(is_kept));
    let crossed = |skipped: &str| {
        let columns = || kept.iter().filter(|column| column.name != skipped);
        numbered(measured.iter().map(|&sample| Vec::from_iter(columns().map(|column| &column.cells[sample]))))
    };
    let names_series = |block: &Column| {
        let is_in_name = |&sample: &usize| study.samples[sample].series.contains(&block.cells[sample]);
        !ARMS.has(&block.name) && measured.iter().all(is_in_name)
    };
    std::iter::once(crossed("")).chain(blocks.iter().any(names_series).then(|| crossed("series"))).collect()
}
