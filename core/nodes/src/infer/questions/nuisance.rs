//! The blocks, covariates and subjects that a question must allow for.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_formats::design::{Column, numbered};
use fepflow_formats::known::{self, REPLICATES};
use fepflow_model::summary::differences::Nuisance;
use fepflow_model::summary::differences::contrast::ComparedSample;

use crate::design::Sides;
use crate::design::roles::{arms_holding, as_covariate, is_nested, levels};
use crate::design::sides::Part;
use crate::messages::{Study, picked};

/// The columns that were taken out as blocks, at these samples.
pub fn of_blocks(study: &Study, samples: &[usize]) -> Nuisance {
    let mut nuisance = Nuisance::default();
    for block in study.all_columns().iter().filter(|column| study.blocks.contains(&column.name)) {
        match as_covariate(block, study, &study.measured()).and(as_covariate(block, study, samples)) {
            Some(values) => nuisance.covariates.push(values),
            None => nuisance.blocks.push(numbered(picked(&block.cells, samples))),
        }
    }
    nuisance
}

/// The columns that name subjects: by their own names first, and then by lying within arms, the finest first.
pub fn subject_columns(study: &Study, compared: &[String]) -> Vec<Column> {
    let samples = study.given_order();
    let is_subject = |column: &Column| {
        let is_covariate =
            study.blocks.contains(&column.name) && as_covariate(column, study, &samples).is_some();
        let is_held = || !is_covariate && arms_holding(column, study, compared).is_some();
        !compared.contains(&column.name) && (known::names_subjects(&column.name) || is_held())
    };
    let mut columns = Vec::from_iter(study.all_columns().into_iter().filter(is_subject));
    columns.sort_by_key(|column| {
        (!known::names_subjects(&column.name), usize::MAX - levels(column, &samples).len())
    });
    columns
}

/// Also gives the name of the column whose levels are the experimental units.
///
/// A subject that was sampled on both sides is a block, which pairs its samples. Several samples of one subject on one
/// side are one unit, since they are no independent repeats.
pub fn of_contrast(sides: &Sides, study: &Study) -> Result<(Nuisance, Option<String>)> {
    let (members, samples) = (&sides.members, sides.samples());
    let mut nuisance = of_blocks(study, &samples);
    let subjects = subject_columns(study, &sides.request.columns());
    for subject in &subjects {
        let is_taken_out = study.blocks.contains(&subject.name);
        if is_taken_out && is_nested(subject, members.iter().map(|member| (member.sample, Part::of(member))))
        {
            return Err(Error::data(format!(
                "the effects of `{}` were taken out of these data, but it lies within the compared arms, whose test needs \
                 them; fit again with the contrast, or without that block",
                clipped(&subject.name)
            )));
        }
        if !is_taken_out && pairs_samples(subject, members) {
            nuisance.blocks.push(numbered(picked(&subject.cells, &samples)));
        }
    }
    let series = study.column("series").into_iter();
    let series = series
        .filter(|series| is_nested(series, members.iter().map(|member| (member.sample, Part::of(member)))));
    let replicates = study.columns.iter().filter(|column| REPLICATES.has(&column.name)).cloned();
    let units = |column: Column| {
        let units = numbered(members.iter().map(|member| (&column.cells[member.sample], Part::of(member))));
        let cells = || members.iter().map(|member| (member.stratum, Part::of(member)));
        let repeats = BTreeSet::from_iter(&units).len() < members.len();
        let splits_cells =
            BTreeSet::from_iter(cells().zip(&units)).len() > BTreeSet::from_iter(cells()).len();
        (repeats && splits_cells).then_some((units, column.name))
    };
    let (units, name) = subjects.into_iter().chain(series).chain(replicates).find_map(units).unzip();
    Ok((Nuisance { units, ..nuisance }, name))
}

/// Whether most of a column's levels have samples in more than one part.
fn pairs_samples(column: &Column, members: &[ComparedSample]) -> bool {
    let mut parts = BTreeMap::<&str, BTreeSet<_>>::new();
    members.iter().for_each(|member| {
        _ = parts.entry(&column.cells[member.sample]).or_default().insert(Part::of(member))
    });
    2 * parts.values().filter(|of_level| of_level.len() > 1).count() > parts.len()
}
