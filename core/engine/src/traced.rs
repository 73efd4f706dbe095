//! The messages that a pipeline records after each sweep.

use std::collections::BTreeMap;

use fepflow_base::limits::afford;
use fepflow_base::{Array, Arrays, Result};
use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

use crate::{Message, Pipeline};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub restart: usize,
    /// Its place among the sweeps of the whole run.
    pub sweep: usize,
    pub node: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Traced(pub(crate) Vec<(Moment, Message)>);

impl Traced {
    pub(crate) fn add(
        &mut self,
        pipeline: &Pipeline,
        slots: &[Option<Message>],
        restart: usize,
        sweep: usize,
    ) -> Result<()> {
        for entry in &pipeline.recorded {
            let Some(message) = &slots[entry.node] else { continue };
            let is_wanted = |name: &str| entry.array.as_ref().is_none_or(|wanted| wanted == name);
            let wanted =
                message.iter().filter(|(name, array)| is_wanted(name) && array.as_slice::<f64>().is_some());
            let arrays = wanted.map(|(name, array)| (name, array.clone())).collect();
            self.0.push((Moment { restart, sweep, node: entry.node }, Message::new(message.kind(), arrays)));
        }
        let arrays = self.0.iter().flat_map(|(_, recorded)| recorded.iter());
        let values: usize = arrays.map(|(_, array)| array.shape().iter().product::<usize>()).sum();
        // They are held once as they came, and once stacked.
        afford(16.0 * values as f64, || "what `record` lists".into())
    }

    /// From this sweep on, keeps only what one restart recorded.
    pub(crate) fn keep_restart(&mut self, restart: usize, first_sweep: usize) {
        self.0.retain(|(moment, _)| moment.sweep < first_sweep || moment.restart == restart);
    }

    /// An array is NaN in the sweeps in which it was absent, or had another shape than at its last.
    pub(crate) fn stacked(&self, pipeline: &Pipeline, sweeps: usize) -> Arrays {
        let mut by_name = BTreeMap::<String, Vec<(usize, &Array)>>::new();
        for (moment, message) in self.0.iter().filter(|(moment, _)| moment.sweep < sweeps) {
            for (name, array) in message.iter() {
                let path = format!("{}/{name}", pipeline.nodes[moment.node].name);
                by_name.entry(path).or_default().push((moment.sweep, array));
            }
        }
        let stack = |(name, history): (String, Vec<(usize, &Array)>)| {
            let last = history.last()?.1;
            let mut values = ArrayD::from_elem([&[sweeps], last.shape()].concat(), f64::NAN);
            for (sweep, array) in history.iter().filter(|(_, recorded)| recorded.shape() == last.shape()) {
                let of_sweep = array.as_slice::<f64>()?;
                values.as_slice_mut()?[sweep * of_sweep.len()..][..of_sweep.len()].copy_from_slice(of_sweep);
            }
            Some((name, Array::new(&[&["sweep".to_owned()], last.axes()].concat(), values)))
        };
        by_name.into_iter().filter_map(stack).collect()
    }
}
