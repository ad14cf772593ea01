//! The elements of Snappy's format, for pages whose repeats are known without a search.
//!
//! A page is its plain length, and then literals and copies of earlier bytes. The format is described
//! in `format_description.txt` of <https://github.com/google/snappy>.

use super::packing::varint;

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

/// A page that is written into room that is there already, which spares a test of capacity at each byte.
pub struct Page<'a> {
    room: &'a mut [u8],
    end: usize,
}

impl<'a> Page<'a> {
    /// One of so many `plain` bytes, whose elements take no more than `most`.
    pub fn new(plain: usize, most: usize, room: &'a mut Vec<u8>) -> Self {
        let mut length = Vec::new();
        varint(plain as u64, &mut length);
        room.resize(room.len().max(length.len() + most + 2 * WINDOW), 0);
        room[..length.len()].copy_from_slice(&length);
        Self { room, end: length.len() }
    }

    /// Keeps the first `length` of these bytes.
    #[inline(always)]
    fn put<const N: usize>(&mut self, bytes: &[u8; N], length: usize) {
        self.room[self.end..][..N].copy_from_slice(bytes);
        self.end += length;
    }

    /// Adds the first `length` bytes of `source`, if that is more than none.
    #[inline(always)]
    pub fn literal(&mut self, source: &[u8], length: usize) {
        let less_one = length.wrapping_sub(1) as u32;
        if let Some(window) = source.first_chunk::<WINDOW>()
            && length <= WINDOW
        {
            self.put(&[(less_one as u8) << 2], usize::from(length > 0));
            return self.put(window, length);
        }
        let [first, second, third, fourth] = less_one.to_le_bytes();
        match length {
            0 => {}
            1..=SHORT_LITERAL => self.put(&[first << 2], 1),
            _ => self.put(&[LONG_LITERAL, first, second, third, fourth], 5),
        }
        self.room[self.end..][..length].copy_from_slice(&source[..length]);
        self.end += length;
    }

    /// Adds `length` bytes that equal those `distance` before them.
    #[inline(always)]
    pub fn copy(&mut self, distance: usize, mut length: usize) {
        if distance < NEAR && SHORT_COPY.contains(&length) {
            let tag = ((distance >> 8) as u8) << 5 | ((length - SHORT_COPY.start) as u8) << 2 | 1;
            return self.put(&[tag, distance as u8], 2);
        }
        let (kind, size) = if distance <= u16::MAX.into() { (2, 3) } else { (3, 5) };
        while length > 0 {
            let now = length.min(LONGEST_COPY);
            let element = (distance as u64) << 8 | (now as u64 - 1) << 2 | kind;
            self.put(&element.to_le_bytes(), size);
            length -= now;
        }
    }

    /// [`Self::literal`] and then [`Self::copy`], if both are short. Returns whether they were.
    #[inline(always)]
    pub fn short_pair(
        &mut self,
        source: &[u8],
        literal: usize,
        distance: u16,
        copy: usize,
    ) -> bool {
        let room = self.room[self.end..].first_chunk_mut::<{ 2 * WINDOW }>();
        let (Some(room), Some(window), 1..=WINDOW, 1..=LONGEST_COPY) =
            (room, source.first_chunk::<WINDOW>(), literal, copy)
        else {
            return false;
        };
        let is_short = usize::from(distance) < NEAR && SHORT_COPY.contains(&copy);
        let [distance, copy] = [distance.into(), copy as u32];
        let short = (distance & 0xff) << 8 | (distance >> 8) << 5 | copy.wrapping_sub(4) << 2 | 1;
        let element = if is_short { short } else { distance << 8 | (copy - 1) << 2 | 2 };
        room[0] = (literal as u8 - 1) << 2;
        room[1..=WINDOW].copy_from_slice(window);
        room[1 + literal..][..4].copy_from_slice(&element.to_le_bytes());
        self.end += 1 + literal + 3 - usize::from(is_short);
        true
    }

    pub fn finish(self) -> &'a [u8] {
        &self.room[..self.end]
    }
}
