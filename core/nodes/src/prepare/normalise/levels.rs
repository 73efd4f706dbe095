//! Normalisers that shift and scale each row.

use std::ops::Range;

use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};
use fepflow_engine::{Call, Message, Node, NodeSpec, Typed};
use ndarray::s;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::messages::Affine;

use super::rows::{Part, changed, moments};
use crate::messages::{Sample, Step, Study};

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
        changed(call, |study, _| relative_to_first_time(study, self.of))
    }
}

pub(super) fn relative_to_first_time(study: &mut Study, part: Part) -> Result<()> {
    if study.independent {
        return Err(Error::data(
            "independent samples have no first time to be relative to; in its place, name some samples with --set 'reference=[ID, ...]'",
        ));
    }
    let series = study.series();
    let samples = study.samples.clone();
    let replicates = |first: usize| {
        let is_same =
            |other: &&Sample| other.series == samples[first].series && other.time == samples[first].time;
        first..first + samples[first..].iter().take_while(is_same).count()
    };
    part.for_each_row(study, |mut row| {
        let level = |of_series: &Range<usize>| {
            let shared = samples[of_series.start].stands_for.map(replicates).into_iter().flatten();
            let first = shared.chain(of_series.clone()).find(|&sample| !row[sample].is_nan());
            first.map_or(0.0, |first| moments(row.slice(s![replicates(first)])).mean)
        };
        let levels: Vec<f64> = series.iter().map(level).collect();
        for (of_series, level) in series.iter().zip(levels) {
            row.slice_mut(s![of_series.clone()]).mapv_inplace(|value| value - level);
        }
    });
    part.record(study).take(Step::FirstTime);
    Ok(())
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
                study
                    .samples
                    .iter()
                    .position(|known| known.id == *id && known.stands_for.is_none())
                    .ok_or_else(|| {
                        Error::data(format!(
                            "there is no sample `{id}` to be the reference; {}",
                            suggest(id, ids())
                        ))
                    })
            };
            let references = self.samples.iter().map(find).collect::<Result<Vec<usize>>>()?;
            Part::Expression.shift(study, |row| {
                Affine::less(moments(references.iter().map(|&sample| &row[sample])).mean)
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
            if self.by_series {
                centre_series(study, self.of);
            } else {
                self.of.shift(study, |row| Affine::less(moments(&row).mean));
            }
            Ok(())
        })
    }
}

pub(super) fn centre_series(study: &mut Study, part: Part) {
    let series = study.series();
    part.for_each_row(study, |mut row| {
        for of_series in &series {
            let mut values = row.slice_mut(s![of_series.clone()]);
            values -= moments(&values).mean;
        }
    });
    part.record(study).take(Step::CentreSeries);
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
            self.of.shift(study, |row| {
                let sd = moments(&row).sd;
                Affine { offset: 0.0, scale: if sd > 0.0 { sd } else { 1.0 } }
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
            Part::Inputs.shift(study, |row| {
                let (low, high) = row.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
                Affine { offset: low, scale: if high > low { high - low } else { 1.0 } }
            });
            Ok(())
        })
    }
}
