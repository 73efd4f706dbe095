//! Marks that may part the thousands of a number, as in `1,440`.

/// Whether `mark` could be parting the thousands of a whole number.
pub(crate) fn groups_thousands(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0'));
    first && text.contains(mark) && groups.all(|group| group.len() == 3 && digits(group))
}

/// The first of these texts whose number may have `mark` between its thousands, unless another shows it to be a decimal mark.
pub(crate) fn may_group_thousands(texts: &[impl AsRef<str>], mark: char) -> Option<usize> {
    let numbers =
        Vec::from_iter(texts.iter().map(|text| text.as_ref().trim_matches(|c: char| !c.is_ascii_digit())));
    let is_decimal = numbers.iter().any(|number| number.contains(mark) && !groups_thousands(number, mark));
    numbers.iter().position(|number| groups_thousands(number, mark)).filter(|_| !is_decimal)
}
