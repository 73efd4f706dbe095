//! The design of a study: which samples share a state, and how those states follow each other.

use crate::numeric::median;
use crate::{Error, Result};

/// Samples grouped into *points*: one for each time of each series, shared by replicates.
#[derive(Debug, Clone, PartialEq)]
pub struct Design {
    /// The point of each sample.
    pub sample_points: Vec<usize>,
    /// The time since the point before, in median gaps; `None` at the first point of a series.
    pub gaps: Vec<Option<f64>>,
    /// The median gap, in the study's own unit.
    pub median_gap: f64,
    /// The samples are separate conditions with no time.
    pub independent: bool,
}

impl Design {
    /// A time course, from each sample's series and time. Samples must be sorted by both.
    pub fn timed<Series: PartialEq>(series: &[Series], times: &[f64]) -> Result<Self> {
        let mut sample_points = Vec::new();
        let mut gaps = Vec::new();
        for sample in 0..times.len() {
            let gap = (sample > 0 && series[sample] == series[sample - 1])
                .then(|| times[sample] - times[sample - 1]);
            if !times[sample].is_finite() || gap.is_some_and(|gap| !(0.0..f64::INFINITY).contains(&gap)) {
                return Err(Error::Shape("times must be finite, and sorted within each series"));
            }
            if gap != Some(0.0) {
                gaps.push(gap);
            }
            sample_points.push(gaps.len() - 1);
        }
        let median_gap = median(gaps.iter().flatten().copied()).unwrap_or(1.0);
        gaps.iter_mut().flatten().for_each(|gap| *gap /= median_gap);
        Ok(Self { sample_points, gaps, median_gap, independent: false })
    }

    /// One series of evenly spaced samples.
    pub fn evenly_spaced(samples: usize) -> Self {
        let gaps = (0..samples).map(|point| (point > 0).then_some(1.0)).collect();
        Self { sample_points: (0..samples).collect(), gaps, median_gap: 1.0, independent: false }
    }

    /// Separate conditions, one for each sample.
    pub fn independent(samples: usize) -> Self {
        Self { gaps: vec![None; samples], independent: true, ..Self::evenly_spaced(samples) }
    }

    pub fn point_count(&self) -> usize {
        self.gaps.len()
    }

    pub fn starts_series(&self, point: usize) -> bool {
        self.gaps[point].is_none()
    }

    /// The points of each series.
    pub fn series(&self) -> Vec<std::ops::Range<usize>> {
        let starts: Vec<usize> = (0..self.point_count()).filter(|&point| self.starts_series(point)).collect();
        let ends = starts.iter().copied().skip(1).chain([self.point_count()]);
        starts.iter().zip(ends).map(|(&start, end)| start..end).collect()
    }

    /// The numbers of the series that share a start, with the one that owns it first. Each of `shared_starts` is the first
    /// point of a series, with the first point of another that is the same.
    pub(crate) fn families(&self, shared_starts: &[(usize, usize)]) -> Vec<Vec<usize>> {
        let series = self.series();
        let number = |point: usize| series.partition_point(|points| points.start < point);
        let mut families = Vec::from_iter((0..series.len()).map(|number| vec![number]));
        for &(point, shared) in shared_starts {
            families[number(point)].clear();
            families[number(shared)].push(number(point));
        }
        families.into_iter().filter(|family| !family.is_empty()).collect()
    }
}
