//! The settings that say how inputs switch TFs.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use fepflow_base::remark::Remark;
use fepflow_base::text::clipped;
use fepflow_base::{Error, Result};
use fepflow_engine::Call;
use fepflow_model::paper::transitions::{self, Calibration, Model};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::messages::SwitchingModel;
use crate::views::Problem;

#[derive(Debug, Clone, Copy, PartialEq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FirstState {
    Off,
    Free,
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct SwitchingRules {
    /// The chance of a switch in one median gap with no input acting.
    #[schemars(range(min = 1e-9), extend("exclusiveMaximum" = 1))]
    p0: f64,
    /// The chance of a switch in one median gap with one input fully on at weight 1.
    #[schemars(range(min = 1e-9), extend("exclusiveMaximum" = 1))]
    p1: f64,
    /// The state at the first time of a series.
    first_state: FirstState,
}

impl Default for SwitchingRules {
    fn default() -> Self {
        let Calibration { p0, p1 } = Calibration::default();
        Self { p0, p1, first_state: FirstState::Off }
    }
}

impl SwitchingRules {
    pub fn check(&self) -> Result<()> {
        if self.p0 < self.p1 { Ok(()) } else { Err(Error::pipeline("`p0` is not below `p1`; lower it")) }
    }

    pub fn calibration(&self) -> Calibration {
        Calibration { p0: self.p0, p1: self.p1 }
    }

    pub fn first(&self) -> transitions::FirstState {
        if self.first_state == FirstState::Off {
            transitions::FirstState::Off
        } else {
            transitions::FirstState::Free
        }
    }

    /// The model on a study's steps, made once for each study.
    pub fn model(&self, choice: SwitchingModel, problem: &Problem, call: &mut Call) -> Result<Arc<Model>> {
        let design = &problem.data.design;
        let mut key = std::hash::DefaultHasher::new();
        (choice, self.first_state, self.p0.to_bits(), self.p1.to_bits()).hash(&mut key);
        problem.study.message.derived(key.finish(), || {
            let inputs =
                if choice == SwitchingModel::TpScaled { unit_inputs(problem)? } else { problem.inputs() };
            if choice == SwitchingModel::Sig && design.independent {
                call.tell(Remark::warning(
                    "inputs-unused",
                    "`sig` describes steps in time, so with independent samples the inputs are not used",
                    "`tp-scaled` uses them",
                ));
            } else if choice == SwitchingModel::Sig
                && design.gaps.iter().flatten().any(|gap| (gap - 1.0).abs() > 0.01)
            {
                call.tell(Remark::warning(
                    "gaps-ignored",
                    "`sig` ignores the uneven gaps between these times",
                    "`tp-scaled` and `tp-exp` use them",
                ));
            }
            Ok(Model::new(choice.link(), design, inputs.view(), self.first(), self.calibration()))
        })
    }
}

/// Inputs by points, if they lie from 0 to 1 as `tp-scaled` needs.
pub fn unit_inputs(problem: &Problem) -> Result<Array2<f64>> {
    let inputs = problem.inputs();
    let Some(((input, _), value)) = inputs.indexed_iter().find(|(_, x)| !(0.0..=1.0).contains(*x)) else {
        return Ok(inputs);
    };
    let id = clipped(&problem.study.input[input]);
    Err(Error::data(format!(
        "`tp-scaled` needs inputs from 0 to 1, but `{id}` reaches {value}; put normalise.unit_inputs before it"
    )))
}
