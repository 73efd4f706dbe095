//! What the normalisers share.

use fepflow_base::Result;
use fepflow_engine::{Call, Message};
use ndarray::{ArcArray2, ArrayView1, ArrayViewMut1};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::messages::{Affine, Normalising, Study};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    #[default]
    Expression,
    Inputs,
}

impl Part {
    pub fn of(self, study: &mut Study) -> &mut ArcArray2<f64> {
        if self == Self::Expression { &mut study.expression } else { &mut study.inputs }
    }

    pub fn record(self, study: &mut Study) -> &mut Normalising {
        &mut study.normalising[usize::from(self == Self::Inputs)]
    }

    /// Makes each row (value − offset) / scale, where `affine` gives those two from its values, and records them.
    pub fn shift(self, study: &mut Study, affine: impl Fn(ArrayView1<f64>) -> Affine) {
        let mut by_row = Vec::new();
        self.for_each_row(study, |mut row| {
            let Affine { offset, scale } = affine(row.view());
            row.mapv_inplace(|value| (value - offset) / scale);
            by_row.push(Affine { offset, scale });
        });
        self.record(study).shift(&by_row);
    }

    pub fn for_each_row(self, study: &mut Study, change: impl FnMut(ArrayViewMut1<f64>)) {
        self.of(study).rows_mut().into_iter().for_each(change);
    }
}

pub fn changed(call: &mut Call, change: impl FnOnce(&mut Study, &mut Call) -> Result<()>) -> Result<Message> {
    let mut study = call.get::<Study>()?;
    change(&mut study, call)?;
    study.into_message()
}

pub struct Moments {
    pub mean: f64,
    pub sd: f64,
}

/// The moments of the values that are not missing; NaN if there are none.
pub fn moments<'a>(values: impl IntoIterator<Item = &'a f64, IntoIter: Clone>) -> Moments {
    let observed = values.into_iter().filter(|value| !value.is_nan());
    let count = observed.clone().count() as f64;
    let first = observed.clone().next().copied().unwrap_or(0.0);
    let mean = first + observed.clone().map(|value| value - first).sum::<f64>() / count;
    Moments { mean, sd: (observed.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt() }
}
