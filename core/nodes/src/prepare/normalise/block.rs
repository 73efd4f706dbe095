use std::collections::BTreeSet;

use fepflow_base::remark::Remark;
use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::design::{Column, numbered};
use fepflow_formats::known::ARMS;
use fepflow_model::numeric::blocks::{Blocks, indicators};
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::changed;
use crate::design::columns_in;
use crate::design::roles::{arms_holding, as_covariate};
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
    /// Take a column of measurements, such as an age, as a covariate, and leave in the effects of subjects that lie within
    /// arms. Otherwise every column is a factor.
    by_role: Option<bool>,
    /// The contrasts that will be asked for. Their columns count as arms.
    contrasts: Option<Vec<String>>,
}

impl Block {
    /// The columns to take out. A subject's effect is the noise that its arm must be tested against, so it stays.
    fn chosen(&self, study: &Study, call: &mut Call) -> Result<Vec<Column>> {
        let compared = self.compared(study);
        let mut columns = Vec::new();
        for column in self.columns.iter().map(|name| study.column(name)) {
            let column = column?;
            let may_be_subject = self.by_role == Some(true) && self.covariate(&column, study).is_none();
            match arms_holding(&column, study, &compared).filter(|_| may_be_subject) {
                Some(arms) => call.say(
                    Level::Data,
                    format!(
                        "Each `{}` lies within one `{}`, so its effect stays in, and contrasts take it as the subject.",
                        clipped(&column.name),
                        clipped(&arms)
                    ),
                ),
                None => columns.push(column),
            }
        }
        Ok(columns)
    }

    fn compared(&self, study: &Study) -> Vec<String> {
        columns_in(self.contrasts.as_deref().unwrap_or_default(), study)
    }

    fn covariate(&self, column: &Column, study: &Study) -> Option<Vec<f64>> {
        as_covariate(column, study, &study.measured()).filter(|_| self.by_role == Some(true))
    }
}

impl Node for Block {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let columns = self.chosen(study, call)?;
            if columns.is_empty() {
                return Ok(());
            }
            let measured = study.measured();
            let (mut names, mut factors, mut covariates) = (Vec::new(), Vec::new(), Vec::new());
            for column in &columns {
                let covariate = self.covariate(column, study);
                let role = if covariate.is_some() { ", as a number" } else { "" };
                let are_numbers = column.cells.iter().all(|cell| cell.parse::<f64>().is_ok());
                if are_numbers && self.by_role == Some(true) {
                    let [role, remedy] = if covariate.is_some() {
                        ["a measurement", "if they are labels, put a letter before each"]
                    } else {
                        ["labels", "if they are a measurement, write them with decimals, as in 34.0"]
                    };
                    call.tell(
                        Remark::choice(format!(
                            "the numbers of `{}` are taken as {role}",
                            clipped(&column.name)
                        ))
                        .with_remedy(remedy),
                    );
                }
                names.push(format!("`{}`{role}", clipped(&column.name)));
                factors.extend(covariate.is_none().then(|| numbered(picked(&column.cells, &measured))));
                covariates.extend(covariate);
            }
            let names = names.join(" and ");
            let levels: usize = factors.iter().map(|factor| BTreeSet::from_iter(factor).len()).sum();
            if levels > MOST_LEVELS
                || factors.iter().any(|factor| BTreeSet::from_iter(factor).len() == measured.len())
            {
                return Err(Error::data(format!(
                    "{names} has too many levels to be a block; name a column that samples share, or one with a number for each"
                )));
            }
            let effects =
                Vec::from_iter(factors.iter().flat_map(|factor| indicators(factor)).chain(covariates));
            let models = groupings(study, &columns, &self.compared(study))
                .into_iter()
                .map(|groups| Blocks::of_columns(&groups, &effects));
            let Some(blocks) = models.into_iter().find(|blocks| blocks.rank() > 0) else {
                let cause = format!(
                    "{names} does not vary within any time and arm, so its effect cannot be told from theirs, and stays in"
                );
                call.tell(Remark::warning("confounded", cause, "").of_column(&columns[0].name));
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
fn groupings(study: &Study, blocks: &[Column], compared: &[String]) -> Vec<Vec<usize>> {
    let measured = study.measured();
    let is_kept = |column: &Column| {
        (column.name == "time" || ARMS.has(&column.name) || compared.contains(&column.name))
            && !blocks.contains(column)
    };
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
