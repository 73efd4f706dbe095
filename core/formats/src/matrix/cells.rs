//! Counts of single cells as 10x Genomics writes them: one HDF5 file, or a Matrix Market file beside two lists of ids.

use std::path::{Path, PathBuf};

use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::limits::afford_matrix;
use fepflow_base::remark::Notes;
use fepflow_base::text::count;
use fepflow_base::{Error, Result};
use hdf5::Group;
use ndarray::{Array2, Axis};

use super::labelled::{Gathering, Matrix};
use super::sparse;
use crate::design::{Annotations, Column};
use crate::h5::read::{self, Checked};
use crate::source::{self, Lines};

/// The type of the features that are genes. Others, such as antibodies, are no part of a library's size.
const GENES: &str = "Gene Expression";

/// Each feature's id, name and type. The last two may be absent.
struct Features {
    ids: Vec<String>,
    names: Option<Vec<String>>,
    types: Option<Vec<String>>,
}

fn assemble(values: Array2<f64>, features: Features, barcodes: Vec<String>, notes: &mut dyn Notes) -> Matrix {
    let is_gene = |&feature: &usize| features.types.as_ref().is_none_or(|types| types[feature] == GENES);
    let mut genes = Vec::from_iter((0..features.ids.len()).filter(is_gene));
    if genes.is_empty() {
        genes.extend(0..features.ids.len());
    }
    let others = features.ids.len() - genes.len();
    notes.extend((others > 0).then(|| format!("left out {} other than genes", count(others, "feature"))));
    let picked = |cells: &[String]| Vec::from_iter(genes.iter().map(|&gene| cells[gene].clone()));
    Matrix {
        rows: picked(&features.ids),
        aliases: Vec::from_iter(
            features.names.map(|names| Column { name: "name".into(), cells: picked(&names) }),
        ),
        values: if others > 0 { values.select(Axis(0), &genes) } else { values },
        lines: genes.iter().map(|gene| gene + 1).collect(),
        columns: barcodes,
        annotations: Some(Annotations::default()),
        ..Matrix::default()
    }
}

/// The group that holds the counts: `matrix`, or before Cell Ranger 3, one named for each genome.
pub(super) fn group_in(file: &Group, asked: Option<&String>, notes: &mut dyn Notes) -> Result<Option<Group>> {
    let candidate = |name: String| {
        let group =
            file.group(&name).ok().filter(|_| asked.is_none_or(|asked| asked.trim_matches('/') == name))?;
        let has_counts = ["barcodes", "indptr", "shape"].iter().all(|part| group.link_exists(part));
        has_counts.then(|| Candidate::new(name, 1, group))
    };
    let candidates = file.member_names().unwrap_or_default().into_iter().filter_map(candidate);
    Choice::of("the counts", "`dataset`").usually("matrix").among(candidates, |_, _| false, notes)
}

pub(super) fn read_hdf5(group: &Group, gathering: &Gathering, notes: &mut dyn Notes) -> Result<Matrix> {
    let [genes, cells] = read::numbers::<u64>(&*read::dataset(group, "shape")?)?[..] else {
        return Err(sparse::damaged(group, "its shape is not two numbers"));
    };
    let texts = |path: &str, length: u64| {
        read::texts(&*read::dataset(group, path)?)?.of_length(length as usize, path)
    };
    let features = Features {
        ids: if group.link_exists("features") {
            texts("features/id", genes)?
        } else {
            texts("genes", genes)?
        },
        names: texts("features/name", genes).or_else(|_| texts("gene_names", genes)).ok(),
        types: texts("features/feature_type", genes).ok(),
    };
    let values = sparse::densify(group, [genes as usize, cells as usize], true, gathering)?;
    Ok(assemble(values, features, texts("barcodes", cells)?, notes))
}

/// The lists of features and of barcodes that lie beside a Matrix Market file. GEO puts one prefix before all three names.
pub(super) fn lists_beside(path: &Path) -> [Option<PathBuf>; 2] {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let prefix = name.rsplit_once("matrix").map_or("", |parts| parts.0);
    [&["features", "genes"][..], &["barcodes"]].map(|stems| {
        let names = stems.iter().flat_map(|stem| {
            ["tsv", "tsv.gz", "txt", "txt.gz"].map(|ending| format!("{prefix}{stem}.{ending}"))
        });
        names.map(|name| path.with_file_name(name)).find(|path| path.is_file())
    })
}

/// The cells of each line.
fn list(path: &Path) -> Result<Vec<Vec<String>>> {
    let mut lines = source::open(path)?.into_text().map_err(|error| error.at(path.display()))?;
    let mut rows = Vec::new();
    let mut line = String::new();
    while lines.next(&mut line).map_err(|error| error.at(path.display()))? {
        afford_matrix(rows.len(), 64)?;
        rows.push(line.split('\t').take(3).map(|cell| cell.trim().to_owned()).collect());
    }
    Ok(rows)
}

pub(super) fn read_matrix_market(
    mut lines: Lines,
    path: &Path,
    gathering: &Gathering,
    notes: &mut dyn Notes,
) -> Result<Matrix> {
    let [Some(features), Some(barcodes)] = lists_beside(path) else {
        let message =
            "it is Matrix Market (.mtx), which holds no ids; put features.tsv and barcodes.tsv beside it";
        return Err(Error::data(message).at(path.display()));
    };
    let [features, barcodes] = [list(&features)?, list(&barcodes)?];
    let column = |rows: &[Vec<String>], place: usize| {
        rows.iter().map(|row| row.get(place).cloned()).collect::<Option<Vec<_>>>()
    };
    let values = entries(&mut lines, [features.len(), barcodes.len()], gathering)
        .map_err(|error| error.at(format!("{}, line {}", path.display(), lines.number)))?;
    let features = Features {
        ids: column(&features, 0).unwrap_or_default(),
        names: column(&features, 1),
        types: column(&features, 2),
    };
    let matrix = assemble(values, features, column(&barcodes, 0).unwrap_or_default(), notes);
    Ok(Matrix { source: path.display().to_string(), ..matrix })
}

/// Genes by cells, whichever way round the file has them.
fn entries(lines: &mut Lines, [genes, cells]: [usize; 2], gathering: &Gathering) -> Result<Array2<f64>> {
    let mut line = String::new();
    let mut next = |lines: &mut Lines| {
        while lines.next(&mut line)? {
            if !line.starts_with('%') {
                let mut words = line.split_whitespace();
                let mut place = || words.next()?.parse::<usize>().ok();
                let entry = place()
                    .zip(place())
                    .zip(words.next().and_then(|word| word.parse::<f64>().ok()).filter(|x| x.abs() < 1e100));
                return entry
                    .map(Some)
                    .ok_or_else(|| Error::data("it is not two places and a number; save the matrix again"));
            }
        }
        Ok(None)
    };
    let (shape, promised) = next(lines)?.unwrap_or_default();
    if shape != (genes, cells) && shape != (cells, genes) {
        return Err(Error::data(format!(
            "it has {} by {} cells, but the lists beside it have {genes} features and {cells} barcodes; use the three files of one run",
            shape.0, shape.1
        )));
    }
    let width = gathering.width(cells)?;
    afford_matrix(genes, width)?;
    let mut values = Array2::zeros((genes, width));
    if width == 0 {
        return Ok(values);
    }
    let mut found = 0.0;
    while let Some(((row, column), value)) = next(lines)? {
        let (gene, cell) = if shape == (genes, cells) { (row, column) } else { (column, row) };
        if let Some(column) = gathering.column_of(cell.wrapping_sub(1)) {
            let place = values.get_mut((gene.wrapping_sub(1), column));
            *place.ok_or_else(|| Error::data("this entry lies outside the matrix; save it again"))? += value;
        }
        found += 1.0;
    }
    if found != promised {
        return Err(Error::data(format!("it has {found} of its {promised} entries; fetch or save it again")));
    }
    Ok(values)
}
