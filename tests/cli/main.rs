//! The product as users run it.

mod arms;
mod batches;
mod checkpoints;
mod designs;
mod evidence;
mod faults;
mod fits;
mod folder;
mod ordinary;
mod plugins;
mod real_studies;
mod releases;
mod schedules;
mod standard;
mod tables;
