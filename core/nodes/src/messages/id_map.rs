use fepflow_formats::id_map::IdMap;
use ndarray::ArcArray2;

use super::declare::kind;

kind! {
    /// Which ids name the same gene.
    Ids = "id_map", axes Free {
        /// every row of the file, the header included
        cells[row, column]: ArcArray2<String>;
        /// the column of the expression's ids, if it was named
        from: Option<i64>;
        /// that of the network's
        to: Option<i64>;
    }
}

impl Ids {
    pub fn new(map: IdMap) -> Self {
        let column = |column: Option<usize>| column.map(|column| column as i64);
        Self { cells: map.cells.into(), from: column(map.from), to: column(map.to) }
    }

    pub fn map(&self) -> IdMap {
        let column = |column: Option<i64>| column.map(|column| column as usize);
        IdMap { cells: self.cells.to_owned(), from: column(self.from), to: column(self.to) }
    }
}
