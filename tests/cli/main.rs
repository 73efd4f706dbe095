//! The product as users run it.

mod arms;
mod batches;
mod bench;
mod causes;
mod checkpoints;
mod composing;
mod content;
mod controls;
mod designs;
mod evidence;
mod faults;
mod fits;
mod folder;
mod keeping;
mod kinetics;
mod ordinary;
mod plugins;
mod prediction;
mod real_studies;
mod releases;
mod schedules;
mod slurm;
mod standard;
mod tables;
mod vetting;
