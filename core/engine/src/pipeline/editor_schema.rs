//! The JSON Schema with which editors complete and check a pipeline file.

use serde_json::{Value, json};

use super::file::File;
use super::roles::SECTIONS;
use crate::{Registry, schema};

/// The syntax of the file, with the ports and settings of every registered type of node.
pub fn editor_schema(registry: &Registry) -> Value {
    let mut file = schema::of::<File>();
    loosen(&mut file);
    let rule = |spec: &crate::NodeSpec| {
        let mut settings = spec.settings.clone();
        loosen(&mut settings);
        // A file that extends another may give only some of a node's settings.
        settings
            .as_object_mut()
            .into_iter()
            .for_each(|map| map.retain(|key, _| !["$schema", "title", "required"].contains(&key.as_str())));
        let ports =
            Value::from_iter(spec.ports.iter().map(|port| {
                (&port.name, json!({"description": format!("A node that gives `{}`.", port.kind)}))
            }));
        json!({
            "if": {"properties": {"use": {"const": spec.name}}, "required": ["use"]},
            "then": {"properties": {"with": settings, "in": {"properties": ports, "additionalProperties": false}}},
        })
    };
    let mut node = file["properties"]["nodes"]["additionalProperties"].take();
    node["allOf"] = registry.nodes.values().map(rule).collect();
    node["properties"]["use"]["examples"] = registry.nodes.keys().map(String::as_str).collect();
    file["definitions"]["Node"] = node;
    for section in SECTIONS {
        file["properties"][section]["additionalProperties"] = json!({"$ref": "#/definitions/Node"});
    }
    file
}

/// Allows `${parameter}` in place of any plain value, and null, which removes what a file extends.
fn loosen(schema: &mut Value) {
    for key in ["properties", "definitions"] {
        schema
            .get_mut(key)
            .and_then(Value::as_object_mut)
            .into_iter()
            .flat_map(|map| map.values_mut())
            .for_each(loosen);
    }
    for key in ["items", "additionalProperties"] {
        schema.get_mut(key).into_iter().for_each(loosen);
    }
    let types = schema["type"].to_string();
    let words = !schema::choices(schema).is_empty();
    if types.contains("object") {
        schema["type"] = json!(["object", "null"]);
    } else if words || ["number", "integer", "boolean", "array"].iter().any(|name| types.contains(name)) {
        let description = schema.as_object_mut().and_then(|map| map.shift_remove("description"));
        *schema = json!({"anyOf": [schema, {"type": ["string", "null"], "pattern": "\\$\\{.+\\}"}]});
        description.into_iter().for_each(|description| schema["description"] = description);
    } else {
        schema.get_mut("anyOf").and_then(Value::as_array_mut).into_iter().flatten().for_each(loosen);
    }
}
