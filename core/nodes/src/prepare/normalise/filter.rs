use fepflow_base::text::{count, some_of, suggest};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::Edge;
use ndarray::Axis;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::{Moments, changed, moments};
use crate::messages::{Study, picked};
use crate::prepare::all_genes::UNIVERSAL_TF;
use crate::prepare::matching::share_starts;
use crate::prepare::tf_genes;

pub(super) fn specs() -> [NodeSpec; 6] {
    [
        NodeSpec::of::<Samples>("filter.samples", Study::KIND),
        NodeSpec::of::<Varying>("filter.constant", Study::KIND),
        NodeSpec::of::<Regulated>("filter.regulated", Study::KIND),
        NodeSpec::of::<Genes>("filter.genes", Study::KIND),
        NodeSpec::of::<Tfs>("filter.tfs", Study::KIND),
        NodeSpec::of::<Inputs>("filter.inputs", Study::KIND),
    ]
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct ByName {
    /// Keep only these ids.
    keep: Option<Vec<String>>,
    /// Drop these ids.
    drop: Vec<String>,
}

impl ByName {
    /// A TF may also be named as the network names it.
    fn by_symbol(&self, study: &Study) -> Self {
        let symbol = |id: &String| {
            study.tf_ids.iter().position(|tf_id| tf_id == id).map_or(id, |tf| &study.tfs[tf]).clone()
        };
        let all = |ids: &Vec<String>| ids.iter().map(symbol).collect();
        Self { keep: self.keep.as_ref().map(all), drop: all(&self.drop) }
    }

    /// Whether each id passes. `ids` are sorted.
    fn passes(&self, ids: &[String], noun: &str) -> Result<Vec<bool>> {
        let mut passes = vec![self.keep.is_none(); ids.len()];
        for (id, kept) in
            self.keep.iter().flatten().map(|id| (id, true)).chain(self.drop.iter().map(|id| (id, false)))
        {
            let unknown = |_| {
                Error::data(format!(
                    "a filter names the {noun} `{id}`, which the study lacks; {}",
                    suggest(id, ids.iter().map(String::as_str))
                ))
            };
            passes[ids.binary_search(id).map_err(unknown)?] = kept;
        }
        Ok(passes)
    }
}

/// Records why the TFs that a study had `before` and now lacks are absent, and gives them.
pub(super) fn say_absent<'a>(
    before: &'a [String],
    study: &Study,
    reason: &str,
    call: &mut Call,
) -> Vec<&'a String> {
    let dropped = Vec::from_iter(before.iter().filter(|tf| study.tfs.binary_search(tf).is_err()));
    if !dropped.is_empty() {
        call.say(Level::Absent, dropped.iter().fold(reason.to_owned(), |text, tf| text + "\t" + tf));
    }
    dropped
}

/// `reason` says why a TF that loses all its edges is absent.
fn retain_edges(
    study: &mut Study,
    call: &mut Call,
    reason: &str,
    keep: impl FnMut(&Edge) -> bool,
) -> Result<()> {
    let genes = study.genes.len();
    let tfs = study.tfs.clone();
    study.retain_edges(keep)?;
    let dropped = say_absent(&tfs, study, reason, call);
    let list = if dropped.is_empty() { String::new() } else { format!(" ({})", some_of(&dropped, 6)) };
    call.say(
        Level::Data,
        format!(
            "Node `{}` dropped {} and {}{list}.",
            call.name(),
            count(genes - study.genes.len(), "gene"),
            count(dropped.len(), "TF")
        ),
    );
    Ok(())
}

/// Drops genes, and any TF that is left with no target.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Genes {
    /// The least mean expression.
    min_mean: Option<f64>,
    /// The least standard deviation.
    min_sd: Option<f64>,
    /// The largest share of missing cells.
    #[schemars(range(min = 0, max = 1))]
    max_missing: Option<f64>,
    #[serde(flatten)]
    names: ByName,
}

impl Node for Genes {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let mut passes = self.names.passes(&study.genes, "gene")?;
            let measured = study.measured().len() as f64;
            for (passes, row) in passes.iter_mut().zip(study.expression.rows()) {
                let Moments { mean, sd } = moments(row);
                let missing = (measured - row.iter().filter(|y| !y.is_nan()).count() as f64) / measured;
                *passes &= self.min_mean.is_none_or(|least| mean >= least)
                    && self.min_sd.is_none_or(|least| sd >= least);
                *passes &= self.max_missing.is_none_or(|most| missing <= most);
            }
            retain_edges(study, call, "a filter dropped all its targets", |edge| passes[edge.gene])
        })
    }
}

/// Drops TFs, and any gene that is left with no regulator.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Tfs {
    /// The fewest measured targets.
    min_targets: usize,
    /// The most measured targets.
    max_targets: Option<usize>,
    #[serde(flatten)]
    names: ByName,
}

impl Node for Tfs {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let passes = self.names.by_symbol(study).passes(&study.tfs, "TF")?;
            let pattern = study.pattern()?;
            let universal = study.tfs.iter().position(|tf| tf == UNIVERSAL_TF);
            let sizes = self.min_targets..=self.max_targets.unwrap_or(usize::MAX);
            retain_edges(study, call, "a filter dropped it, by its name or its number of targets", |edge| {
                Some(edge.tf) == universal
                    || (passes[edge.tf] && sizes.contains(&pattern.target_count(edge.tf)))
            })
        })
    }
}

/// Drops the genes that have no regulator. It first notes the TFs whose own genes are not expressed.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Regulated {}

impl Node for Regulated {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            if study.unexpressed.is_empty() {
                study.unexpressed = tf_genes::unexpressed(study);
            }
            study.retain_edges(|_| true)
        })
    }
}

/// Drops the genes that have one value throughout, as unexpressed ones do, and any TF that is left with no target. They
/// say nothing, and would pass for the quietest of genes. Changes against a control are all kept.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Varying {}

impl Node for Varying {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let mut study: Study = call.get()?;
        let varies = Vec::from_iter(study.expression.rows().into_iter().map(|row| moments(row).sd > 0.0));
        if study.changes || varies.iter().all(|&vary| vary == varies[0]) {
            return call.input(Study::KIND);
        }
        let constant = Vec::from_iter(
            study.genes.iter().zip(&varies).filter(|(_, does_vary)| !*does_vary).map(|(id, _)| id),
        );
        call.note(format!(
            "constant across the samples, and left out: {} ({})",
            count(constant.len(), "gene"),
            some_of(&constant, 6)
        ));
        retain_edges(&mut study, call, "all its targets are constant", |edge| varies[edge.gene])?;
        study.into_message()
    }
}

/// Drops samples.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Samples {
    /// Their ids.
    drop: Vec<String>,
}

impl Node for Samples {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let mut kept = study.measured();
            let ids = Vec::from_iter(kept.iter().map(|&sample| study.samples[sample].id.as_str()));
            if let Some(unknown) = self.drop.iter().find(|id| !ids.contains(&id.as_str())) {
                return Err(Error::data(format!(
                    "there is no sample `{unknown}` to drop; {}",
                    suggest(unknown, ids)
                )));
            }
            kept.retain(|&sample| !self.drop.contains(&study.samples[sample].id));
            if kept.is_empty() {
                return Err(Error::data("every sample is dropped; keep some"));
            }
            call.say(
                Level::Data,
                format!("Dropped {}: {}.", count(ids.len() - kept.len(), "sample"), some_of(&self.drop, 8)),
            );
            study.take_samples(&kept);
            share_starts(study);
            Ok(())
        })
    }
}

/// Drops inputs.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Inputs {
    /// The least standard deviation.
    min_sd: f64,
    #[serde(flatten)]
    names: ByName,
}

impl Node for Inputs {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, call| {
            let passes = self.names.passes(&study.input_ids, "input")?;
            let kept: Vec<usize> = (0..passes.len())
                .filter(|&input| passes[input] && moments(study.inputs.row(input)).sd >= self.min_sd)
                .collect();
            study.inputs = study.inputs.select(Axis(0), &kept).into_shared();
            study.normalising[1].keep_rows(&kept);
            study.input_ids = picked(&study.input_ids, &kept);
            call.say(
                Level::Data,
                format!("Node `{}` dropped {}.", call.name(), count(passes.len() - kept.len(), "input")),
            );
            Ok(())
        })
    }
}
