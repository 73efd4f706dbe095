//! Tables as people save and type them.

use std::io::Write;

use crate::folder::*;

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn spellings(text: &str) -> Vec<Vec<u8>> {
    let texts = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        each_line(text, |line| format!("\"{}\"", line.replace('\t', "\", \""))),
        text.replace('\t', " \t "),
        text.replace('\t', ","),
        text.replace('\t', "  "),
        text.replace('\t', ";").replace('.', ","),
        text.replace('-', "\u{2212}"),
        format!("My study, 2020\n# a \"remark\n\n{}", text.replace('\n', "\t\t\n\n")),
        format!("#{text}"),
    ];
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16, gzip(text.as_bytes()), [b"caf\xe9\n", text.as_bytes()].concat()])
        .collect()
}

#[test]
fn however_a_table_was_saved_it_gives_the_same_fit() {
    let clean = Folder::new().fit("", &[]);
    for (expression, network) in spellings(EXPRESSION).into_iter().zip(spellings(NETWORK)) {
        assert_same_fit(&clean, &Folder::new().with("e.tsv", expression).with("n.tsv", network).fit("", &[]));
    }
    let reversed =
        |text: &str| text.lines().take(1).chain(text.lines().rev().take(6)).collect::<Vec<_>>().join("\n");
    let cells: Vec<Vec<&str>> = EXPRESSION.lines().map(|line| line.split('\t').collect()).collect();
    let transposed = (0..5)
        .map(|column| cells.iter().map(|row| row[column]).collect::<Vec<_>>().join("\t") + "\n")
        .collect();
    let geo =
        format!("!Series_title\t\"x\"\n!series_matrix_table_begin\n{EXPRESSION}!series_matrix_table_end\n");
    let expressions = [
        (EXPRESSION.replacen("gene\t", "", 1), ""),
        (reversed(EXPRESSION), ""),
        (transposed, "transposed"),
        (geo, ""),
    ];
    for (table, phrase) in expressions {
        assert_same_fit(&clean, &Folder::new().with("e.tsv", table).fit("", &[phrase]));
    }
    assert_same_fit(
        &clean,
        &Folder::new().with("n.tsv", NETWORK.replace("\tg", "\tG")).fit("", &["ignoring case"]),
    );
}

#[test]
fn every_layout_of_network_gives_its_signs() {
    let cases: [(&str, &[i64]); 8] = [
        ("effect,Target,regulator\n+,g1,A\nrepressor,g4,B\n", &[1, -1]),
        ("TF\tgene\tmor\nA\tg1\t1\nA\tg1\t1\nA\tg2\t1\nA\tg2\t-1\n", &[1, 0]),
        ("# old\nA\tg1\tactivator\t[GEA]\tWeak\nB\tg4\t+-\t[GEA]\tWeak\n", &[1, 0]),
        ("E1\tA\tE2\tg1\t+\t[GEA]\tWEAK\t\nE3\tB\tE4\tg4\t-\t[GEA]\tWEAK\t\n", &[1, -1]),
        (
            "1)regulatorId\t2)regulatorName\t3)RegulatorGeneName\t4)regulatedId\t5)regulatedName\t6)function\t7)confidenceLevel\nR\tA\ta\tE\tg1\t-\tW\nR\tB\tb\tE\tg4\t\tW\n",
            &[-1, 0],
        ),
        ("TF\tGene\tInput\nA\tg1\t1\nA\tg2\t0\nB\tg4\t1\n", &[0, 0]),
        ("ID\tA\tB\ng1\t1\t0\ng4\t0\t1\n", &[0, 0]),
        ("A\tset one, really\tg1\tg2\nB\tna\tg4\n", &[0, 0, 0]),
    ];
    for (network, signs) in cases {
        let result = Folder::new().with("n.tsv", network).fit("", &[]);
        assert_eq!(
            (result.slice::<i64>("edge_sign").unwrap(), &result.slice::<String>("edge_gene").unwrap()[0][..]),
            (signs, "g1"),
            "{network}"
        );
    }
}

#[test]
fn missing_cells_are_counted_and_never_zero() {
    for word in ["NA", "NaN", "null", "#N/A", "-", ""] {
        let result = Folder::new()
            .with("e.tsv", EXPRESSION.replace("\t2.1\t", &format!("\t{word}\t")))
            .fit("", &["1 cell missing"]);
        assert!((numbers(&result, "weight_mean")[0] - 1.9).abs() < 0.02);
    }
}

#[test]
fn what_looks_wrong_is_said() {
    let check = |name: &str, text: String, phrases: &[&str]| {
        _ = Folder::new().with(name, text).run(&format!("check {TABLES}")).expect(0, phrases)
    };
    check("e.tsv", format!("{EXPRESSION}1-Mar\t1\t2\t3\t4\n"), &["spreadsheet", "1-Mar"]);
    check(
        "e.tsv",
        "gene\ta\tb\tc\ng1\t10\t2000\t30\ng4\t0\t500\t70\n".into(),
        &["normalise.log_cpm", "evenly spaced"],
    );
    check(
        "n.tsv",
        format!("{NETWORK}Z\tg9\t1\nA\tg1\t-1\n"),
        &["no measured target: Z", "1 repeated edge", "1 conflict"],
    );
}

#[test]
fn an_id_map_joins_probes_into_genes() {
    let folder = Folder::new()
        .with("e.tsv", EXPRESSION.replace("\ng", "\np"))
        .with("map.csv", "name,note,probe\ng1,x,p1\ng1,y,p2\ng4,z,p4\n");
    let result = folder.fit("--id-map map.csv", &["merged into 2 genes"]);
    assert_eq!(result.matrix("expression").unwrap()[[0, 1]], 1.75);
}

#[test]
fn an_id_like_a_formula_is_text_in_tables_and_exact_in_hdf5() {
    let folder = Folder::new().with("n.tsv", NETWORK.replace("A\t", "=A()\t"));
    assert_eq!(folder.fit("", &[]).slice::<String>("tf").unwrap()[0], "=A()");
    assert!(std::fs::read_to_string(folder.path("out/tfs.tsv")).unwrap().contains("\n'=A()\t"));
}

#[test]
fn bombs_and_truncated_files_are_refused() {
    let bomb = gzip(&vec![b'1'; 1 << 20]).repeat(4000);
    let whole = gzip(EXPRESSION.as_bytes());
    for (bytes, phrase) in [
        (&bomb[..], "check that"),
        (&whole[..whole.len() - 12], "cut short"),
        (b"PK\x03\x04 no", "not a whole .xlsx"),
    ] {
        let said = Folder::new().with("e.tsv", bytes).run(&format!("check {TABLES}")).expect(65, &["e.tsv"]);
        assert!(said.0.contains(phrase) || said.0.contains("200 times"), "{}", said.0);
    }
}
