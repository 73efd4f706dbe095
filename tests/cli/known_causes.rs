//! Public studies whose cause is known. `scripts/attribution.py` measures more of them.

use fepflow_base::Arrays;

use crate::attribution::acting;
use crate::causes::{of_tf, sure};
use crate::folder::*;
use crate::real_studies::data;

fn fit(study: &str, flags: &str) -> Arrays {
    let at = format!("{}/causes/{study}", data());
    let files = format!("--expression {at}/expression.tsv.gz --samples {at}/samples.tsv");
    Folder::new().result(&format!("fit {files} --network {}/wild/collectri.csv {flags}", data()), &[])
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn the_airway_study_names_nr3c1_from_its_raw_counts() {
    let at = data() + "/causes/dex-airway-raw";
    let files = format!(
        "--expression {at}/airway_counts.csv.gz --samples {at}/airway_colData.csv --id-map {at}/id_map.tsv.gz"
    );
    let flags = "--counts --contrast dex=trt,untrt --block cell";
    let command = format!("fit {files} --network {}/wild/collectri.csv {flags}", data());
    let result = Folder::new().result(&command, &[]);
    assert!(sure(&result, "contrast_p_acts", 0).contains(&"NR3C1"));
    assert!(of_tf::<f64>(&result, "contrast_effect", "NR3C1") > 0.0);
    assert!(acting(&result).contains(&"NR3C1") && acting(&result).len() <= 5);
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn a_stimulus_names_its_tf_among_few_others() {
    let cases = [
        ("dex-airway", "--contrast arm=treated,control --block block", "NR3C1"),
        ("dht-lncap", "--contrast arm=DHT,control", "AR"),
        ("hypoxia-organoids", "", "HIF1A"),
    ];
    for (study, flags, cause) in cases {
        let result = fit(study, flags);
        let found = acting(&result);
        assert!(found.contains(&cause) && found.len() <= 20, "{study}: {found:?}");
    }
}

#[test]
#[ignore = "needs FEPFLOW_DATA"]
fn tp53_differs_only_in_the_cells_that_have_it() {
    let contrasts = "--contrast arm=IR,mock␣in␣genotype=p53 --contrast arm=IR,mock␣in␣genotype=null";
    let result = fit("ko-tp53-radiation-mouse", contrasts);
    assert!(of_tf::<f64>(&result, "p_acts", "TP53") >= 0.9);
    assert!(!sure(&result, "contrast_p_acts", 1).contains(&"TP53"));
}
