//! Which of two acting TFs switched first, and whether one drives the other's gene.

use std::collections::{BTreeMap, BTreeSet};

use fepflow_base::Result;
use fepflow_formats::result as out;
use fepflow_model::standard::ACTS;
use fepflow_model::summary::next_sample;
use fepflow_model::summary::timing::{self, Switch};
use rayon::prelude::*;

use crate::messages::Summary;
use crate::prepare::matching::Names;
use crate::views::Fit;

/// One switch of one TF.
pub(super) struct Found {
    pub tf: usize,
    pub series: String,
    pub switch: Switch,
    /// The median of its time, and the ends of the 90% interval.
    pub time: f64,
    pub low: f64,
    pub high: f64,
    /// What one more sample would see of it.
    pub seen: next_sample::Switch,
}

/// `switches` are in order of their series and times.
pub(super) fn of_first_switches(switches: &[Found], fit: &Fit) -> Result<Summary> {
    let (mut pairs, mut probabilities) = (Vec::new(), Vec::new());
    for series in switches.chunk_by(|a, b| a.series == b.series) {
        let mut seen = BTreeSet::new();
        let firsts = Vec::from_iter(series.iter().filter(|found| seen.insert(found.tf)));
        let p_later = timing::p_later(&Vec::from_iter(firsts.iter().map(|found| &found.switch)));
        for (a, b) in (0..firsts.len()).flat_map(|a| (a + 1..firsts.len()).map(move |b| (a, b))) {
            // The likelier order is given.
            let p = p_later[[b, a]];
            pairs.push(if p < 0.5 { [firsts[b], firsts[a]] } else { [firsts[a], firsts[b]] });
            probabilities.push(p.max(1.0 - p));
        }
    }
    let next_time = |([a, b], &p): (&[&Found; 2], &f64)| {
        if p < ACTS { a.seen.best_time_for_order(&b.seen) } else { 0.5 * (a.time + b.time) }
    };
    let next_times: Vec<f64> = pairs.par_iter().zip(&probabilities).map(next_time).collect();
    let links = links(fit)?;
    let link = |[a, b]: &[&Found; 2]| {
        let both = [[a.tf, b.tf], [b.tf, a.tf]].map(|ends| links.get(&ends).map(String::as_str));
        Vec::from_iter(both.into_iter().flatten()).join("; ")
    };
    let names =
        |end: usize| Vec::from_iter(pairs.iter().map(|pair| fit.problem.study.tf[pair[end].tf].clone()));
    Ok(Summary::default()
        .with(out::ORDER_SERIES, Vec::from_iter(pairs.iter().map(|pair| pair[0].series.clone())))
        .with(out::ORDER_FIRST, names(0))
        .with(out::ORDER_SECOND, names(1))
        .with(out::ORDER_PROBABILITY, probabilities)
        .with(out::ORDER_NEXT_TIME, next_times)
        .with(out::ORDER_LINK, Vec::from_iter(pairs.iter().map(link))))
}

/// In words, each edge that works from one TF to the gene of another.
fn links(fit: &Fit) -> Result<BTreeMap<[usize; 2], String>> {
    let (study, pattern) = (&fit.problem.study, &fit.problem.data.pattern);
    let mut links = BTreeMap::new();
    let (Some(p_edge), Some(p_acts)) = (fit.find(out::P_EDGE), fit.find(out::P_ACTS)) else {
        return Ok(links);
    };
    let weights = fit.get(out::WEIGHT_MEAN)?;
    let genes = Names::new(study.gene.iter());
    for (target, id) in study.tf.iter().enumerate() {
        for edge in genes.find(&study.tf_ids()[target]).into_iter().flat_map(|gene| pattern.edges(gene)) {
            let tf = pattern.edge_tfs()[edge];
            if tf != target && p_edge[edge] >= ACTS * p_acts[tf] {
                let verb = if weights[edge] > 0.0 { "raises" } else { "lowers" };
                links.insert([tf, target], format!("{} {verb} the gene of {id}", study.tf[tf]));
            }
        }
    }
    Ok(links)
}
