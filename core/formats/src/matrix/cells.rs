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
use super::sparse::{self, Values};
use super::store::Store;
use super::stream::{Layout, Unread};
use crate::design::{Annotations, Column};
use crate::h5::read::Checked;
use crate::source::{self, Lines};

/// The type of the features that are genes. Others, such as antibodies, are no part of a library's size.
const GENES: &str = "Gene Expression";

/// Each feature's id, name and type. The last two may be absent.
struct Features {
    ids: Vec<String>,
    names: Option<Vec<String>>,
    types: Option<Vec<String>>,
}

fn assemble(
    Values { dense, mut unread }: Values,
    features: Features,
    barcodes: Vec<String>,
    notes: &mut dyn Notes,
) -> Matrix {
    let is_gene = |&feature: &usize| features.types.as_ref().is_none_or(|types| types[feature] == GENES);
    let mut genes = Vec::from_iter((0..features.ids.len()).filter(is_gene));
    if genes.is_empty() {
        genes.extend(0..features.ids.len());
    }
    let others = features.ids.len() - genes.len();
    notes.extend((others > 0).then(|| format!("left out {} other than genes", count(others, "feature"))));
    if let Some(unread) = unread.as_mut().filter(|_| others > 0) {
        unread.places = Some(
            (0..features.ids.len())
                .map(|row| genes.binary_search(&row).ok().map(|place| place as u32))
                .collect(),
        );
    }
    let picked = |cells: &[String]| Vec::from_iter(genes.iter().map(|&gene| cells[gene].clone()));
    Matrix {
        rows: picked(&features.ids),
        aliases: Vec::from_iter(
            features.names.map(|names| Column { name: "name".into(), cells: picked(&names) }),
        ),
        values: if others > 0 { dense.select(Axis(0), &genes) } else { dense },
        unread: unread.into_iter().map(Into::into).collect(),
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

pub(super) fn read_hdf5(
    file: &Group,
    group: &str,
    gathering: &Gathering,
    notes: &mut dyn Notes,
) -> Result<Matrix> {
    let shape = file.integers(&format!("{group}/shape"))?;
    let [genes, cells] = Vec::from_iter(shape.into_iter().flat_map(usize::try_from))[..] else {
        return Err(sparse::damaged(group, "its shape is not two numbers"));
    };
    let texts = |path: &str, length: usize| file.texts(&format!("{group}/{path}"))?.of_length(length, path);
    let features = Features {
        ids: if file.has(&format!("{group}/features")) {
            texts("features/id", genes)?
        } else {
            texts("genes", genes)?
        },
        names: texts("features/name", genes).or_else(|_| texts("gene_names", genes)).ok(),
        types: texts("features/feature_type", genes).ok(),
    };
    let values = sparse::read(file, group, [genes, cells], true, gathering)?;
    Ok(assemble(values, features, texts("barcodes", cells)?, notes))
}

/// The lists of features and of barcodes that lie beside a Matrix Market file. GEO puts one prefix before all three names.
pub(super) fn lists_beside(path: &Path) -> [Option<PathBuf>; 2] {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let prefix = name.rsplit_once("matrix").map_or("", |(before, _)| before);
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
    let values = gathered(&mut lines, path, [features.len(), barcodes.len()], gathering)
        .map_err(|error| error.at(format!("{}, line {}", path.display(), lines.number)))?;
    let features = Features {
        ids: column(&features, 0).unwrap_or_default(),
        names: column(&features, 1),
        types: column(&features, 2),
    };
    let matrix = assemble(values, features, column(&barcodes, 0).unwrap_or_default(), notes);
    Ok(Matrix { source: path.display().to_string(), ..matrix })
}

/// Takes an entry's gene, its cell and its value.
pub(super) type Entry<'a> = &'a mut dyn FnMut(usize, usize, f64) -> Result<()>;

fn gathered(
    lines: &mut Lines,
    path: &Path,
    [genes, cells]: [usize; 2],
    gathering: &Gathering,
) -> Result<Values> {
    let mut market = Market::begin(lines, [genes, cells])?;
    let mut dense = Array2::zeros((genes, gathering.afforded_width(genes, cells)?));
    if dense.ncols() > 0 {
        market.each_entry(&mut |gene, cell, value| {
            gathering.column_of(cell).into_iter().for_each(|column| dense[[gene, column]] += value);
            Ok(())
        })?;
    }
    let layout = Layout::MatrixMarket { path: path.into(), entries: market.promised as usize };
    Ok(Values {
        dense,
        unread: matches!(gathering, Gathering::Streamed).then(|| Unread::new(layout, [genes, cells])),
    })
}

pub(super) fn each_entry_of(path: &Path, shape: [usize; 2], take: Entry) -> Result<()> {
    let source::Source::MatrixMarket(mut lines) = source::open(path)? else {
        return Err(Error::data("it changed while it was read; run again"));
    };
    let read = Market::begin(&mut lines, shape).and_then(|mut market| market.each_entry(take));
    read.map_err(|error| error.at(format!("line {}", lines.number)))
}

/// A Matrix Market file of genes by cells, or of cells by genes.
struct Market<'a> {
    lines: &'a mut Lines,
    line: String,
    shape: [usize; 2],
    is_turned: bool,
    promised: f64,
}

impl<'a> Market<'a> {
    fn begin(lines: &'a mut Lines, [genes, cells]: [usize; 2]) -> Result<Self> {
        let mut market =
            Self { lines, line: String::new(), shape: [genes, cells], is_turned: false, promised: 0.0 };
        let (stated, promised) = market.next()?.unwrap_or_default();
        if stated != [genes, cells] && stated != [cells, genes] {
            return Err(Error::data(format!(
                "it has {} by {} cells, but the lists beside it have {genes} features and {cells} barcodes; use the three files of one run",
                stated[0], stated[1]
            )));
        }
        Ok(Self { is_turned: stated != [genes, cells], promised, ..market })
    }

    fn next(&mut self) -> Result<Option<([usize; 2], f64)>> {
        while self.lines.next(&mut self.line)? {
            if !self.line.starts_with('%') {
                let mut words = self.line.split_whitespace();
                let mut place = || words.next()?.parse::<usize>().ok();
                let places = place().zip(place()).map(<[usize; 2]>::from);
                let entry = places
                    .zip(words.next().and_then(|word| word.parse::<f64>().ok()).filter(|x| x.abs() < 1e100));
                return entry
                    .map(Some)
                    .ok_or_else(|| Error::data("it is not two places and a number; save the matrix again"));
            }
        }
        Ok(None)
    }

    fn each_entry(&mut self, take: Entry) -> Result<()> {
        let mut found = 0.0;
        while let Some(([row, column], value)) = self.next()? {
            let [gene, cell] =
                if self.is_turned { [column, row] } else { [row, column] }.map(|place| place.wrapping_sub(1));
            if gene >= self.shape[0] || cell >= self.shape[1] {
                return Err(Error::data("this entry lies outside the matrix; save it again"));
            }
            take(gene, cell, value)?;
            found += 1.0;
        }
        if found != self.promised {
            return Err(Error::data(format!(
                "it has {found} of its {} entries; fetch or save it again",
                self.promised
            )));
        }
        Ok(())
    }
}
