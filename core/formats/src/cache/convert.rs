//! From a service's own file to a plain table.

use std::collections::BTreeSet;
use std::path::Path;

use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};

use super::Collection;
use crate::table::{Row, Table};

/// The columns of OmniPath's signs, which the reader of networks knows.
const FLAGS: [&str; 4] = ["is_stimulation", "is_inhibition", "consensus_stimulation", "consensus_inhibition"];

/// The rows are sorted, so that the same content has the same hash.
pub(super) fn table(collection: Collection, download: &Path) -> Result<String> {
    let mut table = Table::open(download, &Default::default(), &mut Vec::new())?;
    let first =
        table.body().next().map_or(String::new(), |row| clipped(&Vec::from_iter(row.cells()).join(" ")));
    let has = |name: &str| table.header_with(|row| row.cells().any(|cell| cell == name));
    let of_omnipath =
        |evidence| [&["source_genesymbol", "target_genesymbol"][..], &FLAGS, &[evidence]].concat();
    let names = match collection {
        Collection::Collectri if has("weight").is_some() => vec!["source", "target", "weight", "references"],
        Collection::Collectri => of_omnipath("references"),
        Collection::Dorothea => of_omnipath("dorothea_level"),
        Collection::Ids => vec!["Symbol", "GeneID", "dbXrefs"],
    };
    let lacks = |name: &str| Error::data(format!("it has no column `{name}`, and begins `{first}`"));
    let header = has(names[0]).ok_or_else(|| lacks(names[0]))?;
    let column = |name: &&str| header.cells().position(|cell| cell == *name).ok_or_else(|| lacks(name));
    let columns = names.iter().map(column).collect::<Result<Vec<_>>>()?;
    table.skip_to(header.line);
    let mut lines = BTreeSet::new();
    let mut row = Row::default();
    while table.next(&mut row)? {
        table.check_width(&row, header.width(), header.len())?;
        let mut cells = Vec::from_iter(columns.iter().map(|&column| row.cell(column)));
        match collection {
            Collection::Ids => lines.extend(with_ensembl_ids(&cells)),
            _ => {
                cells[0] = if row.cell(0).starts_with("COMPLEX:") { family(cells[0]) } else { cells[0] };
                lines.insert(cells.join("\t") + "\n");
            }
        }
    }
    if lines.is_empty() {
        return Err(Error::data("it has a header and no rows"));
    }
    let header =
        if collection == Collection::Ids { "symbol\tentrez\tensembl".into() } else { names.join("\t") };
    Ok(header + "\n" + &String::from_iter(lines))
}

/// OmniPath lists CollecTRI's two complexes once for each of their dimers, as in `FOS_JUN`.
fn family(dimer: &str) -> &str {
    let has = |starts: [&str; 2]| starts.iter().any(|start| dimer.to_uppercase().contains(start));
    match () {
        () if has(["JUN", "FOS"]) => "AP1",
        () if has(["REL", "NFKB"]) => "NFKB",
        () => dimer,
    }
}

/// A line for each Ensembl id among a gene's references, or else one with none.
fn with_ensembl_ids(cells: &[&str]) -> Vec<String> {
    let mut ids =
        Vec::from_iter(cells[2].split('|').filter_map(|reference| reference.strip_prefix("Ensembl:")));
    ids.resize(ids.len().max(1), "");
    ids.iter().map(|id| format!("{}\t{}\t{id}\n", cells[0], cells[1])).collect()
}
