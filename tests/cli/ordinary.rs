//! Files as sequencing cores, databases and metabolomics labs hand them over. Each must give its clean twin's study.

use fepflow_base::Arrays;

use crate::folder::*;

pub const COUNTS: &str = "gene\ta\tb\tc\td\ng1\t10\t400\t380\t12\ng2\t20\t300\t310\t25\ng3\t5\t90\t95\t4\n\
    g4\t800\t790\t40\t45\ng5\t600\t640\t30\t35\ng6\t900\t880\t70\t60\n";
const SHEET: &str = "sample\ttime\na\t0\nb\t30 min\nc\t1h\nd\t2h\n";
pub const INPUTS: &str = "input\ta\tb\tc\td\nx\t1\t5\t6\t1\ny\t2\t2\t7\t9\n";
pub const ALL: &str = "--expression e.tsv --network n.tsv --samples s.tsv --inputs x.tsv --set counts=true";

pub fn clean() -> Folder {
    Folder::new().with("e.tsv", COUNTS).with("s.tsv", SHEET).with("x.tsv", INPUTS)
}

#[track_caller]
pub fn packed(folder: &Folder, flags: &str, phrases: &[&str]) -> Arrays {
    folder.run(&format!("pack {flags} --out packed.h5")).expect(0, phrases);
    folder.read("packed.h5")
}

/// With this file in place of the clean one, the study is the same, and these things are said.
#[track_caller]
pub fn assert_same(file: &str, contents: &str, flags: &str, phrases: &[&str]) {
    assert_same_study(&packed(&clean().with(file, contents), &format!("{ALL} {flags}"), phrases), contents);
}

#[track_caller]
pub fn assert_same_study(found: &Arrays, from: &str) {
    let expected = packed(&clean(), ALL, &[]);
    for name in ["gene", "expression", "time", "input", "inputs", "edge_tf", "edge_gene", "edge_sign"] {
        assert_eq!(found.get(name), expected.get(name), "{name} from:\n{from}");
    }
}

/// The clean network under another header, with a row made from each TF, target and sign.
pub fn network(header: &str, row: fn(&str, &str, bool) -> String) -> String {
    let edges = NETWORK.lines().skip(1).map(|line| Vec::from_iter(line.split('\t')));
    format!(
        "{header}\n{}\n",
        Vec::from_iter(edges.map(|edge| row(edge[0], edge[1], edge[2] == "1"))).join("\n")
    )
}

/// The clean counts with each line's id changed.
pub fn counts(header: &str, id: fn(&str) -> String) -> String {
    let rows = COUNTS.lines().skip(1).map(|line| format!("{}{}\n", id(&line[..2]), &line[2..]));
    format!("{header}\ta\tb\tc\td\n{}", String::from_iter(rows))
}

#[test]
fn signs_are_neither_lost_nor_invented() {
    let flags = network(
        "source\ttarget\tsource_genesymbol\ttarget_genesymbol\tis_stimulation\tis_inhibition",
        |tf, gene, up| format!("P0{tf}\tQ0{gene}\t{tf}\t{gene}\t{up}\t{}", !up),
    );
    assert_same("n.tsv", &flags, "", &["`is_inhibition`"]);
    assert_same("n.tsv", &flags, "--set network.sign_column=is_stimulation", &[]);
    let modes = network("Regulator\tTarget\tMoA\tlikelihood", |tf, gene, up| {
        format!("{tf}\t{gene}\t{}\t0.9", if up { 0.7 } else { -0.4 })
    });
    assert_same("n.tsv", &modes, "", &[]);
    let words = network("regulator\tgene\tmode", |tf, gene, up| {
        format!(
            "{tf}\t{gene}\tRNA switch\n{tf}\t{gene}\t{}",
            if up { "sigma factor" } else { "auto-repression" }
        )
    });
    assert_same("n.tsv", &words, "", &["6 edges unsigned", "0 conflicts"]);
    let scores = network("regulatoryGene\ttargetGene\tweight", |tf, gene, _| {
        format!("{tf}\t{gene}\t0.{}", &gene[1..])
    });
    let folder = clean().with("n.tsv", scores);
    assert_eq!(packed(&folder, ALL, &["scores"]).slice::<i64>("edge_sign").unwrap(), [0; 6]);
    let remedy = format!("{ALL} --set network.sign_column=weight");
    assert_eq!(packed(&folder, &remedy, &[]).slice::<i64>("edge_sign").unwrap(), [1; 6]);
}

#[test]
fn a_thousands_mark_in_a_time_is_never_silently_a_decimal_one() {
    let ending = |time: &str| clean().with("s.tsv", format!("sample\ttime\na\t0\nb\t30\nc\t60\nd\t{time}\n"));
    ending("1,440").run(&format!("check {ALL}")).expect(65, &["line 5", "thousands mark"]);
    packed(&ending("1.440"), ALL, &["is read as 1.44", "`decimal`"]);
    for (time, mark) in [("1,440", "point"), ("1.440", "comma")] {
        let study = packed(&ending(time), &format!("{ALL} --set samples.decimal={mark}"), &[]);
        assert_eq!(numbers(&study, "time"), [0.0, 30.0, 60.0, 1440.0]);
    }
}

#[test]
fn times_are_found_however_they_are_written() {
    for sheet in [
        "sample\tTime_Point\na\t0min\nb\t30min\nc\t1h\nd\t1h60\n",
        "sample\ttime\tunit\na\t0\tmin\nb\t30\tmin\nc\t1\th\nd\t2\thours\n",
        "sample\tday\tclock time\na\t0\t00:00\nb\t0\t00:30\nc\t0\t01:00\nd\t0\t02:00\n",
    ] {
        assert_same("s.tsv", sheet, "", &[]);
    }
    let past_midnight = "sample\ttime\na\t23:00\nb\t23:30\nc\t00:00\nd\t01:00\n";
    clean().with("s.tsv", past_midnight).run(&format!("check {ALL}")).expect(65, &["add a column `day`"]);
    let remedied =
        clean().with("s.tsv", "sample\ttime\tday\na\t23:00\t0\nb\t23:30\t0\nc\t00:00\t1\nd\t01:00\t1\n");
    assert_eq!(numbers(&packed(&remedied, ALL, &[]), "time"), [1380.0, 1410.0, 1440.0, 1500.0]);
    let named = clean().with("e.tsv", COUNTS.replace("a\tb\tc\td", "0h_rep1\t0h_rep2\t2h_rep1\t2h_rep2"));
    assert_eq!(numbers(&packed(&named, TABLES, &["warning"]), "time"), [0.0, 0.0, 2.0, 2.0]);
    assert_same("x.tsv", "time (h)\tx\ty\n0\t1\t2\n0.5\t5\t2\n1\t6\t7\n2\t1\t9\n", "", &[]);
    let numbered = clean().with("x.tsv", "time\tx1\tx2\n0\t1\t2\n30\t5\t2\n60\t6\t7\n120\t1\t9\n");
    assert_eq!(packed(&numbered, ALL, &[]).get("inputs"), packed(&clean(), ALL, &[]).get("inputs"));
}

#[test]
fn what_is_not_data_is_left_out() {
    assert_same(
        "e.tsv",
        &format!("{COUNTS}N_unmapped\t9\t99\t999\t9\n__no_feature\t5\t5\t50\t5\n"),
        "",
        &["N_unmapped"],
    );
    assert_same(
        "e.tsv",
        &counts("gene\tEntrezID\tbaseMean", |id| format!("{id}\t7{}\t1.5", &id[1..])),
        "",
        &["warning", "baseMean"],
    );
    let results = "gene,baseMean,log2FoldChange,padj\ng1,5,1,0.1\ng2,6,2,0.2\n";
    clean().with("e.tsv", results).run(&format!("check {TABLES}")).expect(65, &["differential test"]);
    assert_same("x.tsv", &INPUTS.replace("\nx", "\nLabel\t0\t1\t1\t0\nx"), "", &["Label"]);
    assert_same(
        "x.tsv",
        &format!("{INPUTS}Total\t3\t7\t13\t10\nReplicate\t1\t1\t1\t1\n"),
        "",
        &["Total, Replicate"],
    );
    let dosed = clean().with("x.tsv", INPUTS.replace("\nx", "\ntemperature"));
    assert_eq!(packed(&dosed, ALL, &[]).length("input"), Some(2));
    let broken = clean().with("e.tsv", COUNTS.replace("g1", "#REF!"));
    assert_eq!(packed(&broken, ALL, &["errors in place of some ids"]).length("gene"), Some(6));
}

#[test]
fn ids_that_plainly_match_do() {
    assert_same(
        "e.tsv",
        &counts("gene_id\tgene_name", |id| format!("ENSG0000000000{}\t{id}", &id[1..])),
        "",
        &["`gene_name`"],
    );
    assert_same(
        "e.tsv",
        &counts("gene", |id| format!("ENSG0000000000{}.4|{id}", &id[1..])),
        "",
        &["another spelling"],
    );
    assert_same("e.tsv", &counts("gene", |id| format!("\u{200b}{id}\u{a0}")), "", &[]);
    assert_same(
        "e.tsv",
        &COUNTS.replace("a\tb\tc\td", "/run/a.bam\t/run/b.bam\t/run/c.bam\t/run/d.bam"),
        "",
        &["4 samples"],
    );
    assert_same("n.tsv", &NETWORK.replace("A\tg2", "a\tg2"), "", &["a as A"]);
    let repeats = clean().with("e.tsv", format!("{COUNTS}Y_RNA\t1\t2\t3\t4\nY_RNA\t4\t3\t2\t1\n"));
    assert_eq!(packed(&repeats, ALL, &[]).length("gene"), Some(8));
    let used = clean().with("e.tsv", format!("{COUNTS}g1\t1\t2\t3\t4\n"));
    used.run(&format!("check {ALL}")).expect(65, &["--set joined.duplicates=mean"]);
    used.run(&format!("check {ALL} --set joined.duplicates=mean")).expect(0, &[]);
}

#[test]
fn values_below_detection_are_low() {
    assert_same(
        "x.tsv",
        &INPUTS.replace("x\t1", "x\t<LOD").replace("y\t2", "y\tn.d."),
        "",
        &["2 values below detection"],
    );
    assert_same("x.tsv", &INPUTS.replace("y\t2\t2", "y\t<2\t< 2"), "", &["2 values below detection"]);
}

#[test]
fn containers_are_opened_or_named() {
    let long = |wide: &str, header: &str| {
        let rows = wide.lines().skip(1).flat_map(|line| {
            let (id, values) = line.split_once('\t').unwrap();
            values
                .split('\t')
                .zip(["a", "b", "c", "d"])
                .map(move |(value, sample)| format!("{sample},{id},{value}\n"))
        });
        format!("{header}\n{}", String::from_iter(rows))
    };
    assert_same("e.tsv", &long(COUNTS, "sample,gene,count"), "", &["long table"]);
    assert_same("x.tsv", &long(INPUTS, "sample,metabolite,value"), "", &["long table"]);
    let gct = counts("#1.3\n6\t4\t1\t1\nid\tnumber", |id| format!("{id}\t7")).replacen(
        "\ng1",
        "\nplate\tna\t1\t1\t2\t2\ng1",
        1,
    );
    assert_same("e.tsv", &gct, "", &["plate"]);
    let soft = counts("^DATASET = GDS1\n!dataset_table_begin\nID_REF\tIDENTIFIER", |id| {
        format!("{}_at\t{id}", &id[1..])
    });
    assert_same("e.tsv", &format!("{soft}!dataset_table_end\n"), "", &[]);
    clean()
        .with("e.tsv", "%%MatrixMarket matrix\n")
        .run(&format!("check {ALL}"))
        .expect(65, &[".mtx", "barcodes.tsv"]);
    clean().with("e.tsv", b"X\n\0\0\0\x03").run(&format!("check {ALL}")).expect(65, &[".rds", "write.table"]);
}

#[test]
fn a_wrong_transform_is_pointed_out_and_its_remedy_works() {
    let logs = Folder::new()
        .with("e.tsv", EXPRESSION.replace("\t-", "\t").replace("\t0.", "\t7.").replace("\t1.", "\t8."));
    for flag in ["counts", "log2"] {
        logs.run(&format!("check {TABLES} --set {flag}=true")).expect(0, &["logs already"]);
    }
    logs.run(&format!("check {TABLES}")).expect(0, &["Nothing looks wrong"]);
    let rows =
        String::from_iter((1..=6).map(|gene| format!("g{gene}\t1\t0.9\t1.1\t{}\n", gene as f64 / 2.0)));
    let ratios = Folder::new().with("e.tsv", format!("gene\t0\t1\t2\t4\n{rows}"));
    let remedy = "--set log2=true --set log2.pseudocount=0";
    ratios.run(&format!("check {TABLES}")).expect(0, &["fold changes", remedy]);
    ratios.run(&format!("check {TABLES} {remedy}")).expect(0, &["Nothing looks wrong"]);
}
