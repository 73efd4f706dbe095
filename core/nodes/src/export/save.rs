use std::path::{Path, PathBuf};

use fepflow_base::{Arrays, Result};
use fepflow_engine::Outputs;
use fepflow_formats::h5::{Tree, Writer};

use super::tables::{Digits, OPTIONAL_AXES};
use super::{h5ad, recognise, report, tables};

/// Writes a result that is held in memory as the files that `fepflow fit` writes, under the same rules, and gives their paths.
pub fn save(result: &Arrays, folder: &Path, with_h5ad: bool, force: bool) -> Result<Vec<PathBuf>> {
    let mut result = result.clone();
    result.remove("file");
    let mut names = vec!["result.h5".to_owned(), "report.html".into(), "pipeline.yaml".into()];
    names.extend(tables::names("", |axis| !OPTIONAL_AXES.contains(axis) || result.length(axis).is_some()));
    names.extend(with_h5ad.then(|| "result.h5ad".into()));
    let mut outputs = Outputs::claim(folder)?;
    outputs.reserve(&names, recognise, force)?;
    Writer::save(&outputs.stage("result.h5")?, &Tree::unflatten(&result))?;
    tables::write(&result, "", &[], Digits::Sensible, &mut |name| outputs.stage(name))?;
    report::write(&result, &outputs.stage("report.html")?)?;
    if with_h5ad {
        h5ad::write(&result, &outputs.stage("result.h5ad")?)?;
    }
    outputs.write("pipeline.yaml", result.scalar::<String>("@pipeline")?)?;
    outputs.commit()
}
