//! Matrices as text for the page: each row is scaled to whole numbers, which are written in base 64.

use base64::prelude::{BASE64_STANDARD, Engine};
use fepflow_base::text;
use rayon::prelude::*;
use serde_json::{Value, json};

/// Larger matrices get one byte for each cell, which is still finer than a plot shows.
const MOST_FOR_TWO_BYTES: usize = 200_000;

/// The significant digits that the page shows, and those of a packed row's lowest value and span.
const DIGITS_SHOWN: usize = 4;
const DIGITS_OF_RANGES: usize = 7;

pub(super) fn rounded(value: f64) -> Value {
    text::rounded(value, DIGITS_SHOWN).into()
}

pub(super) fn pack(rows: impl IndexedParallelIterator<Item = Vec<f64>>, columns: usize) -> Value {
    let bytes = if rows.len() * columns <= MOST_FOR_TWO_BYTES { 2 } else { 1 };
    let (codes, ranges): (Vec<_>, Vec<_>) = rows.with_min_len(32).map(|row| pack_row(&row, bytes)).unzip();
    let codes = BASE64_STANDARD.encode(codes.concat());
    json!({"columns": columns, "bytes": bytes, "ranges": ranges.concat(), "codes": codes})
}

/// A row's codes, and its lowest value and span. The largest code stands for a missing value.
fn pack_row(row: &[f64], bytes: usize) -> (Vec<u8>, [f64; 2]) {
    let missing = (1u32 << (8 * bytes)) - 1;
    let finite = row.iter().filter(|x| x.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    let (low, span) = if low <= high { (low, high - low) } else { (0.0, 0.0) };
    let code = |value: &f64| {
        if value.is_finite() { ((value - low) / span * f64::from(missing - 1) + 0.5) as u32 } else { missing }
    };
    let codes = match bytes {
        1 => row.iter().map(|value| code(value) as u8).collect(),
        _ => row.iter().flat_map(|value| (code(value) as u16).to_le_bytes()).collect(),
    };
    (codes, [low, span].map(|value| text::rounded(value, DIGITS_OF_RANGES)))
}
