//! Bytes to text, whatever the encoding and the line ends.

use std::io::{self, Cursor, Read, Seek};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

const BLOCK: u64 = 1 << 16;

/// UTF-8 with `\n` for every line end.
pub struct Text<R> {
    decoded: encoding_rs_io::DecodeReaderBytes<R, Vec<u8>>,
    after_return: bool,
}

pub fn text<R: Read + Seek>(mut source: R) -> io::Result<Text<R>> {
    source.rewind()?;
    let encoding = detect(&mut source)?;
    source.rewind()?;
    let decoded = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(source);
    Ok(Text { decoded, after_return: false })
}

pub fn whole_text(bytes: &[u8]) -> io::Result<String> {
    io::read_to_string(text(Cursor::new(bytes))?)
}

fn next_block(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK as usize);
    source.take(BLOCK).read_to_end(&mut block)?;
    Ok(block)
}

fn detect(source: &mut impl Read) -> io::Result<&'static Encoding> {
    let mut block = next_block(source)?;
    if block.starts_with(b"\xFF\xFE\0\0") || block.starts_with(b"\0\0\xFE\xFF") {
        return Err(io::Error::other("the file is in UTF-32; save it as UTF-8"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(&block) {
        return Ok(encoding);
    }
    // Digits and Latin letters in UTF-16 have a zero in every other byte.
    let zeros = |parity: usize| block.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > block.len() / 4 && even < odd / 8 + 1 => return Ok(UTF_16LE),
        (even, odd) if even > block.len() / 4 && odd < even / 8 + 1 => return Ok(UTF_16BE),
        _ if block.iter().filter(|&&byte| (1..9).contains(&byte)).count() > block.len() / 100 + 1 => {
            return Err(io::Error::other("the file is neither text nor a workbook"));
        }
        _ => {}
    }
    // The first accented letter may come after a million rows, so all of the file must be checked.
    let (mut decoder, mut scratch) = (UTF_8.new_decoder_without_bom_handling(), vec![0; 2 * BLOCK as usize]);
    while !block.is_empty() {
        let is_last = block.len() < BLOCK as usize;
        if let (DecoderResult::Malformed(..), ..) =
            decoder.decode_to_utf8_without_replacement(&block, &mut scratch, is_last)
        {
            // Text in a legacy code page is hardly ever valid UTF-8 by chance, so a few stray bytes are damage.
            let (sound, stray) = block.utf8_chunks().fold((0, 0), |(sound, stray), chunk| {
                (sound + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), stray + chunk.invalid().len())
            });
            return Ok(if sound >= 2 * stray { UTF_8 } else { legacy_code_page(&block) });
        }
        block = next_block(source)?;
    }
    Ok(UTF_8)
}

fn legacy_code_page(block: &[u8]) -> &'static Encoding {
    let head = String::from_utf8_lossy(&block[..block.len().min(100)]);
    let declared =
        head.strip_prefix("<?xml").and_then(|rest| rest.split_once("encoding=")?.1.get(1..)?.split(['"', '\'']).next());
    let declared = declared
        .and_then(|label| Encoding::for_label(label.as_bytes()))
        .filter(|encoding| encoding.output_encoding() != UTF_8);
    declared.unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(block, false);
        detector.guess(None, Utf8Detection::Deny)
    })
}

impl<R: Read> Read for Text<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.decoded.read(buffer)?, 0);
            if !self.after_return && !buffer[..count].contains(&b'\r') {
                return Ok(count);
            }
            for index in 0..count {
                let byte = buffer[index];
                let completes_a_pair = std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n';
                if !completes_a_pair {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
