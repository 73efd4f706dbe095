//! Writes a pipeline to start from.

use std::io::Write;
use std::path::PathBuf;

use fepflow_base::{Error, Fault, Result};
use fepflow_engine::yaml;
use serde_json::Value;

use crate::arguments::DEFAULT_PIPELINE;
use crate::console::print;
use crate::execute::{REGISTRY, load};

pub fn write(name: &str, out: Option<PathBuf>) -> Result<()> {
    let base = if REGISTRY.bundled(name).is_some() { name } else { DEFAULT_PIPELINE };
    let path = out.unwrap_or_else(|| {
        if name.ends_with(".yaml") || name.ends_with(".yml") {
            name.into()
        } else {
            format!("{name}.yaml").into()
        }
    });
    let text = template(base)?;
    if path.as_os_str() == "-" {
        print(text);
        return Ok(());
    }
    if path.exists() {
        return Err(Error::new(Fault::Io, "it exists already; choose another name").at(path.display()));
    }
    std::fs::File::create_new(&path)
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|cause| Error::writing(&path, cause))?;
    print(format!(
        "Wrote {0}. Edit it, check it with `fepflow validate {0}`, and run it with `fepflow run {0}`.",
        path.display()
    ));
    Ok(())
}

/// A value in YAML's flow style.
fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(map) => format!(
            "{{{}}}",
            map.iter().map(|(key, value)| format!("{key}: {}", inline(value))).collect::<Vec<_>>().join(", ")
        ),
        plain => yaml::to_string(plain).trim_end().into(),
    }
}

fn template(base: &str) -> Result<String> {
    let pipeline = load(base, &[])?;
    let mut lines = vec![
        format!("# {}", pipeline.description()),
        "# Uncomment and change what you need. `fepflow nodes` lists every node and setting.".into(),
        format!("version: 1\nextend: {base}\n"),
        "# Paths are relative to this file. `--set name=value` changes a parameter for one run.\nparams:"
            .into(),
    ];
    for parameter in pipeline.parameters() {
        let (mark, value) = match &parameter.value {
            _ if pipeline.unset().contains(&parameter.name) => ("", format!("{}.tsv", parameter.name)),
            Value::Null => ("# ", "...".into()),
            value => ("# ", inline(value)),
        };
        lines.push(format!("  {:32} # {}", format!("{mark}{}: {value}", parameter.name), parameter.help));
    }
    let resolved = pipeline.resolved();
    let section = |name: &str| resolved[name].as_object().into_iter().flatten();
    lines.push(
        "\n# A node given here is merged with the one of its name, and a new `use` replaces it.".into(),
    );
    lines.push(
        "# Beside `with`, a node may have `damping: 0.5`, `frozen: true` or `from: another_node`.\nnodes:"
            .into(),
    );
    for (name, node) in section("nodes")
        .filter(|(_, node)| node["use"].as_str().is_some_and(|node_type| node_type.starts_with("update.")))
    {
        lines.push(format!("  # {name}:\n  #   use: {}", inline(&node["use"])));
        lines.extend(node.get("with").map(|settings| format!("  #   with: {}", inline(settings))));
    }
    lines.push("\n# A step is a node, {run: s, times: 3}, {run: w, every: 5}, or {schedule: [c, s], until: {max_sweeps: 5}}.\nloops:".into());
    for (name, entry) in section("loops") {
        lines.push(format!("  {name}:\n    schedule: {}", inline(&entry["schedule"])));
    }
    Ok(lines.join("\n") + "\n")
}
