//! Matrices as text for the page: each row is scaled to whole numbers, which are written in base 64.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

/// Larger matrices get one byte for each cell, which is still finer than a plot shows.
const MOST_FOR_TWO_BYTES: usize = 200_000;

/// Four significant figures, which is as many as the page shows.
pub(super) fn rounded(value: f64) -> Value {
    format!("{value:.3e}").parse::<f64>().map_or(Value::Null, Value::from)
}

/// The largest code stands for a missing value.
pub(super) fn pack(rows: impl ExactSizeIterator<Item = Vec<f64>>, columns: usize) -> Value {
    let bytes = if rows.len() * columns <= MOST_FOR_TWO_BYTES { 2 } else { 1 };
    let missing = (1u32 << (8 * bytes)) - 1;
    let mut codes = Vec::new();
    let mut ranges = Vec::new();
    for row in rows {
        let (low, high) = row
            .iter()
            .filter(|x| x.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let (low, span) = if low <= high { (low, high - low) } else { (0.0, 0.0) };
        for value in row {
            let code = if value.is_finite() {
                ((value - low) / span * f64::from(missing - 1) + 0.5) as u32
            } else {
                missing
            };
            codes.extend_from_slice(&code.to_le_bytes()[..bytes]);
        }
        ranges.extend([low, span].map(|value| format!("{value:.6e}").parse::<f64>().unwrap_or(0.0)));
    }
    json!({"columns": columns, "bytes": bytes, "ranges": ranges, "codes": BASE64_STANDARD.encode(codes)})
}
