//! The density of a gene's rank in a signature, if it follows a TF: equation 15 of docs/model.md.

use crate::numeric::lanes::Lanes;
use crate::numeric::simd::LANES;
use crate::numeric::sort_key;
use crate::standard::constants::TAILS;

/// By rank from the top: the densities under each tail for a gene that is raised, and then for one that is lowered.
pub(super) struct RankDensities(Vec<Lanes>);

/// The density of one gene's rank if it follows a TF, in each tail with the TF up and then with the TF down.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Densities {
    /// If it goes against the TF.
    pub against: Lanes,
    /// How much more if it goes the TF's way.
    pub excess: Lanes,
}

impl Densities {
    fn new(with: Lanes) -> Self {
        let against: Lanes = std::array::from_fn(|lane| with[(lane + TAILS.len()) % LANES]);
        Self { against, excess: std::array::from_fn(|lane| with[lane] - against[lane]) }
    }
}

impl RankDensities {
    /// For this many genes. Each density has the mean 1 over the ranks.
    pub fn new(count: usize) -> Self {
        let mut by_rank = vec![[0.0; LANES]; count];
        for (place, tail) in TAILS.into_iter().enumerate() {
            let quantile = |rank: usize| (rank as f64 + 0.5) / count as f64;
            let densities = Vec::from_iter((0..count).map(|rank| quantile(rank).powf(tail - 1.0)));
            let mean = densities.iter().sum::<f64>() / count as f64;
            for (rank, density) in densities.into_iter().enumerate() {
                by_rank[rank][place] = density / mean;
                by_rank[count - 1 - rank][TAILS.len() + place] = density / mean;
            }
        }
        Self(by_rank)
    }

    /// By gene. Tied genes share the mean over their ranks. A gene whose value is NaN has no rank, and gets 1.
    pub fn of_genes(&self, values: &[f64]) -> Vec<Densities> {
        let present = values.iter().enumerate().filter(|(_, value)| !value.is_nan());
        // Adding 0 makes −0 and 0 one value.
        let mut sorted = Vec::from_iter(present.map(|(gene, value)| (sort_key(-value + 0.0), gene)));
        sorted.sort_unstable_by_key(|&(key, _)| key);
        let mut by_gene = vec![Densities::new([1.0; LANES]); values.len()];
        let mut first = 0;
        for ties in sorted.chunk_by(|(a, _), (b, _)| *a == *b) {
            let share = 1.0 / ties.len() as f64;
            let mut mean = [0.0; LANES];
            for densities in &self.0[first..first + ties.len()] {
                mean.iter_mut().zip(densities).for_each(|(mean, density)| *mean += share * density);
            }
            let densities = Densities::new(mean);
            ties.iter().for_each(|&(_, gene)| by_gene[gene] = densities);
            first += ties.len();
        }
        by_gene
    }
}
