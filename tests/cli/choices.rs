//! Where a file leaves a choice, its content settles it, or the run stops and names the flag.

use fepflow_base::Arrays;

use crate::arms::noise;
use crate::folder::*;
use crate::ordinary::{ALL, COUNTS, assert_same, assert_same_study, clean, counts, network, packed};
use crate::remedies::warnings;

const GENES: usize = 60;

fn change(gene: usize, comparison: usize) -> f64 {
    (3000.0 * noise(gene, comparison)).round() / 1000.0
}

/// A row for each gene in each comparison. `row` is given the gene's name, the comparison, the change and its p-value.
fn results(
    header: &str,
    comparisons: std::ops::Range<usize>,
    row: impl Fn(&str, usize, f64, f64) -> String,
) -> String {
    let mut table = format!("{header}\n");
    for comparison in comparisons {
        let mut genes = Vec::from_iter(1..=GENES);
        genes.sort_by(|&a, &b| change(b, comparison).total_cmp(&change(a, comparison)));
        for gene in genes {
            let value = change(gene, comparison);
            table += &(row(&format!("g{gene}"), comparison, value, (-value * value).exp()) + "\n");
        }
    }
    table
}

#[track_caller]
fn assert_changes(folder: &Folder, flags: &str, comparisons: usize) {
    let study = packed(folder, &format!("--network n.tsv --changes {flags}"), &[]);
    assert_eq!(study.scalar::<String>("@design").unwrap(), "independent");
    let first = study.slice::<String>("gene").unwrap().iter().position(|gene| gene == "g1").unwrap();
    let expected = Vec::from_iter((0..comparisons).map(|comparison| change(1, comparison)));
    assert_eq!(study.matrix("expression").unwrap().row(first).to_vec(), expected);
}

#[test]
fn only_a_column_with_the_sign_of_the_change_is_fitted() {
    let one = |header, row: fn(&str, f64, f64) -> String| {
        Folder::new().with("e.tsv", results(header, 0..1, |gene, _, change, p| row(gene, change, p)))
    };
    for folder in [
        one("gene,log2FoldChange,stat,pvalue", |gene, x, p| format!("{gene},{x},{},{p}", x * x - 1e-6)),
        one("gene,logFC,statistic,pval", |gene, x, p| format!("{gene},{x},{},{p}", 500.0 + 9.0 * x)),
        one("gene,logFC,test_stat,p_value", |gene, x, p| format!("{gene},{x},{},{p}", -x)),
        one("gene,logFC,t,P.Value", |gene, x, p| format!("{gene},{},{x},{p}", x / 7.0)),
        one("id,pval,qval,b,rss,sigma_sq,df", |gene, x, p| format!("{gene},{p},{p},{x},3,{},1", x * x - 1.0)),
        one("gene,KO_minus_WT,padj", |gene, x, p| format!("{gene},{x},{p}")),
    ] {
        assert_changes(&folder, "--expression e.tsv", 1);
    }
    let check = format!("check {TABLES} --changes");
    let unsigned = one("id,pval,test_stat,rss,sigma_sq,df", |gene, x, p| {
        format!("{gene},{p},{},3,{},1", x * x, x * x - 1.0)
    });
    unsigned.run(&check).expect(65, &["no column has the sign", "expression.measure="]);
    let two = one("gene,early,late,rank,pvalue", |gene, x, p| format!("{gene},{x},{},1,{p}", -x));
    two.run(&check).expect(65, &["`early`, `late`", "expression.measure="]);
    assert_changes(&two, "--expression e.tsv --set expression.measure=early", 1);
    let levels = one("gene,drug", |gene, x, _| format!("{gene},{}", 8.0 + x));
    let edges = String::from_iter((1..=GENES).map(|gene| format!("T{}\tg{gene}\t1\n", gene % 2)));
    let levels = levels.with("n.tsv", format!("source\ttarget\tweight\n{edges}"));
    assert_eq!(warnings(&levels, &check)[0]["code"], "not-changes");
}

#[test]
fn comparisons_are_found_below_each_other_or_in_files_of_their_own() {
    let stacked = |header, row: fn(&str, usize, f64, f64) -> String| {
        Folder::new().with("e.tsv", results(header, 0..4, row))
    };
    for folder in [
        stacked("p_val,avg_log2FC,cluster,gene", |gene, at, x, p| format!("{p},{x},{at},{gene}")),
        stacked(",group,names,scores,pvals", |gene, at, x, p| {
            format!("{at}{},c{at},{gene},{x},{p}", &gene[1..])
        }),
        stacked("gene,lineage,logFC,p_val,is_up", |gene, at, x, p| {
            format!("{gene},c{at},{x},{p},{}", x > 0.0)
        }),
        stacked("gene,tissue,drug,logFC,FDR", |gene, at, x, p| {
            format!("{gene},liver{},drug{},{x},{p}", at / 2, at % 2)
        }),
    ] {
        assert_changes(&folder, "--expression e.tsv", 4);
    }
    let file = |at| {
        results("gene,log2FoldChange,stat,padj", at..at + 1, |gene, _, x, p| {
            format!("{gene},{},{x},{p}", x / 3.0)
        })
    };
    let folder = Folder::new().with("de/0.csv", file(0)).with("de/1.csv", file(1));
    assert_changes(&folder, "--expression de", 2);
    folder.run("check --expression de --network n.tsv").expect(65, &["add --changes"]);
}

fn sheet(header: &str, cells: [&str; 4]) -> String {
    let rows = ["a", "b", "c", "d"].into_iter().zip(cells).map(|(id, cells)| format!("{id},{cells}\n"));
    format!("sample,{header}\n{}", String::from_iter(rows))
}

#[test]
fn times_are_told_from_indices_ages_and_estimates() {
    for (header, cells) in [
        ("time,minutes", ["1,0", "2,30", "3,60", "4,120"]),
        ("timepoint,minutes", ["T0,0", "T1,30", "T2,60", "T3,120"]),
        ("timepoint,day", ["0,2", "30,1", "60,2", "120,1"]),
        (
            "Characteristics[age],Unit[time unit],Factor Value[time],Unit[time unit]",
            ["8,week,0,hour", "8,week,30,minute", "8,week,1,hour", "8,week,2,hour"],
        ),
        (
            "time",
            [
                "0 hours post infection",
                "30 min post infection",
                "1 hour post infection",
                "2 hours post infection",
            ],
        ),
        ("minutes_post_infection,pseudotime", ["0,0.3", "30,0.1", "60,0.7", "120,0.9"]),
    ] {
        assert_same("s.tsv", &sheet(header, cells), "", &[]);
    }
    let unit = |header, cells| {
        packed(&clean().with("s.tsv", sheet(header, cells)), ALL, &[])
            .scalar::<String>("@time_unit")
            .unwrap_or_default()
    };
    assert_eq!(
        unit(
            "Characteristics[age],Unit[time unit],Factor Value[time]",
            ["8,week,0", "8,week,1", "8,week,2", "8,week,3"]
        ),
        ""
    );
    let two = clean().with("s.tsv", sheet("time,hours", ["0,0", "2,1", "4,8", "6,24"]));
    two.run(&format!("check {ALL}")).expect(65, &["`time`, `hours`", "samples.time_column="]);
    let slip = clean().with("s.tsv", sheet("time,day", ["0,1", "3O,1", "60,2", "120,2"]));
    slip.run(&format!("check {ALL}")).expect(65, &["`3O`"]);
    let estimated = clean().with("s.tsv", sheet("dpt_pseudotime", ["0", "0.3", "0.1", "1"]));
    estimated.run(&format!("check {ALL}")).expect(0, &["independent conditions", "is an estimate"]);
}

#[test]
fn ids_that_match_outrank_the_times_that_inputs_state() {
    let inputs =
        "input\ta\tb\tc\td\nFactors\tTime:9h\tTime:9h\tTime:5h\tTime:5h\nx\t1\t5\t6\t1\ny\t2\t2\t7\t9\n";
    assert_same("x.tsv", inputs, "", &["matched by their ids"]);
}

#[test]
fn a_half_life_is_the_mrnas_own() {
    let read = |header: &str, cells: fn(f64) -> String, flags: &str| {
        let rows = String::from_iter((1..=6).map(|gene| format!("g{gene}\t{}\n", cells(f64::from(gene)))));
        let folder = Folder::new().with("h.tsv", format!("gene\t{header}\n{rows}"));
        let said = folder.run(&format!("pack {TABLES} --time-unit h --half-lives h.tsv {flags} --out s.h5"));
        (said.1 == 0).then(|| (1e6 * numbers(&folder.read("s.h5"), "half_life")[2]).round() / 1e6)
    };
    assert_eq!(read("t1/2 (min)", |hours| format!("{}", 60.0 * hours), ""), Some(3.0));
    assert_eq!(
        read("Protein half-life [h]\tmRNA half-life [h]", |hours| format!("{}\t{hours}", 9.0 * hours), ""),
        Some(3.0)
    );
    assert_eq!(
        read("RPKM 0 h\tlabel_time_h\tK562_h", |hours| format!("{}\t2\t{hours}", 9.0 * hours), ""),
        Some(3.0)
    );
    let rate = |hours: f64| format!("{}", 2f64.ln() / hours);
    assert_eq!(read("kdeg (1/h)", rate, "--half-life-column kdeg␣(1/h)"), Some(3.0));
    assert_eq!([read("decay (h-1)", rate, ""), read("protein_half_life_h", rate, "")], [None; 2]);
}

#[test]
fn operons_are_read_in_any_layout() {
    let fit = |operons: &str| {
        let folder = Folder::new().with("o.tsv", operons);
        folder
            .result(&format!("fit {TABLES} --operons o.tsv"), &["Read 2 operons"])
            .get("target_share")
            .cloned()
    };
    let expected = fit("gene\toperon\ng1\tx\ng2\tx\ng4\ty\ng5\ty\n");
    for operons in [
        "a\tb\tsame\ng1\tg2\tTRUE\ng2\tg3\tFALSE\ng3\tg4\tFALSE\ng4\tg5\tTRUE\n",
        "Operons of the strain\n\ngene\toperon\ng1\tx\ng2\tx\ng4\ty\ng5\ty\n",
        "Start\tStrand\tGenes\n5\t+\tg1, g2\n90\t-\tg4, g5\n",
        "g1 g2\ng4 g5\ng6\n",
        "g1\tx\ng2\tx\ng4\ty\ng5\ty\n",
        "Operon\tIdGene\tType\n1\n\tg1\tCDS\n\tg2\tCDS\n2\n\tg4\tCDS\n\tg5\tCDS\n",
    ] {
        assert_eq!(fit(operons), expected, "{operons}");
    }
    let foreign = Folder::new().with("o.tsv", "gene\toperon\nb1\tx\nb2\tx\n");
    foreign.run(&format!("check {TABLES} --operons o.tsv")).expect(65, &["none of the study's genes"]);
}

#[test]
fn a_network_keeps_every_target_and_the_signs_that_it_shows() {
    let targets = |name: &str, network: &str, flags: &str| {
        let study = packed(
            &Folder::new().with(name, network),
            &format!("--expression e.tsv --network {name} {flags}"),
            &[],
        );
        study.slice::<String>("edge_tf").unwrap().concat()
            + &study.slice::<String>("edge_gene").unwrap().concat()
    };
    let all = "AAABBBg1g2g3g4g5g6";
    assert_eq!(targets("n.gmt", "A\tg1\tg2\tg3\nB\tg4\tg5\tg6\n", ""), all);
    assert_eq!(targets("n.gmt", "A\tna\tg1\tg2\tg3\nB\tna\tg4\tg5\tg6\n", ""), all);
    assert_eq!(
        targets("n.txt", "TF\tGene\tInput\nA\tg1;x1\nA\tg2\nA\tx3;g3\nB\tg4\nB\tg5\nB\tg6\n", ""),
        all
    );
    let by_column = "A,B,C,D\ng1,g4,x1,x2\ng2,g5,x3,x4\ng3,g6,,\n";
    Folder::new()
        .with("n.tsv", by_column)
        .run(&format!("check {TABLES}"))
        .expect(65, &["`sets-by-column`", "network.layout="]);
    assert_eq!(targets("n.csv", by_column, "--set network.layout=sets-by-column"), all);
    let worded = network("source\ttarget\tweight\teffect", |tf, gene, up| {
        format!("{tf}\t{gene}\t1\t{}", if up { "activation" } else { "repression" })
    });
    assert_same("n.tsv", &worded, "", &["`effect` gives the signs"]);
    let opposed = network("source\ttarget\tsign\tmode", |tf, gene, up| {
        format!("{tf}\t{gene}\t{}", if up { "+\t-" } else { "-\t+" })
    });
    clean()
        .with("n.tsv", opposed)
        .run(&format!("check {ALL}"))
        .expect(65, &["`sign`, `mode`", "network.sign_column="]);
}

#[test]
fn ids_and_declared_sizes_are_checked() {
    assert_same("e.tsv", &counts("gene", |id| format!("{id} (715{})", &id[1..])), "", &[]);
    let idle = clean().with("m.tsv", "key\tsymbol\n1\tZfp1\n1\tg1\n");
    assert_eq!(warnings(&idle, &format!("check {ALL} --id-map m.tsv"))[0]["code"], "idle-id-map");
    let half = counts("#1.2\n12\t4\nName\tDescription", |id| format!("{id}\tna"));
    clean().with("e.tsv", half).run(&format!("check {ALL}")).expect(65, &["6 of the 12 rows"]);
}

#[test]
fn a_samples_own_file_gives_the_column_that_differs_between_samples() {
    let read = |name: &str, header: &str, row: fn(&str, &str) -> String| {
        let mut folder = clean();
        for (place, sample) in ["a", "b", "c", "d"].into_iter().enumerate() {
            let rows = COUNTS
                .lines()
                .skip(1)
                .map(|line| row(&line[..2], line.split('\t').nth(1 + place).unwrap()) + "\n");
            folder = folder.with(
                &format!("q/{}", name.replace('*', sample)),
                format!("{header}{}", String::from_iter(rows)),
            );
        }
        assert_same_study(&packed(&folder, &ALL.replace("e.tsv", "q"), &[]), header);
    };
    read("*.txt", "gene\treads\tbases\n", |gene, count| format!("{gene}\t{count}\t9{}", &gene[1..]));
    read("*.txt", "", |gene, count| format!("E{}\t{gene}\t{count}", &gene[1..]));
    read("*/genes.fpkm_tracking", "id\tFPKM\tFPKM_hi\tstatus\n", |gene, count| {
        format!("{gene}\t{count}\t{count}0\tOK")
    });
}

#[test]
fn libraries_of_cells_take_their_rows_of_the_sheet() {
    let mut folder = clean().with("s.tsv", "library\tdonor\ttime\nw\ta\t0\nx\tb\t30\ny\tc\t60\nz\td\t120\n");
    for (place, library) in ["w", "x", "y", "z"].into_iter().enumerate() {
        let count = |line: &str| line.split('\t').nth(1 + place).unwrap().parse::<u32>().unwrap();
        let entries = COUNTS
            .lines()
            .zip(0..)
            .skip(1)
            .map(|(line, gene)| format!("{gene} 1 1\n{gene} 2 {}\n", count(line) - 1));
        let within = format!("runs/{library}/outs/filtered_feature_bc_matrix");
        folder = folder
            .with(
                &format!("{within}/matrix.mtx"),
                format!("%%MatrixMarket matrix\n6 2 12\n{}", String::from_iter(entries)),
            )
            .with(
                &format!("{within}/features.tsv"),
                String::from_iter((1..=6).map(|gene| format!("E{gene}\tg{gene}\n"))),
            )
            .with(&format!("{within}/barcodes.tsv"), "AAAC-1\nAAAG-1\n");
    }
    let pooled =
        packed(&folder, "--expression runs --network n.tsv --samples s.tsv --pool donor --counts", &[]);
    assert_eq!(pooled.get("expression"), packed(&clean(), ALL, &[]).get("expression"));
}

#[test]
fn cells_with_no_label_make_no_pool() {
    let pools = |header, cells| {
        packed(
            &clean().with("s.tsv", sheet(header, cells)),
            &format!("{TABLES} --samples s.tsv --pool donor"),
            &[],
        )
        .length("sample")
    };
    assert_eq!(pools("donor", ["p", "", "q", "NA"]), Some(2));
    assert_eq!(pools("donor,treatment,dose", ["p,none,", "p,drug,5", "q,none,", "q,drug,5"]), Some(4));
}

#[test]
fn numbers_that_only_group_samples_are_no_covariate() {
    let fit = |labels: &str| -> Arrays {
        let rows = crate::causes::crossed(&["drug,control", labels]);
        let folder = crate::causes::study("treatment pair", &rows, |gene, cells| {
            noise(gene, 900 + labels.split(',').position(|label| label == cells[1]).unwrap())
        });
        packed(&folder, &format!("{TABLES} --samples s.tsv --set block=[pair]"), &[])
    };
    let [numbered, lettered, measured] = ["10,33,51,94", "a,b,c,d", "10.0,33.0,51.0,94.0"].map(fit);
    assert_eq!(numbered.get("expression"), lettered.get("expression"));
    assert_ne!(measured.get("expression"), lettered.get("expression"));
}

#[test]
fn a_prediction_checks_its_scale_its_holds_and_its_folder() {
    let shifted = |by: fn(f64) -> f64| {
        let cell = |cell: &str| cell.parse().map_or(cell.into(), |y: f64| by(y).to_string());
        let row = |line: &str| Vec::from_iter(line.split('\t').map(cell)).join("\t") + "\n";
        format!("gene\t0\t1\t2\t4\n{}", String::from_iter(EXPRESSION.lines().skip(1).map(row)))
    };
    let folder = Folder::new()
        .with("e.tsv", shifted(|y| y + 9.0))
        .with("tpm.tsv", shifted(|y| (y + 9.0).exp2()))
        .with("low.tsv", shifted(|y| y + 4.0));
    folder.result(&format!("fit {TABLES}"), &[]);
    assert!(!folder.run("predict out --expression e.tsv").expect(0, &[]).0.contains("warning"));
    folder.run("predict out --expression tpm.tsv").expect(65, &["another scale"]);
    folder.run("predict out --expression low.tsv").expect(0, &["warning", "another scale or level"]);
    folder.run("predict out --hold A=on --hold A=off").expect(2, &["held at `on` too"]);
    for command in ["predict out", "contrast out --contrast time=2,0"] {
        let limited = format!("ulimit -f 1; exec {} {command} --out small", env!("CARGO_BIN_EXE_fepflow"));
        let output = std::process::Command::new("sh")
            .args(["-c", &limited])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(74), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
