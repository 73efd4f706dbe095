//! Looks ids up exactly, or failing that, ignoring case where that is unambiguous.

use std::sync::OnceLock;

use foldhash::{HashMap, HashMapExt};

pub struct Names<'a> {
    exact: HashMap<&'a str, usize>,
    /// By the id in lower case, and `None` where two ids differ by case alone. It is made when an id is first missed.
    folded: OnceLock<HashMap<String, Option<usize>>>,
}

impl<'a> Names<'a> {
    /// A repeated id stands for its first place.
    pub fn new(ids: impl IntoIterator<Item = &'a String>) -> Self {
        let ids = ids.into_iter();
        let mut exact = HashMap::with_capacity(ids.size_hint().0);
        for (index, id) in ids.enumerate() {
            exact.entry(id.as_str()).or_insert(index);
        }
        Self { exact, folded: OnceLock::new() }
    }

    pub fn exact(&self, id: &str) -> Option<usize> {
        self.exact.get(id).copied()
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.exact(id).or_else(|| *self.folded.get_or_init(|| self.fold()).get(&id.to_lowercase())?)
    }

    fn fold(&self) -> HashMap<String, Option<usize>> {
        let mut folded = HashMap::with_capacity(self.exact.len());
        for (id, &index) in &self.exact {
            folded.entry(id.to_lowercase()).and_modify(|known| *known = None).or_insert(Some(index));
        }
        folded
    }

    pub fn find_all(&self, ids: &[String]) -> Vec<Option<usize>> {
        ids.iter().map(|id| self.find(id)).collect()
    }

    /// How many of these ids it has.
    pub fn matches(&self, ids: &[String]) -> usize {
        ids.iter().filter(|id| self.find(id).is_some()).count()
    }
}

/// The distinct ids in order, and the place among them of each id that was given.
pub(super) fn numbered<'a>(ids: impl Iterator<Item = &'a str>) -> (Vec<&'a str>, Vec<usize>) {
    let mut first_seen = HashMap::<&str, usize>::new();
    let numbers = Vec::from_iter(ids.map(|id| {
        let next = first_seen.len();
        *first_seen.entry(id).or_insert(next)
    }));
    let mut distinct = Vec::from_iter(first_seen);
    distinct.sort_unstable();
    let mut places = vec![0; distinct.len()];
    distinct.iter().enumerate().for_each(|(place, &(_, number))| places[number] = place);
    (
        distinct.into_iter().map(|(id, _)| id).collect(),
        numbers.into_iter().map(|number| places[number]).collect(),
    )
}
