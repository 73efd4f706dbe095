//! Writes the report of a stored result.

use std::path::{Path, PathBuf};

use fepflow_base::Result;
use fepflow_engine::Outputs;

use crate::console::print;

pub fn write(result: PathBuf, out: Option<PathBuf>) -> Result<()> {
    let result = if result.is_dir() { result.join("result.h5") } else { result };
    let page = fepflow_report::of_file(&result)?;
    let target = match out {
        Some(out) if out.extension().is_some() && !out.is_dir() => out,
        Some(folder) => folder.join("report.html"),
        None => result.with_file_name("report.html"),
    };
    let mut outputs = Outputs::share(target.parent().unwrap_or(Path::new("")))?;
    outputs.protect([&result]);
    outputs.write(&target.file_name().unwrap_or_default().to_string_lossy(), page)?;
    outputs.commit().map(|_| print(format!("Wrote {}", target.display())))
}
