//! The one module that touches the YAML parser, and guards its weak points: byte-order marks,
//! repeated keys, aliases that expand without end, `.nan`, and values with no position.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use fepflow_base::{Error, Result};
use saphyr_parser::{Event, Parser};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

const MOST_BYTES: usize = 1 << 20;
/// Aliases may expand a file to this size, counting a value as 16 bytes.
const MOST_EXPANDED_BYTES: usize = 8 << 20;
/// The parser takes quadratic time in the depth of brackets.
const MOST_BRACKETS: usize = 200;
/// The bundled texts that are kept once parsed. A Python session can add any number of its own.
const MOST_KEPT: usize = 64;

/// The keys and list indices that lead to a value.
pub type Place = Vec<String>;

/// Something wrong at one place in a document.
#[derive(Debug, Clone, PartialEq)]
pub struct Flaw {
    pub place: Place,
    pub message: String,
}

impl Flaw {
    pub fn new(place: &[impl AsRef<str>], message: impl Into<String>) -> Self {
        Self { place: place.iter().map(|key| key.as_ref().into()).collect(), message: message.into() }
    }
}

/// A parsed file that can say which line a value came from.
#[derive(Debug, Clone)]
pub struct Document {
    pub name: String,
    pub value: Value,
    /// Repeated keys and numbers that are not finite, as finished messages.
    pub faults: Vec<String>,
    text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let file = std::fs::File::open(path).map(|file| file.take(MOST_BYTES as u64 + 1));
        file.and_then(|mut file| file.read_to_end(&mut bytes))
            .map_err(|cause| Error::reading(path, &cause))?;
        let name = path.display().to_string();
        if bytes.len() > MOST_BYTES {
            return Err(Error::pipeline(
                "it is over 1 MB, the limit for YAML; keep data in files of its own",
            )
            .at(name));
        }
        let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
        Self::parse(&name, &if damaged { encoding_rs::WINDOWS_1252.decode(&bytes).0 } else { text })
    }

    /// A text that the program holds is parsed only once, since a batch loads it for every job.
    pub(crate) fn bundled(name: &str, text: &'static str) -> Result<Self> {
        static PARSED: Mutex<Vec<Document>> = Mutex::new(Vec::new());
        let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = parsed.iter().find(|known| known.name == name && known.text == text) {
            return Ok(known.clone());
        }
        let document = Self::parse(name, text)?;
        if parsed.len() < MOST_KEPT {
            parsed.push(document.clone());
        }
        Ok(document)
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let mut depth = 0usize;
        for byte in text.bytes() {
            depth = (depth + usize::from(b"[{".contains(&byte)))
                .saturating_sub(usize::from(b"]}".contains(&byte)));
            if depth > MOST_BRACKETS {
                return Err(Error::pipeline("its brackets nest too deeply; close those left open").at(name));
            }
        }
        let budget = Cell::new(MOST_EXPANDED_BYTES);
        let flaws = RefCell::default();
        let reader = Reader { budget: &budget, flaws: &flaws, place: &RefCell::default() };
        let value = reader.deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|cause| {
            let place = cause.location().map_or(name.into(), |at| format!("{name}:{}", at.line()));
            let cause = cause.to_string();
            if budget.get() == 0 || cause.contains("limit exceeded") {
                return Error::pipeline("its aliases or nesting expand too far; write the values out")
                    .at(place);
            }
            Error::pipeline(format!("this is not valid YAML: {cause}; check its indents, colons and quotes"))
                .at(place)
        })?;
        let mut document = Self { name: name.into(), value, faults: Vec::new(), text: text.into() };
        for (flaw, skipped) in flaws.into_inner().into_iter().take(50) {
            let place = document.position(&flaw.place, skipped);
            document.faults.push(format!("{place}: {}: {}", flaw.place.join("."), flaw.message));
        }
        Ok(document)
    }

    /// A document that no file holds, such as a flag. Its name is its whole position.
    pub fn of_value(name: &str, value: Value) -> Self {
        Self { name: name.into(), value, faults: Vec::new(), text: String::new() }
    }

    /// How many keys of `place` this document has.
    pub fn depth(&self, place: &[String]) -> usize {
        let step = |value: &mut &Value, key: &String| {
            *value = value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?))?;
            Some(())
        };
        place.iter().scan(&self.value, step).count()
    }

    /// "file:line" for as much of `place` as the file has.
    pub fn locate(&self, place: &[String]) -> String {
        self.position(&place[..self.depth(place)], 0)
    }

    /// "file:line" for a place, after `skipped` earlier keys of the same name. A place inside an alias gets the alias's.
    fn position(&self, place: &[String], skipped: usize) -> String {
        let lines = lines(&self.text);
        let line = (1..=place.len())
            .rev()
            .find_map(|depth| lines.iter().filter(|(path, _)| *path == place[..depth]).nth(skipped));
        line.map_or(self.name.clone(), |(_, line)| format!("{}:{line}", self.name))
    }
}

pub fn to_string(value: &Value) -> String {
    serde_yaml::to_string(value).expect("JSON values are YAML")
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    budget: &'a Cell<usize>,
    /// Each with the number of earlier keys of the same name.
    flaws: &'a RefCell<Vec<(Flaw, usize)>>,
    place: &'a RefCell<Place>,
}

impl Reader<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> std::result::Result<(), E> {
        self.budget.set(self.budget.get().saturating_sub(bytes));
        if self.budget.get() == 0 { Err(E::custom("too large")) } else { Ok(()) }
    }

    fn flaw(self, message: &str, skipped: usize) {
        self.flaws.borrow_mut().push((Flaw::new(&self.place.borrow(), message), skipped));
    }

    fn inside<T>(self, key: &str, read: impl FnOnce() -> T) -> T {
        self.place.borrow_mut().push(key.into());
        let value = read();
        self.place.borrow_mut().pop();
        value
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<Value, D::Error> {
        self.spend(16)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! plain_values {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, value: $type) -> std::result::Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, text, a list or a map, with no tag")
    }

    plain_values!(visit_bool: bool, visit_i64: i64, visit_u64: u64);

    fn visit_unit<E: de::Error>(self) -> std::result::Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> std::result::Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> std::result::Result<Value, E> {
        if !value.is_finite() {
            self.flaw(&format!("{value} is not allowed; give a finite number"), 0);
        }
        Ok(value.into())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<Value, E> {
        self.spend(text.len()).map(|()| text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = self.inside(&list.len().to_string(), || items.next_element_seed(self))? {
            list.push(item);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> std::result::Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            self.spend(key.len())?;
            if map.contains_key(&key) {
                self.inside(&key, || self.flaw("this key is repeated; keep one of them", 1));
            }
            let value = self.inside(&key, || entries.next_value_seed(self))?;
            map.insert(key, value);
        }
        // YAML's merge key.
        if let Some(Value::Object(shared)) = map.get("<<").cloned() {
            map.shift_remove("<<");
            shared.into_iter().for_each(|(key, value)| _ = map.entry(key).or_insert(value));
        }
        Ok(map.into())
    }
}

/// The line of every key and list item, in the order of the text. serde gives no positions, so they come from events.
fn lines(text: &str) -> Vec<(Place, usize)> {
    enum Open {
        List { items: usize },
        Map { key: Option<String> },
    }
    let mut found = Vec::new();
    // Each open list or map, with its own place.
    let mut open: Vec<(Open, Place)> = Vec::new();
    for (event, span) in Parser::new_from_str(text).map_while(std::result::Result::ok) {
        let inside = |outer: &Place, key: String| [&outer[..], &[key]].concat();
        let place = match (&event, open.last_mut()) {
            (Event::SequenceEnd | Event::MappingEnd, _) => {
                open.pop();
                continue;
            }
            (_, None) => Place::new(),
            (Event::Scalar(text, ..), Some((Open::Map { key: key @ None }, outer))) => {
                found.push((inside(outer, text.to_string()), span.start.line()));
                *key = Some(text.to_string());
                continue;
            }
            (_, Some((Open::Map { key }, outer))) => inside(outer, key.take().unwrap_or_default()),
            (_, Some((Open::List { items }, outer))) => {
                let place = inside(outer, items.to_string());
                found.push((place.clone(), span.start.line()));
                *items += 1;
                place
            }
        };
        match event {
            Event::SequenceStart(..) => open.push((Open::List { items: 0 }, place)),
            Event::MappingStart(..) => open.push((Open::Map { key: None }, place)),
            _ => {}
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_found_by_line() {
        let document = Document::parse("f", "a:\n  b: 1\n  c:\n    - x\n    - {d: 2}\n").unwrap();
        let locate = |place: &str| document.locate(&place.split('.').map(String::from).collect::<Vec<_>>());
        assert_eq!(["a.b", "a.c.0", "a.c.1.d", "a.c.7", "z"].map(locate), ["f:2", "f:4", "f:5", "f:3", "f"]);
    }

    #[test]
    fn repeated_keys_and_nan_are_faults() {
        let faults = Document::parse("f", "a: 1\nb: .nan\na: 2\n").unwrap().faults;
        assert!(
            faults[0].starts_with("f:2: b: NaN") && faults[1].starts_with("f:3: a: this key is repeated")
        );
    }

    #[test]
    fn wide_and_deep_aliases_are_refused() {
        let wide = format!("a: &a [{}]\nb: [{}]", "1,".repeat(20_000), "*a,".repeat(20_000));
        let level = |n: usize| format!("l{}: &l{} [{}]\n", n + 1, n + 1, format!("*l{n},").repeat(9));
        for text in [wide, format!("l0: &l0 x\n{}", (0..12).map(level).collect::<String>())] {
            assert!(Document::parse("f", &text).unwrap_err().message.contains("aliases"));
        }
    }
}
