//! Phrases for messages.

/// The candidate closest to `word`, if it is close enough to be a slip of the hand.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= (word.chars().count() / 3).max(1))
        .min()
        .map(|(_, candidate)| candidate)
}

/// "did you mean `x`?", or the choices when none is close.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    match nearest(word, candidates.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if candidates.is_empty() => "there are none to choose from".into(),
        None => format!("choose from {}", some_of(&candidates, 16)),
    }
}

/// The first `most` names from a file, each [`clipped`], and how many more there are.
pub fn some_of(items: &[impl AsRef<str>], most: usize) -> String {
    listed(items, most, clipped)
}

/// The first `most` phrases in full, and how many more there are.
pub fn some_phrases(items: &[impl AsRef<str>], most: usize) -> String {
    listed(items, most, str::to_string)
}

fn listed(items: &[impl AsRef<str>], most: usize, show: fn(&str) -> String) -> String {
    let shown: Vec<String> = items.iter().take(most).map(|item| show(item.as_ref())).collect();
    match items.len().saturating_sub(most) {
        0 => shown.join(", "),
        rest => format!("{} and {} more", shown.join(", "), grouped(rest)),
    }
}

/// Text from a file, cut to a length and stripped of the control characters that a terminal obeys.
pub fn clipped(text: &str) -> String {
    let mut shown: String = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(60).is_some() {
        shown.push_str("...");
    }
    shown
}

/// A number with commas between its thousands.
pub fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// "1 gene" or "1,388 genes".
pub fn count(number: usize, noun: &str) -> String {
    let plural = if number == 1 || noun.ends_with("series") { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
}

/// To this many significant digits, or to a whole number if that has more.
pub fn rounded(value: f64, digits: usize) -> f64 {
    /// The powers of ten that are exact as `f64`, so that dividing by one gives the nearest number to the decimal.
    const POWERS: [f64; 23] = [
        1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17,
        1e18, 1e19, 1e20, 1e21, 1e22,
    ];
    if !value.is_normal() {
        return value;
    }
    match POWERS.iter().find(|&power| value.abs() * power >= POWERS[digits - 1]) {
        Some(power) => (value * power).round() / power,
        None => format!("{value:.0$e}", digits - 1).parse().unwrap_or(value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_close() {
        assert_eq!(suggest("dampng", ["from", "damping"]), "did you mean `damping`?");
        assert_eq!(suggest("colour", ["from", "damping"]), "choose from from, damping");
    }

    #[test]
    fn counts_read_as_prose() {
        assert_eq!(count(1_002_003, "gene"), "1,002,003 genes");
        assert_eq!(count(1, "gene"), "1 gene");
        assert_eq!(some_of(&["a", "b", "c"], 2), "a, b and 1 more");
    }

    #[test]
    fn rounding_keeps_six_digits_at_any_size() {
        for power in -320..5 {
            let value = -1.234_567_89 * 10f64.powi(power);
            let expected: f64 = format!("{value:.5e}").parse().unwrap();
            assert_eq!(rounded(value, 6), if value.is_normal() { expected } else { value });
        }
        assert_eq!([rounded(0.0, 6), rounded(12_345_678.9, 6)], [0.0, 12_345_679.0]);
    }
}
