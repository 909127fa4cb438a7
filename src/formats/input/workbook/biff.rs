//! The records of an .xls workbook, and the numbers and texts in them, as Microsoft's [MS-XLS] defines them.

use encoding_rs::Encoding;

/// The record that carries on one that is too long.
const CONTINUE: u16 = 0x3C;

/// How a workbook stores its texts.
#[derive(Clone, Copy)]
pub enum Alphabet {
    /// Since Excel 97, each run of characters says whether they take one byte or two.
    Unicode,
    /// In Excel 5 and 95.
    CodePage(&'static Encoding),
}

/// The bytes of a record that have not been read yet. Reading past its end gives `None`.
pub struct Record<'a> {
    pub kind: u16,
    body: &'a [u8],
    /// The rest of the stream, in which the record may be continued.
    following: &'a [u8],
}

/// The records of `stream`, up to its end or to one that is cut off.
pub fn records(mut stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        crate::interrupt::check();
        let record = Record::at(stream)?;
        stream = record.following;
        Some(record)
    })
}

impl<'a> Record<'a> {
    fn at(stream: &'a [u8]) -> Option<Self> {
        let (&[kind_low, kind_high, low, high], rest) = stream.split_first_chunk()?;
        let (body, following) = rest.split_at_checked(u16::from_le_bytes([low, high]).into())?;
        Some(Self { kind: u16::from_le_bytes([kind_low, kind_high]), body, following })
    }

    /// The number of bytes left before any continuation.
    pub fn left(&self) -> usize {
        self.body.len()
    }

    /// The number of bytes in the stream after this record.
    pub fn after(&self) -> usize {
        self.following.len()
    }

    fn carry_on(&mut self) -> Option<()> {
        *self = Self { kind: self.kind, ..Self::at(self.following).filter(|next| next.kind == CONTINUE)? };
        Some(())
    }

    pub fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        while self.body.is_empty() {
            self.carry_on()?;
        }
        let (bytes, rest) = self.body.split_first_chunk()?;
        self.body = rest;
        Some(*bytes)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.bytes().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.bytes().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    /// A number in 30 bits: a whole one or the top of a double, and perhaps in hundredths.
    pub fn short_number(&mut self) -> Option<f64> {
        let bits = self.u32()?;
        let number =
            if bits & 2 != 0 { f64::from(bits as i32 >> 2) } else { f64::from_bits(u64::from(bits & !3) << 32) };
        Some(if bits & 1 != 0 { number / 100.0 } else { number })
    }

    fn skip(&mut self, mut count: usize) -> Option<()> {
        while count > self.body.len() {
            count -= self.body.len();
            self.carry_on()?;
        }
        self.body = &self.body[count..];
        Some(())
    }

    /// A text of `length` characters, without the fonts and the phonetic hints that may follow it.
    pub fn text(&mut self, length: usize, alphabet: Alphabet) -> Option<String> {
        if let Alphabet::CodePage(encoding) = alphabet {
            return Some(encoding.decode_without_bom_handling(self.body.get(..length)?).0.into_owned());
        }
        let mut flags = self.u8()?;
        let fonts = if flags & 8 != 0 { 4 * usize::from(self.u16()?) } else { 0 };
        let hints = if flags & 4 != 0 { self.u32()? as usize } else { 0 };
        let mut units = Vec::new();
        while units.len() < length {
            // A continuation says afresh how wide its characters are.
            if self.body.is_empty() {
                flags = self.u8()?;
            } else {
                units.push(if flags & 1 != 0 { self.u16()? } else { self.u8()?.into() });
            }
        }
        self.skip(fonts + hints)?;
        Some(String::from_utf16_lossy(&units))
    }

    /// A text after its length in two bytes.
    pub fn long_text(&mut self, alphabet: Alphabet) -> Option<String> {
        let length = self.u16()?;
        if length == 0 && self.body.is_empty() { Some(String::new()) } else { self.text(length.into(), alphabet) }
    }

    /// A text after its length in one byte.
    pub fn short_text(&mut self, alphabet: Alphabet) -> Option<String> {
        let length = self.u8()?;
        self.text(length.into(), alphabet)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_may_widen_where_its_record_is_continued() {
        let stream =
            [&[0xFC, 0, 7, 0, 3, 0, 8, 1, 0, b'V', 0xEC][..], &[0x3C, 0, 11, 0, 1, 0x1B, 1, 9, 9, 9, 9, 1, 0, 0, b'k']]
                .concat();
        let mut record = records(&stream).next().unwrap();
        assert_eq!([(); 3].map(|()| record.long_text(Alphabet::Unicode)), [Some("Vìě".into()), Some("k".into()), None]);
    }
}
