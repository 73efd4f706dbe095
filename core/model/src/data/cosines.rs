//! How each target goes with the other targets of its TF.

use crate::Pattern;
use crate::numeric::rows::Rows;
use crate::numeric::simd::dot;

/// By target: its cosine with the rest of the regulon's score. It is 0 if there is no rest. The genes come with their
/// squared lengths.
pub(crate) fn cosines(
    pattern: &Pattern,
    (genes, squares): (Rows, &[f64]),
    loadings: &[f64],
    tf: usize,
) -> Vec<f64> {
    let mut score = vec![0.0; genes.length()];
    let mut products = Vec::from_iter(pattern.targets(tf).map(|(_, edge)| loadings[edge]));
    genes.add(pattern.target_genes(tf), 1.0, &products, &mut score);
    genes.dots(pattern.target_genes(tf), &score, &mut products);
    let whole = dot(&score, &score);
    let targets = pattern.targets(tf).zip(products);
    targets.map(|((gene, edge), with_all)| cosine(loadings[edge], squares[gene], with_all, whole)).collect()
}

/// From the gene's loading x, its square y·y, its product y·S with the whole score, and S·S.
pub(crate) fn cosine(loading: f64, square: f64, with_all: f64, whole: f64) -> f64 {
    let with_rest = with_all - loading * square;
    let rest = whole - loading * (with_all + with_rest);
    let is_alone = rest <= f64::EPSILON.sqrt() * whole || square == 0.0;
    if is_alone { 0.0 } else { (with_rest / (rest * square).sqrt()).clamp(-1.0, 1.0) }
}
