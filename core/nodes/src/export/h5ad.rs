use std::path::Path;

use fepflow_base::{Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Pipeline, Typed};
use fepflow_formats::h5ad::AnnData;
use fepflow_formats::result as out;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::{Exported, Files};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportH5ad>("export.h5ad", Files::KIND).takes::<Exported>()
}

/// Writes AnnData for decoupler and scanpy. `obsm["score_fepflow"]` holds `sample_score`, or failing that, the graded
/// activity or `p_on`.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct ExportH5ad {
    /// Its name in the output folder.
    file: String,
}

impl Default for ExportH5ad {
    fn default() -> Self {
        Self { file: "result.h5ad".into() }
    }
}

impl Node for ExportH5ad {
    fn files(&self, _: &Pipeline) -> Vec<String> {
        vec![self.file.clone()]
    }

    fn run(&self, call: &mut Call) -> Result<Message> {
        let Exported(result) = call.get()?;
        call.write(&self.file, |path| write(&result, path)).map(|()| Files.into())
    }
}

pub(super) fn write(result: &Arrays, path: &Path) -> Result<()> {
    let timed = result.scalar::<String>("@design")? != "independent";
    let mut scores: Vec<_> =
        out::ALL.iter().filter_map(|array| Some((array.obsm?, result.matrix(array.name).ok()?))).collect();
    if let Some(name) = out::ACTIVITY.about.obsm.filter(|_| !result.has(out::ACTIVITY.name())) {
        scores.insert(0, (name, result.matrix(out::P_ON.name())?));
    }
    if let Ok(by_sample) = result.matrix(out::SAMPLE_SCORE.name()) {
        let main = out::ACTIVITY.about.obsm;
        scores
            .iter_mut()
            .filter(|(name, _)| Some(*name) == main)
            .for_each(|(name, _)| *name = "activity_fepflow");
        scores.extend(main.map(|name| (name, by_sample)));
    }
    let data = AnnData {
        genes: result.slice("gene")?,
        samples: result.slice("sample")?,
        tfs: result.slice("tf")?,
        expression: result.matrix("expression")?,
        obs: result
            .iter()
            .filter(|(name, array)| {
                array.axes() == ["sample"] && *name != "sample" && (timed || *name != "time")
            })
            .map(|(name, array)| (name, array.clone()))
            .collect(),
        scores,
    };
    data.save(path)
}
