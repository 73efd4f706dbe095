//! Columns of text that travel in a message beside its declared arrays, each as `PREFIX/NAME`.

use fepflow_base::Array;
use fepflow_engine::Message;
use fepflow_formats::design::Column;

/// What a sheet or a file says of each sample.
pub const DESCRIBED: &str = "column/";
/// Other ids of a table's rows.
pub const ALIASES: &str = "alias/";

/// A name that is taken already gets a number.
pub fn with_columns(message: Message, prefix: &str, axis: &str, columns: &[Column]) -> Message {
    let mut arrays = (*message).clone();
    for Column { name, cells } in columns {
        let numbered = (2..).map(|copy| format!("{prefix}{name}_{copy}"));
        let free = std::iter::once(format!("{prefix}{name}")).chain(numbered).find(|name| !arrays.has(name));
        arrays.extend(free.map(|name| (name, Array::vector(axis, cells.iter().cloned()))));
    }
    Message::new(message.kind(), arrays)
}

/// In the order of their names.
pub fn columns_of(message: &Message, prefix: &str) -> Vec<Column> {
    let column = |(name, array): (&str, &Array)| {
        Some(Column { name: name.strip_prefix(prefix)?.into(), cells: array.as_slice::<String>()?.to_vec() })
    };
    message.iter().filter_map(column).collect()
}

/// A column as a file holds it: as numbers if every cell is one. `007` is a name.
pub fn typed(cells: &[String]) -> Array {
    let integer =
        |cell: &String| cell.parse::<i32>().ok().filter(|number| number.to_string() == *cell).map(i64::from);
    let real = |cell: &String| {
        let is_plain = integer(cell).is_some() || cell.contains('.');
        cell.parse::<f64>().ok().filter(|number| is_plain && number.is_finite())
    };
    let levels = |cells: Vec<String>| std::collections::BTreeSet::from_iter(cells).len();
    // `1.1` and `1.10` must stay apart.
    let keeps_levels =
        |reals: &Vec<f64>| levels(reals.iter().map(f64::to_string).collect()) == levels(cells.to_vec());
    if let Some(integers) = cells.iter().map(integer).collect::<Option<Vec<i64>>>() {
        return Array::vector("sample", integers);
    }
    match cells.iter().map(real).collect::<Option<Vec<f64>>>().filter(keeps_levels) {
        Some(reals) => Array::vector("sample", reals),
        None => Array::vector("sample", cells.iter().cloned()),
    }
}

/// The values at these places, in this order.
pub fn picked<T: Clone>(values: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| values[index].clone()).collect()
}
