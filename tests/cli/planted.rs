//! Small made-up studies, in which each TF has targets of its own.

use crate::arms::noise;
use crate::folder::Folder;

pub const FILES: &str = "--expression e.tsv --network n.tsv --samples s.tsv";
const TFS: usize = 30;
const TARGETS: usize = 12;

#[derive(Clone, Copy)]
pub struct Sample {
    pub arm: &'static str,
    pub time: usize,
    pub replicate: usize,
}

pub struct Study {
    pub arms: &'static [&'static str],
    pub times: usize,
    pub replicates: usize,
    /// The header of the replicates' column.
    pub repeat: &'static str,
    /// What a TF adds to its targets in a sample.
    pub effect: fn(usize, Sample) -> f64,
    /// The signs of T0's edges. The other TFs have [`TARGETS`] raising ones.
    pub signs: Vec<i8>,
}

impl Default for Study {
    fn default() -> Self {
        Self {
            arms: &["only"],
            times: 6,
            replicates: 1,
            repeat: "replicate",
            effect: |_, _| 0.0,
            signs: vec![1; TARGETS],
        }
    }
}

impl Study {
    /// A sample's id is as in `drug_3_0`.
    pub fn folder(&self) -> Folder {
        let mut samples = Vec::new();
        for &arm in self.arms {
            let of_time =
                |time: usize| (0..self.replicates).map(move |replicate| Sample { arm, time, replicate });
            samples.extend((0..self.times).flat_map(of_time));
        }
        let mut sheet = format!("sample\tseries\ttime\t{}\n", self.repeat);
        let mut expression = "gene".to_owned();
        for Sample { arm, time, replicate } in &samples {
            sheet += &format!("{arm}_{time}_{replicate}\t{arm}\t{time}\tR{replicate}\n");
            expression += &format!("\t{arm}_{time}_{replicate}");
        }
        let mut network = "source\ttarget\tweight\n".to_owned();
        let others = (TARGETS..TFS * TARGETS).map(|edge| (edge / TARGETS, 1));
        for (gene, (tf, sign)) in self.signs.iter().map(|&sign| (0, sign)).chain(others).enumerate() {
            network += &format!("T{tf}\tg{gene}\t{sign}\n");
            expression += &format!("\ng{gene}");
            for (place, &sample) in samples.iter().enumerate() {
                expression += &format!("\t{}", (self.effect)(tf, sample) + 0.3 * noise(gene, place));
            }
        }
        Folder::new().with("e.tsv", expression + "\n").with("n.tsv", network).with("s.tsv", sheet)
    }
}
