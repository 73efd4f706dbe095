//! Brings the ids of the expression and of the network to one spelling.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fepflow_base::choice::Choice;
use fepflow_base::remark::{Notes, Remark, Remarks};
use fepflow_base::text::{count, some_of};
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_formats::design::folded;
use fepflow_formats::id_map::{BETWEEN_IDS, IdMap};
use fepflow_formats::known::{self, SPREADSHEET_ERRORS};
use fepflow_formats::network::Regulation;

use super::id_columns::{self, IdColumn};
use super::names::Names;
use super::parts::Parts;
use super::placing::times_among;
use super::spelling;
use crate::messages::Table;

/// Turns the expression so that its rows are genes, leaves out those that are not, and gives each row the id by which
/// the network or the id map knows it.
pub(super) fn reconcile(parts: &mut Parts, call: &mut Call) -> Result<()> {
    choose_target_ids(parts, call)?;
    let targets = parts.network.iter().map(|edge| &edge.gene);
    let mut known_ids = Vec::from_iter(targets.chain(parts.id_map.iter().flat_map(|map| &map.cells)));
    let mut seen = foldhash::HashSet::default();
    known_ids.retain(|id| seen.insert(*id));
    let known = Names::new(known_ids.iter().copied());
    let find = |ids: &[String]| {
        let spellings = ids.iter().zip(spelling::of_genes(ids, &known_ids));
        Vec::from_iter(spellings.map(|(id, spelling)| known.find(spelling.unwrap_or(id))))
    };
    let found = |ids: &[String]| BTreeSet::from_iter(find(ids).into_iter().flatten()).len();
    let table = &mut parts.expression;
    let plain = [&table.rows, &table.columns].map(|ids| known.matches(ids));
    let [in_rows, in_columns] =
        if plain == [0, 0] { [found(&table.rows), found(&table.columns)] } else { plain };
    let transposed = in_columns > in_rows && 2 * in_rows < table.rows.len();
    if transposed {
        call.tell(format!("{}: the genes are its columns, so it is read transposed", table.source));
        *table = std::mem::take(table).transposed();
    } else if known.exact(&table.corner).is_some()
        && parts.id_map.is_none()
        && table.columns.iter().all(|id| id.parse::<f64>().is_ok())
    {
        let message = format!(
            "its first row is the gene `{}`, so it has no header; add one that names the samples",
            table.corner
        );
        return Err(Error::data(message).at(&table.source));
    }
    drop_other_rows(table, &known, transposed, call);

    if !table.aliases.is_empty() {
        let choice = Choice::of("the genes' ids", "--set expression.id_column=NAME");
        let columns = id_columns::with_usual(&table.rows, &table.aliases);
        let best = (call as &mut dyn Notes)
            .at(&table.source, |notes| id_columns::best(choice, &columns, true, find, notes))?;
        if let Some(alias) = best.and_then(|place| place.checked_sub(1)) {
            id_columns::replace(table.rows.iter_mut(), &table.aliases[alias].cells);
            parts.renamed = true;
        }
    }
    let spellings = spelling::of_genes(&table.rows, &known_ids);
    if let Some(told) = spelling::respell(&mut table.rows, spellings, "gene") {
        call.tell(format!("{}: {told}", table.source));
        parts.renamed = true;
    }
    warn_of_spreadsheets(&table.source, table.rows.iter(), call);
    warn_of_spreadsheets(
        &parts.network_source,
        parts.network.iter().flat_map(|edge| [&edge.tf, &edge.gene]),
        call,
    );
    merge_tfs(&mut parts.network, &table.rows, call);
    Ok(())
}

/// Where the network names its targets in several ways, takes the one that the expression uses.
fn choose_target_ids(parts: &mut Parts, notes: &mut dyn Notes) -> Result<()> {
    if parts.target_aliases.is_empty() {
        return Ok(());
    }
    let table = &parts.expression;
    let others = table
        .aliases
        .iter()
        .flat_map(|alias| &alias.cells)
        .chain(parts.id_map.iter().flat_map(|map| &map.cells));
    let measured = Names::new(table.rows.iter().chain(&table.columns).chain(others));
    let usual = Vec::from_iter(parts.network.iter().map(|edge| edge.gene.clone()));
    let columns = id_columns::with_usual(&usual, &parts.target_aliases);
    let choice = Choice::of("the targets' ids", "--set network.target_column=NAME");
    let find = |ids: &[String]| measured.find_all(ids);
    let best =
        notes.at(&parts.network_source, |notes| id_columns::best(choice, &columns, true, find, notes))?;
    if let Some(alias) = best.and_then(|place| place.checked_sub(1)) {
        id_columns::replace(
            parts.network.iter_mut().map(|edge| &mut edge.gene),
            &parts.target_aliases[alias].cells,
        );
    }
    Ok(())
}

/// A counter's summaries, and in a table with a row for each sample, the columns that describe them.
fn drop_other_rows(table: &mut Table, known: &Names, transposed: bool, call: &mut Call) {
    let is_other = |id: &str| known::is_summary_row(id) || (transposed && known::describes_samples(id));
    let others = table.take_rows(|id| is_other(id) && known.find(id).is_none());
    if !others.is_empty() {
        let ids = Vec::from_iter(others.iter().map(|(id, _)| id));
        call.tell(format!(
            "{}: these are no genes, and are left out of the library sizes too: {}",
            table.source,
            some_of(&ids, 6)
        ));
    }
    table.annotations = table.annotations.take().or_else(|| times_among(&others));
}

/// `myc` beside `MYC` takes the commoner spelling, unless both are genes, as the fly's dl and Dl are.
fn merge_tfs(network: &mut [Regulation], genes: &[String], call: &mut Call) {
    let mut edges = BTreeMap::<String, usize>::new();
    for same in network.chunk_by(|a, b| a.tf == b.tf) {
        *edges.entry(same[0].tf.clone()).or_default() += same.len();
    }
    let mut spellings = BTreeMap::<String, Vec<&String>>::new();
    edges.keys().for_each(|tf| spellings.entry(folded(tf)).or_default().push(tf));
    let mut renamed = BTreeMap::new();
    for alike in spellings.values().filter(|alike| alike.len() > 1) {
        let measured = alike.iter().filter(|tf| genes.contains(tf)).count();
        let commonest =
            alike.iter().rev().max_by_key(|tf| (edges[**tf], genes.contains(tf))).filter(|_| measured < 2);
        renamed.extend(
            commonest
                .into_iter()
                .flat_map(|kept| alike.iter().filter(move |tf| *tf != kept).map(move |tf| (*tf, *kept))),
        );
    }
    if renamed.is_empty() {
        return;
    }
    let pairs = Vec::from_iter(renamed.iter().map(|(old, new)| format!("{old} as {new}")));
    call.tell(
        Remark::warning(
            "merged-tfs",
            format!("TFs that differ only by case or spaces are taken as one: {}", some_of(&pairs, 6)),
            "rename any that are not",
        )
        .chosen(),
    );
    for edge in network {
        renamed.get(&edge.tf).into_iter().for_each(|kept| edge.tf.clone_from(kept));
    }
}

/// Gives each row the network's id for it. One that the map sends to two targets keeps its own. With
/// `every_id`, an id need not be a target.
pub(super) fn translate(
    parts: &Parts,
    map: &IdMap,
    targets: &Names,
    every_id: bool,
    call: &mut Call,
) -> Result<Vec<String>> {
    let ids = &parts.expression.rows;
    let measured = Names::new(ids);
    let labels = Vec::from_iter((1..=map.cells.ncols()).map(|column| format!("column {column}")));
    let cells = Vec::from_iter(map.cells.columns().into_iter().map(|column| column.to_vec()));
    let best = |what, flag, names: &Names, taken: Option<usize>| {
        let column = |at: usize| IdColumn {
            name: &labels[at],
            cells: if Some(at) == taken { &[] } else { &cells[at] },
        };
        let find = |cells: &[String]| {
            cells.iter().map(|cell| cell.split(BETWEEN_IDS).find_map(|id| names.find(id))).collect()
        };
        let columns = Vec::from_iter((0..cells.len()).map(column));
        id_columns::best(Choice::of(what, flag), &columns, false, find, &mut Remarks::default())
            .map_err(|error| error.at("the id map"))
    };
    let from = map.from.map_or_else(
        || best("the expression's ids", "--set id_map.from_column=N", &measured, map.to),
        |from| Ok(Some(from)),
    )?;
    let to = map.to.map_or_else(
        || best("the network's ids", "--set id_map.to_column=N", targets, from),
        |to| Ok(Some(to)),
    )?;
    let (from, to) = (from.unwrap_or(0), to.or(from).unwrap_or(0));
    let is_wanted = |id: &&str| if every_id { !id.is_empty() } else { targets.find(id).is_some() };
    let mut meanings = HashMap::<usize, BTreeSet<&str>>::new();
    for (measured_id, cell) in map.cells.column(from).into_iter().zip(map.cells.column(to)) {
        for target in cell.split(BETWEEN_IDS).filter(is_wanted) {
            measured
                .find(measured_id)
                .into_iter()
                .for_each(|id| _ = meanings.entry(id).or_default().insert(target));
        }
    }
    let meaning =
        |id: &String| meanings.get(&measured.exact(id)?).filter(|names| names.len() == 1)?.first().copied();
    if ids.iter().all(|id| meaning(id).is_none_or(|target| target == id)) {
        // One that gives the TFs their symbols has had its use.
        let remark = Remark::choice("the id map maps nothing: it changes none of the expression's ids").with_remedy(
            "it needs a row for each gene, with the expression's id in one cell and the network's in another; if the ids match already, leave it out",
        );
        call.tell(remark.doubted(parts.tf_ids.is_empty(), "idle-id-map"));
        return Ok(ids.to_vec());
    }
    let clear = meanings.values().filter(|names| names.len() == 1);
    let unclear = meanings.values().filter(|names| names.len() > 1);
    call.tell(format!(
        "the id map's column {} gives the network's id (column {}) for {}, merged into {}; {} with several targets stayed unmapped",
        from + 1,
        to + 1,
        count(clear.clone().count(), "row"),
        count(clear.collect::<BTreeSet<_>>().len(), "gene"),
        count(unclear.count(), "row"),
    ));
    Ok(ids.iter().map(|id| meaning(id).unwrap_or(id).to_owned()).collect())
}

fn warn_of_spreadsheets<'a>(source: &str, ids: impl Iterator<Item = &'a String> + Clone, call: &mut Call) {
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
    let errors = BTreeSet::from_iter(
        ids.clone().filter(|id| id.starts_with('#') && SPREADSHEET_ERRORS.contains(&id.as_str())),
    );
    if !errors.is_empty() {
        call.tell(Remark::warning(
            "spreadsheet-errors",
            format!(
                "{source}: a spreadsheet has left errors in place of some ids ({})",
                some_of(&Vec::from_iter(errors), 5)
            ),
            "restore them",
        ));
    }
    let dates =
        Vec::from_iter(ids.filter(|id| id.contains(['-', '/'])).filter(is_date).collect::<BTreeSet<_>>());
    if !dates.is_empty() {
        call.tell(
            Remark::warning(
                "ids-as-dates",
                format!("{source}: a spreadsheet has changed some ids into dates ({})", some_of(&dates, 5)),
                "restore them, or they will not match",
            )
            .of_genes(dates),
        );
    }
}
