//! Matches the expression's rows to the network's targets.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::remark::Remark;
use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::network::{self, Regulation};
use fepflow_model::Edge;
use ndarray::ArcArray2;

use super::claims;
use super::ids::translate;
use super::names::{Names, numbered};
use super::parts::{Duplicates, Join, Parts};
use crate::messages::{Sources, Table, places_among_kept};

pub(super) struct Genes {
    pub ids: Vec<String>,
    /// The rows of the table that make each gene.
    pub rows: Vec<Vec<usize>>,
    pub tfs: Vec<String>,
    /// Empty unless some TF has been given its symbol.
    pub tf_ids: Vec<String>,
    pub edges: Vec<Edge>,
    pub sources: Sources,
    /// The TFs whose genes the network has among its targets and the table lacks.
    pub absent: Vec<String>,
}

/// One cell from the rows that share an id. They are in a fixed order, so rounding is too.
pub(super) fn merged(values: &ArcArray2<f64>, rows: &[usize], column: usize, rule: Duplicates) -> f64 {
    if rows.len() == 1 || rule == Duplicates::Highest {
        return values[[rows[0], column]];
    }
    let observed = || rows.iter().map(|&row| values[[row, column]]).filter(|value| !value.is_nan());
    let sum = observed().sum::<f64>();
    let count = observed().count() as f64;
    if rule == Duplicates::Sum && count > 0.0 { sum } else { sum / count }
}

/// The rows of each id, highest mean first. Rows that hold no value are left out.
pub(super) fn group_rows<'a>(
    table: &Table,
    ids: impl Iterator<Item = &'a str>,
) -> BTreeMap<&'a str, Vec<usize>> {
    let has_value = |row: usize| table.values.row(row).iter().any(|value| !value.is_nan());
    let mut rows = Vec::from_iter(ids.zip(0..).filter(|&(_, row)| has_value(row)));
    rows.sort();
    let group = |rows_of_id: &[(&'a str, usize)]| {
        let (id, _) = rows_of_id[0];
        (id, Vec::from_iter(rows_of_id.iter().map(|&(_, row)| row)))
    };
    let mut groups = BTreeMap::from_iter(rows.chunk_by(|(a, _), (b, _)| *a == *b).map(group));
    let observed = |row: usize| table.values.row(row).into_iter().copied().filter(|value| !value.is_nan());
    let mean = |row: usize| observed(row).sum::<f64>() / observed(row).count() as f64;
    for rows in groups.values_mut().filter(|rows| rows.len() > 1) {
        rows.sort_by(|&a, &b| {
            mean(b)
                .total_cmp(&mean(a))
                .then_with(|| observed(a).map(f64::to_bits).cmp(observed(b).map(f64::to_bits)))
        });
    }
    groups
}

/// Only ids that are used count.
pub(super) fn refuse_repeats(
    table: &Table,
    is_used: impl Fn(&str) -> bool,
    noun: &str,
    rule: Duplicates,
    call: &mut Call,
) -> Result<()> {
    let names = Names::new(&table.rows);
    let repeats: Vec<(usize, usize)> = table
        .rows
        .iter()
        .enumerate()
        .filter_map(|(row, id)| Some((names.exact(id)?, row)))
        .filter(|(first, row)| *first != *row && is_used(&table.rows[*first]))
        .collect();
    let Some(&(first, second)) = repeats.first() else { return Ok(()) };
    if rule != Duplicates::Error {
        call.note(format!(
            "{}: merged {} with an earlier one of the same id",
            table.source,
            count(repeats.len(), "row")
        ));
        return Ok(());
    }
    let id = clipped(&table.rows[first]);
    let others = if repeats.len() > 1 {
        format!(", and {} more are repeats", grouped(repeats.len() - 1))
    } else {
        String::new()
    };
    Err(Error::data(format!(
        "{}: {noun} `{id}` is on both {} and {}{others}; remove one, or merge them with --set {}.duplicates=mean (or sum, or highest)",
        table.source,
        table.place(first),
        table.place(second),
        call.name()
    )))
}

pub(super) fn match_to_network(parts: &Parts, settings: &Join, call: &mut Call) -> Result<Genes> {
    let (measured, mut rows) = measured_genes(parts, settings, call)?;
    let names = Names::new(&measured);
    let (tfs, tf_numbers) = numbered(parts.network.iter().map(|edge| edge.tf.as_str()));
    let (targets, target_numbers) = numbered(parts.network.iter().map(|edge| edge.gene.as_str()));
    let mut all = Vec::from_iter(parts.network.iter().enumerate().map(|(at, edge)| Regulation {
        tf: tf_numbers[at],
        gene: target_numbers[at],
        sign: edge.sign,
    }));
    let found = Vec::from_iter(targets.iter().map(|id| names.find(id)));
    // From the file's own edges, since a conflict that has been merged would yield to a third sign.
    let mut matched =
        Vec::from_iter(all.iter().filter_map(|edge| Some(Regulation { gene: found[edge.gene]?, ..*edge })));
    network::merge(&mut matched);
    let (repeats, conflicts) = network::merge(&mut all);
    if repeats > 0 && !parts.grading.has_several_networks() {
        let repeats = count(repeats, "repeated edge");
        let conflicts = count(conflicts, "conflict");
        call.say(
            Level::Data,
            format!("Merged {repeats} in the network; {conflicts} of sign became unsigned."),
        );
    }
    let is_by_case = |&at: &usize| found[at].is_some_and(|gene| measured[gene] != targets[at]);
    let by_case = Vec::from_iter((0..targets.len()).filter(is_by_case).map(|at| targets[at]));
    if !by_case.is_empty() {
        call.note(format!(
            "matched {} only by ignoring case: {}",
            count(by_case.len(), "target"),
            some_of(&by_case, 4)
        ));
    }

    let (mut has_target, mut is_kept) = (vec![false; tfs.len()], vec![false; measured.len()]);
    matched.iter().for_each(|edge| (has_target[edge.tf], is_kept[edge.gene]) = (true, true));
    let regulated = is_kept.iter().filter(|&&is_regulated| is_regulated).count();
    check_overlap(parts, &measured, &targets, regulated, call)?;
    let [kept_tfs, lost] = [true, false].map(|wanted| {
        Vec::from_iter(
            tfs.iter().zip(&has_target).filter(|(_, has_target)| **has_target == wanted).map(|(tf, _)| *tf),
        )
    });

    let of = |part: usize, whole: usize, noun| format!("{} of {}", grouped(part), count(whole, noun));
    let table_rows = parts.expression.rows.len();
    let mut text = format!(
        "Matched {}, {} and {}.",
        of(regulated, table_rows, "gene"),
        of(kept_tfs.len(), tfs.len(), "TF"),
        of(matched.len(), all.len(), "edge")
    );
    if !lost.is_empty() {
        text +=
            &format!(" Dropped {} with no measured target: {}.", count(lost.len(), "TF"), some_of(&lost, 12));
        call.say(Level::Absent, format!("none of its targets was measured\t{}", lost.join("\t")));
    }
    call.say(Level::Data, text);
    let empty = table_rows - rows.iter().map(Vec::len).sum::<usize>();
    if empty > 0 {
        call.say(Level::Data, format!("Dropped {} with every value missing.", count(empty, "gene")));
    }

    let tf_ids = Vec::from_iter(kept_tfs.iter().map(|&tf| parts.tf_ids.get(tf).map_or(tf, String::as_str)));
    if settings.keep_unregulated {
        is_kept.fill(true);
    } else if settings.keep_tf_genes == Some(true) {
        tf_ids.iter().filter_map(|tf| names.find(tf)).for_each(|gene| is_kept[gene] = true);
    }
    let [gene_places, tf_places] = [&is_kept, &has_target].map(|is_kept| places_among_kept(is_kept));
    let edge = |edge: &Regulation<usize>| Edge {
        gene: gene_places[edge.gene],
        tf: tf_places[edge.tf],
        sign: edge.sign,
    };
    let mut edges = Vec::from_iter(matched.iter().map(edge));
    edges.sort_unstable();
    let of_row = |(at, row): (usize, &Regulation)| {
        Some(edge(&Regulation { tf: tf_numbers[at], gene: found[target_numbers[at]]?, sign: row.sign }))
    };
    let sources =
        claims::gather(&parts.grading, parts.network.iter().enumerate().map(of_row), &mut edges, call);
    let is_absent = |tf: &&&str| targets.binary_search(tf).is_ok_and(|target| found[target].is_none());
    let absent = BTreeSet::from_iter(tf_ids.iter().filter(is_absent).map(|tf| tf.to_string()));
    let kept = (0..measured.len()).filter(|&gene| is_kept[gene]);
    let (ids, rows) = kept.map(|gene| (measured[gene].clone(), std::mem::take(&mut rows[gene]))).unzip();
    let tf_ids = tf_ids.into_iter().filter(|_| !parts.tf_ids.is_empty()).map(String::from).collect();
    let tfs = kept_tfs.into_iter().map(String::from).collect();
    Ok(Genes { ids, rows, tfs, tf_ids, edges, sources, absent: absent.into_iter().collect() })
}

/// The ids that have values, in order, and the rows of each.
fn measured_genes(parts: &Parts, settings: &Join, call: &mut Call) -> Result<(Vec<String>, Vec<Vec<usize>>)> {
    let table = &parts.expression;
    let targets = LazyCell::new(|| Names::new(parts.network.iter().map(|edge| &edge.gene)));
    let mapped = Names::new(parts.id_map.iter().flat_map(|map| &map.cells));
    let is_used = |id: &str| targets.find(id).or(mapped.find(id)).is_some();
    let unmerged = settings.duplicates == Duplicates::Error;
    if parts.renamed && unmerged {
        warn_of_averages(table, is_used, call);
    } else {
        refuse_repeats(table, is_used, "gene", settings.duplicates, call)?;
    }
    let translated = parts
        .id_map
        .as_ref()
        .map(|map| translate(parts, map, &targets, settings.map_every_id == Some(true), call))
        .transpose()?;
    let ids = translated.as_ref().unwrap_or(&table.rows);
    let mut genes = Vec::new();
    for (id, mut rows) in group_rows(table, ids.iter().map(String::as_str)) {
        // Repeats that nothing uses are kept apart, so that a packed study has the same library sizes.
        if unmerged && rows.len() > 1 && !is_used(id) {
            genes.extend(rows.drain(1..).zip(2..).map(|(row, copy)| (format!("{id}#{copy}"), vec![row])));
        }
        genes.push((id.to_owned(), rows));
    }
    Ok(BTreeMap::from_iter(genes).into_iter().unzip())
}

fn warn_of_averages(table: &Table, is_used: impl Fn(&str) -> bool, call: &mut Call) {
    let names = Names::new(&table.rows);
    let repeats =
        table.rows.iter().enumerate().filter(|&(row, id)| names.exact(id) != Some(row) && is_used(id));
    let repeats = Vec::from_iter(BTreeSet::from_iter(repeats.map(|(_, id)| id)));
    if !repeats.is_empty() {
        call.tell(
            Remark::warning(
                "averaged-rows",
                format!(
                    "{}: rows that stand for the same gene are averaged ({})",
                    table.source,
                    some_of(&repeats, 6)
                ),
                format!("--set {}.duplicates=sum adds them", call.name()),
            )
            .node_setting("duplicates", "sum")
            .of_genes(repeats),
        );
    }
}

/// No ids in common is an error. So are a handful among thousands, which are accidents.
fn check_overlap(
    parts: &Parts,
    measured: &[String],
    targets: &[&str],
    common: usize,
    call: &mut Call,
) -> Result<()> {
    if measured.is_empty() {
        return Err(Error::data("every value is missing; check the file").at(&parts.expression.source));
    }
    let possible = targets.len().min(measured.len());
    if 4 * common > possible {
        return Ok(());
    }
    let remedy =
        "if they are ids of different kinds, give a table of both with --id-map FILE (the setting `id_map`)";
    let cause = format!(
        "{} in common between the {} of {} ({}) and the {} of {} ({})",
        if common == 0 {
            "there are no ids".into()
        } else {
            format!("there are few ids, {},", grouped(common))
        },
        count(measured.len(), "gene"),
        parts.expression.source,
        some_of(measured, 3),
        count(targets.len(), "target"),
        parts.network_source,
        some_of(targets, 3),
    );
    if 200 * common < possible {
        return Err(Error::data(format!("{cause}; {remedy}")));
    }
    call.tell(Remark::warning("few-shared-ids", cause, remedy));
    Ok(())
}
