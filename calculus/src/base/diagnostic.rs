//! Errors that point into a program.

use std::borrow::Cow;
use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indexmap::IndexMap;

use crate::base::source::{FileId, Location, Sources, Span};

/// How many errors one pass reports. Later ones mostly follow from earlier ones.
pub(crate) const MOST_ERRORS: usize = 20;

/// One fault in a program: what is wrong, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    span: Span,
    label: String,
    related: Vec<(Span, String)>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Diagnostic {
    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

#[doc(hidden)]
impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Diagnostic {
        let (message, label) = (message.into(), String::new());
        Diagnostic(Box::new(Details {
            message,
            span,
            label,
            related: vec![],
            notes: vec![],
            help: None,
        }))
    }

    pub fn label(mut self, label: impl Into<String>) -> Diagnostic {
        self.0.label = label.into();
        self
    }

    /// Marks a second place, if there is one, and it is neither the first nor in the prelude.
    pub fn related(mut self, span: impl Into<Option<Span>>, label: impl Into<String>) -> Self {
        if let Some(span) =
            span.into().filter(|&span| span != self.0.span && span.file != FileId::PRELUDE)
        {
            self.0.related.push((span, label.into()));
        }
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Diagnostic {
        self.0.notes.push(printable(&note.into()).into_owned());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.0.help = Some(help.into());
        self
    }

    /// Suggests `name` if there is one, and gives `otherwise` as the way out if not.
    pub fn suggest(self, name: Option<&str>, otherwise: impl Into<String>) -> Diagnostic {
        self.help(name.map_or_else(|| otherwise.into(), |name| format!("did you mean `{name}`?")))
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        self.render_as(Level::ERROR, sources, colour)
    }

    fn render_as(&self, level: Level<'static>, sources: &Sources, colour: bool) -> String {
        let Details { message, span, label, related, notes, help } = &*self.0;
        // Only a span's first line is marked: a frame round a whole process points at nothing.
        let first_line = |span: &Span| {
            let text = &sources[span.file].text()[span.range()];
            let length = text.find('\n').unwrap_or(text.len());
            span.start as usize..span.start as usize + length
        };
        let primary = AnnotationKind::Primary
            .span(first_line(span))
            .label(Some(label).filter(|label| !label.is_empty()));
        let snippet = |file| Snippet::source(sources[file].text()).path(sources[file].name());
        let mut snippets = IndexMap::from([(span.file, vec![primary])]);
        for (span, label) in related {
            let mark = AnnotationKind::Context.span(first_line(span)).label(label);
            snippets.entry(span.file).or_default().push(mark);
        }
        let report = level
            .primary_title(message)
            .elements(snippets.into_iter().map(|(file, marks)| snippet(file).annotations(marks)))
            .elements(notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(help.iter().map(|help| Level::HELP.message(help)));
        render(report, colour)
    }

    /// An error with no place in a program. Lines after the first become a note.
    pub fn render_message(message: &str, help: Option<&str>, colour: bool) -> String {
        let (message, help) = (printable(message), help.map(printable));
        let mut lines = message.splitn(2, '\n');
        let title = Level::ERROR.primary_title(lines.next().unwrap_or_default());
        let notes = lines.map(|note| Level::NOTE.message(note));
        render(title.elements(notes.chain(help.map(|help| Level::HELP.message(help)))), colour)
    }
}

fn render(report: Group<'_>, colour: bool) -> String {
    if colour { Renderer::styled() } else { Renderer::plain() }.render(&[report])
}

/// Escapes, as JSON would, the characters that could drive a terminal or reorder what it shows.
/// Line breaks and tabs are kept.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_to_show = |c: char| {
        (c.is_control() && c != '\n' && c != '\t')
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(unsafe_to_show) {
        return text.into();
    }
    let mut shown = String::new();
    for c in text.chars() {
        if unsafe_to_show(c) { shown += &format!("\\u{:04x}", c as u32) } else { shown.push(c) }
    }
    shown.into()
}

/// The errors of a pass that come first in the source, whatever order they were found in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Diagnostics {
    first: Vec<Diagnostic>,
    /// In order, the parts of the source whose very structure is a guess.
    doubtful: Vec<Span>,
    /// How many more errors may be put into words, if that is limited. Later ones only keep a place.
    words_left: Option<usize>,
    /// No error that starts after this will be shown.
    horizon: Option<Span>,
}

impl Diagnostics {
    /// Takes a closure, so that an error at `place` costs nothing if it would not be shown.
    pub(crate) fn report(&mut self, place: Span, error: impl FnOnce() -> Diagnostic) {
        let before = &self.doubtful[..self.doubtful.partition_point(|part| *part <= place)];
        if self.first.get(MOST_ERRORS).is_none_or(|last| place < last.0.span)
            && !before.last().is_some_and(|part| part.contains(place))
        {
            let is_shown = self
                .horizon
                .is_none_or(|last| (place.file, place.start) <= (last.file, last.start));
            self.push(match is_shown && self.words_left != Some(0) {
                true => error(),
                false => Diagnostic::new(place, ""),
            });
            self.words_left = self.words_left.map(|left| left.saturating_sub(1));
        }
    }

    /// Runs a pass in which each error may push an earlier one off the list. If that goes on for
    /// long, the pass only finds the places, and is run again to put the first into words.
    pub(crate) fn in_any_order<T>(&mut self, pass: impl Fn(&mut Diagnostics) -> T) -> T {
        let before = self.clone();
        self.words_left = Some(10 * MOST_ERRORS);
        let outcome = pass(self);
        if self.words_left.take() != Some(0) {
            return outcome;
        }
        *self = Diagnostics { horizon: self.first.last().map(|last| last.0.span), ..before };
        pass(self)
    }

    /// Whether there are more errors than will be shown.
    pub(crate) fn is_full(&self) -> bool {
        self.first.len() > MOST_ERRORS
    }

    /// Nothing more is to be reported of a part that has had its syntax error.
    pub(crate) fn doubt(&mut self, part: Span) {
        self.doubtful.insert(self.doubtful.partition_point(|other| *other < part), part);
    }

    /// One more than is shown is kept, to tell whether the list was cut short.
    pub(crate) fn push(&mut self, error: Diagnostic) {
        let start = |error: &Diagnostic| (error.0.span.file, error.0.span.start);
        self.first.insert(self.first.partition_point(|other| start(other) <= start(&error)), error);
        self.first.truncate(MOST_ERRORS + 1);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_empty()
    }

    pub(crate) fn into_error(self, sources: &Sources) -> Option<ProgramError> {
        let mut diagnostics = self.first;
        let cut_short = diagnostics.len() > MOST_ERRORS;
        diagnostics.truncate(MOST_ERRORS);
        (!diagnostics.is_empty()).then(|| ProgramError {
            sources: sources.clone(),
            diagnostics,
            cut_short,
        })
    }
}

/// A likely mistake in a program that was accepted. Its `Display` form shows the source line.
#[derive(Clone, Copy, Debug)]
pub struct Warning<'a> {
    sources: &'a Sources,
    found: &'a Diagnostic,
}

impl<'a> Warning<'a> {
    pub(crate) fn new(sources: &'a Sources, found: &'a Diagnostic) -> Self {
        Warning { sources, found }
    }

    /// What is amiss, in one line.
    pub fn message(self) -> &'a str {
        self.found.message()
    }

    /// Where it is.
    pub fn location(self) -> Location {
        self.sources.locate(self.found.0.span)
    }

    /// The full report, with ANSI colours if `colour` is set.
    pub fn render(self, colour: bool) -> String {
        self.found.render_as(Level::WARNING, self.sources, colour)
    }
}

impl fmt::Display for Warning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// Why a program was refused. Its `Display` form shows each fault with its source line.
#[derive(Clone)]
pub struct ProgramError {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    cut_short: bool,
}

impl ProgramError {
    #[doc(hidden)]
    pub fn new(sources: &Sources, error: Diagnostic) -> ProgramError {
        ProgramError { sources: sources.clone(), diagnostics: vec![error], cut_short: false }
    }

    /// The faults with their places, in source order; at most twenty.
    pub fn diagnostics(&self) -> impl ExactSizeIterator<Item = (Location, &Diagnostic)> {
        self.diagnostics.iter().map(|found| (self.sources.locate(found.0.span), found))
    }

    /// The full report, with ANSI colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let mut reports: Vec<String> =
            self.diagnostics.iter().map(|found| found.render(&self.sources, colour)).collect();
        if self.cut_short {
            reports.push(format!("only {MOST_ERRORS} errors are shown"));
        }
        reports.join("\n\n")
    }
}

impl fmt::Display for ProgramError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// The same as `Display`, since this is what `main` prints when it returns the error.
impl fmt::Debug for ProgramError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ProgramError {}
