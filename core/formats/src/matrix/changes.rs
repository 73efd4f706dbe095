//! The results of differential tests: which column is the change, and which say what was compared.

use std::collections::HashSet;

use fepflow_base::Result;
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::remark::{Notes, Remark};
use fepflow_base::text::clipped;

use super::labelled::{Options, Role};
use super::long::Columns;
use super::measures::{self, Sample};
use crate::known::{self, COMPARISONS, IDS};
use crate::table::{Row, Table, is_missing};

/// A column has a sign if values of each sign make up this share of its total size. Rounding below 0 does not.
const EACH_SIGN: f64 = 0.01;
/// Two measures of one change have the same sign in this share of the first's total size.
const SAME_SIGN: f64 = 0.8;
/// A change is this many times as large in the more significant half of the genes as in the other.
const WHERE_SIGNIFICANT: f64 = 1.5;
/// Comparisons are stacked if this share of the rows repeats an id. A column tells them apart if it leaves less of that.
const REPEATED: f64 = 0.1;

fn size(values: impl Iterator<Item = f64>) -> f64 {
    values.filter(|value| value.is_finite()).map(f64::abs).sum()
}

pub(super) fn has_sign(values: &[f64]) -> bool {
    let negative = size(values.iter().copied().filter(|&value| value < 0.0)) / size(values.iter().copied());
    (EACH_SIGN..=1.0 - EACH_SIGN).contains(&negative)
}

/// Each of the second's signs is checked apart, since a statistic with no sign agrees with all that goes up.
pub(super) fn agree_in_sign(first: &[f64], second: &[f64]) -> bool {
    [-1.0, 1.0].into_iter().all(|sign: f64| {
        let of_sign =
            || first.iter().zip(second).filter(|(_, other)| *other * sign > 0.0).map(|(value, _)| *value);
        size(of_sign().filter(|value| value * sign > 0.0)) >= SAME_SIGN * size(of_sign())
    })
}

/// Values of both signs are larger where the p-value is smaller.
pub(super) fn goes_with(values: &[f64], p_values: &[f64]) -> bool {
    [-1.0, 1.0].into_iter().all(|sign: f64| {
        let mut pairs =
            Vec::from_iter(values.iter().zip(p_values).filter(|&(value, &p)| value * sign > 0.0 && p <= 1.0));
        pairs.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        let (significant, rest) = pairs.split_at(pairs.len() / 2);
        let [significant, rest] = [significant, rest].map(|half| size(half.iter().map(|(value, _)| **value)));
        significant > WHERE_SIGNIFICANT * rest
    })
}

/// The columns of a table that has the results of several tests, one below another.
pub(super) fn stacked(
    table: &Table,
    header: Row,
    options: &Options,
    notes: &mut dyn Notes,
) -> Result<Option<Columns>> {
    let rows = Vec::from_iter(table.below(&header));
    let levels = |columns: &[usize]| {
        HashSet::<Vec<&str>>::from_iter(
            rows.iter().map(|row| columns.iter().map(|&at| row.cell(at)).collect()),
        )
        .len()
    };
    let (numeric, text): (Vec<usize>, Vec<usize>) =
        (0..header.width()).partition(|&at| table.is_numeric(&header, at));
    let sizes = Vec::from_iter((0..header.width()).map(|column| levels(&[column])));
    let named = options.id_column.as_ref().and_then(|name| header.column(name, "").ok());
    let most_varied = text.iter().copied().rev().max_by_key(|&column| sizes[column]);
    let id =
        named.or(header.find(IDS)).or(most_varied.filter(|&at| sizes[at].pow(2) > rows.len())).unwrap_or(0);
    let unnamed = rows.iter().filter(|row| is_missing(row.cell(id))).count();
    let repeats = |by: &[usize]| (rows.len() - levels(&[&[id], by].concat())).saturating_sub(unnamed) as f64;

    let is_named =
        |column: usize| COMPARISONS.has(header.cell(column)) || known::is_time(header.cell(column));
    let is_whole = |column: usize| table.numbers(&header, column).iter().all(|value| value.fract() == 0.0);
    let is_label = |&at: &usize| {
        at != id
            && sizes[at] > 1
            && (is_named(at) || (sizes[at] < sizes[id] && (text.contains(&at) || is_whole(at))))
    };
    let labels = Vec::from_iter((0..header.width()).filter(is_label));
    let all_repeats = repeats(&[]);
    let is_stacked = all_repeats >= REPEATED * rows.len() as f64;
    let candidate = |by: Vec<usize>| {
        let named = by.iter().filter(|&&column| is_named(column)).count();
        let passes = if is_stacked { repeats(&by) < REPEATED * all_repeats } else { named > 0 };
        let merit = if passes { (1 + named) * rows.len() - levels(&by) + 1 } else { 0 };
        Candidate::new(Vec::from_iter(by.iter().map(|&column| header.cell(column))).join(","), merit, by)
    };
    let mut candidates = Vec::from_iter(labels.iter().map(|&column| candidate(vec![column])));
    if is_stacked && candidates.iter().all(|candidate| candidate.merit == 0) {
        let pairs =
            labels.iter().flat_map(|&a| labels.iter().filter(move |&&b| a < b).map(move |&b| vec![a, b]));
        candidates = pairs.map(candidate).collect();
    }
    candidates.retain(|candidate| candidate.merit > 0);
    let agree = |a: &Vec<usize>, b: &Vec<usize>| levels(&[&a[..], b].concat()) == levels(a);
    let sample = match options.comparison_column.as_deref() {
        Some("none") => None,
        Some(names) => Some(
            names
                .split(',')
                .map(|name| header.column(name.trim(), "comparison_column"))
                .collect::<Result<_>>()?,
        ),
        None => Choice::of("the comparisons", "`comparison_column`").among(candidates, agree, notes)?,
    };
    let Some(sample): Option<Vec<usize>> = sample else { return Ok(None) };
    if all_repeats == 0.0 && options.comparison_column.is_none() {
        let cause = format!(
            "no gene is in two levels of `{}`, which are taken as separate comparisons",
            clipped(header.cell(sample[0]))
        );
        let remark = Remark::warning(
            "disjoint-comparisons",
            cause,
            "if they are one, set `comparison_column` to none",
        );
        notes.push(remark.node_setting("comparison_column", "none").chosen());
    }
    // An unnamed column numbers the rows.
    let is_value = |&at: &usize| at != id && !sample.contains(&at) && !header.cell(at).is_empty();
    let values = numeric
        .into_iter()
        .filter(is_value)
        .map(|column| Sample { column, name: header.cell(column).into() });
    let chosen = measures::choose(
        values.collect(),
        &|at| table.numbers(&header, at),
        Role::Expression,
        options,
        notes,
    )?;
    let aliases =
        text.into_iter().filter(|&at| at != id && sizes[at].pow(2) > rows.len() && named.is_none()).collect();
    let [value] = &chosen.samples[..] else { return Ok(None) };
    Ok(Some(Columns { id, aliases, sample, value: value.column, header }))
}
