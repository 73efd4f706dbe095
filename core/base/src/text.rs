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
}
