//! Gives TFs with the same targets and signs the same results, as each array's declaration asks.

use fepflow_base::{Array, Error, Result};
use fepflow_formats::result::{self as out, About, Twins};
use fepflow_model::data::separability::exchangeable;
use ndarray::{Array2, Axis};

use crate::messages::{Summary, picked};
use crate::views::Fit;

/// The arrays that [`equalised`] may give.
pub(super) fn arrays() -> impl Iterator<Item = &'static About> + Clone {
    out::ALL.iter().filter(|array| array.twins != Twins::Own)
}

pub(super) fn equalised(fit: &Fit) -> Result<Summary> {
    let pattern = &fit.problem.data.pattern;
    let mut tfs = exchangeable(pattern);
    // Of two twins, one may be expressed and the other not.
    if let Some(priors) = fit.find(out::PRIOR_FACTOR) {
        tfs.iter_mut().for_each(|twins| twins.sort_by(|&a, &b| priors[a].total_cmp(&priors[b])));
        let alike = tfs.iter().flat_map(|twins| twins.chunk_by(|&a, &b| priors[a] == priors[b]));
        tfs = alike.filter(|twins| twins.len() > 1).map(<[usize]>::to_vec).collect();
    }
    let parallel_edges = |twins: &Vec<usize>| {
        let edges: Vec<Vec<usize>> =
            twins.iter().map(|&tf| pattern.targets(tf).map(|(_, edge)| edge).collect()).collect();
        Vec::from_iter(
            (0..edges[0].len()).map(|target| Vec::from_iter(edges.iter().map(|edge| edge[target]))),
        )
    };
    let edges: Vec<Vec<usize>> = tfs.iter().flat_map(parallel_edges).collect();
    let evidence = fit.find(out::RESPONSE_SCORE).unwrap_or_default();
    let mut summary = if tfs.is_empty() {
        Summary::default()
    } else {
        before_averaging(fit, tfs.concat(), edges.concat())?
    };
    for about in arrays().filter(|_| !tfs.is_empty()) {
        let Some(array) = fit.0.get(about.name) else { continue };
        let mut values = rows(array)?;
        let means = if let Twins::DeviationOf(mean) = about.twins {
            fit.0.get(mean).map(rows).transpose()?
        } else {
            None
        };
        for group in if about.axes()[0] == "edge" { &edges } else { &tfs } {
            let of_group = values.select(Axis(0), group);
            let average = |rows: &Array2<f64>| rows.sum_axis(Axis(0)) / group.len() as f64;
            let shared = match (&means, about.twins) {
                (Some(means), _) => {
                    let means = means.select(Axis(0), group);
                    average(&(of_group.pow2() + (&means - &average(&means)).pow2())).sqrt()
                }
                // Either twin may have been credited with what their targets do.
                (None, Twins::Strongest) if !evidence.is_empty() => {
                    let best = group.iter().max_by(|&&a, &&b| evidence[a].total_cmp(&evidence[b]));
                    values.row(*best.unwrap_or(&group[0])).to_owned()
                }
                (None, _) => average(&of_group),
            };
            group.iter().for_each(|&row| values.row_mut(row).assign(&shared));
        }
        let values = values.into_shape_with_order(array.shape()).map_err(Error::internal)?;
        summary.0.insert(about.name, Array::new(array.axes(), values));
    }
    Ok(summary)
}

/// What the fit gave these TFs and edges, which their average would otherwise lose.
fn before_averaging(fit: &Fit, tfs: Vec<usize>, edges: Vec<usize>) -> Result<Summary> {
    Ok(Summary::default()
        .with(out::AVERAGED_TF, picked(&fit.problem.study.tf, &tfs))
        .with(out::OWN_P_ON, fit.get(out::P_ON)?.select(Axis(0), &tfs).as_standard_layout().into_owned())
        .with(out::OWN_WEIGHT_MEAN, picked(&fit.get(out::WEIGHT_MEAN)?, &edges))
        .with(out::AVERAGED_EDGE, Vec::from_iter(edges.into_iter().map(|edge| edge as i64))))
}

/// An array of any rank, with a row for each index of its first axis.
fn rows(array: &Array) -> Result<Array2<f64>> {
    let shape = (array.shape()[0], array.shape()[1..].iter().product());
    Array2::from_shape_vec(shape, array.as_slice::<f64>().unwrap_or_default().to_vec())
        .map_err(Error::internal)
}
