//! Every gene of a study, prepared as a network's targets are, so that fits of different networks can be scored alike.

use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Typed};
use fepflow_formats::matrix::Matrix;
use fepflow_model::Edge;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Sources, Study, Table, picked};

const JOINED: &str = "joined";

/// The name of a TF that regulates every gene. It sorts after any other, and no filter of TFs drops it.
pub(super) const UNIVERSAL_TF: &str = "\u{10FFFF}";

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<AllGenes>("study.all_genes", Table::KIND).takes::<Study>().port(
        JOINED,
        Study::KIND,
        Need::Required,
    )
}

/// Gives the expression that `study` would have if the network had every gene. It runs the nodes from `joined`, which is
/// a `study.join` or a `load.study`, to `study` once more.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AllGenes {}

impl Node for AllGenes {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let prepared = prepared(call).map_err(|error| {
            error.at("in preparing the genes that the network lacks, which --set held_out_targets_only=true leaves out")
        })?;
        let Study { genes, samples, expression, .. } = Study::of(&prepared)?;
        let mut matrix = Matrix::default();
        matrix.source = call.name().into();
        matrix.rows = genes;
        matrix.columns = samples.into_iter().map(|sample| sample.id).collect();
        matrix.values = expression.into_owned();
        Ok(Table::message(matrix))
    }
}

fn prepared(call: &Call) -> Result<Message> {
    let mut joined = Study::of(&call.trial_with_settings(JOINED, &["keep_unregulated", "map_every_id"])?)?;
    regulate_every_gene(&mut joined);
    let [prepared] = call.trial(JOINED, joined.into_message()?, [Study::KIND])?;
    Ok(prepared)
}

/// The filters keep only targets, so this makes them judge every gene by its values alone.
fn regulate_every_gene(study: &mut Study) {
    let tf = study.tfs.len();
    study.tfs.push(UNIVERSAL_TF.into());
    if !study.tf_ids.is_empty() {
        study.tf_ids.push(UNIVERSAL_TF.into());
    }
    study.edges.extend((0..study.genes.len()).map(|gene| Edge { gene, tf, sign: 0 }));
    study.edges.sort_unstable();
    study.unexpressed.clear();
    study.sources = Sources::default();
}

/// Gives a study this table's genes and values in place of its own. A gene that is new has no regulator. The table's rows are
/// sorted, and its columns are the samples.
pub fn take_genes(study: &mut Study, table: &Table) -> Result<()> {
    if !table.columns.iter().eq(study.samples.iter().map(|sample| &sample.id)) {
        return Err(Error::pipeline(format!(
            "`{}` has other samples than the study; wire both to the same source",
            table.source
        )));
    }
    let places = |ids: &[String]| Vec::from_iter(ids.iter().map(|id| table.rows.binary_search(id).ok()));
    let before = places(&study.genes);
    study.retain_edges(|edge| before[edge.gene].is_some())?;
    let kept = Vec::from_iter(places(&study.genes).into_iter().flatten());
    study.edges.iter_mut().for_each(|edge| edge.gene = kept[edge.gene]);
    // A gene with no regulator has no lag, so any half-life will do.
    let former = Vec::from_iter(table.rows.iter().map(|id| study.genes.binary_search(id).unwrap_or(0)));
    if !study.half_lives.is_empty() {
        study.half_lives = picked(&study.half_lives, &former);
    }
    study.normalising[0].affine.clear();
    study.genes.clone_from(&table.rows);
    study.expression = table.values.clone();
    Ok(())
}
