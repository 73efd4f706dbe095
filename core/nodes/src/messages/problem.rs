use std::sync::Arc;

use fepflow_base::Result;
use fepflow_engine::{Held, Message, Typed};
use fepflow_model::{Activities, Data, Statistics};
use ndarray::Array2;

use super::size::afford_fits;
use super::states::States;
use super::study::{Study, StudyArrays, numerical};

/// A study as the model sees it.
pub struct Problem {
    pub study: Held<StudyArrays>,
    pub data: Arc<Data>,
}

impl Typed for Problem {
    const KIND: &'static str = Study::KIND;

    fn of(study: &Message) -> Result<Self> {
        Ok(Self {
            data: study.derived(0, || afford_fits(1, study).and_then(|()| Study::of(study)?.data()))?,
            study: Held::of(study)?,
        })
    }
}

impl Problem {
    /// The one pass over the expression matrix that C, v and the free energy share.
    pub fn statistics(&self, states: &Held<States>) -> Result<Arc<Statistics>> {
        states.message.derived(self.study.message.id(), || {
            let ends = states.pair_tfs.iter().flat_map(|pairs| pairs.rows());
            let pairs: Vec<[usize; 2]> = ends.map(|pair| [pair[0] as usize, pair[1] as usize]).collect();
            let covariance = states.pair_covariance.as_ref().filter(|_| !pairs.is_empty());
            let covariance = covariance.map(|covariance| (&pairs[..], covariance.view()));
            Statistics::new(&self.data, Activities { covariance, ..Activities::binary(states.p_on.view()) })
                .map_err(numerical)
        })
    }

    /// Each point that begins its series from another's samples, with the point that those are at.
    pub fn shared_starts(&self) -> Vec<(usize, usize)> {
        let points = &self.data.design.sample_points;
        let others = self.study.stands_for.as_deref().unwrap_or_default();
        let pair =
            |(&point, &other): (&usize, &i64)| Some((point, *points.get(usize::try_from(other).ok()?)?));
        points.iter().zip(others).filter_map(pair).collect()
    }

    /// Inputs by points.
    pub fn inputs(&self) -> Array2<f64> {
        let by_sample = &self.study.inputs;
        let first_sample =
            |point: usize| self.data.design.sample_points.partition_point(|&earlier| earlier < point);
        Array2::from_shape_fn((by_sample.nrows(), self.data.point_count()), |(input, point)| {
            by_sample[[input, first_sample(point)]]
        })
    }
}
