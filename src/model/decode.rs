//! Reads a file's bytes as text, whatever editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1253};

use super::InputError;

/// The text with `\n` line ends, and a warning if its encoding had to be guessed.
pub struct Decoded {
    pub text: String,
    pub warning: Option<String>,
}

pub fn read(path: &Path, most_bytes: usize) -> Result<Decoded, InputError> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(most_bytes as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        let mend = "give the path of a sweep file; `bifsweep examples` lists some to start from";
        InputError::new(format!("cannot read {}: {error}", path.display()), mend)
    })?;
    decode(&bytes, &path.display().to_string(), most_bytes)
}

pub fn decode(bytes: &[u8], name: &str, most_bytes: usize) -> Result<Decoded, InputError> {
    if bytes.len() > most_bytes {
        let message = format!(
            "{name} is larger than the limit of {most_bytes} bytes ({} MiB)",
            most_bytes >> 20
        );
        let mend = "write long lists of values as { from, to, points }; of SBML, whose name ends in \
                    .xml, leave out the annotations";
        return Err(InputError::new(message, mend));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\x1f\x8b") {
        let message = format!("{name} is not a plain text file, but a compressed one");
        return Err(InputError::new(message, "unpack it, and give the model that it holds"));
    }
    let mut warning = None;
    let text = utf32(bytes).unwrap_or_else(|| {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
        let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
        // Comments do not matter, so they bring no warning.
        let code = || text.lines().flat_map(|line| line.split('#').next()).flat_map(str::chars);
        let guess = encoding.name();
        if is_damaged && code().any(|c| c == char::REPLACEMENT_CHARACTER) {
            warning = Some(format!("{name} has bytes that are not {guess}, shown as \u{fffd}; type those letters again, and save it as UTF-8"));
        } else if !guess.starts_with("UTF") && !code().all(|c| c.is_ascii()) {
            warning = Some(format!("{name} is not UTF-8, and was read as {guess}; if a name looks wrong, save it as UTF-8"));
        }
        text.into_owned()
    });
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\x1a']);
    if text.contains('\0') || text.starts_with("{\\rtf") {
        let message = format!("{name} is not a plain text file");
        return Err(InputError::new(message, "save it as plain text in UTF-8"));
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace(['\r', '\u{2028}'], "\n");
    Ok(Decoded { text, warning })
}

/// The likely encoding of a file that starts with these bytes.
pub fn encoding(bytes: &[u8]) -> &'static Encoding {
    Encoding::for_bom(bytes).map_or_else(|| unmarked(bytes), |(encoding, _)| encoding)
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let word = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    bytes.as_chunks().0.iter().map(|&chunk| char::from_u32(word(chunk))).collect()
}

/// The likely encoding of a file with no byte-order mark.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let mostly_zero =
        |first| bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > bytes.len() / 4;
    let wide =
        bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii());
    let stray = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty());
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if wide.count() >= stray.count() {
        UTF_8
    } else {
        code_page(bytes)
    }
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let is_high_letter = |b: u8| b >= 0xc0 && b != 0xd7 && b != 0xf7;
    // Accents sit within Latin words; Greek letters stand alone or beside each other.
    let accented = bytes.windows(2).any(|pair| {
        (is_high_letter(pair[0]) && pair[1].is_ascii_alphabetic())
            || (pair[0].is_ascii_alphabetic() && is_high_letter(pair[1]))
    });
    let has_foreign_words = bytes.windows(3).any(|run| run.iter().all(|b| !b.is_ascii()));
    if bytes.contains(&b'\r') && !bytes.contains(&b'\n') {
        MACINTOSH
    } else if has_foreign_words {
        // The detector knows words, and would take lone symbols for anything.
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Deny)
    } else if !accented
        && bytes.iter().any(|&b| is_high_letter(b))
        && !WINDOWS_1253.decode_without_bom_handling(bytes).1
    {
        WINDOWS_1253
    } else {
        WINDOWS_1252
    }
}
