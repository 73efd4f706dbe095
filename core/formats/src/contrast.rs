//! The syntax of a contrast: `COLUMN=A,B`, then perhaps `by COLUMN=C,D`, and any `in COLUMN=E`.

use fepflow_base::Arrays;

use crate::known::key;

/// The remedy for a text that is no contrast.
pub const FORM: &str = "write it as COLUMN=A,B, as in series=treated,control";
/// Stands for each level of a column in turn.
pub const EACH: &str = "*";

/// What a clause does in its contrast.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Compared,
    /// It names the two groups between which the comparison differs, in an interaction.
    By,
    /// It keeps the contrast to the samples of one level.
    Within,
}

impl Role {
    fn word(self) -> &'static str {
        match self {
            Self::Compared => "",
            Self::By => " by ",
            Self::Within => " in ",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Clause<'a> {
    pub role: Role,
    pub column: &'a str,
    /// All that follows `=`.
    pub levels: &'a str,
    /// The contrast before this clause.
    pub preceding: &'a str,
}

impl<'a> Clause<'a> {
    /// Each way to read two levels. A level may hold a comma itself, so there can be several.
    pub fn pairs(&self) -> impl Iterator<Item = [&'a str; 2]> + use<'a> {
        let levels = self.levels;
        levels.match_indices(',').map(move |(comma, _)| [&levels[..comma], &levels[comma + 1..]])
    }
}

/// The clauses in order, or `None` if one has no `=`. A level may hold ` by ` or ` in ` itself, so those begin a clause only
/// before `COLUMN=`, where the column is one word or `is_column`.
pub fn clauses(text: &str, is_column: impl Fn(&str) -> bool) -> Option<Vec<Clause<'_>>> {
    let role_at = |place: usize| {
        [Role::By, Role::Within].into_iter().find(|role| {
            let name = text[place..].strip_prefix(role.word()).and_then(|rest| rest.split_once('='));
            name.is_some_and(|(name, _)| !name.contains([' ', ',']) || is_column(name.trim()))
        })
    };
    let clause = |role: Role, start: usize, end: usize| {
        let (column, levels) = text.get(start + role.word().len()..end)?.split_once('=')?;
        Some(Clause { role, column: column.trim(), levels, preceding: &text[..start] })
    };
    let first_levels = text.find('=')?;
    let mut clauses = Vec::new();
    let mut role = Role::Compared;
    let mut start = 0;
    for (space, _) in text.match_indices(' ').filter(|&(space, _)| space > first_levels) {
        if let Some(next) = role_at(space) {
            clauses.push(clause(role, start, space)?);
            role = next;
            start = space;
        }
    }
    clauses.push(clause(role, start, text.len())?);
    Some(clauses)
}

/// The clauses of one of a result's contrasts. The result has the sample sheet's columns under their names.
pub fn clauses_in_result<'a>(result: &Arrays, text: &'a str) -> Vec<Clause<'a>> {
    let is_column = |name: &str| result.iter().any(|(known, _)| key(known) == key(name));
    clauses(text, is_column).unwrap_or_default()
}

/// The contrast, asked within each level of a column.
pub fn within_each(contrast: &str, column: &str) -> String {
    format!("{contrast}{}{column}={EACH}", Role::Within.word())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_may_hold_the_words_that_begin_a_clause() {
        let text = "arm=grown in air,in vitro by sex=f,m in cell type=T";
        let parts = |is_column: fn(&str) -> bool| {
            let found = clauses(text, is_column).unwrap();
            Vec::from_iter(found.iter().map(|clause| (clause.role, clause.column, clause.levels)))
        };
        let compared = (Role::Compared, "arm", "grown in air,in vitro");
        assert_eq!(
            parts(|name| name == "cell type"),
            [compared, (Role::By, "sex", "f,m"), (Role::Within, "cell type", "T")]
        );
        assert_eq!(parts(|_| false), [compared, (Role::By, "sex", "f,m in cell type=T")]);
        assert_eq!(clauses("treated,control", |_| true), None);
    }
}
