//! The update of C under coupled noise: EP on one sparse Gaussian over all the edges.

use ndarray::ArrayView2;
use sprs::TriMat;

use super::{Coupling, StateProducts, weighted_expression};
use crate::numeric::LN_2PI;
use crate::numeric::ep::{self, Counts, Options, Site};
use crate::numeric::simd::dot;
use crate::numeric::sparse::SparseCholesky;
use crate::paper::weights::Weights;
use crate::{Activities, Data, Error, Prior, Result, Statistics, row};

/// Gives the weights, the covariances between the rows of C, and the sites that could not be updated as they stood.
pub fn regress(
    data: &Data,
    (coupling, precision): (&Coupling, &[f64]),
    p_on: ArrayView2<f64>,
    (priors, options): (&[Prior], Options),
    sites: &mut [Site],
) -> Result<(Weights, Vec<f64>, Counts)> {
    let pattern = &data.pattern;
    let edge_pairs =
        |g: usize, h: usize| pattern.edges(g).flat_map(move |e| pattern.edges(h).map(move |f| (e, f)));
    let within =
        || (0..pattern.gene_count()).flat_map(|gene| edge_pairs(gene, gene).map(move |edges| (gene, edges)));
    let mut likelihood = Vec::new();
    for ((gene, (e, f)), gram) in within().zip(Statistics::new(data, Activities::binary(p_on))?.gram) {
        likelihood.push((e, f, coupling.diagonal[gene] * precision[gene] * gram));
    }
    let states = StateProducts::new(data, p_on);
    for ([g, h], value) in coupling.entries(precision) {
        for (e, f) in edge_pairs(g, h) {
            let entry = value * states.product(pattern.edge_tfs()[e], pattern.edge_tfs()[f]);
            likelihood.extend([(e, f, entry), (f, e, entry)]);
        }
    }
    let weighted = weighted_expression(data, coupling, precision);
    let of_edge = |&[gene, tf]: &[u32; 2]| dot(row(weighted.view(), gene as usize), row(p_on, tf as usize));
    let linear = Vec::from_iter(pattern.ends().iter().map(of_edge));

    // The first sites are the priors' own moments, which for Gaussians is exact.
    let is_gaussian = priors.iter().all(|prior| matches!(prior, Prior::Gaussian { .. }));
    let mut counts = Counts::default();
    let mut posterior = Posterior::new(&likelihood, &linear, sites)?;
    for _ in 0..if is_gaussian { 0 } else { options.passes } {
        let inverse = posterior.factor.inverse();
        for (edge, site) in sites.iter_mut().enumerate() {
            let cavity = ep::cavity(posterior.mean[edge], inverse.get(edge, edge), *site, options.power);
            *site = ep::moved(
                *site,
                cavity,
                priors[edge].tilted(cavity[0], cavity[1], options.power),
                options,
                &mut counts,
            );
        }
        posterior = Posterior::new(&likelihood, &linear, sites)?;
    }
    let inverse = posterior.factor.inverse();
    let mut divergence = 0.5 * (posterior.factor.log_det() - sites.len() as f64 * (1.0 + LN_2PI));
    for (edge, &site) in sites.iter().enumerate() {
        let tilted = |[p, h]: Site| priors[edge].tilted(p, h, options.power);
        ep::subtract_site(
            &mut divergence,
            (posterior.mean[edge], inverse.get(edge, edge)),
            site,
            options.power,
            tilted,
        );
    }
    let between =
        coupling.pairs.iter().flat_map(|&[g, h]| edge_pairs(g, h)).map(|(e, f)| inverse.get(e, f)).collect();
    let covariance = within().map(|(_, (e, f))| inverse.get(e, f)).collect();
    Ok((Weights { mean: posterior.mean, covariance, baseline: None, divergence }, between, counts))
}

struct Posterior {
    factor: SparseCholesky,
    mean: Vec<f64>,
}

impl Posterior {
    fn new(likelihood: &[(usize, usize, f64)], linear: &[f64], sites: &[Site]) -> Result<Self> {
        let mut precision = TriMat::new((sites.len(), sites.len()));
        let with_site = |e: usize, f: usize, value: f64| if e == f { value + sites[e][0] } else { value };
        likelihood.iter().for_each(|&(e, f, value)| precision.add_triplet(e, f, with_site(e, f, value)));
        let factor = SparseCholesky::new(&precision.to_csr()).ok_or(Error::Improper)?;
        let mean =
            factor.solve(&Vec::from_iter(linear.iter().zip(sites).map(|(of_data, site)| of_data + site[1])));
        Ok(Self { factor, mean })
    }
}
