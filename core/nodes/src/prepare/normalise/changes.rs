//! Values that are changes against a control. The model gives each gene a baseline, so the control joins the study as a
//! sample of zeros, which no file of results shows.

use fepflow_base::Result;
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use fepflow_model::numeric::median;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::changed;
use crate::messages::{NOT_GIVEN, Sample, Study};

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<Changes>("normalise.changes", Study::KIND)
}

/// Takes the values as changes against a control, such as log fold changes or t statistics, so that 0 means none.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Changes {}

impl Node for Changes {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| add_controls(study))
    }
}

/// Puts a control at the head of each series that has none. A course begins from it at time 0, or if that is no earlier
/// than its first sample, one median gap before.
pub fn add_controls(study: &mut Study) -> Result<()> {
    study.changes = true;
    let gap = study.design()?.median_gap;
    let mut sources = Vec::new();
    for series in study.series() {
        let has_control = if study.independent {
            study.control().is_some()
        } else {
            study.is_all_zero(series.start) || study.samples[series.start].stands_for.is_some()
        };
        sources.extend((!has_control).then_some((series.start, true)));
        sources.extend(series.map(|sample| (sample, false)));
    }
    let usual_inputs =
        Vec::from_iter(study.inputs.rows().into_iter().map(|row| median(row.iter().copied()).unwrap_or(0.0)));
    study.take_samples(&Vec::from_iter(sources.iter().map(|(sample, _)| *sample)));
    for place in (0..sources.len()).filter(|&place| sources[place].1) {
        let first = &study.samples[place];
        let time = if study.independent || first.time > 0.0 { 0.0 } else { first.time - gap };
        let id = format!("the control of {}", first.series);
        study.samples[place] = Sample { id, time, given_place: NOT_GIVEN, ..first.clone() };
        study.expression.column_mut(place).fill(0.0);
        if study.independent {
            study.inputs.column_mut(place).assign(&ndarray::aview1(&usual_inputs));
        }
    }
    Ok(())
}
