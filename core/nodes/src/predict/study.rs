use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, some_of, suggest};
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Held, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::samples::Annotations;
use fepflow_formats::time;
use fepflow_model::numeric::median;
use ndarray::{Array2, ArrayView1, Axis};
use schemars::JsonSchema;
use serde::Deserialize;

use super::hold::{self, Level};
use crate::messages::columns::{DESCRIBED, columns_of};
use crate::messages::{Ids, Sample, Sheet, Study, Table, hold_within_range, picked};
use crate::prepare::matching::{Join, Names, Parts, without_expression};
use crate::prepare::{Part, normalise_again, scale};
use crate::views::Stored;

const EXPRESSION: &str = "expression";
const INPUTS: &str = "inputs";
/// No response takes half of the genes this far beyond all that the fit saw, in log₂ units.
const OTHER_LEVEL: f64 = 0.5;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<NewSamples>("predict.study", Study::KIND)
        .takes::<Stored>()
        .port(EXPRESSION, Table::KIND, Need::Optional)
        .port(INPUTS, Table::KIND, Need::Optional)
        .may_take::<Sheet>()
        .may_take::<Ids>()
}

/// Makes a study of new samples, with the genes, the TFs and the inputs of a result, and normalises it as that was. With no
/// tables it has the fitted samples and their inputs, but no expression.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct NewSamples {
    /// The fitted series that the new ones go on from. By default they start afresh.
    after: Option<String>,
    /// The inputs to hold, each as NAME=high, NAME=low or NAME=2.5. Any TFs here are left to `predict.states`.
    hold: Vec<String>,
    #[serde(flatten)]
    join: Join,
}

impl Node for NewSamples {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit: Stored = call.get()?;
        let fitted = &fit.study;
        let held = hold::Held::new(&self.hold, fitted)?;
        let (expression, inputs) = (call.find_on::<Table>(EXPRESSION)?, call.find_on::<Table>(INPUTS)?);
        let (has_expression, is_new) =
            (expression.is_some(), expression.is_some() || inputs.is_some() || call.is_wired(Sheet::KIND));
        let mut study =
            if is_new { like(fitted, self.read(fitted, expression, inputs, call)?)? } else { fitted.clone() };
        if has_expression {
            normalise_again(&mut study, Part::Expression, &fitted.normalising[0])?;
            check_scale(&study, fitted, call)?;
            if !fitted.blocks.is_empty() {
                call.note(format!(
                    "the effects of {} are not known for the new samples, and stay in",
                    some_of(&fitted.blocks, 3)
                ));
            }
        } else {
            study.expression.fill(f64::NAN);
        }
        if is_new {
            normalise_again(&mut study, Part::Inputs, &fitted.normalising[1])?;
        }
        set_inputs(&mut study, &fit, &held.inputs, self.after.as_deref(), call)?;
        if let Some(series) = &self.after {
            go_on_from(&mut study, &fit, series)?;
        }
        study.normalising = fitted.normalising.clone();
        study.into_message()
    }
}

impl NewSamples {
    /// The new tables, matched to each other.
    fn read(
        &self,
        fitted: &Study,
        expression: Option<Table>,
        inputs: Option<Table>,
        call: &mut Call,
    ) -> Result<Study> {
        let samples =
            call.find::<Held<Sheet>>()?.map(|sheet| (sheet.samples(), columns_of(&sheet.message, DESCRIBED)));
        let has_expression = expression.is_some();
        let listed = samples.as_ref().map(|(sheet, _)| Table {
            source: sheet.source.clone(),
            columns: sheet.ids.clone(),
            ..Table::default()
        });
        let of_inputs = || inputs.clone().map(|table| by_input(table, &fitted.input_ids));
        let mut table = expression.or(listed).or_else(of_inputs).unwrap_or_default();
        if fitted.independent && samples.is_none() {
            table.annotations = Some(Annotations { times: None, series: None });
        }
        let parts = Parts {
            expression: table,
            samples,
            inputs,
            id_map: call.find::<Ids>()?.map(|ids| ids.map()),
            ..Parts::of_result(fitted)
        };
        if has_expression {
            self.join.assemble(parts, call)
        } else {
            without_expression(&self.join, parts, call)
        }
    }
}

/// New expression must be on the scale and at the level of the fitted, once both are normalised.
fn check_scale(new: &Study, fitted: &Study, call: &mut Call) -> Result<()> {
    let remedy = "give it in the units of the fitted file, and normalised in the same way";
    if let Some(fault) =
        scale::warning(new).filter(|fault| scale::warning(fitted).is_none_or(|same| same.code != fault.code))
    {
        let cause = format!("the new expression is on another scale than the fitted: {}", fault.cause());
        if fault.code == "not-logs" {
            return Err(Error::data(format!("{cause}; {remedy}")));
        }
        call.tell(Remark::warning("other-scale", cause, remedy));
        return Ok(());
    }
    let beyond_range = |(new, old): (ArrayView1<f64>, ArrayView1<f64>)| {
        let usual = median(new.iter().copied().filter(|y| !y.is_nan()))?;
        let [low, high] = [f64::min, f64::max].map(|extreme| old.iter().copied().fold(f64::NAN, extreme));
        Some((low - usual).max(usual - high).max(0.0))
    };
    let gap =
        median(new.expression.rows().into_iter().zip(fitted.expression.rows()).filter_map(beyond_range));
    if let Some(gap) = gap.filter(|&gap| gap > OTHER_LEVEL && !fitted.changes) {
        let cause = format!(
            "the new expression is on another scale or level than the fitted: half of the genes lie {gap:.1} or more beyond their fitted range"
        );
        call.tell(Remark::warning("other-scale", cause, remedy));
    }
    Ok(())
}

/// With the inputs as its rows.
fn by_input(table: Table, ids: &[String]) -> Table {
    let names = Names::new(ids);
    if names.matches(&table.columns) <= names.matches(&table.rows) {
        return table;
    }
    let mut table = table.transposed();
    table.annotations =
        crate::prepare::matching::times_among(&table.take_rows(|id| names.find(id).is_none()));
    table
}

/// The new study with the fitted one's rows and unit of time. What it lacks is NaN.
fn like(fitted: &Study, new: Study) -> Result<Study> {
    if new.independent != fitted.independent {
        return Err(Error::data(if new.independent {
            "the fit is of a time course, and the new samples have no times; give their sheet a column `time`"
        } else {
            "the fit is of independent conditions, so it knows no rates for a time course; take the times out of the new sheet"
        }));
    }
    let rows = |values: &ndarray::ArcArray2<f64>, ids: &[String], wanted: &[String]| {
        let names = Names::new(ids);
        let places = Vec::from_iter(wanted.iter().map(|id| names.find(id)));
        Array2::from_shape_fn((wanted.len(), new.samples.len()), |(row, sample)| {
            places[row].map_or(f64::NAN, |at| values[[at, sample]])
        })
    };
    let units = time::unit(&new.time_unit).zip(time::unit(&fitted.time_unit));
    let in_fitted_unit = |sample: &Sample| Sample {
        time: sample.time * units.map_or(1.0, |((_, seconds), (_, fitted_seconds))| seconds / fitted_seconds),
        ..sample.clone()
    };
    Ok(Study {
        expression: rows(&new.expression, &new.genes, &fitted.genes).into(),
        inputs: rows(&new.inputs, &new.input_ids, &fitted.input_ids).into(),
        samples: new.samples.iter().map(in_fitted_unit).collect(),
        columns: new.columns,
        blocks: Vec::new(),
        ..fitted.clone()
    })
}

/// Holds some inputs, fills in those that the new tables lack, and keeps all within their fitted ranges.
fn set_inputs(
    study: &mut Study,
    fit: &Stored,
    held: &[(usize, Level)],
    after: Option<&str>,
    call: &mut Call,
) -> Result<()> {
    let fitted = &fit.study;
    let mut inputs = study.inputs.to_owned();
    for &(input, level) in held {
        let scaled = match level {
            Level::Scaled(value) => value,
            Level::Raw(value) => fitted.normalising[1].of_value(input, value).ok_or_else(|| {
                Error::usage(format!(
                    "{value} has no place on the fitted scale of `{}`; hold it `high` or `low`",
                    clipped(&fitted.input_ids[input])
                ))
            })?,
        };
        inputs.row_mut(input).fill(scaled);
    }
    let lacking = Vec::from_iter((0..inputs.nrows()).filter(|&input| inputs[[input, 0]].is_nan()));
    if lacking.len() == inputs.nrows() && call.is_wired(INPUTS) && !lacking.is_empty() {
        let message = format!(
            "the new inputs have none of the fitted ones, which are {}; give them the same names",
            some_of(&fitted.input_ids, 5)
        );
        return Err(Error::data(message));
    }
    let last = after.and_then(|series| fit.points_of(series).pop());
    for &input in &lacking {
        let seen = fitted.inputs.row(input);
        inputs.row_mut(input).fill(last.map_or(seen.mean().unwrap_or(0.0), |sample| seen[sample]));
    }
    let names = |which: &[usize]| {
        format!("{} ({})", count(which.len(), "input"), some_of(&picked(&fitted.input_ids, which), 5))
    };
    if !lacking.is_empty() {
        let level = if last.is_some() { "its last fitted value" } else { "its mean in the fit" };
        call.tell(Remark::warning(
            "lacking-inputs",
            format!("the new samples lack {}, so each is held at {level}", names(&lacking)),
            "give them with --inputs or --hold",
        ));
    }
    let beyond =
        if fitted.normalising[1].affine.is_empty() { Vec::new() } else { hold_within_range(&mut inputs) };
    if !beyond.is_empty() {
        call.tell(Remark::warning(
            "inputs-beyond-range",
            format!(
                "the fit has not seen such values of {}, so each is held within its fitted range",
                names(&beyond)
            ),
            "",
        ));
    }
    study.inputs = inputs.into();
    Ok(())
}

/// Puts the times of a fitted series before each new one, as samples that only stand for the fitted ones.
fn go_on_from(study: &mut Study, fit: &Stored, series: &str) -> Result<()> {
    let fitted = &fit.study;
    let earlier = fit.points_of(series);
    let Some(end) = earlier.last().filter(|_| !fitted.independent).map(|&last| fitted.samples[last].time)
    else {
        let known =
            fitted.samples.iter().filter(|_| !fitted.independent).map(|sample| sample.series.as_str());
        let known = std::collections::BTreeSet::from_iter(known);
        return Err(Error::usage(format!(
            "the fit has no time course `{}` to go on from; {}",
            clipped(series),
            suggest(series, known)
        )));
    };
    if let Some(early) = study.samples.iter().find(|sample| sample.time < end) {
        return Err(Error::data(format!(
            "the new sample `{}` is at {}, but `{}` ends at {end}; give new times on that series' clock, or leave out --after",
            clipped(&early.id),
            early.time,
            clipped(series)
        )));
    }
    // Each sample as its column among the new ones and then the fitted ones, with the new one that describes it.
    let new = study.samples.len();
    let columns = study.series().into_iter().flat_map(|of_series| {
        let first = of_series.start;
        earlier
            .iter()
            .map(move |sample| (new + sample, first))
            .chain(of_series.map(|sample| (sample, sample)))
    });
    let (columns, described): (Vec<usize>, Vec<usize>) = columns.unzip();
    let sample = |(place, (&column, &source)): (usize, (&usize, &usize))| match column.checked_sub(new) {
        Some(old) => Sample {
            series: study.samples[source].series.clone(),
            stands_for: Some(place),
            ..fitted.samples[old].clone()
        },
        None => study.samples[source].clone(),
    };
    study.samples = columns.iter().zip(&described).enumerate().map(sample).collect();
    let joined = |added: &ndarray::ArcArray2<f64>, old: ndarray::ArcArray2<f64>| {
        ndarray::concatenate![Axis(1), *added, old]
            .select(Axis(1), &columns)
            .as_standard_layout()
            .into_owned()
            .into_shared()
    };
    study.expression = joined(&study.expression, fitted.expression.mapv(|_| f64::NAN).into());
    study.inputs = joined(&study.inputs, fitted.inputs.clone());
    study.columns.iter_mut().for_each(|column| column.cells = picked(&column.cells, &described));
    Ok(())
}
