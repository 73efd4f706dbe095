//! Matches the expression's rows to the network's targets.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fepflow_base::text::{clipped, count, grouped, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_engine::record::Level;
use fepflow_formats::id_map::IdMap;
use fepflow_formats::network::{self, Regulation};
use fepflow_model::Edge;
use ndarray::ArcArray2;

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

pub(super) fn refuse_repeats(table: &Table, noun: &str, rule: Duplicates, call: &mut Call) -> Result<()> {
    let names = Names::new(&table.rows);
    let repeats: Vec<(usize, usize)> = table
        .rows
        .iter()
        .enumerate()
        .filter_map(|(row, id)| Some((names.exact(id)?, row)))
        .filter(|pair| pair.0 != pair.1)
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
    let table = &parts.expression;
    warn_of_dates(&table.source, table.rows.iter(), call);
    warn_of_dates(&parts.network_source, parts.network.iter().flat_map(|edge| [&edge.tf, &edge.gene]), call);
    refuse_repeats(table, "gene", settings.duplicates, call)?;
    let targets = Names::new(parts.network.iter().map(|edge| &edge.gene));
    let ids = parts
        .id_map
        .as_ref()
        .map_or_else(|| table.rows.clone(), |map| translate(&table.rows, map, &targets, call));
    let groups = group_rows(table, ids.iter().map(String::as_str));
    let (measured, mut rows): (Vec<String>, Vec<Vec<usize>>) =
        groups.into_iter().map(|(id, rows)| (id.to_owned(), rows)).unzip();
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
    let measure = |edge: &Regulation<&'_ str>| {
        Some(Regulation {
            tf: edge.tf.to_owned(),
            gene: measured[names.find(edge.gene)?].clone(),
            sign: edge.sign,
        })
    };
    let mut matched: Vec<Regulation> = all.iter().filter_map(measure).collect();
    network::merge(&mut matched);
    let distinct = |ids: &mut dyn Iterator<Item = &String>| {
        Vec::from_iter(ids.collect::<BTreeSet<_>>().into_iter().cloned())
    };
    let tfs = distinct(&mut matched.iter().map(|edge| &edge.tf));
    let regulated = distinct(&mut matched.iter().map(|edge| &edge.gene));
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
    }
    call.say(Level::Data, text);
    let empty = table.rows.len() - rows.iter().map(Vec::len).sum::<usize>();
    if empty > 0 {
        call.say(Level::Data, format!("Dropped {} with every value missing.", count(empty, "gene")));
    }

    let ids = if settings.keep_unregulated { measured.clone() } else { regulated };
    let rows = ids.iter().filter_map(|id| Some(std::mem::take(&mut rows[names.exact(id)?]))).collect();
    let place = |ids: &[String], id: &String| ids.partition_point(|other| other < id);
    let mut edges: Vec<Edge> = matched
        .iter()
        .map(|edge| Edge { gene: place(&ids, &edge.gene), tf: place(&tfs, &edge.tf), sign: edge.sign })
        .collect();
    edges.sort_unstable();
    Ok(Genes { ids, rows, tfs, edges })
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

/// Gives each row the network's id for it. One that the map sends to two targets keeps its own.
fn translate(ids: &[String], map: &IdMap, targets: &Names, call: &mut Call) -> Vec<String> {
    let own = Names::new(ids);
    let columns = || 0..map.cells.ncols();
    let hits = |names: &Names, column: usize| {
        map.cells.column(column).iter().filter_map(|id| names.find(id)).collect::<BTreeSet<_>>().len()
    };
    let from = map
        .from
        .or_else(|| {
            columns().rev().filter(|&column| Some(column) != map.to).max_by_key(|&column| hits(&own, column))
        })
        .unwrap_or(0);
    let to = map
        .to
        .or_else(|| {
            columns().rev().filter(|&column| column != from).max_by_key(|&column| hits(targets, column))
        })
        .unwrap_or(from);
    let mut meanings = HashMap::<usize, BTreeSet<&str>>::new();
    for (own_id, target) in map.cells.column(from).into_iter().zip(map.cells.column(to)) {
        if let Some(id) = own.find(own_id).filter(|_| targets.find(target).is_some()) {
            meanings.entry(id).or_default().insert(target);
        }
    }
    let meaning =
        |id: &String| meanings.get(&own.exact(id)?).filter(|names| names.len() == 1)?.first().copied();
    let clear = meanings.values().filter(|names| names.len() == 1);
    let unclear = meanings.values().filter(|names| names.len() > 1);
    call.note(format!(
        "the id map's column {} gives the network's id (column {}) for {}, merged into {}; {} with several targets stayed unmapped",
        from + 1,
        to + 1,
        count(clear.clone().count(), "row"),
        count(clear.collect::<BTreeSet<_>>().len(), "gene"),
        count(unclear.count(), "row"),
    ));
    ids.iter().map(|id| meaning(id).unwrap_or(id).to_owned()).collect()
}

fn warn_of_dates<'a>(source: &str, ids: impl Iterator<Item = &'a String>, call: &mut Call) {
    let is_month = |word: &str| {
        word.len() == 3
            && "jan feb mar apr may jun jul aug sep oct nov dec"
                .split(' ')
                .any(|month| month.eq_ignore_ascii_case(word))
    };
    let is_day = |word: &str| (1..=2).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit());
    let is_date = |id: &&String| match id.split(['-', '/']).collect::<Vec<_>>()[..] {
        [first, second] => {
            (is_day(first) && is_month(second)) || (is_month(first) && second.len() == 2 && is_day(second))
        }
        [first, second, third] => {
            (is_day(second) || is_month(second))
                && [first, third].iter().all(|part| part.len() <= 4 && part.parse::<u16>().is_ok())
        }
        _ => false,
    };
    let dates =
        Vec::from_iter(ids.filter(|id| id.contains(['-', '/'])).filter(is_date).collect::<BTreeSet<_>>());
    if !dates.is_empty() {
        call.warn(format!("{source}: a spreadsheet has changed some ids into dates ({}); restore them, or they will not match", some_of(&dates, 5)));
    }
}
