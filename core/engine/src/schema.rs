//! Checks values against the part of JSON Schema that settings use, in words for people.

use fepflow_base::text::{clipped, suggest};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value};

use crate::yaml::{Flaw, Place};

/// The schema of a type, with everything that is not recursive written in place.
pub fn of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// A schema's description, on one line.
pub fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn list(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

fn alternatives(schema: &Value) -> impl Iterator<Item = &Value> {
    list(&schema["oneOf"]).iter().chain(list(&schema["anyOf"]))
}

/// The words that a schema allows, if it lists them, each with its help.
pub fn choices(schema: &Value) -> Vec<(&str, String)> {
    let listed = list(&schema["enum"]).iter().chain(list(&schema["const"])).filter_map(Value::as_str);
    let help = if schema["const"].is_null() { String::new() } else { description(schema) };
    listed.map(|word| (word, help.clone())).chain(alternatives(schema).flat_map(choices)).collect()
}

/// What a schema allows, as in "a number above 0".
pub fn expectation(schema: &Value) -> String {
    let words: Vec<&str> = choices(schema).into_iter().map(|(word, _)| word).collect();
    if !words.is_empty() {
        return format!("one of {}", words.join(", "));
    }
    let types = list(&schema["type"]).iter().filter_map(|name| match name.as_str()? {
        "string" if schema["format"] == "path" => Some("a path"),
        "string" => Some("text"),
        "number" => Some("a number"),
        "integer" => Some("a whole number"),
        "boolean" => Some("true or false"),
        "array" => Some("a list"),
        "object" => Some("a map"),
        _ => None,
    });
    let mut types: Vec<String> =
        types.map(String::from).chain(alternatives(schema).map(expectation)).collect();
    types.retain(|name| !name.is_empty());
    let bounds: Vec<String> = BOUNDS
        .iter()
        .filter_map(|(key, words, _)| Some(format!(" {words} {}", schema[key].as_f64()?)))
        .collect();
    types.join(" or ") + &bounds.join(" and")
}

type Holds = fn(&f64, &f64) -> bool;
const BOUNDS: [(&str, &str, Holds); 4] = [
    ("minimum", "of at least", f64::ge),
    ("exclusiveMinimum", "above", f64::gt),
    ("maximum", "up to", f64::le),
    ("exclusiveMaximum", "below", f64::lt),
];

/// Checks `value`, fills in defaults, and removes whatever is wrong so that checking can go on.
/// A null in a map counts as not given. Places in `flaws` begin with `place`.
pub fn check(schema: &Value, value: &mut Value, place: &[String], flaws: &mut Vec<Flaw>) {
    if !(Checker { root: schema, place: place.to_vec(), flaws }).admit(schema, value) {
        *value = Value::Null;
    }
}

struct Checker<'a> {
    root: &'a Value,
    place: Place,
    flaws: &'a mut Vec<Flaw>,
}

impl<'a> Checker<'a> {
    fn resolved(&self, schema: &'a Value) -> &'a Value {
        let reference = schema["$ref"].as_str().or(schema["allOf"][0]["$ref"].as_str());
        reference.and_then(|reference| self.root.pointer(reference.strip_prefix('#')?)).unwrap_or(schema)
    }

    fn refuse(&mut self, message: String) -> bool {
        self.flaws.push(Flaw::new(&self.place, message));
        false
    }

    fn admit_at(&mut self, key: &str, schema: &'a Value, value: &mut Value) -> bool {
        self.place.push(key.into());
        let admitted = self.admit(schema, value);
        self.place.pop();
        admitted
    }

    fn has_type(&self, schema: &'a Value, value: &Value) -> bool {
        let schema = self.resolved(schema);
        let is = |name: &Value| match name.as_str().unwrap_or_default() {
            "string" => value.is_string(),
            "number" => value.is_number(),
            "integer" => value.is_i64() || value.is_u64(),
            "boolean" => value.is_boolean(),
            "array" => value.is_array(),
            "object" => value.is_object(),
            _ => value.is_null(),
        };
        match alternatives(schema).next() {
            Some(_) => alternatives(schema).any(|schema| self.has_type(schema, value)),
            None => schema["type"].is_null() || list(&schema["type"]).iter().any(is),
        }
    }

    fn admit(&mut self, schema: &'a Value, value: &mut Value) -> bool {
        let schema = self.resolved(schema);
        let shown = |value: &Value| clipped(&value.as_str().map_or_else(|| value.to_string(), String::from));
        if !self.has_type(schema, value) {
            // YAML cannot tell 1e3 from a count, 2019 from a sheet's name, or one item from a list of one.
            let whole =
                value.as_f64().filter(|x| x.fract() == 0.0 && x.abs() < 1e15).map(|x| Value::from(x as i64));
            let readings =
                [whole, value.is_number().then(|| shown(value).into()), Some(vec![value.clone()].into())];
            match readings.into_iter().flatten().find(|reading| self.has_type(schema, reading)) {
                Some(reading) => *value = reading,
                None => return self.refuse(format!("`{}` is not {}", shown(value), expectation(schema))),
            }
        }
        let words: Vec<&str> = choices(schema).into_iter().map(|(word, _)| word).collect();
        if let Some(word) = value.as_str().filter(|_| !words.is_empty()) {
            return words.contains(&word)
                || self.refuse(format!("`{}` is not a choice; {}", clipped(word), suggest(word, words)));
        }
        if let Some(fitting) = alternatives(schema).find(|schema| self.has_type(schema, value)) {
            return self.admit(fitting, value);
        }
        match value {
            Value::Number(number) => {
                let within = |(key, _, holds): &(&str, &str, Holds)| {
                    schema[key].as_f64().zip(number.as_f64()).is_none_or(|(bound, x)| holds(&x, &bound))
                };
                BOUNDS.iter().all(within)
                    || self.refuse(format!("{number} is out of range; give {}", expectation(schema)))
            }
            Value::Array(items) => {
                let mut indices = 0..;
                items.retain_mut(|item| {
                    self.admit_at(&indices.next().unwrap_or(0).to_string(), &schema["items"], item)
                });
                true
            }
            Value::Object(map) => self.admit_map(schema, map),
            _ => true,
        }
    }

    fn admit_map(&mut self, schema: &'a Value, map: &mut Map<String, Value>) -> bool {
        let properties = || schema["properties"].as_object().into_iter().flatten();
        let given: Vec<String> =
            map.iter().filter(|(_, value)| !value.is_null()).map(|(key, _)| key.clone()).collect();
        map.retain(|key, value| match (&schema["properties"][key], &schema["additionalProperties"]) {
            (Value::Null, Value::Bool(false)) => {
                let hint = suggest(key, properties().map(|(name, _)| name.as_str()));
                self.flaws.push(Flaw::new(
                    &[&self.place[..], std::slice::from_ref(key)].concat(),
                    format!("unknown key `{}`; {hint}", clipped(key)),
                ));
                false
            }
            (Value::Null, schema) | (schema, _) => !value.is_null() && self.admit_at(key, schema, value),
        });
        for (key, property) in properties().filter(|(_, property)| !property["default"].is_null()) {
            map.entry(key).or_insert_with(|| property["default"].clone());
        }
        let absent: Vec<&str> = list(&schema["required"])
            .iter()
            .filter_map(Value::as_str)
            .filter(|key| !map.contains_key(*key))
            .collect();
        for &key in absent.iter().filter(|key| !given.iter().any(|given| given == *key)) {
            let message = format!("missing `{key}`; give {}", expectation(&schema["properties"][key]));
            self.flaws.push(Flaw::new(&[&self.place[..], &[key.into()]].concat(), message));
        }
        absent.is_empty()
    }
}
