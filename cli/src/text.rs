//! The one place where bytes become lines, for programs and for input alike.

use std::io::{self, Read};

use cornering::limits;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, whose lines end in LF, CRLF or CR.
pub(crate) struct Lines<R> {
    source: R,
    decoder: Option<Decoder>,
    /// Bytes that do not yet say which encoding this is.
    undecided: Vec<u8>,
    text: String,
    /// Where the next line starts, and how far it has been searched for its end.
    start: usize,
    searched: usize,
    after_carriage_return: bool,
    /// Set when no more text will come, with the reason if that is a fault.
    stop: Option<Result<(), String>>,
    number: usize,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(source: R) -> Self {
        Lines {
            source,
            decoder: None,
            undecided: vec![],
            text: String::new(),
            start: 0,
            searched: 0,
            after_carriage_return: false,
            stop: None,
            number: 0,
        }
    }

    /// The number of the line last given, or of the one that could not be read.
    pub(crate) fn number(&self) -> usize {
        self.number
    }

    /// Whether text other than space has been read and not yet given.
    pub(crate) fn has_more_at_hand(&self) -> bool {
        !self.text[self.start..].trim().is_empty()
    }

    /// Whether the next line has been read to its end, and is not blank.
    pub(crate) fn has_line_at_hand(&self) -> bool {
        let rest = &self.text[self.start..];
        let rest = rest.strip_prefix('\n').filter(|_| self.after_carriage_return).unwrap_or(rest);
        memchr::memchr2(b'\n', b'\r', rest.as_bytes())
            .is_some_and(|end| !without_marks(&rest[..end]).trim_start().is_empty())
    }

    /// The next line. `before_reading` is called whenever this may block.
    pub(crate) fn next(
        &mut self,
        mut before_reading: impl FnMut(),
    ) -> Result<Option<&str>, String> {
        self.number += 1;
        let end = loop {
            if self.after_carriage_return && self.start < self.text.len() {
                self.start += usize::from(self.text.as_bytes()[self.start] == b'\n');
                (self.searched, self.after_carriage_return) = (self.start, false);
            }
            let end = memchr::memchr2(b'\n', b'\r', &self.text.as_bytes()[self.searched..]);
            let end = end.map(|offset| self.searched + offset);
            self.searched = end.unwrap_or(self.text.len());
            if self.searched - self.start > limits::BYTES {
                return Err("this line is longer than the limit of 64 MiB".to_owned());
            }
            match (end, &self.stop) {
                (Some(end), _) => break end,
                (None, Some(Err(reason))) => return Err(reason.clone()),
                (None, Some(Ok(()))) if self.start == self.text.len() => {
                    self.number -= 1;
                    return Ok(None);
                }
                (None, Some(Ok(()))) => self.text.push('\n'),
                (None, None) => {
                    before_reading();
                    self.stop = self.fill().map(|more| (!more).then_some(())).transpose();
                }
            }
        };
        self.after_carriage_return = self.text.as_bytes()[end] == b'\r';
        self.searched = end + 1;
        let line = &self.text[std::mem::replace(&mut self.start, end + 1)..end];
        if line.contains('\0') {
            return Err(
                "this line holds a zero byte, so it is not text in UTF-8 or UTF-16".to_owned()
            );
        }
        Ok(Some(without_marks(line)))
    }

    /// Reads and decodes some more, and says whether there may be more yet.
    fn fill(&mut self) -> Result<bool, String> {
        self.text.drain(..self.start);
        self.searched -= std::mem::take(&mut self.start);
        let mut chunk = [0; 1 << 16];
        let count = loop {
            match self.source.read(&mut chunk) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read.map_err(|error| error.to_string())?,
            }
        };
        self.undecided.extend(&chunk[..count]);
        let decoder = match (&mut self.decoder, sniff(&self.undecided, count == 0)) {
            (Some(decoder), _) => decoder,
            (None, Some(encoding)) => self.decoder.insert(encoding.new_decoder_with_bom_removal()),
            (None, None) => return Ok(true),
        };
        self.text.reserve(3 * self.undecided.len() + 16);
        let (result, _) = decoder.decode_to_string_without_replacement(
            &self.undecided,
            &mut self.text,
            count == 0,
        );
        self.undecided.clear();
        match result {
            DecoderResult::Malformed(..) => Err(format!(
                "this line is not valid {}; if the file is in a legacy code page such as Windows-1252, save it as UTF-8",
                decoder.encoding().name()
            )),
            _ => Ok(count > 0),
        }
    }
}

/// Files joined by `cat` keep their byte-order marks.
fn without_marks(line: &str) -> &str {
    line.trim_start_matches('\u{feff}')
}

/// The encoding that the first bytes show, or `None` if it takes more of them to tell.
fn sniff(bytes: &[u8], all: bool) -> Option<&'static Encoding> {
    match bytes {
        [] | [0 | 0xFE | 0xFF] if !all => None,
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Some(UTF_16BE),
        _ => Some(UTF_8),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives at most so many bytes for each read.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..self.1])
        }
    }

    fn read(bytes: &[u8], at_a_time: usize) -> Result<Vec<String>, (usize, String)> {
        let (mut lines, mut all) = (Lines::new(Trickle(bytes, at_a_time)), vec![]);
        loop {
            match lines.next(|| ()) {
                Ok(Some(line)) => all.push(line.to_owned()),
                Ok(None) => return Ok(all),
                Err(reason) => return Err((lines.number(), reason)),
            }
        }
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        for text in ["crème\n\n🥖\n", "crème\r\n\r\n🥖\r\n", "crème\r\r🥖", "\u{feff}crème\n\r\n🥖"]
        {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes().to_vec(), little, big] {
                for at_a_time in [2, 3, 100] {
                    assert_eq!(read(&bytes, at_a_time).unwrap(), ["crème", "", "🥖"], "{bytes:?}");
                }
            }
        }
    }

    #[test]
    fn a_line_is_at_hand_only_if_it_is_whole_and_not_blank() {
        let after_one = |text: &str| {
            let mut lines = Lines::new(text.as_bytes());
            lines.next(|| ()).unwrap();
            lines.has_line_at_hand()
        };
        for text in ["1\n2\n", "1\r\n2\r", "1\r 2\r"] {
            assert!(after_one(text), "{text:?}");
        }
        for text in ["1\n", "1\n2", "1\r\n2", "1\n\n2\n", "1\n \n", "1\n\u{feff}\n"] {
            assert!(!after_one(text), "{text:?}");
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_at_its_line() {
        let (line, reason) = read(b"one\ntwo\ncr\xE8me\n", 100).unwrap_err();
        assert_eq!(line, 3);
        assert!(reason.contains("code page"), "{reason}");
    }
}
