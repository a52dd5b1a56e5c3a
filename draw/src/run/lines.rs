//! The lines of a trace, however it was saved.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

/// The first line holds a program of up to 64 MiB, escaped. No other comes near that.
const LONGEST_LINE: usize = 256 << 20;

type Decoded<R> = DecodeReaderBytes<Chain<Cursor<Vec<u8>>, R>, Vec<u8>>;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, whose lines end in LF, CRLF or CR.
/// UTF-8 is passed on unchecked, since a trace may be cut off inside a character.
pub(super) struct Lines<R> {
    text: BufReader<Decoded<R>>,
    /// How many line ends have been passed.
    ends: usize,
    after_carriage_return: bool,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(mut source: R) -> io::Result<Self> {
        let mut start = vec![];
        source.by_ref().take(2).read_to_end(&mut start)?;
        // A trace starts in ASCII, so without a mark a zero byte shows UTF-16.
        let unmarked = match start[..] {
            [1..=0xFF, 0] => Some(UTF_16LE),
            [0, 1..=0xFF] => Some(UTF_16BE),
            _ => None,
        };
        let text = DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(Cursor::new(start).chain(source));
        Ok(Lines { text: BufReader::new(text), ends: 0, after_carriage_return: false })
    }

    /// The number of the line last read or, after `peek`, of the next.
    pub(super) fn number(&self) -> usize {
        self.ends + 1
    }

    /// Skips space and blank lines, and gives the byte that the next line starts with.
    pub(super) fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            let byte = match self.text.fill_buf()?.first() {
                Some(&byte) if byte.is_ascii_whitespace() => byte,
                other => return Ok(other.copied()),
            };
            let follows_return = std::mem::replace(&mut self.after_carriage_return, byte == b'\r');
            self.ends += usize::from(byte == b'\r' || (byte == b'\n' && !follows_return));
            self.text.consume(1);
        }
    }

    /// Reads the next line that is not blank, and says whether there was one.
    pub(super) fn next(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        line.clear();
        if self.peek()?.is_none() {
            return Ok(false);
        }
        self.after_carriage_return = false;
        loop {
            let bytes = self.text.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            if length == 0 {
                // UTF-16 that is cut off inside a character ends in this.
                line.truncate(line.strip_suffix("\u{fffd}".as_bytes()).unwrap_or(line).len());
                return Ok(true);
            }
            line.extend(&bytes[..length]);
            self.text.consume(length);
            if line.len() > LONGEST_LINE {
                return Err(io::Error::other("a line is longer than the limit of 256 MiB"));
            }
        }
    }
}
