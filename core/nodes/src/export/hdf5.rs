use std::collections::BTreeSet;

use fepflow_base::{Array, Arrays, Error, Result};
use fepflow_engine::record::{Level, Work};
use fepflow_engine::{Call, Message, Need, Node, NodeSpec, Pipeline, Record, Typed};
use fepflow_formats::h5::{Tree, Writer};
use fepflow_formats::result as out;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::Deserialize;

use super::study::study_tree;
use super::{acting, changes, findings};
use crate::messages::{Contrasts, Coupling, Exported, Stability, Study, Summary, Switches};
use crate::views::{Fit, reading_a_fit};

/// A port of its own, so that it reaches the result whatever a pipeline lists as `extras`.
const HELD_OUT: &str = "held_out";

pub(super) fn spec() -> NodeSpec {
    reading_a_fit(NodeSpec::of::<ExportHdf5>("export.hdf5", Exported::KIND))
        .may_take::<Switches>()
        .may_take::<Contrasts>()
        .may_take::<Stability>()
        .may_take::<Coupling>()
        .port(HELD_OUT, Summary::KIND, Need::Optional)
}

/// Writes the result as HDF5 with labelled axes, and passes it on to the other exporters.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportHdf5 {
    /// Its name in the output folder.
    file: String,
}

impl Default for ExportHdf5 {
    fn default() -> Self {
        Self { file: "result.h5".into() }
    }
}

impl Node for ExportHdf5 {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        vec![self.file.clone()]
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let fit = Fit::of(call)?;
        let study: Study = call.get()?;
        let mut flat = study_tree(&study, &fit.problem.study.message).flatten();
        flat.extend(study.sources.described());
        let mut summary = Summary::clone(&fit);
        summary.0.extend(call.find_on::<Summary>(HELD_OUT)?.unwrap_or_default().0);
        summary
            .set_any(out::NOISE_CORRELATION, call.find::<Coupling>()?.map(|coupling| coupling.correlation));
        flat.extend(summary.flattened().select("point", &fit.problem.data.design.sample_points, "sample"));
        flat.extend(call.find()?.into_iter().flat_map(|Switches(switches)| switches.0));
        flat.extend(call.find()?.into_iter().flat_map(|Contrasts(contrasts)| contrasts.0));
        flat.extend(call.find()?.into_iter().flat_map(|Stability(stability)| stability.0));
        acting::include_questions(&mut flat);
        acting::set_ranks(&mut flat)?;
        let mut flat = flat.select("sample", &study.given_order(), "sample");
        changes::add(&mut flat, &study, &fit.problem.data)?;
        let findings = findings::add(&mut flat);
        call.lead_with(findings);
        findings::warn_of_unused_half_lives(&flat, &study, call);
        let mut tree = Tree::unflatten(&flat);
        add_provenance(&mut tree, call)?;
        call.write(&self.file, |path| Writer::save(path, &tree))?;
        Ok(Message::new(Exported::KIND, tree.flatten().with("file", Array::scalar(self.file.clone()))))
    }
}

fn add_provenance(tree: &mut Tree, call: &Call) -> Result<()> {
    fn json(value: &impl serde::Serialize) -> Result<String> {
        serde_json::to_string(value).map_err(Error::internal)
    }
    let record = call.record();
    tree.arrays.extend(out::FREE_ENERGY.of(record.objectives()));
    tree.set_text("status", record.ending());
    tree.set_text("seed", record.seed.to_string());
    record.study.iter().for_each(|name| tree.set_text("study_name", name));
    tree.set_text("pipeline", call.pipeline().resolved_yaml());
    tree.set_text("graph", json(&call.pipeline().diagram())?);
    tree.set_text("input_hashes", json(&record.input_hashes)?);
    tree.set_text("plugin_hashes", json(&record.plugin_hashes)?);
    tree.set_text("counts", json(&record.counts)?);
    tree.set_text("remarks", json(&record.remarks)?);
    for (name, level) in [
        ("matched", Level::Data),
        ("notes", Level::Note),
        ("warnings", Level::Warning),
        ("findings", Level::Finding),
        ("absent_tfs", Level::Absent),
    ] {
        tree.set_text(name, record.said(level).collect::<Vec<_>>().join("\n"));
    }
    if !record.restarts.is_empty() {
        let restarts = || record.restarts.iter();
        tree.arrays
            .extend(out::RESTART_FREE_ENERGY.of(Vec::from_iter(restarts().map(|restart| restart.objective))));
        tree.arrays
            .extend(out::RESTART_AGREEMENT.of(Vec::from_iter(restarts().map(|restart| restart.agreement))));
    }
    let mut arrays = trace(record);
    // A node may be called what one of the trace's own arrays is.
    let of_result = arrays.clone();
    let renamed = |path: String| {
        if path.split('/').next().is_some_and(|node| of_result.has(node)) {
            format!("node_{path}")
        } else {
            path
        }
    };
    arrays.extend(call.traced().into_iter().map(|(path, array)| (renamed(path), array)));
    tree.groups.insert("trace".into(), Tree::unflatten(&arrays));
    Ok(())
}

/// Each node's work in each sweep. It lies in a group of its own, since its times differ from run to run.
fn trace(record: &Record) -> Arrays {
    let nodes =
        Vec::from_iter(record.sweeps.iter().flat_map(|sweep| sweep.work.keys()).collect::<BTreeSet<_>>());
    let table = |value: fn(&Work) -> f64| {
        let cell =
            |(sweep, node): (usize, usize)| record.sweeps[sweep].work.get(nodes[node]).map_or(0.0, value);
        Array::new(&["sweep", "node"], Array2::from_shape_fn((record.sweeps.len(), nodes.len()), cell))
    };
    Arrays::new()
        .with("sweep", Array::vector("sweep", 0..record.sweeps.len() as i64))
        .with("node", Array::vector("node", nodes.iter().map(|node| (*node).clone())))
        .with("loop", Array::vector("sweep", record.sweeps.iter().map(|sweep| sweep.loop_name.clone())))
        .with("seconds", table(|work| work.seconds))
        .with("change", table(|work| work.change))
        .with("calls", table(|work| work.calls as f64))
}
