//! What only earlier releases' callers use.

use fepflow_base::Result;

use crate::batch::{Job, page};

#[deprecated = "use `batch::page`, which lists the jobs too"]
pub fn render(jobs: &[Job]) -> Result<String> {
    page(jobs, &[])
}
