//! Numbers as sentences have them.

use fepflow_base::text::rounded;
use fepflow_model::standard::ACTS;

/// To two decimals. One that falls short of [`ACTS`] is never rounded up to it.
pub fn probability(p: f64) -> String {
    format!("{:.2}", if p < ACTS { p.min(ACTS - 0.01) } else { p })
}

/// Far beyond the decoys a q-value is an extrapolation, so its digits are not shown.
pub fn q_value(q: f64) -> String {
    if q < 1e-4 { "q < 0.0001".into() } else { format!("q = {}", rounded(q, 2)) }
}

/// "+1.2 (+0.9 to +1.5)", with as many decimals as show the interval's width.
pub fn change([value, low, high]: [f64; 3]) -> String {
    let decimals = if high > low { (1.5 - (high - low).log10()).clamp(0.0, 6.0) as usize } else { 2 };
    format!("{value:+.decimals$} ({low:+.decimals$} to {high:+.decimals$})")
}

pub fn moment(time: f64, unit: &str) -> String {
    format!("{} {unit}", rounded(time, 3)).trim_end().into()
}

/// The decimals that show the width of an interval of time.
pub fn decimals(width: f64) -> usize {
    if width >= 10.0 { 0 } else { (1.0 - width.log10()).clamp(1.0, 6.0) as usize }
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_probability_stays_on_its_side_of_the_verdict() {
        assert_eq!([0.8999, 0.9, 0.996, 0.5].map(probability), ["0.89", "0.90", "1.00", "0.50"]);
    }
}
