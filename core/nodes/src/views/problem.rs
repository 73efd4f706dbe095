use std::sync::Arc;

use fepflow_base::Result;
use fepflow_engine::{Held, Message, Typed};
use fepflow_model::standard::kinetics::HalfLife;
use fepflow_model::{Activities, Data, Statistics};
use ndarray::Array2;

use super::memory::{afford_all_edges, afford_fits};
use crate::messages::{States, Study, StudyArrays, numerical, paired};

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
            afford_all_edges(&self.study.message)?;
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

    /// Each series' first point that is the same as an earlier series', with that one. It may stand for those samples,
    /// or hold copies of them.
    pub fn same_starts(&self) -> Result<Arc<Vec<(usize, usize)>>> {
        self.study.message.derived(1, || Ok(self.data.same_starts(&self.shared_starts())))
    }

    /// The first sample at a point.
    pub fn first_sample(&self, point: usize) -> usize {
        self.data.design.sample_points.partition_point(|&earlier| earlier < point)
    }

    /// What is known of the genes' half-lives before the fit, if anything.
    pub fn half_lives(&self) -> Vec<HalfLife> {
        paired(self.study.half_life.as_deref(), self.study.half_life_spread.as_deref())
    }

    /// Inputs by points.
    pub fn inputs(&self) -> Array2<f64> {
        let by_sample = &self.study.inputs;
        Array2::from_shape_fn((by_sample.nrows(), self.data.point_count()), |(input, point)| {
            by_sample[[input, self.first_sample(point)]]
        })
    }
}
