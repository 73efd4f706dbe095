use std::collections::BTreeSet;

use fepflow_base::Result;
use fepflow_base::limits::afford;
use fepflow_base::remark::Remark;
use fepflow_base::text::count;
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_formats::table;
use fepflow_model::paper::coupled;
use fepflow_model::standard::operons;
use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{InputFile, noting};
use super::group_table;
use crate::messages::{Coupling, Operons, numerical};
use crate::prepare::matching::Names;
use crate::views::Problem;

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
            let groups = Vec::from_iter(read(file, &problem, call)?.into_iter().map(Vec::from_iter));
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

fn read(file: &InputFile, problem: &Problem, call: &mut Call) -> Result<Vec<BTreeSet<usize>>> {
    let names = Names::new(problem.study.gene.iter());
    noting(call, |notes| {
        let rows = table::cells(&file.0, notes)?;
        notes.at(&file.0.display().to_string(), |notes| group_table::groups(&rows, &names, notes))
    })
}

/// Reads which genes share their noise, from a table that has a pair or a list of genes in each row, or that has the genes
/// in one column and their group in another, such as `operon`. A column of TRUE and FALSE says which pairs count.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LoadGroups {
    /// The file.
    path: InputFile,
}

impl Node for LoadGroups {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let problem: Problem = call.get()?;
        let data = &problem.data;
        let groups = read(&self.path, &problem, call)?;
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
            call.tell(Remark::warning(
                "uncoupled-pairs",
                format!(
                    "{} stay uncoupled, since one of the genes has a missing cell",
                    count(incomplete.len(), "pair")
                ),
                "",
            ));
        }
        Ok(Coupling::new(coupled::Coupling::new(data.genes().len(), pairs, 0.0).map_err(numerical)?).into())
    }
}
