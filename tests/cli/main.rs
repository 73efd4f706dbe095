//! The product as users run it.

mod batches;
mod checkpoints;
mod designs;
mod faults;
mod fits;
mod folder;
mod plugins;
mod real_studies;
mod schedules;
mod standard;
mod tables;
