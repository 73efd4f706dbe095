//! A genome's annotation, as GTF or GFF3, read as a table of each gene's ids.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::{Error, Result};
use ndarray::Array2;
use percent_encoding::percent_decode_str;

use crate::table::{Row, Table};

const FEATURE: usize = 2;
const START: usize = 3;
const END: usize = 4;
const STRAND: usize = 6;
const ATTRIBUTES: usize = 8;

const HEADER: [&str; 8] =
    ["gene_id", "symbol", "unversioned", "ID", "locus_tag", "old_locus_tag", "entrez", "transcript_id"];
/// The attributes in which Ensembl, FlyBase, RefSeq and SGD, WormBase and the rest put a gene's symbol.
const SYMBOLS: [&str; 6] = ["gene_name", "gene_symbol", "gene", "locus", "symbol", "Name"];

pub(super) fn is_annotation(table: &Table) -> bool {
    table.body().next().is_some_and(|row| {
        row.len() > ATTRIBUTES
            && [START, END].iter().all(|&column| row.cell(column).parse::<u64>().is_ok())
            && ["+", "-", ".", "?"].contains(&row.cell(STRAND))
    })
}

/// GTF writes `name "value";`, and GFF3 writes `name=value;`.
struct Attributes<'a>(&'a str);

impl Attributes<'_> {
    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        let pairs = self.0.split(';').filter_map(|pair| pair.trim().split_once([' ', '=']));
        pairs.filter(move |(key, _)| *key == name).map(|(_, value)| value.trim_matches([' ', '"']))
    }

    fn first(&self, names: &[&str]) -> String {
        let value = names.iter().flat_map(|name| self.all(name)).find(|value| !value.is_empty());
        percent_decode_str(value.unwrap_or_default()).decode_utf8_lossy().into()
    }

    /// A gene's row of the table, but for the transcript. GFF3 puts the feature's type before its `ID`, as in `gene:` or `gene-`.
    fn gene(&self) -> [String; HEADER.len()] {
        let id = self.first(&["ID"]);
        let bare = ["gene:", "Gene:", "gene-"].iter().find_map(|start| id.strip_prefix(start)).unwrap_or(&id);
        let gene = Some(self.first(&["gene_id"])).filter(|gene| !gene.is_empty()).unwrap_or(bare.into());
        let references =
            ["Dbxref", "db_xref"].iter().flat_map(|name| self.all(name)).flat_map(|list| list.split(','));
        let entrez = references
            .filter_map(|reference| reference.strip_prefix("GeneID:"))
            .next()
            .unwrap_or_default()
            .into();
        let unversioned = gene
            .split_once('.')
            .filter(|_| gene.starts_with("ENS"))
            .map_or("", |(unversioned, _)| unversioned)
            .into();
        let [locus, old_locus] = ["locus_tag", "old_locus_tag"].map(|name| self.first(&[name]));
        [gene, self.first(&SYMBOLS), unversioned, id, locus, old_locus, entrez, String::new()]
    }
}

/// A header, and a row for each gene or for each of its transcripts. Columns with no ids are left out.
pub(super) fn read(mut table: Table) -> Result<Array2<String>> {
    let mut genes = BTreeMap::<String, [String; HEADER.len()]>::new();
    let mut transcripts = BTreeMap::<String, BTreeSet<String>>::new();
    let mut has_gene_lines = false;
    let mut row = Row::default();
    while table.next(&mut row)? && !row.cell(0).starts_with('>') {
        table.check_width(&row, ATTRIBUTES + 1, row.len())?;
        let feature = row.cell(FEATURE);
        let is_gene = feature.ends_with("gene");
        has_gene_lines |= is_gene;
        if has_gene_lines && !is_gene && feature != "transcript" && !feature.ends_with("RNA") {
            continue;
        }
        let attributes = Attributes(row.cell(ATTRIBUTES));
        let gene = attributes.first(&["gene_id"]);
        let is_named_by_parts = !has_gene_lines && !attributes.first(&["gene_id", "locus_tag"]).is_empty();
        if is_gene || (!genes.contains_key(&gene) && is_named_by_parts) {
            let ids = attributes.gene();
            genes.insert(ids[0].clone(), ids);
        }
        let transcript = attributes.first(&["transcript_id"]);
        if !gene.is_empty() && !transcript.is_empty() {
            transcripts.entry(gene).or_default().insert(transcript);
        }
    }
    genes.remove("");
    if genes.is_empty() {
        let message = "it is GTF or GFF3, but no line has a `gene_id` or is a `gene` with an `ID`; give the annotation that the reads were counted against";
        return Err(Error::data(message).at(&table.name));
    }
    let mut rows = vec![HEADER.map(String::from)];
    for (gene, ids) in genes {
        for transcript in transcripts.remove(&gene).unwrap_or_else(|| [String::new()].into()) {
            let mut ids = ids.clone();
            ids[HEADER.len() - 1] = transcript;
            rows.push(ids);
        }
    }
    let has_ids = |&column: &usize| rows[1..].iter().any(|row| !row[column].is_empty());
    let columns = Vec::from_iter((0..HEADER.len()).filter(has_ids));
    let shape = (rows.len(), columns.len());
    Ok(Array2::from_shape_fn(shape, |(row, column)| std::mem::take(&mut rows[row][columns[column]])))
}
