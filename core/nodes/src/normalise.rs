//! The normalisers and filters: each takes a study and gives another.

mod filter;
mod levels;
mod logs;

use fepflow_base::Result;
use fepflow_engine::{Call, Message, NodeSpec};
use ndarray::{ArcArray2, ArrayViewMut1};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::kinds::STUDY;
use crate::study::Study;

pub fn specs() -> Vec<NodeSpec> {
    logs::specs()
        .into_iter()
        .chain(levels::specs())
        .chain(filter::specs())
        .map(|spec| spec.needs(&[STUDY]))
        .collect()
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Part {
    #[default]
    Expression,
    Inputs,
}

impl Part {
    fn of(self, study: &mut Study) -> &mut ArcArray2<f64> {
        if self == Self::Expression { &mut study.expression } else { &mut study.inputs }
    }

    fn for_each_row(self, study: &mut Study, change: impl FnMut(ArrayViewMut1<f64>)) {
        self.of(study).rows_mut().into_iter().for_each(change);
    }
}

fn changed(call: &mut Call, change: impl FnOnce(&mut Study, &mut Call) -> Result<()>) -> Result<Message> {
    let mut study = Study::of(&call.input(STUDY)?)?;
    change(&mut study, call)?;
    study.into_message()
}

/// The mean and standard deviation of the values that are not missing; NaN if there are none.
fn moments<'a>(values: impl IntoIterator<Item = &'a f64, IntoIter: Clone>) -> (f64, f64) {
    let observed = values.into_iter().filter(|value| !value.is_nan());
    let (count, first) = (observed.clone().count() as f64, observed.clone().next().copied().unwrap_or(0.0));
    let mean = first + observed.clone().map(|value| value - first).sum::<f64>() / count;
    (mean, (observed.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt())
}
