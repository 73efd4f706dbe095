//! What the normalisers have done to a study, so that new data can be given the same.

use fepflow_base::{Array, Arrays};

use super::columns::picked;

/// The text that lists the steps, one to a line, as in `inputs: log2 0`.
const STEPS: &str = "normalising";

/// A step that needs nothing from the study that it was first taken on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    LogCpm,
    MedianRatios,
    SignedFolds,
    /// With its pseudocount.
    Log2(f64),
    FirstTime,
    CentreSeries,
    /// One that cannot be taken again: a logarithm of values that had been shifted.
    Other,
}

/// What makes a value (value − offset) / scale.
#[derive(Debug, Clone, Copy)]
pub struct Affine {
    pub offset: f64,
    pub scale: f64,
}

impl Affine {
    const NONE: Self = Self::less(0.0);

    pub const fn less(offset: f64) -> Self {
        Self { offset, scale: 1.0 }
    }
}

/// A row was given its `steps`, and then became (value − offset) / scale.
#[derive(Debug, Clone, Default)]
pub struct Normalising {
    pub steps: Vec<Step>,
    /// By row. It is empty if no row has any.
    pub affine: Vec<Affine>,
}

impl Step {
    fn text(self) -> String {
        match self {
            Self::LogCpm => "log_cpm".into(),
            Self::MedianRatios => "median_ratios".into(),
            Self::SignedFolds => "signed_folds".into(),
            Self::Log2(pseudocount) => format!("log2 {pseudocount}"),
            Self::FirstTime => "first_time".into(),
            Self::CentreSeries => "centre_series".into(),
            Self::Other => "other".into(),
        }
    }

    fn of_text(text: &str) -> Self {
        let log2 = text.strip_prefix("log2 ").and_then(|number| number.parse().ok()).map(Self::Log2);
        [Self::LogCpm, Self::MedianRatios, Self::SignedFolds, Self::FirstTime, Self::CentreSeries]
            .into_iter()
            .chain(log2)
            .find(|step| step.text() == text)
            .unwrap_or(Self::Other)
    }
}

impl Normalising {
    pub fn began_as_counts(&self) -> bool {
        matches!(self.steps.first(), Some(Step::LogCpm | Step::MedianRatios))
    }

    /// The values are still log₂(counts per million + 1).
    pub fn are_log_counts(&self) -> bool {
        self.began_as_counts() && self.steps.len() == 1 && self.affine.is_empty()
    }

    pub fn take(&mut self, step: Step) {
        match step {
            // A level is taken from within each series, so any earlier offset cancels.
            Step::FirstTime | Step::CentreSeries => {
                self.affine.iter_mut().for_each(|affine| affine.offset = 0.0)
            }
            _ if !self.affine.is_empty() => return self.steps.push(Step::Other),
            _ => {}
        }
        self.steps.push(step);
    }

    /// Records that each row has now become (value − offset) / scale.
    pub fn shift(&mut self, by_row: &[Affine]) {
        self.affine.resize(by_row.len(), Affine::NONE);
        for (Affine { offset, scale }, new) in self.affine.iter_mut().zip(by_row) {
            // A row with no values has no offset.
            *offset += if new.offset.is_finite() { *scale * new.offset } else { 0.0 };
            *scale *= new.scale;
        }
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        if !self.affine.is_empty() {
            self.affine = picked(&self.affine, rows);
        }
    }

    pub fn of_row(&self, row: usize) -> Affine {
        self.affine.get(row).copied().unwrap_or(Affine::NONE)
    }

    /// What one value of a row would become, if that does not depend on the others.
    pub fn of_value(&self, row: usize, value: f64) -> Option<f64> {
        let take = |value: f64, step: &Step| {
            if let Step::Log2(pseudocount) = step { Some((value + pseudocount).log2()) } else { None }
        };
        let Affine { offset, scale } = self.of_row(row);
        Some((self.steps.iter().try_fold(value, take)? - offset) / scale).filter(|scaled| scaled.is_finite())
    }

    /// The normalising of the genes and that of the inputs, from a message or from a flattened file.
    pub fn read(arrays: &Arrays) -> [Self; 2] {
        let text: String = arrays.scalar(STEPS).or(arrays.scalar(&format!("@{STEPS}"))).unwrap_or_default();
        PARTS.map(|(part, axis)| {
            let steps = text.lines().filter_map(|line| line.strip_prefix(part)?.strip_prefix(": "));
            let [offsets, scales] = ["offset", "scale"]
                .map(|name| arrays.slice::<f64>(&format!("{axis}_{name}")).unwrap_or_default());
            Self {
                steps: steps.map(Step::of_text).collect(),
                affine: offsets
                    .iter()
                    .zip(scales)
                    .map(|(&offset, &scale)| Affine { offset, scale })
                    .collect(),
            }
        })
    }

    /// The inverse of [`Normalising::read`]. In a file, the steps are an attribute.
    pub fn arrays(both: &[Self; 2], is_file: bool) -> Arrays {
        let mut arrays = Arrays::new();
        let mut lines = Vec::new();
        for (normalising, (part, axis)) in both.iter().zip(PARTS) {
            lines.extend(normalising.steps.iter().map(|step| format!("{part}: {}", step.text())));
            let rows = &normalising.affine;
            if !rows.is_empty() {
                arrays.insert(
                    &format!("{axis}_offset"),
                    Array::vector(axis, rows.iter().map(|row| row.offset)),
                );
                arrays
                    .insert(&format!("{axis}_scale"), Array::vector(axis, rows.iter().map(|row| row.scale)));
            }
        }
        let name = if is_file { format!("@{STEPS}") } else { STEPS.into() };
        arrays.extend((!lines.is_empty()).then(|| (name, Array::scalar(lines.join("\n")))));
        arrays
    }
}

/// What is normalised, with the axis of its rows.
const PARTS: [(&str, &str); 2] = [("expression", "gene"), ("inputs", "input")];

/// An input that is less than this share of its range beyond it is only rounded.
pub const ROUNDING: f64 = 1e-6;

/// Holds inputs that are on their fitted scale within 0 and 1, and gives those that went beyond.
pub fn hold_within_range(inputs: &mut ndarray::Array2<f64>) -> Vec<usize> {
    let is_beyond =
        |&input: &usize| inputs.row(input).iter().any(|x| !(-ROUNDING..=1.0 + ROUNDING).contains(x));
    let beyond = Vec::from_iter((0..inputs.nrows()).filter(is_beyond));
    inputs.mapv_inplace(|x| x.clamp(0.0, 1.0));
    beyond
}
