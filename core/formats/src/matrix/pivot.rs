//! Gathers values that come one at a time, each with its id and its sample, into a matrix.

use std::collections::HashMap;

use fepflow_base::Result;
use fepflow_base::limits::afford_matrix;
use ndarray::Array2;

use super::labelled::Matrix;
use crate::design::Column;

#[derive(Default)]
pub(super) struct Pivot {
    /// All but the values.
    pub matrix: Matrix,
    rows_of_id: HashMap<String, Vec<usize>>,
    places: HashMap<String, usize>,
    /// By sample and row.
    values: Vec<Vec<Option<f64>>>,
}

impl Pivot {
    /// With the names of the columns that give other ids.
    pub fn new<'a>(source: &str, aliases: impl Iterator<Item = &'a str>) -> Self {
        let aliases = aliases.map(|name| Column { name: name.into(), cells: Vec::new() }).collect();
        Self { matrix: Matrix { source: source.into(), aliases, ..Matrix::default() }, ..Self::default() }
    }

    /// A sample's place. A new one comes last.
    pub fn sample(&mut self, name: &str) -> usize {
        self.places.get(name).copied().unwrap_or_else(|| {
            self.places.insert(name.into(), self.values.len());
            self.matrix.columns.push(name.into());
            self.values.push(Vec::new());
            self.values.len() - 1
        })
    }

    /// `ids` are the id and its aliases. One that a sample repeats takes another row, which gives `true`.
    pub fn add<'a>(
        &mut self,
        mut ids: impl Iterator<Item = &'a str>,
        line: usize,
        sample: usize,
        value: f64,
    ) -> Result<bool> {
        let Self { matrix, rows_of_id, values, .. } = self;
        let id = ids.next().unwrap_or_default();
        let rows = rows_of_id.entry(id.into()).or_default();
        let copy = rows.partition_point(|&row| values[sample].get(row).is_some_and(Option::is_some));
        if copy == rows.len() {
            rows.push(matrix.rows.len());
            matrix.rows.push(id.into());
            matrix.lines.push(line);
            matrix
                .aliases
                .iter_mut()
                .for_each(|alias| alias.cells.push(ids.next().unwrap_or_default().into()));
        }
        if values[sample].len() <= rows[copy] {
            afford_matrix(matrix.rows.len(), 3 * values.len())?;
            values[sample].resize(matrix.rows.len(), None);
        }
        values[sample][rows[copy]] = Some(value);
        Ok(copy > 0)
    }

    /// The samples that lack an id which others have.
    pub fn incomplete(&self) -> Vec<&String> {
        let lacks = |values: &Vec<Option<f64>>| values.iter().flatten().count() < self.matrix.rows.len();
        self.matrix
            .columns
            .iter()
            .zip(&self.values)
            .filter(|(_, cells)| lacks(cells))
            .map(|(name, _)| name)
            .collect()
    }

    pub fn finish(self) -> Result<Matrix> {
        afford_matrix(self.matrix.rows.len(), self.values.len())?;
        let value = |(row, sample): (usize, usize)| {
            self.values[sample].get(row).copied().flatten().unwrap_or(f64::NAN)
        };
        Ok(Matrix {
            values: Array2::from_shape_fn((self.matrix.rows.len(), self.values.len()), value),
            ..self.matrix
        })
    }
}
