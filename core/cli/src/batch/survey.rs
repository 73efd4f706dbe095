//! How each job of a batch stands.

use std::collections::BTreeSet;

use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use fepflow_engine::Hashes;
use rayon::prelude::*;

use super::job::{Job, State};
use crate::console::print;

/// The failed or outdated jobs that are listed in full.
const MOST_LISTED: usize = 50;

/// Every job, with its state.
pub struct Survey<'a>(pub Vec<(&'a Job, State)>);

impl<'a> Survey<'a> {
    pub fn of(jobs: &'a [Job]) -> Self {
        let look = |hashes: &mut Hashes, job: &'a Job| (job, job.state(hashes));
        Self(jobs.par_iter().with_min_len(64).map_init(Hashes::default, look).collect())
    }

    pub fn due(&self) -> impl Iterator<Item = &'a Job> {
        self.0
            .iter()
            .filter(|(_, state)| !matches!(*state, State::Done(_) | State::Running))
            .map(|(job, _)| *job)
    }

    /// Fails if any job that is due cannot begin, and names them.
    pub fn validate(&self) -> Result<()> {
        let fault = |(number, (job, state)): (usize, &(&Job, State))| {
            let error = state.finished().is_none().then(|| job.validate().err())??;
            Some(error.at(format!("job {number} ({})", job.name())))
        };
        let faults: Vec<Error> = self.0.par_iter().enumerate().filter_map(fault).collect();
        let Some(first) = faults.first() else { return Ok(()) };
        let listed = Vec::from_iter(faults.iter().take(MOST_LISTED).map(Error::to_string)).join("\n");
        Err(Error::new(first.fault, format!("{} cannot run:\n{listed}", count(faults.len(), "job"))))
    }

    pub fn print(&self) {
        let mut words: Vec<&str> = self.0.iter().map(|(_, state)| state.word()).collect();
        words.sort_unstable();
        let counts: Vec<String> =
            words.chunk_by(|a, b| a == b).map(|same| format!("{} {}", same.len(), same[0])).collect();
        print(format!("{}: {}.", count(self.0.len(), "job"), counts.join(", ")));
        let troubles = self.0.iter().enumerate().filter_map(|(number, (job, state))| match state {
            State::Failed(outcome) => Some((number, job, "failed", outcome)),
            State::OutOfDate(outcome) => Some((number, job, "is out of date", outcome)),
            _ => None,
        });
        for (number, job, what, outcome) in troubles.take(MOST_LISTED) {
            print(format!("job {number} ({}) {what}: {}", job.name(), outcome.cause));
        }
        let versions =
            BTreeSet::from_iter(self.0.iter().filter_map(|(_, state)| Some(state.finished()?.version())));
        if versions.len() > 1 {
            log::warn!(
                "these jobs were run by different versions of fepflow ({}), whose numbers may differ; \
                 the column `fepflow_version` says which, and another --out runs them all afresh",
                Vec::from_iter(versions).join(", ")
            );
        }
    }
}
