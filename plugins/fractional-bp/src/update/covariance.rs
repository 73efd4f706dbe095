//! Makes the pairs' covariances at each point part of one positive semi-definite matrix, as C's update needs.

use std::collections::BTreeSet;

use fepflow_model::numeric::linear::to_moments;
use ndarray::{Array2, ArrayView2};

/// A state with less variance than this is taken as certain.
const CERTAIN: f64 = 1e-6;
/// Linear response costs the cube of the uncertain TFs at a point.
const MOST_UNCERTAIN: usize = 300;

/// A pair, its two places among the uncertain TFs, and its correlation.
type Link = (usize, [usize; 2], f64);

/// Uses linear response where it is stable. Elsewhere the correlations are shrunk until no row of
/// them outweighs its diagonal. Gives the number of points that needed that repair.
pub fn make_semi_definite(
    pairs: &[[usize; 2]],
    p_on: ArrayView2<f64>,
    fraction: f64,
    covariance: &mut Array2<f64>,
) -> usize {
    let mut repaired = 0;
    for (p_on, mut covariance) in p_on.columns().into_iter().zip(covariance.columns_mut()) {
        let deviation = |tf: usize| (p_on[tf] * (1.0 - p_on[tf])).max(0.0).sqrt();
        let live: Vec<usize> = (0..pairs.len())
            .filter(|&pair| pairs[pair].iter().all(|&tf| deviation(tf).powi(2) > CERTAIN))
            .collect();
        let tfs = Vec::from_iter(live.iter().flat_map(|&pair| pairs[pair]).collect::<BTreeSet<_>>());
        let scale = |pair: usize| deviation(pairs[pair][0]) * deviation(pairs[pair][1]);
        let link = |&pair: &usize| {
            (
                pair,
                pairs[pair].map(|tf| tfs.partition_point(|&other| other < tf)),
                covariance[pair] / scale(pair),
            )
        };
        let links: Vec<Link> = live.iter().map(link).collect();
        let correlations = linear_response(&links, tfs.len(), fraction).unwrap_or_else(|| {
            repaired += 1;
            shrunk(&links, tfs.len())
        });
        covariance.fill(0.0);
        links
            .iter()
            .zip(correlations)
            .for_each(|(link, correlation)| covariance[link.0] = correlation * scale(link.0));
    }
    repaired
}

/// The inverse Hessian of the fractional Bethe free energy at one point, scaled to the marginals' variances.
fn linear_response(links: &[Link], n: usize, fraction: f64) -> Option<Vec<f64>> {
    if n > MOST_UNCERTAIN || links.iter().any(|link| link.2.abs() > 0.9999) {
        return None;
    }
    let mut hessian = vec![0.0; n * n];
    hessian.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal = 1.0);
    for &(_, [i, j], r) in links {
        let bend = r / (fraction * (1.0 - r * r));
        hessian[i * n + j] = -bend;
        hessian[j * n + i] = -bend;
        hessian[i * n + i] += r * bend;
        hessian[j * n + j] += r * bend;
    }
    to_moments(&mut hessian, &mut vec![0.0; n])?;
    Some(
        links
            .iter()
            .map(|&(_, [i, j], _)| hessian[i * n + j] / (hessian[i * n + i] * hessian[j * n + j]).sqrt())
            .collect(),
    )
}

fn shrunk(links: &[Link], n: usize) -> Vec<f64> {
    let mut sums = vec![0.0; n];
    links.iter().for_each(|&(_, ends, r)| ends.into_iter().for_each(|end| sums[end] += r.abs()));
    links.iter().map(|&(_, [i, j], r)| r / sums[i].max(sums[j]).max(1.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The points repaired, and one correlation, where all of `n` states have correlation `r`.
    fn mended(n: usize, r: f64) -> (usize, f64) {
        let pairs: Vec<[usize; 2]> = (0..n).flat_map(|i| (i + 1..n).map(move |j| [i, j])).collect();
        let mut covariance = Array2::from_elem((pairs.len(), 1), 0.25 * r);
        (
            make_semi_definite(&pairs, Array2::from_elem((n, 1), 0.5).view(), 1.0, &mut covariance),
            4.0 * covariance[[0, 0]],
        )
    }

    /// Three states cannot all oppose each other with correlation below −½.
    #[test]
    fn linear_response_mends_a_frustrated_triangle() {
        let (repaired, correlation) = mended(3, -0.96);
        assert!(repaired == 0 && (-0.5..-0.3).contains(&correlation));
    }

    /// On four states, linear response is unstable above a correlation of ½.
    #[test]
    fn a_strongly_coupled_clique_is_shrunk() {
        let (repaired, correlation) = mended(4, 0.9);
        assert!(repaired == 1 && (correlation - 1.0 / 3.0).abs() < 1e-12);
    }
}
