//! What the values of expression look like: counts, logs or ratios. A few odd values do not change the verdict.

use fepflow_base::remark::Remark;
use fepflow_model::numeric::median;
use ndarray::{ArcArray2, ArrayView1, Axis, aview1};

use crate::messages::Study;

/// Evenly spaced genes stand for all where there are more cells than this.
const MOST_CELLS: usize = 100_000;
/// No log₂ of a count or an intensity is larger.
pub const LARGEST_LOG: f64 = 30.0;
/// Logs whose median is above this are of amounts, and not of ratios.
pub(super) const ABSOLUTE_LOGS: f64 = 2.0;
/// Beyond this, values are no logs whatever their spread.
const PLAINLY_LINEAR: f64 = 100.0;
/// The share of genes whose usual value lies within twofold of 1, in a table of ratios.
const NEAR_ONE: f64 = 0.8;
/// The share of values that may be out of place, as after a correction for batches or a slip in one cell.
pub(super) const FEW: f64 = 0.05;
/// With fewer values than this, a gap around 0 may be chance.
const FEWEST_FOLDS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// Counts, TPM or intensities, with the largest.
    Linear(f64),
    /// Fold changes that have not been logged.
    Ratios,
    /// Fold changes that have not been logged, with a halving written as −2.
    SignedFolds,
    /// Logs, with the largest.
    Logs(f64),
    Unclear,
}

/// Where some values lie.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Spread {
    /// The share below 0.
    pub negative: f64,
    pub middle: f64,
    /// The size that only [`FEW`] exceed.
    pub high: f64,
}

impl Spread {
    pub fn of(values: ArrayView1<f64>) -> Self {
        let present = || values.iter().copied().filter(|y| !y.is_nan());
        let mut sizes = Vec::from_iter(present().map(f64::abs));
        let Some(middle) = median(present()) else { return Self::default() };
        let place = ((1.0 - FEW) * (sizes.len() - 1) as f64) as usize;
        let high = *sizes.select_nth_unstable_by(place, f64::total_cmp).1;
        Self { negative: present().filter(|&y| y < 0.0).count() as f64 / sizes.len() as f64, middle, high }
    }
}

pub(super) fn of(expression: &ArcArray2<f64>) -> Scale {
    let sampled = expression.slice(ndarray::s![..;1 + expression.len() / MOST_CELLS, ..]);
    let cells = Vec::from_iter(sampled.iter().copied().filter(|y| !y.is_nan()));
    let Spread { negative, middle, .. } = Spread::of(aview1(&cells));
    let most = cells.iter().copied().fold(f64::MIN, f64::max);
    // One sample on another scale is a fault of that sample, and one gene likewise.
    let is_large = |y: f64| y.abs() > PLAINLY_LINEAR.min(LARGEST_LOG.max(10.0 * middle));
    let large_samples =
        sampled.columns().into_iter().filter(|sample| sample.iter().any(|y| y.abs() > LARGEST_LOG)).count();
    let large_genes = sampled.rows().into_iter().filter(|gene| gene.iter().any(|&y| is_large(y))).count();
    let is_linear =
        2 * large_samples > sampled.ncols() && (large_genes > 2 || 4 * large_genes > sampled.nrows());
    let are_near_one = || {
        let usual = Vec::from_iter(
            sampled.rows().into_iter().filter_map(|row| median(row.iter().copied().filter(|y| !y.is_nan()))),
        );
        usual.iter().filter(|usual| (0.5..=2.0).contains(*usual)).count() as f64
            >= NEAR_ONE * usual.len() as f64
    };
    let has_fractions = cells.iter().any(|y| y.fract() != 0.0);
    match () {
        () if cells.iter().all(|&y| y > 0.0) && (0.8..1.25).contains(&middle) && are_near_one() => {
            Scale::Ratios
        }
        () if negative > FEW
            && has_fractions
            && cells.len() >= FEWEST_FOLDS
            && cells.iter().all(|y| y.abs() >= 1.0)
            && cells.iter().any(|y| y.abs() < 1.2) =>
        {
            Scale::SignedFolds
        }
        () if is_linear => Scale::Linear(most),
        () if most < LARGEST_LOG && has_fractions => Scale::Logs(most),
        () => Scale::Unclear,
    }
}

/// What is wrong with the scale of a study that should be in logs by now.
pub fn warning(study: &Study) -> Option<Remark> {
    let given: ArcArray2<f64> = if study.changes {
        study.expression.select(Axis(1), &study.given_order()).into()
    } else {
        study.expression.clone()
    };
    let are_levels = || {
        let Spread { negative, middle, .. } = Spread::of(aview1(&Vec::from_iter(given.iter().copied())));
        middle > 0.0
            && given.len() >= FEWEST_FOLDS
            && (negative == 0.0 || (negative < FEW && middle > ABSOLUTE_LOGS))
    };
    Some(match of(&given) {
        Scale::Linear(most) if !study.changes => Remark::warning(
            "not-logs",
            format!("expression reaches {most:.0}, so its scale looks like that of raw counts or TPM where logs are expected"),
            "for counts add --set median_ratios=true, or --counts (normalise.log_cpm), and for TPM --set log2=true (normalise.log2)",
        )
        .with_flags(if are_counts(&given) { &["--counts"][..] } else { &["--set", "log2=true"] }),
        Scale::Ratios => Remark::warning(
            "ratios",
            "expression is positive and centres on 1, so its scale looks like that of linear fold changes where logs are expected",
            "add --set log2=true --set log2.pseudocount=0",
        )
        .setting("log2=true")
        .setting("log2.pseudocount=0"),
        Scale::SignedFolds => Remark::warning(
            "signed-folds",
            "no value lies between -1 and 1, so the scale looks like that of signed fold changes, in which a halving is -2, where logs are expected",
            "add --set signed_folds=true",
        )
        .setting("signed_folds=true"),
        _ if study.changes && are_levels() => Remark::warning(
            "not-changes",
            "hardly any value is negative, so they look like levels of expression and not changes against a control",
            "leave out --changes, or give the changes of all genes, both up and down",
        ),
        _ => return None,
    })
}

/// Whether the values are whole numbers, and none is negative.
pub(super) fn are_counts(expression: &ArcArray2<f64>) -> bool {
    expression.iter().all(|&y| y.is_nan() || (y >= 0.0 && y.fract() == 0.0))
}
