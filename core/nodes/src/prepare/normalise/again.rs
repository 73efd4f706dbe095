//! Gives new data what the normalisers gave a fitted study.

use fepflow_base::{Error, Result};

use super::rows::Part;
use super::{levels, logs};
use crate::messages::{Affine, Normalising, Step, Study};

/// The study must have the rows of the fitted one.
pub fn normalise_again(study: &mut Study, part: Part, record: &Normalising) -> Result<()> {
    let has_negative = part.of(study).iter().any(|&value| value < 0.0);
    let untaken = |_| {
        let cause = if has_negative {
            "they have negative values, as logs do"
        } else {
            "they have values, such as 0, that it cannot take"
        };
        Error::data(format!(
            "the new data must be normalised as the fitted data were, but {cause}; give them in the same units"
        ))
    };
    for &step in &record.steps {
        match step {
            Step::LogCpm => logs::log_cpm(study, "log2").map_err(untaken)?,
            Step::MedianRatios => logs::median_ratios(study, "log2").map_err(untaken)?,
            Step::SignedFolds => logs::signed_folds(study).map_err(untaken)?,
            Step::Log2(pseudocount) => logs::log2(study, part, pseudocount, "log2").map_err(untaken)?,
            Step::FirstTime => levels::relative_to_first_time(study, part).map_err(untaken)?,
            Step::CentreSeries => levels::centre_series(study, part),
            Step::Other => {
                return Err(Error::data(
                    "the fit's normalising cannot be repeated on new data; fit again, with the logarithms before the other normalisers",
                ));
            }
        }
    }
    for (at, mut row) in part.of(study).rows_mut().into_iter().enumerate() {
        let Affine { offset, scale } = record.of_row(at);
        row.mapv_inplace(|value| (value - offset) / scale);
    }
    Ok(())
}
