//! The elements of Snappy's format, for pages whose repeats are known without a search.
//!
//! A page is its plain length, and then literals and copies of earlier bytes. The format is described
//! in `format_description.txt` of <https://github.com/google/snappy>.

/// The most bytes of one copy.
const LONGEST_COPY: usize = 64;
/// The lengths of a copy that takes two bytes, and the distance that it stays below.
const SHORT_COPY: std::ops::Range<usize> = 4..12;
const NEAR: usize = 1 << 11;
/// The most bytes of a literal whose tag holds its length.
const SHORT_LITERAL: usize = 60;
/// The tag of a literal whose length follows in four bytes.
const LONG_LITERAL: u8 = 63 << 2;
/// A short literal is copied as so many bytes, which takes one instruction and no call.
const WINDOW: usize = 32;

/// Adds the first `length` bytes of `source`, if that is more than none.
#[inline(always)]
pub fn literal(source: &[u8], length: usize, page: &mut Vec<u8>) {
    let Some(less_one) = length.checked_sub(1) else { return };
    if length <= SHORT_LITERAL {
        page.push((less_one as u8) << 2);
    } else {
        page.push(LONG_LITERAL);
        page.extend((less_one as u32).to_le_bytes());
    }
    match source.first_chunk::<WINDOW>() {
        Some(window) if length <= WINDOW => {
            let end = page.len() + length;
            page.extend_from_slice(window);
            page.truncate(end);
        }
        _ => page.extend_from_slice(&source[..length]),
    }
}

/// Adds `length` bytes that equal those `distance` before them.
#[inline(always)]
pub fn copy(distance: usize, mut length: usize, page: &mut Vec<u8>) {
    let [first, second, third, fourth] = (distance as u32).to_le_bytes();
    if distance < NEAR && SHORT_COPY.contains(&length) {
        let tag = second << 5 | ((length - SHORT_COPY.start) as u8) << 2 | 1;
        return page.extend_from_slice(&[tag, first]);
    }
    while length > 0 {
        let now = length.min(LONGEST_COPY);
        let tag = (now as u8 - 1) << 2;
        if distance <= u16::MAX.into() {
            page.extend_from_slice(&[tag | 2, first, second]);
        } else {
            page.extend_from_slice(&[tag | 3, first, second, third, fourth]);
        }
        length -= now;
    }
}
