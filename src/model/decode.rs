//! Reads a file's bytes as text, whatever editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, WINDOWS_1253};

use super::{InputError, limits};

/// The text with `\n` line ends, and a warning if its encoding had to be guessed.
pub struct Decoded {
    pub text: String,
    pub warning: Option<String>,
}

pub fn read(path: &Path) -> Result<Decoded, InputError> {
    let mut bytes = Vec::new();
    let read = File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        let mend = "give the path of a sweep file; `bifsweep examples` lists some to start from";
        InputError::new(format!("cannot read {}: {error}", path.display()), mend)
    })?;
    decode(&bytes, &path.display().to_string())
}

pub fn decode(bytes: &[u8], name: &str) -> Result<Decoded, InputError> {
    if bytes.len() > limits::FILE_BYTES {
        let message =
            format!("{name} is larger than the limit of {} bytes (1 MiB)", limits::FILE_BYTES);
        return Err(InputError::new(message, "write long lists of values as { from, to, points }"));
    }
    let mut warning = None;
    let text = utf32(bytes).or_else(|| {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
        if encoding.is_single_byte() && text.lines().any(|line| !line.split('#').next().unwrap_or("").is_ascii()) {
            let guess = encoding.name();
            warning = Some(format!("{name} is not UTF-8, and was read as {guess}; if a name looks wrong, save it as UTF-8"));
        }
        Some(text.into_owned())
    });
    // DOS editors end a file with Ctrl-Z.
    match text
        .as_deref()
        .map(|text| text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\x1a']))
    {
        Some(text) if !text.contains('\0') && !text.starts_with("{\\rtf") => {
            let text = text
                .replace("\r\r\n", "\n")
                .replace("\r\n", "\n")
                .replace(['\r', '\u{2028}'], "\n");
            Ok(Decoded { text, warning })
        }
        _ => Err(InputError::new(
            format!("{name} is not a plain text file"),
            "save it as plain text in UTF-8",
        )),
    }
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
    let is_high_letter = |b: u8| b >= 0xc0 && b != 0xd7 && b != 0xf7;
    // Accents sit within Latin words; Greek letters stand alone or beside each other.
    let accented = bytes.windows(2).any(|pair| {
        (is_high_letter(pair[0]) && pair[1].is_ascii_alphabetic())
            || (pair[0].is_ascii_alphabetic() && is_high_letter(pair[1]))
    });
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else if bytes.contains(&b'\r') && !bytes.contains(&b'\n') {
        MACINTOSH
    } else if !accented
        && bytes.iter().any(|&b| is_high_letter(b) && b != 0xd7)
        && !WINDOWS_1253.decode_without_bom_handling(bytes).1
    {
        WINDOWS_1253
    } else {
        WINDOWS_1252
    }
}
