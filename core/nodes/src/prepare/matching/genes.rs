//! Matches the expression's rows to the network's targets.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::network::{self, Regulation};
use fepflow_model::Edge;
use ndarray::ArcArray2;

use super::ids::translate;
use super::names::Names;
use super::parts::{Duplicates, Join, Parts};
use crate::messages::Table;

pub(super) struct Genes {
    pub ids: Vec<String>,
    /// The rows of the table that make each gene.
    pub rows: Vec<Vec<usize>>,
    pub tfs: Vec<String>,
    pub edges: Vec<Edge>,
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
    let mut groups = BTreeMap::<&str, Vec<usize>>::new();
    for (row, id) in
        ids.enumerate().filter(|(row, _)| table.values.row(*row).iter().any(|value| !value.is_nan()))
    {
        groups.entry(id).or_default().push(row);
    }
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
        .filter(|pair| pair.0 != pair.1 && is_used(&table.rows[pair.0]))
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

pub(super) fn match_to_network<'a>(parts: &'a Parts, settings: &Join, call: &mut Call) -> Result<Genes> {
    let table = &parts.expression;
    let targets = Names::new(parts.network.iter().map(|edge| &edge.gene));
    let mapped = Names::new(parts.id_map.iter().flat_map(|map| &map.cells));
    let is_used = |id: &str| targets.find(id).or(mapped.find(id)).is_some();
    let unmerged = settings.duplicates == Duplicates::Error;
    if parts.renamed && unmerged {
        warn_of_averages(table, is_used, call);
    } else {
        refuse_repeats(table, is_used, "gene", settings.duplicates, call)?;
    }
    let ids = parts
        .id_map
        .as_ref()
        .map_or_else(|| table.rows.clone(), |map| translate(&table.rows, map, &targets, call));
    let groups = group_rows(table, ids.iter().map(String::as_str));
    let mut genes = BTreeMap::new();
    for (id, mut rows) in groups {
        // Repeats that nothing uses are kept apart, so that a packed study has the same library sizes.
        if unmerged && rows.len() > 1 && !is_used(id) {
            genes.extend(rows.drain(1..).zip(2..).map(|(row, copy)| (format!("{id}#{copy}"), vec![row])));
        }
        genes.insert(id.to_owned(), rows);
    }
    let (measured, mut rows): (Vec<String>, Vec<Vec<usize>>) = genes.into_iter().unzip();
    let names = Names::new(&measured);

    let mut all: Vec<Regulation<&str>> = parts
        .network
        .iter()
        .map(|edge| Regulation { tf: edge.tf.as_str(), gene: edge.gene.as_str(), sign: edge.sign })
        .collect();
    let (repeats, conflicts) = network::merge(&mut all);
    if repeats > 0 {
        let repeats = count(repeats, "repeated edge");
        let conflicts = count(conflicts, "conflict");
        call.say(
            Level::Data,
            format!("Merged {repeats} in the network; {conflicts} of sign became unsigned."),
        );
    }
    let by_case: BTreeSet<&str> = all
        .iter()
        .map(|edge| edge.gene)
        .filter(|id| names.exact(id).is_none() && names.find(id).is_some())
        .collect();
    if !by_case.is_empty() {
        call.note(format!(
            "matched {} only by ignoring case: {}",
            count(by_case.len(), "target"),
            some_of(&Vec::from_iter(by_case), 4)
        ));
    }
    let measure = |edge: &'a Regulation| {
        Some(Regulation {
            tf: edge.tf.as_str(),
            gene: measured[names.find(&edge.gene)?].as_str(),
            sign: edge.sign,
        })
    };
    // From the file's own edges, since a conflict that has been merged would yield to a third sign.
    let mut matched: Vec<Regulation<&str>> = parts.network.iter().filter_map(measure).collect();
    network::merge(&mut matched);
    let distinct = |ids: &mut dyn Iterator<Item = &str>| {
        let mut ids = Vec::from_iter(HashSet::<&str>::from_iter(ids).into_iter().map(String::from));
        ids.sort_unstable();
        ids
    };
    let tfs = distinct(&mut matched.iter().map(|edge| edge.tf));
    let regulated = distinct(&mut matched.iter().map(|edge| edge.gene));
    check_overlap(parts, &measured, regulated.len(), call)?;

    let of = |part: usize, whole: usize, noun| format!("{} of {}", grouped(part), count(whole, noun));
    let lost: Vec<&str> = all
        .chunk_by(|a, b| a.tf == b.tf)
        .map(|edges| edges[0].tf)
        .filter(|tf| tfs.binary_search_by(|kept| kept.as_str().cmp(tf)).is_err())
        .collect();
    let mut text = format!(
        "Matched {}, {} and {}.",
        of(regulated.len(), table.rows.len(), "gene"),
        of(tfs.len(), tfs.len() + lost.len(), "TF"),
        of(matched.len(), all.len(), "edge")
    );
    if !lost.is_empty() {
        text +=
            &format!(" Dropped {} with no measured target: {}.", count(lost.len(), "TF"), some_of(&lost, 12));
        call.say(Level::Absent, format!("none of its targets was measured\t{}", lost.join("\t")));
    }
    call.say(Level::Data, text);
    let empty = table.rows.len() - rows.iter().map(Vec::len).sum::<usize>();
    if empty > 0 {
        call.say(Level::Data, format!("Dropped {} with every value missing.", count(empty, "gene")));
    }

    let own_genes = tfs.iter().filter(|_| settings.keep_tf_genes == Some(true));
    let own_genes = own_genes.filter_map(|tf| Some(&measured[names.find(tf)?]));
    let ids = if settings.keep_unregulated {
        measured.clone()
    } else {
        distinct(&mut regulated.iter().chain(own_genes).map(String::as_str))
    };
    let rows = ids.iter().filter_map(|id| Some(std::mem::take(&mut rows[names.exact(id)?]))).collect();
    let [gene_places, tf_places] =
        [&ids, &tfs].map(|ids| HashMap::<&str, usize>::from_iter(ids.iter().map(String::as_str).zip(0..)));
    let edge = |edge: &Regulation<&str>| Edge {
        gene: gene_places[edge.gene],
        tf: tf_places[edge.tf],
        sign: edge.sign,
    };
    let mut edges = Vec::from_iter(matched.iter().map(edge));
    edges.sort_unstable();
    Ok(Genes { ids, rows, tfs, edges })
}

fn warn_of_averages(table: &Table, is_used: impl Fn(&str) -> bool, call: &mut Call) {
    let names = Names::new(&table.rows);
    let repeats =
        table.rows.iter().enumerate().filter(|&(row, id)| names.exact(id) != Some(row) && is_used(id));
    let repeats = Vec::from_iter(BTreeSet::from_iter(repeats.map(|repeat| repeat.1)));
    if !repeats.is_empty() {
        call.warn(format!(
            "{}: rows that stand for the same gene are averaged ({}); --set {}.duplicates=sum adds them",
            table.source,
            some_of(&repeats, 6),
            call.name()
        ));
    }
}

/// No ids in common is an error. So are a handful among thousands, which are accidents.
fn check_overlap(parts: &Parts, measured: &[String], common: usize, call: &mut Call) -> Result<()> {
    if measured.is_empty() {
        return Err(Error::data("every value is missing; check the file").at(&parts.expression.source));
    }
    let targets = Vec::from_iter(parts.network.iter().map(|edge| &edge.gene).collect::<BTreeSet<_>>());
    let possible = targets.len().min(measured.len());
    if 4 * common > possible {
        return Ok(());
    }
    let message = format!(
        "{} in common between the {} of {} ({}) and the {} of {} ({}); if they are ids of different kinds, \
         give a table of both with --id-map FILE (the setting `id_map`)",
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
        some_of(&targets, 3),
    );
    if 200 * common < possible {
        return Err(Error::data(message));
    }
    call.warn(message);
    Ok(())
}
