//! The commands that make or look at a study.

use std::path::Path;
use std::process::ExitCode;

use fepflow_base::text::{count, grouped};
use fepflow_base::{Error, Result};
use fepflow_engine::record::Level;
use fepflow_engine::{Finished, Override, has_checkpoint};
use serde_json::json;

use crate::arguments::{
    Changes, DEFAULT_PIPELINE, DataFlags, FitFlags, Replacing, RunFlags, Simulate, given,
};
use crate::console::print;
use crate::execute::{Destination, execute, load, load_earlier, print_choices, run_and_summarise};

/// The demo is as hard as a real study in two ways: trends that no TF causes, and TFs that do nothing.
const DEMO_TRENDS: u32 = 3;
const DEMO_SILENT: f64 = 0.5;
const DEMO_TIMES: u32 = 50;

/// Runs a pipeline whose node `out` writes a study, to a file or into a folder.
fn write_study(
    pipeline: &str,
    mut overrides: Vec<Override>,
    out: &Path,
    replacing: Replacing,
) -> Result<ExitCode> {
    let is_file = out.extension().is_some_and(|extension| extension == "h5" || extension == "hdf5");
    let name = out.file_name().filter(|_| is_file).map(|name| name.to_string_lossy());
    overrides.extend(name.map(|name| Override::new("out.file", name.replace("${", "$${"), "--out")));
    let folder = if is_file { out.parent().unwrap_or(out) } else { out };
    run_and_summarise(&load(pipeline, &overrides)?, Destination::SharedFolder(folder), &replacing.alone())
}

pub fn pack(data: &DataFlags, changes: &Changes, out: &Path, replacing: Replacing) -> Result<ExitCode> {
    write_study("pack", data.overrides().into_iter().chain(changes.overrides()?).collect(), out, replacing)
}

pub fn simulate(flags: &Simulate) -> Result<ExitCode> {
    let values = json!({
        "seed": flags.seed, "network": flags.network, "out.tables": flags.tables,
        "draw.model": flags.model, "draw.times": flags.times, "draw.inputs": flags.inputs, "draw.signs": flags.signs,
        "draw.frequency": flags.frequency, "draw.noise_variance": flags.noise_variance,
        "draw.genes": flags.genes, "draw.tfs": flags.tfs, "draw.edges": flags.edges,
        "draw.trends": flags.trends, "draw.silent": flags.silent, "draw.half_life": flags.half_life, "draw.at": flags.at,
    });
    let overrides = given(&values, "simulate").chain(flags.changes.overrides()?);
    write_study("simulate", overrides.collect(), &flags.out, flags.replacing)
}

pub fn demo(out: &Path, flags: &RunFlags) -> Result<ExitCode> {
    let study = out.join("study.h5");
    let paths = ["study", "truth"].map(|name| Override::new(name, study.to_string_lossy(), "demo"));
    let overrides: Vec<Override> = paths.into_iter().chain(flags.overrides()?).collect();
    // A checkpoint goes on with the model that it was begun with. A demo of release 0.1 fitted the paper's.
    let earlier = [DEFAULT_PIPELINE, "paper-tp-scaled"].into_iter().filter(|_| flags.resume);
    if let Some((_, former)) = earlier
        .flat_map(|name| load_earlier(name, &overrides))
        .find(|(_, former)| has_checkpoint(former, out))
    {
        return run_and_summarise(&former, Destination::folder(out, flags), flags);
    }
    let draw = [
        Override::new("seed", flags.seed.unwrap_or(0), "--seed"),
        Override::new("draw.times", DEMO_TIMES, "demo"),
        Override::new("draw.signs", true, "demo"),
        Override::new("draw.trends", DEMO_TRENDS, "demo"),
        Override::new("draw.silent", DEMO_SILENT, "demo"),
    ];
    execute(&load("simulate", &draw)?, Destination::SharedFolder(out), flags)?;
    print(format!(
        "Simulated a study in which {DEMO_TRENDS} trends reach every gene and about half of the TFs do nothing: {}",
        study.display()
    ));
    run_and_summarise(&load(DEFAULT_PIPELINE, &overrides)?, Destination::folder(out, flags), flags)
}

pub fn check(flags: &FitFlags) -> Result<()> {
    let pipeline = load(&flags.pipeline, &flags.overrides()?)?;
    let fits_all_edges = !pipeline.gives(fepflow_nodes::kinds::ACTING);
    let loading = pipeline.up_to(fepflow_nodes::kinds::STUDY).ok_or_else(|| {
        Error::pipeline("it loads no study, so there is nothing to check").at(&flags.pipeline)
    })?;
    // Here the remarks are the output, so they are not logged as well.
    let level = log::max_level();
    log::set_max_level(log::LevelFilter::Error);
    let finished = execute(&loading, Destination::Nowhere, &flags.run);
    log::set_max_level(level);
    let Finished { record, messages, .. } = finished?;
    let studies = messages.values().filter(|message| message.kind() == fepflow_nodes::kinds::STUDY);
    let study = studies.max_by_key(|study| study.id());
    study.iter().try_for_each(|study| fepflow_nodes::afford_fits(1, study))?;
    study.iter().filter(|_| fits_all_edges).try_for_each(|study| fepflow_nodes::afford_all_edges(study))?;
    let memory = if fits_all_edges { fepflow_nodes::memory_for_all_edges } else { fepflow_nodes::fit_memory };
    print_choices(&record);
    for (level, label) in [(Level::Data, ""), (Level::Note, "note: "), (Level::Warning, "warning: ")] {
        let remarks = record.remarks.iter().filter(|remark| remark.level == level);
        let unlisted = remarks.filter(|remark| !remark.is_choice || level == Level::Warning);
        unlisted.for_each(|remark| print(format!("{label}{}", remark.text)));
    }
    for megabytes in study.iter().map(|study| memory(study) / 1e6) {
        print(format!("A fit needs up to about {} MB of memory.", grouped(megabytes as usize)));
    }
    match record.said(Level::Warning).count() {
        0 => print("Nothing looks wrong."),
        warnings => print(format!("It can be fitted, but see the {} above.", count(warnings, "warning"))),
    }
    Ok(())
}
