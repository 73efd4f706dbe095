//! A TF's score at each point, from its score in each sample.

use crate::Data;

/// A score in one sample.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub value: f64,
    pub variance: f64,
    /// What it counts for among its replicates.
    pub weight: f64,
}

/// Sums over the estimates at one point: of 1, w, w × value and w² × variance.
#[derive(Clone, Copy, Default)]
struct Replicates {
    count: f64,
    weight: f64,
    values: f64,
    variances: f64,
}

/// The replicates' means and their variances, from each sample's value and variance. Replicates may scatter by more
/// than that, since a TF's activity differs between animals.
pub(super) fn at_points(data: &Data, by_sample: &[Option<Estimate>]) -> (Vec<f64>, Vec<f64>) {
    let seen = || {
        by_sample
            .iter()
            .zip(&data.design.sample_points)
            .filter_map(|(estimate, &point)| Some((point, (*estimate)?)))
    };
    let mut points = vec![Replicates::default(); data.point_count()];
    for (point, Estimate { value, variance, weight }) in seen() {
        points[point].count += 1.0;
        points[point].weight += weight;
        points[point].values += weight * value;
        points[point].variances += weight * weight * variance;
    }
    let mut means =
        Vec::from_iter(points.iter().map(|point| point.values / point.weight.max(f64::MIN_POSITIVE)));
    let within: f64 =
        seen().map(|(point, estimate)| estimate.weight * (estimate.value - means[point]).powi(2)).sum();
    let freedom: f64 = points.iter().map(|point| (point.count - 1.0).max(0.0)).sum();
    let noise = |&Replicates { weight, variances, .. }: &Replicates| {
        if weight > 0.0 {
            (variances / weight).max(within / freedom.max(1.0)) / weight
        } else {
            f64::INFINITY
        }
    };
    let weight: f64 = points.iter().map(|point| point.weight).sum();
    let overall = points.iter().map(|point| point.values).sum::<f64>() / weight.max(f64::MIN_POSITIVE);
    for (mean, point) in means.iter_mut().zip(&points) {
        *mean = if point.count > 0.0 { *mean - overall } else { 0.0 };
    }
    (means, points.iter().map(noise).collect())
}
