//! Calls the TFs by their symbols, where the network names them by id and the id map has both.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::text::count;
use fepflow_engine::Call;
use fepflow_formats::id_map::{BETWEEN_IDS, IdMap};
use fepflow_formats::known::{SYMBOLS, key};
use fepflow_formats::table::is_missing;

use super::parts::Parts;

/// By id: the TFs that have one symbol, which no other of them has.
fn symbols<'a>(tfs: &BTreeSet<&str>, map: &'a IdMap) -> Option<BTreeMap<&'a str, &'a str>> {
    let has_symbols =
        |word: &str| map.cells.rows().into_iter().next()?.iter().position(|name| key(name) == word);
    let symbols = map.cells.column(SYMBOLS.iter().find_map(has_symbols)?);
    let known = BTreeSet::from_iter(symbols.iter().map(String::as_str).filter(|symbol| tfs.contains(symbol)));
    let pairs = |column: usize| {
        let pairs = map
            .cells
            .column(column)
            .into_iter()
            .zip(symbols)
            .map(|(id, symbol)| [id.as_str(), symbol.as_str()]);
        let is_id = |id: &str| tfs.contains(id) && !known.contains(id);
        BTreeSet::from_iter(
            pairs.filter(|[id, symbol]| is_id(id) && !is_missing(symbol) && !symbol.contains(BETWEEN_IDS)),
        )
    };
    let pairs = (0..map.cells.ncols()).map(pairs).max_by_key(BTreeSet::len)?;
    // A few TFs that match another column, such as one of synonyms, are accidents.
    let is_of_ids = 2 * pairs.len() > tfs.len() - known.len() && 10 * pairs.len() > tfs.len();
    let is_alone = |pair: &&[&str; 2]| {
        pairs.iter().filter(|other| other[0] == pair[0] || other[1] == pair[1]).count() == 1
    };
    is_of_ids.then(|| pairs.iter().filter(is_alone).map(|&[id, symbol]| (id, symbol)).collect())
}

pub(super) fn rename_tfs(parts: &mut Parts, call: &mut Call) {
    let tfs = BTreeSet::from_iter(parts.network.iter().map(|edge| edge.tf.as_str()));
    let Some(symbols) = parts.id_map.as_ref().and_then(|map| symbols(&tfs, map)) else { return };
    let Some((id, symbol)) = symbols.first_key_value() else { return };
    call.tell(format!(
        "the id map gives the symbols of {}, as {symbol} for {id}; `tf_id` has the network's own names",
        count(symbols.len(), "TF")
    ));
    for edge in &mut parts.network {
        if let Some(&symbol) = symbols.get(edge.tf.as_str()) {
            edge.tf = symbol.into();
        }
    }
    parts.tf_ids = symbols.into_iter().map(|(id, symbol)| (symbol.into(), id.into())).collect();
}
