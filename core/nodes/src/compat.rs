//! The nodes and the pipelines that only earlier releases need. Nothing outside this folder imports it.
#![allow(deprecated)]

mod activity;
mod arms;
mod contrasts;
mod effectors;
mod graded_fit;
mod graded_summary;
mod response;
mod ridge;
mod summaries;
mod switches;
mod trends;
mod updates;

use fepflow_engine::{FormerDefault, Registry, Release};

use crate::views::EXTRAS;
use graded_fit::reading_a_graded_fit;

macro_rules! text {
    ($name:literal) => {
        include_str!(concat!("../../../pipelines/compat/", $name, ".yaml"))
    };
}

pub fn register(registry: &mut Registry) {
    let deprecated =
        [contrasts::spec(), ridge::spec(), switches::spec(), effectors::spec(), effectors::signals_spec()];
    registry.deprecated_nodes = deprecated.iter().map(|spec| spec.name.clone()).collect();
    registry.nodes.extend(deprecated.map(|spec| (spec.name.clone(), spec)));
    // Every node that read a fit could be given the graded model's messages too.
    let readers = registry.nodes.values().filter(|spec| spec.ports.iter().any(|port| port.name == EXTRAS));
    let readers = readers.cloned().chain([graded_summary::spec()]).map(reading_a_graded_fit);
    let former = readers.chain(summaries::specs()).chain(updates::specs());
    let former = former.chain([trends::spec(), response::spec(), activity::spec()]);
    registry.former_nodes = former.map(|spec| (spec.name.clone(), spec)).collect();

    let second = vec![
        ("standard", text!("0.2/standard")),
        ("calibrated", text!("0.2/calibrated")),
        ("paper-tp-scaled", text!("0.2/paper-tp-scaled")),
        ("paper-coupled", text!("0.2/paper-coupled")),
    ];
    let binary = [("standard", text!("standard-binary")), ("calibrated", text!("calibrated-binary"))];
    let first = [&binary, &second[2..]].concat();
    registry.pipelines.extend([
        ("standard-0.2", second[0].1),
        ("standard-binary", binary[0].1),
        ("calibrated-binary", binary[1].1),
    ]);
    // The nodes of 0.3 were mended in place, so only its wiring is kept.
    let third = vec![("standard", text!("0.3/standard")), ("load", text!("0.3/load"))];
    registry.releases = vec![
        Release { version: "0.3", pipelines: third.clone() },
        Release { version: "0.2", pipelines: [&second, &third[1..]].concat() },
        Release { version: "0.1", pipelines: [&first, &third[1..]].concat() },
    ];
    registry.former_defaults = vec![
        FormerDefault { node: "update.acting", setting: "rounds", value: 15 },
        FormerDefault { node: "update.activity", setting: "rounds", value: 30 },
        FormerDefault { node: "update.activity", setting: "haste_rounds", value: 6 },
        FormerDefault { node: "update.half_lives", setting: "rounds", value: 10 },
    ];
    registry.former_pipelines = vec![("standard", "standard-binary"), ("calibrated", "calibrated-binary")];
}
