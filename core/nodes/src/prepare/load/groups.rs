use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::limits::afford;
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::known::GENE_GROUPS;
use fepflow_formats::table::records;
use fepflow_model::paper::coupled;
use fepflow_model::standard::operons;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::InputFile;
use crate::messages::{Coupling, Operons, Problem, numerical};
use crate::prepare::matching::Names;

/// For each covariance between two rows of C: the sparse matrices, their factor and the messages that hold it.
const BYTES_A_COVARIANCE: f64 = 300.0;

pub(super) fn specs() -> [NodeSpec; 2] {
    let specs = [
        NodeSpec::of::<LoadGroups>("load.groups", Coupling::KIND),
        NodeSpec::of::<LoadOperons>("load.operons", Operons::KIND),
    ];
    specs.map(NodeSpec::takes::<Problem>)
}

/// Says which genes may share their noise: those of a table like that of `load.groups`, or with none, those that vary
/// together and have nearly the same regulators.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LoadOperons {
    /// The file.
    path: Option<InputFile>,
}

impl Node for LoadOperons {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let mut first = operons::of_network(&problem.data.pattern);
        if let Some(file) = &self.path {
            let groups = Vec::from_iter(read(file, &problem)?.into_iter().map(Vec::from_iter));
            first = operons::of_groups(first.len(), &groups);
            let joined = BTreeSet::from_iter(
                (0..first.len()).filter(|&gene| first[gene] != gene).map(|gene| first[gene]),
            );
            call.say(
                Level::Data,
                format!("Read {} of two measured targets or more.", count(joined.len(), "operon")),
            );
        }
        let operon = first.into_iter().map(|gene| gene as i64).collect();
        Ok(Operons { operon, is_guessed: self.path.is_none().then_some(1) }.into())
    }
}

fn read(file: &InputFile, problem: &Problem) -> Result<Vec<BTreeSet<usize>>> {
    groups(&records(&file.0)?, &Names::new(problem.study.gene.iter()))
        .map_err(|error| error.at(file.0.display()))
}

/// Reads which genes share their noise, from a table with a header. Two columns of genes are pairs. Otherwise one column
/// has genes, or lists of them, and another, such as `operon`, their group.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LoadGroups {
    /// The file.
    path: InputFile,
}

type Record = Vec<(String, String)>;

impl Node for LoadGroups {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let groups = read(&self.path, &problem)?;
        let edges = |group: &BTreeSet<usize>| {
            group.iter().map(|&gene| data.pattern.edges(gene).len() as f64).sum::<f64>()
        };
        let covariances: f64 = groups.iter().map(|group| edges(group).powi(2)).sum();
        afford(BYTES_A_COVARIANCE * covariances, || format!("the groups of {}", self.path.0.display()))?;

        let within = |group: &BTreeSet<usize>| {
            Vec::from_iter(group.iter().flat_map(|&g| group.range(g + 1..).map(move |&h| [g, h])))
        };
        let all = BTreeSet::from_iter(groups.iter().flat_map(within));
        let samples: f64 = data.replicates().iter().sum();
        let (pairs, incomplete): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|pair| pair.iter().all(|&gene| data.genes()[gene].count == samples));
        call.say(Level::Data, format!("Coupled the noise of {} of genes.", count(pairs.len(), "pair")));
        if !incomplete.is_empty() {
            call.warn(format!(
                "{} stay uncoupled, since one of the genes has a missing cell",
                count(incomplete.len(), "pair")
            ));
        }
        Ok(Coupling::new(coupled::Coupling::new(data.genes().len(), pairs, 0.0).map_err(numerical)?).into())
    }
}

fn groups(records: &[Record], names: &Names) -> Result<Vec<BTreeSet<usize>>> {
    let cell = |record: &'_ Record, header: &str| {
        record.iter().find(|cell| cell.0 == header).map(|cell| cell.1.clone())
    };
    let genes = |record: &Record, header: &str| {
        Vec::from_iter(
            cell(record, header).unwrap_or_default().split([',', ';']).filter_map(|id| names.find(id.trim())),
        )
    };
    let mut headers =
        Vec::from_iter(BTreeSet::from_iter(records.iter().flatten().map(|cell| cell.0.as_str())));
    if let Some(gene) = headers.iter().find(|header| names.exact(header).is_some()) {
        return Err(Error::data(format!(
            "its first row has the gene `{gene}`; add a header, such as `gene` and `operon`"
        )));
    }
    // An operon is often named for its first gene, so a header that says it is a group outranks what the cells match.
    let matches = |header: &str| {
        records.iter().filter(|record| !GENE_GROUPS.has(header) && !genes(record, header).is_empty()).count()
    };
    headers.sort_by_cached_key(|header| std::cmp::Reverse(matches(header)));
    let mut groups = BTreeMap::<String, BTreeSet<usize>>::new();
    let named = headers.iter().find(|header| GENE_GROUPS.has(header));
    match headers[..] {
        [first, second, ..] if named.is_none() && 2 * matches(second) > matches(first) => {
            let pair =
                |record: &Record| BTreeSet::from_iter([genes(record, first), genes(record, second)].concat());
            return Ok(records.iter().map(pair).collect());
        }
        [first, second, ..] if matches(first) > 0 && (named.is_some() || headers.len() == 2) => {
            for record in records {
                if let Some(group) = cell(record, named.unwrap_or(&second))
                    .filter(|group| !fepflow_formats::table::is_missing(group))
                {
                    groups.entry(group).or_default().extend(genes(record, first));
                }
            }
        }
        _ => {
            return Err(Error::data(
                "it needs two columns of the study's genes, or one of them and one called `group`",
            ));
        }
    }
    Ok(groups.into_values().collect())
}
