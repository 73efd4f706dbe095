//! Normalisers that shift and scale each row.

use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use ndarray::s;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rows::{Part, changed, moments};
use crate::messages::Study;

pub(super) fn specs() -> [NodeSpec; 5] {
    [
        NodeSpec::of::<FirstTime>("normalise.first_time", Study::KIND),
        NodeSpec::of::<Reference>("normalise.reference", Study::KIND),
        NodeSpec::of::<Centre>("normalise.centre", Study::KIND),
        NodeSpec::of::<Scale>("normalise.scale", Study::KIND),
        NodeSpec::of::<UnitInputs>("normalise.unit_inputs", Study::KIND),
    ]
}

/// Makes each series relative to its first time, or to the first at which a gene was measured.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct FirstTime {
    /// What to change.
    of: Part,
}

impl Node for FirstTime {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            if study.independent {
                return Err(Error::data(
                    "independent samples have no first time to be relative to; use normalise.reference or normalise.centre",
                ));
            }
            let series = study.series();
            let times = study.samples.iter().map(|sample| sample.time).collect::<Vec<_>>();
            self.of.for_each_row(study, |mut row| {
                for samples in &series {
                    let Some(first) = samples.clone().find(|&sample| !row[sample].is_nan()) else { continue };
                    let replicates = times[first..samples.end].partition_point(|&time| time == times[first]);
                    let level = moments(row.slice(s![first..first + replicates])).0;
                    row.slice_mut(s![samples.clone()]).mapv_inplace(|value| value - level);
                }
            });
            Ok(())
        })
    }
}

/// Makes expression relative to the mean of some reference samples. A gene that they all miss becomes missing.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Reference {
    /// Their ids.
    samples: Vec<String>,
}

impl Node for Reference {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            let ids = || study.samples.iter().map(|sample| sample.id.as_str());
            let find = |id: &String| {
                ids().position(|known| known == id).ok_or_else(|| {
                    Error::data(format!(
                        "there is no sample `{id}` to be the reference; {}",
                        suggest(id, ids())
                    ))
                })
            };
            let references = self.samples.iter().map(find).collect::<Result<Vec<usize>>>()?;
            Part::Expression.for_each_row(study, |mut row| {
                let level = moments(references.iter().map(|&sample| &row[sample])).0;
                row -= level;
            });
            Ok(())
        })
    }

    fn check(&self) -> Result<()> {
        if self.samples.is_empty() {
            Err(Error::pipeline("`samples` is empty; name at least one"))
        } else {
            Ok(())
        }
    }
}

/// Subtracts each row's mean.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Centre {
    /// What to change.
    of: Part,
    /// Centre each series on its own mean.
    by_series: bool,
}

impl Node for Centre {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            let groups = if self.by_series {
                study.series()
            } else {
                Vec::from_iter(std::iter::once(0..study.samples.len()))
            };
            self.of.for_each_row(study, |mut row| {
                for group in &groups {
                    let mut values = row.slice_mut(s![group.clone()]);
                    values -= moments(&values).0;
                }
            });
            Ok(())
        })
    }
}

/// Divides each row by its standard deviation. A constant row is left as it is.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Scale {
    /// What to change.
    of: Part,
}

impl Node for Scale {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            self.of.for_each_row(study, |mut row| {
                let deviation = moments(&row).1;
                row /= if deviation > 0.0 { deviation } else { 1.0 };
            });
            Ok(())
        })
    }
}

/// Scales each input to run from 0 to 1. A constant one becomes 0.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct UnitInputs {}

impl Node for UnitInputs {
    fn run(&self, call: &mut Call) -> Result<Message> {
        changed(call, |study, _| {
            Part::Inputs.for_each_row(study, |mut row| {
                let (low, high) = row.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
                row.mapv_inplace(|x| if high > low { (x - low) / (high - low) } else { 0.0 });
            });
            Ok(())
        })
    }
}
