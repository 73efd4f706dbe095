//! A scratch folder with a small study in it, and the means to run fepflow there.

use std::path::{Path, PathBuf};
use std::process::Command;

use fepflow_base::Arrays;
use fepflow_formats::h5::Reader;

/// TF A raises g1 to g3 at times 1 and 2, and TF B lowers g4 to g6 from time 2.
pub const EXPRESSION: &str = "gene\t0\t1\t2\t4\ng1\t0.1\t2.1\t1.9\t0.0\ng2\t-0.1\t1.4\t1.6\t0.1\ng3\t0.0\t3.1\t2.9\t-0.1\n\
    g4\t0.1\t0.0\t-2.1\t-1.9\ng5\t0.0\t-0.1\t-1.5\t-1.6\ng6\t-0.1\t0.1\t-2.4\t-2.6\n";
pub const NETWORK: &str =
    "source\ttarget\tweight\nA\tg1\t1\nA\tg2\t1\nA\tg3\t1\nB\tg4\t-1\nB\tg5\t-1\nB\tg6\t-1\n";
pub const TABLES: &str = "--expression e.tsv --network n.tsv";

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub struct Folder(tempfile::TempDir);

/// All that a command printed, and its exit code.
pub struct Said(pub String, pub i32);

impl Said {
    #[track_caller]
    pub fn expect(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.1, code, "{}", self.0);
        phrases
            .iter()
            .for_each(|phrase| assert!(self.0.contains(phrase), "`{phrase}` is not in:\n{}", self.0));
        self
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap()).with("e.tsv", EXPRESSION).with("n.tsv", NETWORK)
    }

    /// Adds `study.h5`, simulated with 120 genes and 12 TFs.
    pub fn simulated(flags: &str) -> Self {
        let folder = Self::new();
        folder.run(&format!("simulate --out study.h5 --genes 120 --tfs 12 {flags}")).expect(0, &[]);
        folder
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `@` in a word stands for the repository, and `␣` for a space.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fepflow"));
        command.args(
            words
                .split_whitespace()
                .map(|word| word.replace('@', repository().to_str().unwrap()).replace('␣', " ")),
        );
        command.current_dir(self.0.path()).env_remove("RUST_LOG").env_remove("FEPFLOW_PLUGIN_PATH");
        command
    }

    pub fn run(&self, words: &str) -> Said {
        let output = self.command(words).output().unwrap();
        Said(
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
            output.status.code().unwrap_or(-1),
        )
    }

    pub fn read(&self, name: &str) -> Arrays {
        Reader::open(&self.path(name)).unwrap().tree(&[]).unwrap().flatten()
    }

    /// Runs a command that must succeed and say these things, and gives its result.
    #[track_caller]
    pub fn result(&self, words: &str, phrases: &[&str]) -> Arrays {
        self.run(&format!("{words} --out out")).expect(0, phrases);
        self.read("out/result.h5")
    }

    /// Fits the tables by the paper's model.
    #[track_caller]
    pub fn fit(&self, flags: &str, phrases: &[&str]) -> Arrays {
        self.result(&format!("fit {TABLES} --pipeline paper-tp-scaled {flags}"), phrases)
    }

    /// Fits `study.h5`, and scores it.
    #[track_caller]
    pub fn fit_study(&self, pipeline: &str, flags: &str) -> Arrays {
        self.result(&format!("fit --study study.h5 --set truth=study.h5 --pipeline {pipeline} {flags}"), &[])
    }
}

pub fn numbers<'a>(result: &'a Arrays, name: &str) -> &'a [f64] {
    result.slice(name).unwrap()
}

pub fn score(result: &Arrays, name: &str) -> f64 {
    result.scalar(&format!("@score_{name}")).unwrap()
}

pub fn status(result: &Arrays) -> String {
    result.scalar("@status").unwrap()
}

#[track_caller]
pub fn assert_same_fit(a: &Arrays, b: &Arrays) {
    ["p_on", "weight_mean", "weight_sd", "w_on", "free_energy"]
        .iter()
        .for_each(|name| assert_eq!(a.get(name), b.get(name), "{name}"));
}

/// One TF's row of an array.
pub fn row_of(result: &Arrays, name: &str, tf: &str) -> Vec<f64> {
    let row = result.slice::<String>("tf").unwrap().iter().position(|id| id == tf).unwrap();
    result.matrix(name).unwrap().row(row).to_vec()
}
