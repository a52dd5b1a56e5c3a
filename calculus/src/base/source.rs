//! Source text and places in it.

use std::fmt;
use std::ops::{Index, Range};
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock};

pub(crate) static PRELUDE: LazyLock<Source> =
    LazyLock::new(|| Source::new("<prelude>", include_str!("../prelude.corner")));

/// One of a program's [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

impl FileId {
    /// The file that the program was asked for by.
    pub const ROOT: FileId = FileId(0);
    /// No span of the core is in it, since what happens there is shown at the user's call.
    pub(crate) const PRELUDE: FileId = FileId(u32::MAX);

    pub(crate) fn new(index: usize) -> FileId {
        FileId(index as u32)
    }

    /// Its position in [`Sources::all`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A range of bytes in one file. It serves to report a place, and never decides anything.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Where an error about the whole program is shown.
    pub(crate) const START: Span = Span { file: FileId::ROOT, start: 0, end: 0 };

    /// Offsets fit in 32 bits, since larger sources are refused before lexing.
    pub(crate) fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    pub(crate) fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub(crate) fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    /// The empty span just after this one.
    pub(crate) fn after(self) -> Span {
        Span { start: self.end, ..self }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The files of a program. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Sources(Arc<[Source]>);

impl Sources {
    pub(crate) fn new(files: Vec<Source>) -> Sources {
        Sources(files.into())
    }

    /// The first file, and then those that it uses.
    pub fn all(&self) -> &[Source] {
        &self.0
    }

    /// Where a span starts.
    pub fn locate(&self, span: Span) -> Location {
        let source = &self[span.file];
        let (line, line_start) = source.line_of(span.start);
        let column = source.text()[line_start..span.start as usize].chars().count() + 1;
        Location { file: source.name().to_owned(), line, column }
    }

    /// Where each of many spans starts, found in one pass, however long the lines are.
    pub fn lines_and_columns(&self, spans: &[Span]) -> Vec<(u32, u32)> {
        let mut order: Vec<usize> = (0..spans.len()).collect();
        order.sort_unstable_by_key(|&index| spans[index]);
        let mut positions = vec![(1, 1); spans.len()];
        for in_file in order.chunk_by(|&a, &b| spans[a].file == spans[b].file) {
            let text = self[spans[in_file[0]].file].text();
            let (mut offset, mut line, mut column) = (0, 1, 1);
            for &index in in_file {
                let start = spans[index].start as usize;
                for character in text[std::mem::replace(&mut offset, start)..start].chars() {
                    (line, column) =
                        if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
                }
                positions[index] = (line, column);
            }
        }
        positions
    }
}

impl Index<FileId> for Sources {
    type Output = Source;

    fn index(&self, file: FileId) -> &Source {
        if file == FileId::PRELUDE { &PRELUDE } else { &self.0[file.index()] }
    }
}

/// The text of a program, with the name that its errors show. Cheap to clone.
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    /// Drops a byte-order mark, and reads CRLF and a bare CR as line ends.
    pub fn new(name: impl Into<String>, text: &str) -> Source {
        let text = text.trim_start_matches('\u{feff}');
        let text = match text.contains('\r') {
            true => text.replace("\r\n", "\n").replace('\r', "\n"),
            false => text.to_owned(),
        };
        Source(Arc::new(Text { name: name.into(), text, line_starts: OnceLock::new() }))
    }

    /// The name given to [`Source::new`], usually a path.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// `pay`, for `lib/pay.corner`.
    pub(crate) fn stem(&self) -> &str {
        Path::new(self.name()).file_stem().and_then(|stem| stem.to_str()).unwrap_or(self.name())
    }

    /// The text, with `\n` ending each line.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The line, counted from 1, that holds a byte, and the offset at which that line starts.
    fn line_of(&self, offset: u32) -> (usize, usize) {
        let starts = self.0.line_starts.get_or_init(|| {
            let breaks = self.text().match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(breaks).collect()
        });
        let line = starts.partition_point(|&start| start <= offset);
        (line, starts[line - 1] as usize)
    }
}

impl From<&str> for Source {
    fn from(text: &str) -> Source {
        Source::new("<program>", text)
    }
}

impl From<&String> for Source {
    fn from(text: &String) -> Source {
        text.as_str().into()
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

/// A place in a program, shown as `FILE:LINE:COLUMN`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the source.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
