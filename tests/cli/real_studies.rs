//! Public studies, which cannot be kept here. `FEPFLOW_DATA` names their folder.

use std::path::Path;

use fepflow_base::Arrays;

use crate::folder::*;

pub fn data() -> String {
    std::env::var("FEPFLOW_DATA").expect("FEPFLOW_DATA names the folder of public studies")
}

fn tables(study: &str, [expression, samples, inputs]: [&str; 3]) -> String {
    let at = format!("{}/{study}", data());
    format!(
        "--expression {at}/{expression}.tsv --network {at}/network.tsv --samples {at}/{samples}.tsv --inputs {at}/{inputs}.tsv"
    )
}

/// Cells starve from about 6 h to 18 h.
#[track_caller]
fn assert_on_in_starvation(result: &Arrays, tf: &str) {
    for (time, p_on) in numbers(result, "time").iter().zip(row_of(result, "p_on", tf)) {
        assert!(
            if (6.5..18.0).contains(time) {
                p_on > 0.5
            } else {
                p_on < 0.5 || (6.0..19.0).contains(time) || (tf != "CRP" && *time > 18.0)
            },
            "{tf} at {time}"
        );
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn crp_is_on_in_starvation_from_every_form_of_the_study() {
    let paper = |files| format!("fit --pipeline paper-tp-scaled {}", tables("ecoli-starvation", files));
    let commands = [
        paper(["expression", "samples", "inputs_process"]),
        paper(["expression_replicates", "samples_replicates", "inputs_all_times"]) + " --set relative=true",
        format!("run @/examples/ecoli-workbooks.yaml --set folder={}/ecoli-starvation/published", data()),
    ];
    commands.iter().for_each(|command| {
        assert_on_in_starvation(&Folder::new().result(command, &["Status: converged"]), "CRP")
    });
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn yeast_fits_as_three_series() {
    Folder::new().result(
        &format!("fit {}", tables("yeast-nitrogen", ["expression", "samples", "inputs"])),
        &["in 3 series", "19,044"],
    );
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn every_wild_file_loads() {
    let folder = Folder::new().with("n.tsv", "source\ttarget\nA\t1\nA\tENSG00000100297\n");
    let wild = data() + "/wild";
    let ecoli = data() + "/ecoli-starvation/expression.tsv";
    let yeast = data() + "/yeast-nitrogen/expression.tsv";
    let cases = [
        (ecoli.clone(), format!("{wild}/regulondb-10.7_network_tf_gene.txt"), "216 conflicts"),
        (ecoli, format!("{wild}/regulondb-11.0_network_tf_gene.txt"), "TFs in column 2"),
        (yeast, format!("{wild}/yeast_anycond005.txt.gz"), "grid"),
        (
            format!("{wild}/10x_pbmc68k_reduced.h5ad"),
            format!("{wild}/collectri.csv"),
            "700 samples as independent",
        ),
        (format!("{wild}/10x_pbmc68k_reduced.h5ad"), format!("{wild}/h.all.v7.0.symbols.gmt"), "`gmt`"),
        (format!("{wild}/GSE270332_k562_timeseries.tsv.gz"), "n.tsv".into(), "24 times"),
        (format!("{wild}/GDS5652.soft"), format!("{wild}/Subtiwiki_regulations.csv"), "6 times"),
        (
            format!("{wild}/10x_pbmc68k_reduced.h5ad"),
            format!("{wild}/trrust_rawdata.human.tsv"),
            "207 conflicts",
        ),
        (format!("{wild}/GSE285754_series_matrix.txt.gz"), "n.tsv".into(), "18 samples"),
    ];
    for (expression, network, phrase) in cases {
        folder.run(&format!("check --expression {expression} --network {network}")).expect(0, &[phrase]);
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn standard_finds_the_starvation_response() {
    let result = Folder::new().result(
        &format!("fit {}", tables("ecoli-starvation", ["expression", "samples", "inputs"])),
        &["Status: converged"],
    );
    for tf in ["CRP", "Sigma38"] {
        assert_on_in_starvation(&result, tf);
        let activity = row_of(&result, "activity", tf);
        assert!(activity[28] < activity[5..20].iter().copied().fold(f64::MAX, f64::min), "{tf}");
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn three_signs_in_the_yeast_network_change_little() {
    let at = data() + "/yeast-nitrogen";
    let network = std::fs::read_to_string(format!("{at}/network.tsv")).unwrap();
    let fit = |signed: usize| {
        let sign = |line: usize| if line <= signed { "-1" } else { "0" };
        let edges = network
            .lines()
            .enumerate()
            .skip(1)
            .map(|(at, line)| format!("{}{}\n", line.trim_end_matches('0'), sign(at)));
        let folder =
            Folder::new().with("n.tsv", format!("source\ttarget\tweight\n{}", String::from_iter(edges)));
        folder.result(
            &format!("fit --expression {at}/expression.tsv --samples {at}/samples.tsv --network n.tsv"),
            &[],
        )
    };
    let [unsigned, signed] = [0, 3].map(fit);
    let explained = |result: &Arrays| numbers(result, "explained").iter().sum::<f64>();
    assert!((explained(&signed) / explained(&unsigned) - 1.0).abs() < 0.05);
    let products = &signed.matrix("activity").unwrap() * &unsigned.matrix("activity").unwrap();
    assert!(products.rows().into_iter().all(|tf| tf.sum() > 0.0));
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn the_known_driver_of_each_study_ranks_near_the_top() {
    let collectri = "wild/collectri.csv";
    let cases = [
        ("ecoli-starvation", "expression.tsv", "ecoli-starvation/network.tsv", "CRP", 5),
        ("human-molt4", "expression.tsv.gz", collectri, "TP53", 3),
        ("human-ifnb-cells", "expression.tsv.gz", collectri, "STAT1", 3),
    ];
    for (study, expression, network, tf, worst) in cases {
        let at = format!("{}/{study}", data());
        let files = format!(
            "--expression {at}/{expression} --samples {at}/samples.tsv --network {}/{network}",
            data()
        );
        let result = Folder::new().result(&format!("fit {files}"), &[]);
        let place = result.slice::<String>("tf").unwrap().iter().position(|id| id == tf).unwrap();
        assert!(result.slice::<i64>("rank").unwrap()[place] <= worst, "{tf}");
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn sound_studies_raise_no_alarm() {
    let studies = "ecoli-starvation human-ifnb-cells human-molt4 human-tcell human-tnf mammal-perturbations mouse-liver \
        mouse-nfkb yeast-cell-cycle yeast-chemostats yeast-glucose yeast-inductions yeast-nitrogen yeast-salt";
    for study in studies.split_whitespace() {
        let first = |names: [String; 2]| {
            names
                .map(|name| format!("{}/{name}", data()))
                .into_iter()
                .find(|path| Path::new(path).exists())
                .unwrap()
        };
        let expression = first([format!("{study}/expression.tsv"), format!("{study}/expression.tsv.gz")]);
        let network = first([format!("{study}/network.tsv"), "wild/collectri.csv".into()]);
        let samples = format!("{}/{study}/samples.tsv", data());
        let said = Folder::new()
            .run(&format!("check --expression {expression} --network {network} --samples {samples}"));
        let mut warnings = said.0.lines().filter(|line| line.starts_with("warning"));
        let are_cells =
            |warning: &str| study.ends_with("-cells") && warning.contains("look like single cells");
        assert!(
            said.1 == 0
                && warnings.all(|warning| warning.contains("replicates differ by") || are_cells(warning)),
            "{}",
            said.0
        );
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn a_column_of_provenance_is_not_taken_for_the_tfs() {
    let expression = format!("{}/ecoli-starvation/expression.tsv", data());
    let command = format!("fit --expression {expression} --network {}/wild/precise1k_TRN.csv", data());
    assert!(
        Folder::new()
            .result(&command, &[])
            .slice::<String>("tf")
            .unwrap()
            .iter()
            .any(|tf| tf.eq_ignore_ascii_case("crp"))
    );
}
