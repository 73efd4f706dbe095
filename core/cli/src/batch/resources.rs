//! What a batch asks of Slurm. Doc comments here become the help in its JSON Schema.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Slurm {
    /// The partition.
    pub partition: Option<String>,
    /// The account.
    pub account: Option<String>,
    /// Each job's time limit, such as "2:00:00". A job that reaches it is requeued, and goes on.
    pub time: Option<String>,
    /// Each job's memory, such as 2G.
    pub memory: Option<String>,
    /// Each job's cores; by default 1.
    #[schemars(range(min = 1))]
    pub cpus: Option<usize>,
    /// The jobs that one task runs in turn; by default 1. `time` is then the whole task's.
    #[schemars(range(min = 1))]
    pub jobs_per_task: Option<usize>,
    /// Lines of shell to run first, such as `module load apptainer`.
    pub setup: Vec<String>,
    /// A command of the shell that runs the program, such as `apptainer exec image.sif`.
    pub wrapper: Option<String>,
    /// The program on the nodes, or inside the wrapper; by default the path of this one.
    pub program: Option<String>,
    /// The most tasks that run at once.
    #[schemars(range(min = 1))]
    pub throttle: Option<usize>,
    /// The most tasks in one array, if that is less than the site says.
    #[schemars(range(min = 1))]
    pub max_array_size: Option<usize>,
    /// The seconds before the time limit at which a job is told to write its checkpoint; by default 60.
    #[schemars(range(min = 1, max = 65535))]
    pub warning: Option<u32>,
    /// More arguments for sbatch.
    pub options: Vec<String>,
    /// The time limit of the job that collects the results; by default ten minutes, and one more for each 300 jobs.
    pub collect_time: Option<String>,
    /// Its memory; by default 2G, or a job's if that is more.
    pub collect_memory: Option<String>,
}
