//! The remarks that a result has stored.

use fepflow_base::Arrays;
use fepflow_base::remark::{Level, Remark};

/// How the lines of releases before 0.4 began, which stored no codes.
const EARLIER: [[&str; 2]; 10] = [
    ["TFs with the same targets", "same-targets"],
    ["Stability:", "stability"],
    ["Partial responses", "partial"],
    ["One TF switched before", "order"],
    ["Effectors", "summarise.inputs"],
    ["Inputs:", "summarise.inputs"],
    ["The inputs", "summarise.inputs"],
    ["Against the truth", "summarise.score"],
    ["The sampler", "sample.paths"],
    ["Kept restart", "restarts"],
];

/// An earlier release stored only their text, a line for each.
pub fn of(result: &Arrays) -> Vec<Remark> {
    let text = |name: &str| result.scalar::<String>(name).unwrap_or_default();
    if let Ok(remarks) = serde_json::from_str(&text("@remarks")) {
        return remarks;
    }
    let samples = result.slice::<String>("sample").unwrap_or_default();
    let mut remarks = Vec::new();
    for (name, level) in [
        ("@matched", Level::Data),
        ("@notes", Level::Note),
        ("@warnings", Level::Warning),
        ("@findings", Level::Finding),
    ] {
        for line in text(name).lines() {
            let code = EARLIER.iter().find(|[start, _]| line.starts_with(start)).map_or("", |[_, code]| code);
            let named = samples
                .iter()
                .filter(|sample| level == Level::Warning && line.contains(&format!("`{sample}`")));
            remarks.push(Remark::new(level, code, line).of_samples(named));
        }
    }
    remarks
}
