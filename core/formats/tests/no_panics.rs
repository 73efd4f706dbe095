//! No text, however mangled, makes a reader panic.

use fepflow_formats::{id_map, matrix, network, samples};
use proptest::prelude::*;

const PIECES: [&str; 28] = [
    "\t",
    "\t",
    "\t",
    "\n",
    "\n",
    "\r",
    ",",
    ";",
    " ",
    "\"",
    "#",
    "1",
    "2.5",
    "-",
    "NA",
    "g1",
    "source",
    "target",
    "time",
    "sample",
    "é",
    "\u{2212}",
    "\u{feff}",
    "1e999",
    "+",
    "!series_matrix_table_begin",
    "30 min",
    "18446744073709551615",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn readers_give_a_sound_table_or_an_error(pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..60), noise in prop::collection::vec(any::<u8>(), 0..3)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, [pieces.concat().into_bytes(), noise].concat()).unwrap();
        let path = file.path();
        let notes = &mut Vec::new();
        let results = [
            matrix::read(path, &Default::default(), notes).map(|table| table.values.dim() == (table.rows.len(), table.columns.len())),
            network::read(path, &Default::default(), notes).map(|edges| !edges.is_empty()),
            samples::read(path, &Default::default(), notes).map(|sheet| !sheet.ids.is_empty()),
            id_map::read(path, &Default::default(), notes).map(|map| map.cells.ncols() > 1),
        ];
        for result in results {
            prop_assert!(result.unwrap_or_else(|error| error.message.contains(path.to_str().unwrap())));
        }
    }
}
