//! What a prediction holds fixed: `NAME=on` or `off` for a TF, and `NAME=high`, `low` or a number for an input.

use std::collections::HashMap;

use fepflow_base::text::{clipped, suggest};
use fepflow_base::{Error, Result};

use crate::messages::Study;
use crate::prepare::matching::Names;

/// Where an input is held.
#[derive(Debug, Clone, Copy)]
pub enum Level {
    /// On the fitted scale, from 0 to 1.
    Scaled(f64),
    /// In the units of the inputs' file.
    Raw(f64),
}

#[derive(Debug, Default)]
pub struct Held {
    /// With whether each is on.
    pub tfs: Vec<(usize, bool)>,
    pub inputs: Vec<(usize, Level)>,
}

impl Held {
    pub fn new(holds: &[String], study: &Study) -> Result<Self> {
        let mut held = Self::default();
        let mut values = HashMap::new();
        for hold in holds {
            let wrong = |cause: String| Error::usage(format!("cannot hold `{}`: {cause}", clipped(hold)));
            let form =
                || wrong("write it as in CRP=on, CRP=off, glucose=high, glucose=low or glucose=2.5".into());
            let (name, value) = hold
                .rsplit_once('=')
                .map(|(name, value)| (name.trim(), value.trim().to_lowercase()))
                .ok_or_else(form)?;
            let is_tf = ["on", "off"].contains(&value.as_str());
            if let Some(earlier) =
                values.insert((name.to_lowercase(), is_tf), value.clone()).filter(|earlier| *earlier != value)
            {
                return Err(wrong(format!("it is held at `{earlier}` too; give one of the two")));
            }
            let find = |ids: &[String], noun: &str| {
                let near = || suggest(name, ids.iter().map(String::as_str));
                Names::new(ids)
                    .find(name)
                    .ok_or_else(|| wrong(format!("the fit has no such {noun}; {}", near())))
            };
            let level = match value.as_str() {
                "on" | "off" => {
                    held.tfs.push((find(&study.tfs, "TF")?, value == "on"));
                    continue;
                }
                "high" => Level::Scaled(1.0),
                "low" => Level::Scaled(0.0),
                number => Level::Raw(
                    number.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(form)?,
                ),
            };
            held.inputs.push((find(&study.input_ids, "input")?, level));
        }
        Ok(held)
    }
}
