//! The arguments of sbatch, for an array of jobs and for their collector.

use super::resources::Slurm;

const DEPENDENCY: Flag = Flag("--dependency", Some("-d"));
const CLUSTERS: Flag = Flag("--clusters", Some("-M"));
const MEMORY: Flag = Flag("--mem", None);
/// What the user's `options` may ask for each job, and the collector does not share.
const OF_A_JOB: [Flag; 5] = [
    MEMORY,
    Flag("--mem-per-cpu", None),
    Flag("--time", Some("-t")),
    Flag("--time-min", None),
    Flag("--cpus-per-task", Some("-c")),
];
/// The collector holds one result at a time, beside a line for each job.
const COLLECTOR_MEGABYTES: f64 = 2048.0;
const COLLECTOR_MINUTES: usize = 10;
/// At 0.2 s a job, which is ten times what a small one takes on a local disk.
const COLLECTED_IN_A_MINUTE: usize = 300;

/// An option's long name and its short one.
#[derive(Clone, Copy)]
struct Flag(&'static str, Option<&'static str>);

impl Flag {
    /// Takes every use of it out of `options`, and gives the last value, which is the one that sbatch would keep.
    fn take(self, options: &mut Vec<String>) -> Option<String> {
        let mut value = None;
        let mut words = std::mem::take(options).into_iter();
        while let Some(word) = words.next() {
            let (name, attached) = word.split_once(['=', ' ']).unwrap_or((&word, ""));
            // sbatch takes any unambiguous start of a long name, and `--depend` is common.
            let is_long = name == self.0
                || ([DEPENDENCY.0, CLUSTERS.0].contains(&self.0)
                    && name.len() > 4
                    && self.0.starts_with(name));
            let short = self.1.and_then(|short| word.strip_prefix(short));
            match is_long.then_some(attached).or(short).map(str::trim) {
                Some("") => value = words.next(),
                Some(attached) => value = Some(attached.into()),
                None => options.push(word),
            }
        }
        value
    }
}

/// Slurm's sizes are in megabytes unless they say otherwise.
fn megabytes(size: &str) -> Option<f64> {
    let size = size.to_uppercase();
    let size = size.trim_end_matches('B');
    let power = ["K", "M", "G", "T"].iter().position(|unit| size.ends_with(unit)).unwrap_or(1) as i32 - 1;
    Some(size.trim_end_matches(char::is_alphabetic).parse::<f64>().ok()? * 1024f64.powi(power))
}

fn flags<const N: usize>(pairs: [(&str, Option<&String>); N]) -> Vec<String> {
    pairs.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value?))).collect()
}

impl Slurm {
    /// The user's options, with their dependency joined to a wait for these arrays.
    fn options_after(&self, arrays: &[String]) -> Vec<String> {
        let mut options = self.options.clone();
        if arrays.is_empty() {
            return options;
        }
        // Slurm cannot mix "any" (?) with "all" (,). The arrays wait for the user's dependency in any case.
        let theirs = DEPENDENCY.take(&mut options).filter(|theirs| !theirs.contains('?'));
        let theirs = theirs.map_or(String::new(), |theirs| format!(",{theirs}"));
        options.push(format!("--dependency=afterany:{}{theirs}", arrays.join(":")));
        options
    }

    /// The clusters that sbatch may choose among. An empty name is the local one.
    pub fn clusters(&self) -> Vec<String> {
        let named = CLUSTERS.take(&mut self.options.clone()).or(std::env::var("SBATCH_CLUSTERS").ok());
        named.unwrap_or_default().split(',').map(String::from).collect()
    }

    fn placement(&self) -> Vec<String> {
        flags([("partition", self.partition.as_ref()), ("account", self.account.as_ref())])
    }

    pub fn array_arguments(&self, tasks: usize, cpus: usize, earlier: &[String]) -> Vec<String> {
        let throttle = self.throttle.map_or(String::new(), |most| format!("%{most}"));
        let of_array = vec![
            format!("--array=0-{}{throttle}", tasks - 1),
            format!("--cpus-per-task={}", self.cpus.unwrap_or(cpus)),
            format!("--signal=B:USR1@{}", self.warning.unwrap_or(60)),
            "--job-name=fepflow".into(),
            "--requeue".into(),
            "--output=%A_%a.log".into(),
        ];
        // Slurm throttles each array alone, so they must take turns.
        let awaited = if self.throttle.is_some() { &earlier[earlier.len().saturating_sub(1)..] } else { &[] };
        let resources = flags([("time", self.time.as_ref()), ("mem", self.memory.as_ref())]);
        [self.placement(), resources, of_array, self.options_after(awaited)].concat()
    }

    pub fn collector_arguments(&self, jobs: usize, arrays: &[String]) -> Vec<String> {
        let mut options = self.options_after(arrays);
        let of_a_job = MEMORY.take(&mut options).or(self.memory.clone());
        OF_A_JOB.iter().for_each(|flag| _ = flag.take(&mut options));
        let larger = of_a_job.filter(|size| megabytes(size) > Some(COLLECTOR_MEGABYTES));
        let memory = self.collect_memory.clone().or(larger).unwrap_or(format!("{COLLECTOR_MEGABYTES}M"));
        let minutes = COLLECTOR_MINUTES + jobs.div_ceil(COLLECTED_IN_A_MINUTE);
        let time = self.collect_time.clone().unwrap_or(minutes.to_string());
        let of_collector = ["--job-name=fepflow-collect", "--output=collect_%j.log"].map(String::from).into();
        [self.placement(), flags([("time", Some(&time)), ("mem", Some(&memory))]), of_collector, options]
            .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn collector(options: &[&str]) -> String {
        let options = options.iter().map(|word| word.to_string()).collect();
        let slurm =
            Slurm { options, time: Some("1".into()), memory: Some("100M".into()), ..Slurm::default() };
        slurm.collector_arguments(3000, &["5".into(), "6".into()]).join(" ")
    }

    #[test]
    fn a_dependency_is_merged_however_it_is_written() {
        for options in [
            &["--dependency=afterok:9"][..],
            &["-d", "afterok:9"],
            &["-dafterok:9"],
            &["--depend", "afterok:9"],
        ] {
            assert!(collector(options).ends_with(".log --dependency=afterany:5:6,afterok:9"), "{options:?}");
        }
        assert!(collector(&["-d", "after:8?after:9"]).ends_with("--dependency=afterany:5:6"));
    }

    #[test]
    fn the_collector_has_resources_of_its_own() {
        let arguments = collector(&["--mem-per-cpu=1G", "-t", "2", "--qos=low"]);
        assert!(
            arguments.starts_with("--time=20 --mem=2048M ") && arguments.contains(".log --qos=low --dep")
        );
        assert!(collector(&["--mem=8G"]).contains("--mem=8G"));
    }
}
