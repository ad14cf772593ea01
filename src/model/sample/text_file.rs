//! Reads samples from CSV, as programs and spreadsheets save it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use csv::{ByteRecord, Reader, ReaderBuilder, Trim};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::columns::{Chosen, Wanted};
use super::rows::{RowWriter, Rows};
use super::unreadable;
use crate::model::{InputError, decode};

/// In order of preference. With one column, a comma is more likely a decimal one.
const DELIMITERS: [u8; 5] = [b';', b'\t', b',', b'|', b' '];
/// The start of the file, in which the encoding, the delimiter and the header are sought.
const HEAD_BYTES: u64 = 1 << 20;

fn reader<R: Read>(source: R, delimiter: u8) -> Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(source)
}

/// The cells, with runs of blanks as one gap where blanks part them. None for a comment or a blank row.
fn cells(record: &ByteRecord, delimiter: u8) -> Vec<Cow<'_, str>> {
    let is_blank = record.iter().all(<[u8]>::is_empty);
    let is_comment = record.get(0).is_some_and(|first| first.starts_with(b"# ") || first == b"#");
    let kept = record
        .iter()
        .filter(|cell| !is_blank && !is_comment && (delimiter != b' ' || !cell.is_empty()));
    kept.map(String::from_utf8_lossy).collect()
}

/// The number of cells up to the last that is not empty.
fn used(cells: &[impl AsRef<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)
}

struct Header {
    delimiter: u8,
    /// The records up to and including it.
    records: usize,
    cells: Vec<String>,
}

/// The row above the numbers that names the most parameters. Rows above it are titles.
fn header(head: &str, wanted: &Wanted) -> Option<Header> {
    let mut best: Option<(usize, Header)> = None;
    for delimiter in DELIMITERS {
        let mut reader = reader(head.as_bytes(), delimiter);
        for (record, records) in reader.byte_records().map_while(Result::ok).zip(1..).take(200) {
            let cells = Vec::from_iter(cells(&record, delimiter).into_iter().map(String::from));
            let named = cells.iter().filter(|cell| wanted.is_parameter(cell)).count();
            // A title in words may name parameters too, so blanks part only a row that is all names.
            let is_prose = delimiter == b' ' && 2 * named <= cells.len();
            let is_later = best.as_ref().is_some_and(|best| best.1.delimiter == delimiter);
            let least = best.as_ref().map_or(1, |best| best.0 + usize::from(!is_later));
            if named >= least && !is_prose && (delimiter != b' ' || best.is_none() || is_later) {
                best = Some((named, Header { delimiter, records, cells }));
            }
        }
    }
    best.map(|best| best.1)
}

/// Reads numbers, and holds a file to one decimal mark.
struct Numbers {
    /// The mark that the delimiter suggests.
    usual: char,
    /// The mark in use, and a number that has it.
    mark: Option<(char, String)>,
    /// Whether every number with that mark could also be one with a separator of thousands.
    is_ambiguous: bool,
}

impl Numbers {
    /// The error is what is wrong, and its mend.
    fn read(&mut self, cell: &str) -> Result<f64, (String, &'static str)> {
        let mark = if cell.contains(',') { ',' } else { '.' };
        let plain = || cell.replace(',', ".").replace('−', "-").parse();
        let value = cell.parse().or_else(|_| plain()).ok().filter(|value: &f64| value.is_finite());
        let Some(value) = value else {
            let shown = String::from_iter(cell.chars().take(40));
            let fault = format!("`{}` is not a finite number", shown.escape_debug());
            return Err(match cell {
                "" | "NA" | "NaN" | "nan" | "#N/A" => {
                    (format!("the value is missing (`{cell}`)"), "fill it in, or remove the row")
                }
                _ => (
                    fault,
                    "write plain numbers, with no units, per cent signs or separators of thousands",
                ),
            });
        };
        if let Some((whole, fraction)) = cell.trim_start_matches('-').split_once(mark) {
            let (known, example) = self.mark.get_or_insert_with(|| (mark, cell.into()));
            if *known != mark {
                let fault = format!("`{cell}` and `{example}` have different decimal marks");
                return Err((fault, "use one mark throughout, and no separator of thousands"));
            }
            self.is_ambiguous &=
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
        }
        Ok(value)
    }

    /// A number that may be a thousand times larger than it was read.
    fn doubt(&self) -> Option<&str> {
        let (mark, example) = self.mark.as_ref().filter(|_| self.is_ambiguous)?;
        (*mark != self.usual).then_some(example)
    }
}

pub fn read(mut file: File, wanted: &Wanted) -> Result<(Chosen, Rows), InputError> {
    let name = wanted.file;
    let failed = |error: io::Error| unreadable(name, &error);
    let mut head = Vec::new();
    (&mut file)
        .take(HEAD_BYTES)
        .read_to_end(&mut head)
        .and_then(|_| file.rewind())
        .map_err(failed)?;
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(InputError::new(
            format!("{name} is a workbook, and not CSV"),
            "save the sheet as CSV",
        ));
    }
    let encoding = decode::encoding(&head);
    let header = header(&encoding.decode(&head).0, wanted).ok_or_else(|| wanted.no_column())?;
    let chosen = wanted.choose(&header.cells)?;
    let text = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .bom_override(true)
        .build(BufReader::new(file));

    let delimiter = header.delimiter;
    let mut reader = reader(text, delimiter);
    let usual = if delimiter == b';' && header.cells.len() > 1 { ',' } else { '.' };
    let mut numbers = Numbers { usual, mark: None, is_ambiguous: true };
    let mut writer = RowWriter::new(&chosen.names);
    let mut record = ByteRecord::new();
    let mut row = Vec::new();
    let mut width = None;
    for records in 1.. {
        if !reader.read_byte_record(&mut record).map_err(|error| failed(error.into()))? {
            break;
        }
        let mut cells = cells(&record, delimiter);
        // A line that is truly empty gives no record, so this one holds a missing value in quotes.
        if header.cells.len() == 1 && record.len() == 1 && record[0].is_empty() {
            cells.push("".into());
        }
        if records <= header.records || cells.is_empty() {
            continue;
        }
        let line = record.position().map_or(0, csv::Position::line);
        // R leaves its column of row names out of the header.
        let has_row_names = cells.len() == header.cells.len() + 1
            && cells[0] == "1"
            && !cells[cells.len() - 1].is_empty();
        let width = *width.get_or_insert(header.cells.len() + usize::from(has_row_names));
        let skipped = width - header.cells.len();
        let is_misnumbered = skipped == 1 && cells[0].parse() != Ok(writer.count() + 1);
        if used(&cells) > width || is_misnumbered || cells.len() < used(&header.cells) + skipped {
            return Err(InputError::new(
                format!(
                    "line {line} of {name} has {} cells, and its header has {}",
                    cells.len(),
                    header.cells.len()
                ),
                "give each row one cell for each column; with decimal commas, part the cells by semicolons",
            ));
        }
        row.clear();
        for (column, position) in chosen.names.iter().zip(&chosen.positions) {
            row.push(numbers.read(&cells[position + skipped]).map_err(|(fault, mend)| {
                InputError::new(format!("line {line} of {name}, column `{column}`: {fault}"), mend)
            })?);
        }
        writer.push(&row).map_err(failed)?;
    }
    if let Some(example) = numbers.doubt() {
        let message =
            format!("`{example}` in {name} may have a decimal mark or a separator of thousands");
        return Err(InputError::new(
            message,
            "save it with no separators of thousands, and with commas between cells and points in decimals",
        ));
    }
    Ok((chosen, writer.finish().map_err(failed)?))
}
