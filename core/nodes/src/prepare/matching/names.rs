//! Looks ids up exactly, or failing that, ignoring case where that is unambiguous.

use std::collections::HashMap;

pub struct Names<'a> {
    exact: HashMap<&'a str, usize>,
    /// `None` where two ids differ by case alone.
    folded: HashMap<String, Option<&'a str>>,
}

impl<'a> Names<'a> {
    /// A repeated id stands for its first place.
    pub fn new(ids: impl IntoIterator<Item = &'a String>) -> Self {
        let mut names = Self { exact: HashMap::new(), folded: HashMap::new() };
        for (index, id) in ids.into_iter().enumerate() {
            if *names.exact.entry(id).or_insert(index) == index {
                names.folded.entry(id.to_lowercase()).and_modify(|known| *known = None).or_insert(Some(id));
            }
        }
        names
    }

    pub fn exact(&self, id: &str) -> Option<usize> {
        self.exact.get(id).copied()
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.exact(id).or_else(|| self.exact((*self.folded.get(&id.to_lowercase())?)?))
    }

    /// How many of these ids it has.
    pub fn matches(&self, ids: &[String]) -> usize {
        ids.iter().filter(|id| self.find(id).is_some()).count()
    }
}
