//! The scripts that Slurm runs.

use std::path::Path;

use fepflow_base::Result;

use super::resources::Slurm;

/// The wrapper may neither pass on a signal nor reach `scontrol`, so the script requeues the task.
/// Slurm then sends TERM to every process, and the script waits for the checkpoint.
const REQUEUE: &str = r#"trap 'scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"' USR1 USR2
trap : TERM"#;
const WAIT: &str = r#"while wait $!; code=$?; kill -0 $! 2>/dev/null; do :; done
exit $code"#;

/// A word that the shell takes as text, whatever it holds.
pub fn quoted(word: impl AsRef<Path>) -> String {
    format!("'{}'", word.as_ref().to_string_lossy().replace('\'', r"'\''"))
}

impl Slurm {
    pub fn jobs_per_task(&self) -> usize {
        self.jobs_per_task.unwrap_or(1)
    }

    /// The script of an array, whose argument is the number of its first task.
    pub fn task_script(&self, plan: &Path, flags: &str) -> Result<String> {
        let jobs = self.jobs_per_task();
        let first_job = format!("$((($1 + SLURM_ARRAY_TASK_ID) * {jobs}))");
        let work = format!("{} work {} {flags} --jobs {jobs} {first_job}", self.command()?, quoted(plan));
        let body = if self.wrapper.is_some() {
            format!("{REQUEUE}\n{work} &\n{WAIT}")
        } else {
            format!("exec {work}")
        };
        Ok(format!("{}{body}\n", self.opening()))
    }

    pub fn collector_script(&self, arguments: &str) -> Result<String> {
        Ok(format!("{}{} batch {arguments}\n", self.opening(), self.command()?))
    }

    /// `module` is a function that only a login shell has. A line that fails ends the task.
    fn opening(&self) -> String {
        if self.setup.is_empty() {
            return "#!/bin/sh\n".into();
        }
        format!("#!/bin/bash -l\nset -e\n{}\nset +e\n", self.setup.join("\n"))
    }

    fn command(&self) -> Result<String> {
        let (this, leading) = crate::program()?;
        let program = match &self.program {
            Some(program) => vec![quoted(program)],
            None => [this].into_iter().chain(leading).map(quoted).collect(),
        };
        Ok(Vec::from_iter(self.wrapper.clone().into_iter().chain(program)).join(" "))
    }
}
