//! The depth of each library, by the median of ratios (Anders and Huber 2010).

use ndarray::ArrayView2;

use crate::numeric::median;

/// By sample: the median over genes of its count over that gene's geometric mean. It is taken on the logarithms, as DESeq2
/// takes it. Only genes that are counted in all these samples take part, and `None` means that there is none.
pub fn median_of_ratios(counts: ArrayView2<f64>, samples: &[usize]) -> Option<Vec<f64>> {
    let log_mean = |gene: usize| {
        samples.iter().map(|&sample| counts[[gene, sample]].ln()).sum::<f64>() / samples.len() as f64
    };
    let genes = Vec::from_iter(
        (0..counts.nrows()).map(|gene| (gene, log_mean(gene))).filter(|(_, log_mean)| log_mean.is_finite()),
    );
    let of_sample = |&sample: &usize| {
        median(genes.iter().map(|&(gene, mean)| counts[[gene, sample]].ln() - mean)).map(f64::exp)
    };
    samples.iter().map(of_sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_gene_that_takes_over_a_library_does_not_change_its_depth() {
        let counts = ndarray::array![[10.0, 40.0], [25.0, 100.0], [7.0, 28.0], [5.0, 9000.0], [0.0, 3.0]];
        let factors = median_of_ratios(counts.view(), &[0, 1]).unwrap();
        assert!((factors[0] - 0.5).abs() < 1e-12 && (factors[1] - 2.0).abs() < 1e-12);
        assert_eq!(median_of_ratios(counts.slice(ndarray::s![4.., ..]), &[0, 1]), None);
    }
}
