use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_formats::h5ad::AnnData;
use schemars::JsonSchema;
use serde::Deserialize;

use super::written;
use crate::kinds::{FILES, RESULT};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<ExportH5ad>("export.h5ad", FILES).needs(&[RESULT])
}

/// Writes AnnData for decoupler and scanpy. `obsm["score_fepflow"]` holds the graded activity, or failing that, `p_on`.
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
    fn run(&self, call: &mut Call) -> Result<Message> {
        let result = call.input(RESULT)?;
        let timed = result.scalar::<String>("@design")? != "independent";
        let mut scores = vec![
            ("score_fepflow", result.matrix("activity").or(result.matrix("p_on"))?),
            ("score_p_on", result.matrix("p_on")?),
        ];
        scores.extend(result.matrix("activity_sd").map(|deviations| ("sd_fepflow", deviations)));
        let data = AnnData {
            genes: result.slice("gene")?,
            samples: result.slice("sample")?,
            tfs: result.slice("tf")?,
            expression: result.matrix("expression")?,
            obs: ["series", "time"]
                .into_iter()
                .filter(|name| timed || *name != "time")
                .filter_map(|name| Some((name, result.get(name)?.clone())))
                .collect(),
            scores,
        };
        data.save(&call.stage(&self.file)?).map(|()| written())
    }
}
