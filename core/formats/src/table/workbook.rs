//! One sheet of an Excel workbook, as rows of text.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use fepflow_base::choice::{Candidate, Choice};
use fepflow_base::limits::afford;
use fepflow_base::remark::Notes;
use fepflow_base::text::suggest;
use fepflow_base::{Error, Result};

use super::{Row, is_number};
use crate::source::check_expansion;

/// Excel's own limit.
const MOST_COLUMNS: u32 = 16_384;

type Workbook = Xlsx<BufReader<File>>;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::data(format!(
        "it is not a whole .xlsx workbook ({cause}); save it again, or unpack it if it is a zip archive"
    ))
}

/// The sheet's name and rows. With no sheet named, it is the only one that holds a table.
pub(super) fn read(path: &Path, sheet: Option<&str>, notes: &mut dyn Notes) -> Result<(String, Vec<Row>)> {
    let file = || File::open(path).map_err(damaged);
    let unpacked =
        zip::ZipArchive::new(BufReader::new(file()?)).map_err(damaged)?.decompressed_size().unwrap_or(0);
    check_expansion(file()?.metadata().map_err(damaged)?.len(), u64::try_from(unpacked).unwrap_or(u64::MAX))?;
    afford(unpacked as f64, || "this workbook".into())?;
    let mut workbook: Workbook = Xlsx::new(BufReader::new(file()?)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let name = if let Some(wanted) = sheet {
        let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let found =
            names.iter().find(|name| name.trim().eq_ignore_ascii_case(wanted.trim())).or_else(by_number);
        found.cloned().ok_or_else(|| {
            Error::data(format!(
                "it has no sheet `{wanted}`; {}",
                suggest(wanted, names.iter().map(String::as_str))
            ))
        })?
    } else {
        choose(&mut workbook, notes)?
    };
    let rows = rows(&mut workbook, &name, usize::MAX)?;
    Ok((name, rows))
}

fn choose(workbook: &mut Workbook, notes: &mut dyn Notes) -> Result<String> {
    let visible = workbook.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    if let [only] = &names[..] {
        return Ok(only.clone());
    }
    // A table has rows of several cells; one with numbers outranks a legend, which has none.
    let candidate = |name: String| {
        let mut rows = rows(workbook, &name, 50).unwrap_or_default();
        rows.retain(|row| row.filled() > 1);
        let numeric = rows.iter().filter(|row| row.cells().any(is_number)).count();
        Candidate::new(name.clone(), 1 + usize::from(rows.len() > 1) + usize::from(numeric > 1), name)
    };
    let sheet = Choice::of("the table", "the setting `sheet`").among(
        names.into_iter().map(candidate),
        String::eq,
        notes,
    )?;
    sheet.ok_or_else(|| damaged("it shows no sheet"))
}

fn rows(workbook: &mut Workbook, sheet: &str, most: usize) -> Result<Vec<Row>> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut rows = Vec::<Row>::new();
    let mut bytes = 0;
    while let Some(cell) = cells.next_cell().map_err(damaged)?.filter(|_| rows.len() <= most) {
        let (line, column) = cell.get_position();
        let text = text(cell.get_value());
        if text.trim().is_empty() {
            continue;
        }
        if rows.last().is_none_or(|row| row.line != line as usize + 1) {
            rows.push(Row { line: line as usize + 1, ..Row::default() });
        }
        let row = rows.last_mut().filter(|row| row.len() <= column as usize && column < MOST_COLUMNS);
        let row = row.ok_or_else(|| damaged("its cells are out of order"))?;
        bytes += 16 * (column as usize + 1 - row.len()) + text.len();
        afford(3.0 * bytes as f64, || "this sheet".into())?;
        row.cells.resize(column as usize, 0..0);
        if matches!(cell.get_value(), DataRef::Int(_) | DataRef::Float(_)) {
            row.numeric.push(column as usize);
        }
        row.push(&text);
    }
    Ok(rows)
}

/// A date is written as in `2-Sep-2021`, which also shows the gene that Excel may have made it of.
fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::DateTime(time) if time.is_duration() || !(2.0..3e6).contains(&time.as_f64()) => {
            format!("{} min", (time.as_f64() * 86_400.0).round() / 60.0)
        }
        DataRef::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            let seconds = jiff::SignedDuration::from_secs((date.as_f64().fract() * 86_400.0).round() as i64);
            let format = if seconds.is_zero() { "%-d-%b-%Y" } else { "%-d-%b-%Y %H:%M:%S" };
            let day = jiff::civil::Date::new(year as i16, month as i8, day as i8).unwrap_or_default();
            day.at(0, 0, 0, 0).saturating_add(seconds).strftime(format).to_string()
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}
