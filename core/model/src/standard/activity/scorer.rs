//! Works out a TF's score: the weighted mean of its targets, with their other regulators taken out at the prior's mean weights.

use ndarray::Array2;

use super::inputs::{Last, Update};
use super::replicates::{Estimate, at_points};
use crate::numeric::rows::Rows;
use crate::numeric::simd::{add_scaled, dot, sum};
use crate::numeric::sort_key;
use crate::standard::expression::Drive;
use crate::standard::profiles::{Profiles, by_point, by_sample};
use crate::standard::score::Score;
use crate::standard::subnetwork::Subnetwork;
use crate::{Data, row, row_mut};

/// A target, with the share of it that a score has.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub gene: usize,
    pub edge: usize,
    pub share: f64,
}

/// An edge from a TF in the fit.
#[derive(Clone, Copy)]
struct FittedEdge {
    edge: usize,
    /// Its TF's row of the profiles, and its own, which is another only with lags.
    tf_row: usize,
    row: usize,
    /// The mean and the variance of its weight's prior.
    mean: f64,
    variance: f64,
}

/// What a co-regulator may have left in a score.
#[derive(Clone, Default)]
struct CoRegulator {
    /// The variance of its loading.
    variance: f64,
    /// Its TF's row of the profiles, or 0 if it regulates none of the targets.
    row: usize,
    /// With lags, by sample: the sum of its edges' profiles, each times what it adds to that variance.
    lagged: Vec<f64>,
}

impl CoRegulator {
    fn add(&mut self, fitted: &FittedEdge, variance: f64, profiles: &Profiles) {
        self.variance += variance;
        self.row = fitted.tf_row;
        if fitted.row != fitted.tf_row {
            self.lagged.resize(profiles.rows.ncols(), 0.0);
            add_scaled(&mut self.lagged, variance, row(profiles.rows.view(), fitted.row));
        }
    }

    /// By sample: what it leaves in the sum of the targets, under a standard normal loading.
    fn effect(&self, profiles: &Profiles) -> Vec<f64> {
        let sd = self.variance.sqrt();
        if self.lagged.is_empty() {
            return row(profiles.rows.view(), self.row).iter().map(|value| value * sd).collect();
        }
        self.lagged.iter().map(|sum| sum / sd.max(f64::MIN_POSITIVE)).collect()
    }
}

/// Over the points.
fn mean_square(data: &Data, by_sample: &[f64]) -> f64 {
    let values = by_point(data, by_sample);
    dot(&values, &values) / values.len() as f64
}

/// The TFs in the fit, kept up to date as they are read one after another.
pub(crate) struct Scorer<'a> {
    update: &'a Update<'a>,
    /// Their part of the genes at the prior's mean weights, with a row of the profiles for each.
    drive: Drive<'a>,
    /// By such a row: that of the TF's activity.
    mean_squares: Vec<f64>,
    in_fit: Subnetwork,
    fitted_edges: Vec<FittedEdge>,
    /// By edge.
    loadings: Vec<f64>,
    /// The trends at the points.
    factors: Array2<f64>,
}

/// A sum of targets, each with the weight u, has the mean `size` times the activity.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Σ u c.
    size: f64,
    /// Σ u² / v.
    variance: f64,
}

impl Totals {
    fn add(&mut self, share: f64, term: Self) {
        self.size += share * term.size;
        self.variance += share * term.variance;
    }
}

/// How a target enters a score.
struct Weight {
    /// The variance of its noise.
    noise: f64,
    u: f64,
}

/// Σ u r over some targets, where r is a gene less its level and its co-regulators' part.
struct Weighed {
    /// By sample.
    sums: Vec<f64>,
    totals: Totals,
    /// By sample: what missing cells, and weights below 1, take from the totals.
    missing: Vec<Totals>,
    /// By a TF's row of the profiles.
    co_regulators: Vec<CoRegulator>,
    /// The standard deviation of a profile that would explain all that the targets do.
    widest: f64,
}

impl<'a> Scorer<'a> {
    pub fn new(update: &'a Update, last: &'a Last) -> Self {
        let Update { data, acting, constants, common, .. } = *update;
        let pattern = &data.pattern;
        let has_lag = |edge: usize| update.lags.is_some() && acting.in_fit[pattern.edge_tfs()[edge]];
        let profiles = Profiles::of_some(data, last.mean, last.at_targets, |tf| acting.in_fit[tf], has_lag)
            .scaled(last.step);
        let in_fit = Subnetwork::of_tfs(pattern, &acting.in_fit);
        let fitted = |&edge: &usize| {
            let prior = acting.prior(pattern, edge, constants);
            let (tf_row, row) = (profiles.of_tfs[pattern.edge_tfs()[edge]], profiles.of_edges[edge]);
            FittedEdge { edge, tf_row, row, mean: prior.mean(), variance: prior.variance() }
        };
        let fitted_edges = Vec::from_iter(in_fit.edges.iter().map(fitted));
        let mut means = vec![0.0; pattern.edge_count()];
        fitted_edges.iter().for_each(|fitted| means[fitted.edge] = fitted.mean);
        let mut factors = common.trends.at_points(data).factors();
        for mut factor in factors.rows_mut() {
            factor
                .iter_mut()
                .zip(data.replicates())
                .for_each(|(value, count)| *value /= count.max(1.0).sqrt());
        }
        let tf_rows = 0..=acting.in_fit.iter().filter(|&&in_fit| in_fit).count();
        Self {
            update,
            mean_squares: tf_rows
                .map(|tf_row| mean_square(data, row(profiles.rows.view(), tf_row)))
                .collect(),
            loadings: unlagged(update, last.loadings, &profiles),
            drive: Drive::of_profiles(data, &means, profiles),
            in_fit,
            fitted_edges,
            factors,
        }
    }

    /// Puts a TF's new activity in place of its old one. `at_targets` has a row for each target, or none.
    pub fn replace(&mut self, tf: usize, step: f64, mean: &[f64], at_targets: &[Vec<f64>]) {
        let data = self.update.data;
        let profile = |activity: &[f64]| Vec::from_iter(by_sample(data, activity).iter().map(|a| step * a));
        let shared = profile(mean);
        let Profiles { rows, of_tfs, of_edges, .. } = &mut self.drive.profiles;
        for (place, (_, edge)) in data.pattern.targets(tf).enumerate().filter(|_| self.update.lags.is_some())
        {
            let lagged = at_targets.get(place).map(|lagged| profile(lagged));
            row_mut(rows, of_edges[edge]).copy_from_slice(lagged.as_ref().unwrap_or(&shared));
        }
        self.mean_squares[of_tfs[tf]] = mean_square(data, &shared);
        row_mut(rows, of_tfs[tf]).copy_from_slice(&shared);
    }

    /// The weight that the score expects of an edge. Where few edges work, the loadings pick out some of the targets, and
    /// other data would pick others.
    fn expected(&self, edge: usize) -> f64 {
        let Update { data, acting, constants, .. } = *self.update;
        let prior = acting.prior(&data.pattern, edge, constants);
        prior.works * self.loadings[edge] + (1.0 - prior.works) * prior.mean()
    }

    fn weight(&self, Part { gene, edge, share }: Part) -> Weight {
        let Update { acting, precision, .. } = *self.update;
        let of_co_regulators: f64 = self
            .co_regulators(gene, edge)
            .map(|other| other.variance * self.mean_squares[other.tf_row])
            .sum();
        let noise = 1.0 / (precision[gene] * acting.counts[gene]);
        Weight { noise: noise / share, u: share * self.expected(edge) / (noise + of_co_regulators) }
    }

    /// The gene's other edges from TFs in the fit.
    fn co_regulators(&self, gene: usize, edge: usize) -> impl Iterator<Item = &FittedEdge> {
        self.fitted_edges[self.in_fit.places(gene)].iter().filter(move |other| other.edge != edge)
    }

    /// What a target adds to the precision of a score.
    pub(super) fn information(&self, part: Part) -> f64 {
        self.weight(part).u * self.expected(part.edge)
    }

    /// A TF's targets, each in full.
    pub fn targets(&self, tf: usize) -> Vec<Part> {
        self.update.data.pattern.targets(tf).map(|(gene, edge)| Part { gene, edge, share: 1.0 }).collect()
    }

    /// The residuals of genes with every cell are never formed: each gene and each co-regulator's profile is added once.
    fn weigh(&self, targets: &[Part]) -> Weighed {
        let Update { data, common, .. } = *self.update;
        let profiles = &self.drive.profiles;
        let mut sums = vec![0.0; common.level.len()];
        let mut residual = sums.clone();
        let mut totals = Totals::default();
        let mut missing = vec![Totals::default(); sums.len()];
        let mut co_regulators = vec![CoRegulator::default(); self.mean_squares.len()];
        // Σ |c| sd(y) and Σ c².
        let mut spreads = 0.0;
        let mut squares = 0.0;
        let (mut genes, mut weights, mut baseline) = (Vec::new(), Vec::new(), 0.0);
        // The co-regulators' rows with their multiples. Those of the TFs come first.
        let (mut rows, mut multiples) =
            (Vec::from_iter(0..co_regulators.len()), vec![0.0; co_regulators.len()]);
        for &part in targets {
            let Part { gene, edge, share } = part;
            let Weight { noise, u } = self.weight(part);
            let expected = self.expected(edge);
            let y = &data.genes()[gene];
            spreads += share * expected.abs() * (y.scatter / y.count.max(1.0)).sqrt();
            squares += share * expected.powi(2);
            let term = Totals { size: u * expected, variance: u * u * noise };
            totals.add(1.0, term);
            let is_whole = data.is_complete(gene);
            for co_regulator in self.co_regulators(gene, edge) {
                co_regulators[co_regulator.tf_row].add(
                    co_regulator,
                    u * u * co_regulator.variance / share,
                    profiles,
                );
                if is_whole && co_regulator.row == co_regulator.tf_row {
                    multiples[co_regulator.row] += u * co_regulator.mean;
                } else if is_whole {
                    rows.push(co_regulator.row);
                    multiples.push(u * co_regulator.mean);
                }
            }
            if is_whole {
                genes.push(gene);
                weights.push(u);
                baseline += u * y.mean;
                continue;
            }
            self.drive.fill_residual(gene, &common.level, &mut residual);
            if let Some(fitted) =
                self.fitted_edges[self.in_fit.places(gene)].iter().find(|fitted| fitted.edge == edge)
            {
                add_scaled(&mut residual, fitted.mean, profiles.of_edge(edge));
            }
            for (sample, weight) in data.weights_of_cells(gene).enumerate() {
                if weight != 1.0 && data.measured()[sample] {
                    missing[sample].add(1.0 - weight, term);
                }
                if weight > 0.0 {
                    sums[sample] += u * weight * residual[sample];
                }
            }
        }
        data.rows().add(&genes, 1.0, &weights, &mut sums);
        let (rows, multiples): (Vec<usize>, Vec<f64>) =
            rows.into_iter().zip(multiples).filter(|&(_, multiple)| multiple != 0.0).unzip();
        Rows::of(&profiles.rows).add(&rows, -1.0, &multiples, &mut sums);
        let total = sum(&weights);
        sums.iter_mut().zip(&common.level).for_each(|(sum, level)| *sum -= baseline + total * level);
        Weighed { sums, totals, missing, co_regulators, widest: spreads / squares }
    }

    /// From these of its targets. A share of a target has that share of its information.
    pub fn score(&self, tf: usize, targets: &[Part]) -> Score {
        let Update { data, acting, constants, .. } = *self.update;
        let Weighed { sums, totals, missing, co_regulators, widest } = self.weigh(targets);
        let by_sample = (0..sums.len()).map(|sample| {
            let size = totals.size - missing[sample].size;
            let variance = totals.variance - missing[sample].variance;
            let is_seen = data.measured()[sample] && size > f64::EPSILON.sqrt() * totals.size;
            let weight = if data.has_cell_weights() { size / totals.size } else { 1.0 };
            is_seen.then(|| Estimate {
                value: sums[sample] / size,
                variance: variance / (size * size),
                weight,
            })
        });
        let (values, mut noise) = at_points(data, &Vec::from_iter(by_sample));

        // Nothing rests on the exact path of a TF outside the fit.
        let is_inferred = acting.in_fit[tf];
        let (largest, others) =
            self.split_co_regulators(co_regulators, if is_inferred { constants.most_rivals } else { 0 });
        let per_size = 1.0 / totals.size.max(f64::MIN_POSITIVE);
        let profiles = &self.drive.profiles;
        let mut nuisance = Vec::new();
        let mut add = |profile: &[f64], variance: f64| {
            let scaled = profile.iter().map(|value| value * (variance.sqrt() * per_size));
            if is_inferred {
                nuisance.extend(scaled);
            } else {
                noise.iter_mut().zip(scaled).for_each(|(noise, value)| *noise += value * value);
            }
        };
        (0..self.factors.nrows()).for_each(|trend| add(row(self.factors.view(), trend), totals.variance));
        largest.iter().for_each(|co_regulator| add(&by_point(data, &co_regulator.effect(profiles)), 1.0));
        let mut of_others = vec![0.0; sums.len()];
        for co_regulator in &others {
            of_others
                .iter_mut()
                .zip(co_regulator.effect(profiles))
                .for_each(|(sum, value)| *sum += (value * per_size).powi(2));
        }
        add_scaled(&mut noise, 1.0, &by_point(data, &of_others));
        // Two TFs could cancel each other at any size, so a score is not taken to vary more than its targets do.
        let spread = (dot(&values, &values) / values.len() as f64).sqrt().min(widest);
        Score { values, noise, nuisance, spread: spread.max((f64::EPSILON * data.variance()).sqrt()) }
    }

    /// The `count` co-regulators that may have left most in a score, the largest first, and the others.
    fn split_co_regulators(
        &self,
        by_row: Vec<CoRegulator>,
        count: usize,
    ) -> (Vec<CoRegulator>, Vec<CoRegulator>) {
        let sized =
            by_row.into_iter().zip(&self.mean_squares).filter(|(co_regulator, _)| co_regulator.row > 0);
        let mut co_regulators = Vec::from_iter(sized.map(|(co_regulator, square)| {
            ((-sort_key(co_regulator.variance * square), co_regulator.row), co_regulator)
        }));
        if (1..co_regulators.len()).contains(&count) {
            co_regulators.select_nth_unstable_by_key(count, |&(key, _)| key);
        }
        let others = co_regulators.split_off(count.min(co_regulators.len()));
        co_regulators.sort_unstable_by_key(|&(key, _)| key);
        [co_regulators, others]
            .map(|part| Vec::from_iter(part.into_iter().map(|(_, co_regulator)| co_regulator)))
            .into()
    }
}

/// By edge. The `loadings` are on one profile for all of a TF's targets, so they understate the weight of a slow target,
/// whose own profile is shorter. The fitted weights would not, but each would feed on its own part in the score.
fn unlagged(update: &Update, loadings: &[f64], profiles: &Profiles) -> Vec<f64> {
    if update.lags.is_none() {
        return loadings.to_vec();
    }
    let mut whitened = profiles.rows.clone();
    update.common.trends.whiten_rows(whitened.as_slice_mut().expect("arrays are row-major"));
    let squares = Vec::from_iter(whitened.rows().into_iter().map(|profile| profile.dot(&profile)));
    let of_edge = |(edge, &tf): (usize, &usize)| {
        let [usual, lagged] = [profiles.of_tfs[tf], profiles.of_edges[edge]].map(|place| squares[place]);
        loadings[edge] * if usual > 0.0 && lagged > 0.0 { (usual / lagged).sqrt() } else { 1.0 }
    };
    update.data.pattern.edge_tfs().iter().enumerate().map(of_edge).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::{ArcArray2, arr2};

    use super::*;
    use crate::standard::Constants;
    use crate::standard::acting::Acting;
    use crate::standard::expression::Common;
    use crate::{Design, Edge, Pattern};

    #[test]
    #[expect(deprecated, reason = "release 0.3 had hastes")]
    fn a_gene_with_a_hole_is_centred_given_its_co_regulators_newest_activity() {
        let edges = [(0, 0), (0, 1), (1, 0)].map(|(gene, tf)| Edge { gene, tf, sign: 1 });
        let genes = arr2(&[[0.0, 1.0, 3.0, f64::NAN], [0.0, 2.0, 1.0, 1.0]]).into_shared();
        let data = &Data::new(Pattern::new(2, 2, &edges).unwrap(), Design::evenly_spaced(4), genes).unwrap();
        let update = Update {
            data,
            constants: &Constants::default(),
            acting: &Acting { in_fit: vec![true; 2], works: vec![0.5; 2], ..Acting::none(data) },
            common: &Common::first(data),
            precision: &[1.0; 2],
            context: &ArcArray2::zeros((2, 4)),
            lags: None,
            revises_hastes: false,
        };
        let co_regulator = [0.0, 0.0, 1.0, 1.0];
        let activities = [Array2::zeros((2, 4)), arr2(&[[0.0; 4], co_regulator])];
        let [before, after] = activities.each_ref().map(|mean| Last {
            mean: mean.view(),
            at_targets: None,
            step: &[1.0; 2],
            scatter: 0.0,
            hastes: None,
            loadings: &[1.0; 3],
        });
        let score = |scorer: &Scorer| scorer.score(0, &scorer.targets(0)).values;
        let mut scorer = Scorer::new(&update, &before);
        let stale = score(&scorer);
        scorer.replace(1, 1.0, &co_regulator, &[]);
        assert_ne!(score(&scorer), stale);
        assert_eq!(score(&scorer), score(&Scorer::new(&update, &after)));
    }
}
