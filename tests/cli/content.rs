//! Files are read by what they hold. Each must give its clean twin's study, or be refused with the cause.

use crate::folder::*;
use crate::ordinary::{ALL, COUNTS, INPUTS, assert_same, assert_same_study, clean, counts, network, packed};

const SAMPLES: [&str; 4] = ["a", "b", "c", "d"];

fn sign(is_up: bool) -> &'static str {
    if is_up { "+" } else { "-" }
}

/// Each gene with its count in one sample.
fn column(sample: usize) -> impl Iterator<Item = (&'static str, &'static str)> {
    COUNTS.lines().skip(1).map(move |line| (&line[..2], line.split('\t').nth(sample + 1).unwrap()))
}

#[track_caller]
fn assert_edges(network: &str, name: &str, signs: [i64; 6], phrases: &[&str]) {
    let found = packed(&clean().with(name, network), &ALL.replace("n.tsv", name), phrases);
    assert_eq!(found.slice::<String>("edge_tf").unwrap(), ["A", "A", "A", "B", "B", "B"], "{network}");
    assert_eq!(found.slice::<i64>("edge_sign").unwrap(), signs, "{network}");
}

#[test]
fn a_networks_columns_are_chosen_by_what_they_hold() {
    let provenance = network("source\tregulator\tgene\teffect", |tf, gene, up| {
        format!("PMID:1{}\t{tf}\t{gene}\t{}", gene.len(), sign(up))
    });
    assert_same("n.tsv", &provenance, "", &["`regulator` gives the TFs"]);
    assert_same(
        "n.tsv",
        &provenance.replace("regulator", "sigma"),
        "",
        &["warning", "`sigma` gives the TFs"],
    );
    let flagged =
        network("source\ttarget\tweight\ttf", |tf, gene, up| format!("{tf}\t{gene}\t{}1\tTRUE", sign(up)));
    assert_same("n.tsv", &flagged, "", &[]);
    let two_ids = network("regulator\tgene_name\tlocus_tag\teffect", |tf, gene, up| {
        format!("{tf}\tname{gene}\t{gene}\t{}", sign(up))
    });
    assert_same(
        "n.tsv",
        &format!("{two_ids}A\t\t\t+\n"),
        "",
        &["`locus_tag` gives the targets", "1 edge with no TF or no target (line 8)"],
    );
}

#[test]
fn other_tools_networks_keep_their_direction_and_invent_no_signs() {
    let genie3 = "\tg1\tg2\tg3\tg4\tg5\tg6\nA\t0.3\t0.2\t0.1\t0\t0\t0\nB\t0\t0\t0\t0.4\t0.5\t0.1\n";
    assert_edges(genie3, "n.tsv", [0; 6], &["TFs by genes"]);
    assert_edges(
        "A\tg1\t0.9\nA\tg2\t0.9\nA\tg3\t0.5\nB\tg4\t0.5\nB\tg5\t0.9\nB\tg6\t0.5\n",
        "n.tsv",
        [0; 6],
        &["scores"],
    );
    let aracne = ">  Input file  e.exp\n>  MI threshold  0.1\nA\tg1\t0.31\tg2\t0.2\tg3\t0.15\nB\tg4\t0.4\tg5\t0.22\tg6\t0.11\n";
    assert_edges(aracne, "n.adj", [0; 6], &["ARACNe"]);
    let signs = [1, 1, 1, -1, -1, -1];
    assert_edges("A(+)\ttf=A\tscore=2\tg1\tg2\tg3\nB(-)\ttf=B\tscore=1\tg4\tg5\tg6\n", "n.gmt", signs, &[]);
    assert_edges("A\t\tg1,1.0\tg2,1.0\tg3,0.5\nB\t\tg4,-1.0\tg5,-1.0\tg6,-1.0\n", "n.gmt", signs, &[]);
}

#[test]
fn a_sample_sheet_is_read_as_archives_and_pipelines_write_it() {
    let sheet = |header: &str, row: fn(&str, usize) -> String| {
        format!(
            "{header}\n{}",
            String::from_iter(SAMPLES.iter().zip([0, 30, 60, 120]).map(|(id, time)| row(id, time) + "\n"))
        )
    };
    for text in [
        sheet("Run\tSample Name\ttime_point", |id, time| format!("{id}\tGSM{time}\t{time} min")),
        sheet("sample\tfastq_1\ttime", |id, time| {
            format!("{id}\t{id}_L1.fq\t{time}\n{id}\t{id}_L2.fq\t{time}")
        }),
        sheet("geo_accession\tcharacteristics_ch1\tcharacteristics_ch1.1", |id, time| {
            if time == 30 {
                format!("{id}\ttime: 30 min\ttissue: gut")
            } else {
                format!("{id}\ttissue: gut\ttime: {time} min")
            }
        }),
        sheet("Source Name\tFactor Value[time]\tUnit[time unit]", |id, time| format!("{id}\t{time}\tminute")),
        sheet(
            "sample\ttime",
            |id, time| if time == 0 { format!("{id}\tbaseline") } else { format!("{id}\t{time}m") },
        ),
    ] {
        assert_same("s.tsv", &text, "", &[]);
    }
    let conflict =
        sheet("sample\tfastq_1\ttime", |id, time| format!("{id}\t{id}_L1.fq\t{time}\n{id}\t{id}_L2.fq\t5"));
    clean().with("s.tsv", conflict).run(&format!("check {ALL}")).expect(65, &["sample `a` has two rows"]);
}

#[test]
fn statistics_are_never_fitted_as_samples() {
    let doubled = |first: &str, second: &str, table: &str| {
        let line = |(number, line): (usize, &str)| {
            let (id, cells) = line.split_once('\t').unwrap();
            let pair = |cell: &str| {
                if number == 0 {
                    format!("\t{}\t{}", first.replace('#', cell), second.replace('#', cell))
                } else {
                    format!("\t{cell}\t0.{number}")
                }
            };
            format!("{id}{}\n", String::from_iter(cells.split('\t').map(pair)))
        };
        String::from_iter(table.lines().enumerate().map(line))
    };
    assert_same("e.tsv", &doubled("#_count", "#_FPKM", COUNTS), "", &["`measure`"]);
    assert_same("e.tsv", &doubled("tpm.#", "Counts.#", COUNTS), "--set expression.measure=tpm", &[]);
    assert_same("x.tsv", &doubled("# mean", "# SD", INPUTS), "", &["spreads"]);
    assert_same("x.tsv", &doubled("#", "sem_#", INPUTS), "", &["spreads"]);
    for (table, cause) in [
        (doubled("logFC_#", "padj_#", COUNTS), "--changes"),
        (
            "gene_id\tlength\texpected_count\tTPM\tFPKM\ng1\t900\t7\t1.5\t1.1\ng2\t800\t9\t2.5\t2.1\n".into(),
            "one sample",
        ),
        ("N_unmapped\t5\t5\t5\ng1\t9\t1\t8\ng2\t7\t0\t7\n".into(), "one sample"),
    ] {
        clean().with("e.tsv", table).run(&format!("check {TABLES}")).expect(65, &[cause]);
    }
}

#[test]
fn a_folder_with_a_file_for_each_sample_is_a_table() {
    let layouts = [
        ("counts/#.htseq.txt", "", "G\tN"),
        ("counts/#_ReadsPerGene.out.tab", "N_unmapped\t5\t5\t5\n", "G\t1N\t0\tN"),
        ("counts/#.genes.results", "gene_id\tlength\texpected_count\tTPM\n", "G\t900\tN\t1.5"),
        ("counts/#/quant.sf", "Name\tLength\tTPM\tNumReads\n", "G\t900\t1.5\tN"),
    ];
    for (name, header, row) in layouts {
        let mut folder = clean().with("counts/README.md", "These are counts.");
        for (sample, id) in SAMPLES.iter().enumerate() {
            let rows = column(sample).map(|(gene, count)| row.replace('N', count).replace('G', gene) + "\n");
            folder = folder.with(&name.replace('#', id), header.to_owned() + &String::from_iter(rows));
        }
        assert_same_study(&packed(&folder, &ALL.replace("e.tsv", "counts"), &["read 4 files"]), name);
    }
}

#[test]
fn matrix_market_is_read_with_the_lists_beside_it() {
    let entries = (0..4).flat_map(|sample| {
        column(sample).zip(1..).map(move |((_, count), gene)| format!("{gene} {} {count}\n", sample + 1))
    });
    let matrix = format!(
        "%%MatrixMarket matrix coordinate integer general\n%\n7 4 25\n7 1 500\n{}",
        String::from_iter(entries)
    );
    let features =
        String::from_iter(column(0).map(|(gene, _)| format!("id{gene}\t{gene}\tGene Expression\n")))
            + "CD4\tCD4\tAntibody Capture\n";
    let folder = clean()
        .with("run/GSM1_matrix.mtx", &matrix)
        .with("run/GSM1_features.tsv", features)
        .with("run/GSM1_barcodes.tsv", "a\nb\nc\nd\n");
    for path in ["run", "run/GSM1_matrix.mtx"] {
        assert_same_study(
            &packed(&folder, &ALL.replace("e.tsv", path), &["1 feature other than genes"]),
            path,
        );
    }
    let cut = folder.with("run/GSM1_matrix.mtx", matrix.trim_end().rsplit_once('\n').unwrap().0);
    cut.run(&format!("check {}", ALL.replace("e.tsv", "run"))).expect(65, &["24 of its 25 entries"]);
}

#[test]
fn geo_files_are_read_whole() {
    let probes = counts("ID_REF", |gene| format!("p{gene}"));
    let rows = column(0).map(|(gene, _)| {
        format!("p{gene}\tMIR9 /// {gene}\tNM_1 // {gene} // a protein /// NM_2 // {gene} // another\n")
    });
    let platform = format!(
        "^DATABASE = Geo\n^PLATFORM = GPL1\n!Platform_title = an array, \"new\n#ID = probe\n!platform_table_begin\nID\tGene Symbol\tgene_assignment\n{}\
         !platform_table_end\n^SAMPLE = GSM1\n!sample_table_begin\nID_REF\tVALUE\npg1\tg6\n",
        String::from_iter(rows)
    );
    let folder = clean().with("e.tsv", probes).with("gpl.soft", &platform);
    for column in [2, 3] {
        assert_same_study(
            &packed(&folder, &format!("{ALL} --id-map gpl.soft --set id_map.to_column={column}"), &[]),
            "a platform",
        );
    }
    folder.run("check --expression gpl.soft --network n.tsv").expect(65, &["series matrix"]);
    assert_same("e.tsv", &counts("gene", |gene| format!("gene-{gene}")), "", &[]);

    let rows = COUNTS.lines().skip(1).map(|line| format!("p{}\t{line}\ta protein\t7157\t4557\n", &line[..2]));
    let table = format!(
        "ID_REF\tIDENTIFIER\tGSM1\tGSM2\tGSM3\tGSM4\tGene title\tGene ID\tGI\n{}",
        String::from_iter(rows)
    );
    let subset = |(number, time): (usize, &str)| {
        format!(
            "^SUBSET = {number}\n!subset_description = {time}\n!subset_sample_id = GSM{number}\n!subset_type = time\n"
        )
    };
    let subsets = String::from_iter((1..).zip(["0 min", "30 min", "1 h", "2 h"]).map(subset));
    let full = format!(
        "^DATASET = GDS1\n{subsets}^Annotation\n!Annotation_date = May\n^DATASET = GDS1\n!dataset_table_begin\n{table}!dataset_table_end\n"
    );
    let series = format!(
        "!Series_title\t\"A course\"\n!Sample_characteristics_ch1\t\"time: 0 h\"\t\"time: 30 min\"\t\"time: 1 h\"\t\"time: 2 h\"\n\
         !series_matrix_table_begin\n{COUNTS}!series_matrix_table_end\n"
    );
    for text in [full, series] {
        let found = packed(&clean().with("e.tsv", text), &format!("{TABLES} --set counts=true"), &[]);
        assert_eq!(found.get("expression"), packed(&clean(), ALL, &[]).get("expression"));
        assert_eq!(numbers(&found, "time"), [0.0, 30.0, 60.0, 120.0]);
    }
}

#[test]
fn metabolomics_files_are_read_as_they_come() {
    let rows = INPUTS.split_once('\n').unwrap().1;
    let mwtab = format!(
        "#METABOLOMICS WORKBENCH STUDY_ID:ST0\nVERSION\t1\nSUBJECT_SAMPLE_FACTORS\t-\ta\tDiet:fat\n#MS_METABOLITE_DATA\nMS_METABOLITE_DATA_START\n\
         Samples\ta\tb\tc\td\nFactors\tDiet:fat\tDiet:fat\tDiet:fat\tDiet:fat\n{rows}MS_METABOLITE_DATA_END\nMETABOLITES_START\nx\t100.1\n"
    );
    assert_same("x.tsv", &mwtab, "", &[]);
    let maf = "database_identifier\tmetabolite_identification\tcharge\ta\tb\tc\td\nCHEBI:1\tx\t-1\t1\t5\t6\t1\n\ty\t-1\t2\t2\t7\t9\n";
    assert_same("x.tsv", maf, "", &[]);
    let peaks = "row ID,row m/z,a.mzML Peak area,b.mzML Peak area,c.mzML Peak area,d.mzML Peak area\n1,179.1,1,5,6,1\n2,89.0,2,2,7,9\n";
    assert_eq!(
        packed(&clean().with("x.tsv", peaks), ALL, &[]).get("inputs"),
        packed(&clean(), ALL, &[]).get("inputs")
    );
    clean()
        .with("x.tsv", "\tP\tQ\n1\t1\t2\n2\t5\t2\n3\t6\t7\n")
        .run(&format!("check {ALL}"))
        .expect(65, &["are no samples"]);
}

#[test]
fn inputs_with_samples_of_their_own_keep_their_arms() {
    let sheet = "sample\tseries\ttime\na\tfed\t0\nb\tfed\t1\nc\tfast\t0\nd\tfast\t1\n";
    let rows = "\ttime\tx\ty\nm1\tfed\t0\t1\t2\nm2\tfed\t1\t5\t2\nm3\tfast\t0\t6\t7\nm4\tfast\t1\t1\t9\n";
    let expected = packed(&clean().with("s.tsv", sheet), ALL, &[]);
    for (header, flags) in [("series", ""), ("feeding", "--set inputs.series_column=feeding")] {
        let folder = clean().with("s.tsv", sheet).with("x.tsv", format!("id\t{header}{rows}"));
        assert_eq!(packed(&folder, &format!("{ALL} {flags}"), &[]).get("inputs"), expected.get("inputs"));
    }
}

#[test]
fn tables_have_six_digits_and_can_be_skipped() {
    let folder = Folder::simulated("--times 12");
    let result = folder.fit_study("standard", "--set tables.skip=[states,input_weights]");
    assert!(!folder.path("out/states.tsv").exists() && !folder.path("out/input_weights.tsv").exists());
    let genes = std::fs::read_to_string(folder.path("out/genes.tsv")).unwrap();
    let first =
        Vec::from_iter(genes.lines().nth(1).unwrap().split('\t').filter_map(|cell| cell.parse::<f64>().ok()));
    assert!(first.contains(&format!("{:.5e}", numbers(&result, "baseline")[0]).parse().unwrap()));
}
