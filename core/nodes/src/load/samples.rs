use fepflow_base::{Array, Arrays, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec};
use fepflow_formats::samples::{self, Annotations, Samples};
use fepflow_formats::time::{self, Times};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{InputFile, noting};
use crate::kinds::SAMPLES;

pub(super) fn spec() -> NodeSpec {
    NodeSpec::of::<LoadSamples>("load.samples", SAMPLES)
}

/// Reads a sample sheet: `sample`, and optionally `time` and `series`.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LoadSamples {
    /// The file.
    path: InputFile,
    #[serde(flatten)]
    options: samples::Options,
}

impl Node for LoadSamples {
    fn run(&self, call: &mut Call) -> Result<Message> {
        let sheet = noting(call, |notes| samples::read(&self.path.0, &self.options, notes))?;
        let arrays: Arrays = annotation_arrays(sheet.annotations, "sample").collect();
        Ok(Message::new(
            SAMPLES,
            arrays
                .with("source", Array::scalar(sheet.source))
                .with("sample", Array::vector("sample", sheet.ids)),
        ))
    }
}

pub fn samples_of(message: &Message) -> Result<Samples> {
    Ok(Samples {
        source: message.scalar("source")?,
        ids: message.slice("sample")?.to_vec(),
        annotations: annotations_of(message),
    })
}

/// `time_unit` is always among them, and marks that there are annotations.
pub(super) fn annotation_arrays(
    annotations: Annotations,
    axis: &str,
) -> impl Iterator<Item = (&'static str, Array)> {
    let unit = annotations.times.as_ref().and_then(|times| times.unit).unwrap_or_default();
    let (times, series) = (
        annotations.times.map(|times| Array::vector(axis, times.values)),
        annotations.series.map(|series| Array::vector(axis, series)),
    );
    [("time_unit", Some(Array::scalar(unit.to_owned()))), ("time", times), ("series", series)]
        .into_iter()
        .filter_map(|(name, array)| Some((name, array?)))
}

pub(super) fn annotations_of(message: &Message) -> Annotations {
    let unit = time::unit(&message.scalar::<String>("time_unit").unwrap_or_default()).map(|unit| unit.0);
    let times = message.slice("time").ok().map(|values| Times { values: values.to_vec(), unit });
    Annotations { times, series: message.slice("series").ok().map(<[String]>::to_vec) }
}
