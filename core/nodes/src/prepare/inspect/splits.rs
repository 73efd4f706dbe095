//! Accounts for every column of the sample sheet, and warns of one by which supposed replicates differ.

use std::collections::BTreeSet;

use fepflow_base::Result;
use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, some_of};
use fepflow_engine::Call;
use fepflow_formats::design::{BASELINE_COLUMN, numbered};
use fepflow_formats::known::{self, ARMS, REPEATS};
use fepflow_model::data::splits::Replicates;

use crate::design::roles::arms_holding;
use crate::messages::{Study, picked};

pub(super) fn account_for_columns(study: &Study, call: &mut Call) -> Result<()> {
    let measured = study.measured();
    let points = picked(&study.design()?.sample_points, &measured);
    let point_count = BTreeSet::from_iter(&points).len();
    let mut replicates = None;
    let mut alike = Vec::new();
    for column in study.columns.iter().filter(|column| !study.blocks.contains(&column.name)) {
        let levels = numbered(picked(&column.cells, &measured));
        let level_count = BTreeSet::from_iter(&levels).len();
        let splits_a_point = BTreeSet::from_iter(points.iter().zip(&levels)).len() > point_count;
        // A column with a level for nearly every sample, such as a file's name, makes no groups.
        if !splits_a_point || 2 * level_count > measured.len() {
            continue;
        }
        let replicates =
            replicates.get_or_insert_with(|| Replicates::new(study.expression.view(), &measured, &points));
        let name = clipped(&column.name);
        let is_repeat = REPEATS.has(&column.name) || known::names_subjects(&column.name);
        if !replicates.differ_by(&levels) {
            alike.push(name);
        } else if let Some(arms) = arms_holding(column, study, &[]).filter(|_| is_repeat) {
            call.note(format!(
                "each `{name}` lies within one `{}`, so contrasts take it as the subject",
                clipped(&arms)
            ));
        } else if is_repeat {
            call.tell(
                Remark::warning(
                    "unblocked",
                    format!("replicates differ by `{name}`"),
                    format!("--block '{name}' takes that out"),
                )
                .with_flags(["--block", &column.name])
                .of_column(&column.name),
            );
        } else {
            let arms = study.all_columns().into_iter().map(|column| column.name);
            let has_series = study.series().len() > 1;
            let arms = arms.filter(|arm| has_series && *arm != column.name && is_series_column(study, arm));
            let setting = Vec::from_iter(arms.chain([column.name.clone()])).join(",");
            let setting = format!("{}.series_column={setting}", design_node(call));
            let cause = format!("samples of one time differ by `{name}`, but are pooled as replicates");
            let remedy =
                format!("if it tells arms apart, add --set '{setting}', and if batches, --block '{name}'");
            call.tell(Remark::warning("pooled-arms", cause, remedy).setting(setting).of_column(&column.name));
        }
    }
    if !alike.is_empty() {
        call.note(format!("replicates do not differ by {}, so they are pooled", some_of(&alike, 8)));
    }
    let carried = Vec::from_iter(
        study.columns.iter().map(|column| &column.name).filter(|name| *name != BASELINE_COLUMN),
    );
    if !carried.is_empty() {
        call.note(format!("carried into the result, for --contrast and --block: {}", some_of(&carried, 12)));
    }
    Ok(())
}

/// Whether a column is among those that made the series. Where others with usual names do, `series` is only their cross.
fn is_series_column(study: &Study, name: &str) -> bool {
    let makes_series = |column: &&fepflow_formats::design::Column| {
        let is_in_name = |sample: usize| study.samples[sample].series.contains(&column.cells[sample]);
        ARMS.has(&column.name) && study.measured().into_iter().all(is_in_name)
    };
    let mut makers = study.columns.iter().filter(makes_series).peekable();
    if makers.peek().is_none() { name == "series" } else { makers.any(|column| column.name == name) }
}

/// The node that read the design.
fn design_node(call: &Call) -> String {
    let pipeline = call.pipeline().resolved();
    let nodes = || pipeline["nodes"].as_object().into_iter().flatten();
    let of_type =
        |node_type: &str| nodes().find(|(_, entry)| entry["use"] == node_type).map(|(name, _)| name.clone());
    of_type("load.samples").or(of_type("load.expression")).unwrap_or("samples".into())
}
