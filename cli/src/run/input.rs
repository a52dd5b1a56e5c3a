//! What the outside says on one boundary.

use std::fmt;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::pin::{Pin, pin};

use cornering::{CancellationToken, Side, Type, TypeKind, Value};
use cornering_calculus::ir::{closest, normalized};
use futures::future::{Either, select};

use super::feed::Feed;
use super::outline::outline;
use crate::failure::{Outcome, tell};
use crate::files::open;

/// How many items of a stream are read before any is sent. Sent together, they wake the run once.
const BATCH: usize = 64;

pub(super) struct Input {
    side: Side,
    json: bool,
    source: Option<Source>,
    /// How many values have been given, which numbers the next made-up one.
    given: usize,
    /// A regular file is never late, so its side's deadlines are held until it has ended.
    ended: CancellationToken,
}

struct Source {
    name: String,
    lines: Feed,
    kind: Kind,
}

#[derive(PartialEq)]
enum Kind {
    File,
    /// It may stay open and idle, so it is read only when the protocol asks.
    Pipe,
    Terminal,
}

/// What is asked of the input.
struct Question<'a, T> {
    wanted: Wanted<'a>,
    keeps_blank_lines: bool,
    /// The answer if the input has ended, unless that is an error.
    at_the_end: Option<T>,
}

/// It is put into words only for a prompt or an error.
#[derive(Clone, Copy)]
enum Wanted<'a> {
    Value(Type<'a>),
    Label(&'a [&'a str]),
}

/// Why a question has no answer.
pub(super) enum NoAnswer {
    /// The source is absent or has ended. That is this error, unless a deadline answers instead.
    Silent(String),
    /// The question is no longer open.
    Withdrawn,
    Bad(String),
}

/// Ready once the question is no longer open.
pub(super) type Withdrawal<'a> = Option<Pin<&'a mut dyn Future<Output = ()>>>;

/// Called before each read that may block.
pub(super) type BeforeReading<'a> = &'a mut dyn FnMut();

impl Input {
    pub(super) fn open(
        side: Side,
        path: Option<&Path>,
        json: bool,
        has_deadlines: bool,
    ) -> Outcome<Input> {
        let feed = |source: Box<dyn Read + Send>| {
            Feed::new(source, has_deadlines)
                .map_err(|error| format!("cannot start a thread: {error}"))
        };
        let source = match path {
            None => None,
            Some(path) if path == Path::new("-") => {
                let redirected = std::fs::metadata("/dev/stdin").is_ok_and(|stdin| stdin.is_file());
                let kind = if io::stdin().is_terminal() {
                    Kind::Terminal
                } else if redirected {
                    Kind::File
                } else {
                    Kind::Pipe
                };
                Some(Source {
                    name: "standard input".to_owned(),
                    lines: feed(Box::new(io::stdin()))?,
                    kind,
                })
            }
            Some(path) => {
                let kind = if path.is_file() { Kind::File } else { Kind::Pipe };
                Some(Source {
                    name: path.display().to_string(),
                    lines: feed(Box::new(open(path)?))?,
                    kind,
                })
            }
        };
        Ok(Input { side, json, source, given: 0, ended: CancellationToken::new() })
    }

    /// What must be cancelled before a deadline on this side may pass.
    pub(super) fn holds_deadlines(&self) -> Option<CancellationToken> {
        self.source.as_ref().filter(|source| source.kind == Kind::File).map(|_| self.ended.clone())
    }

    /// The line that has just been read is to answer the next question.
    pub(super) fn unread(&mut self) {
        self.source.iter_mut().for_each(|source| source.lines.unread());
    }

    pub(super) fn prompts(&self) -> bool {
        self.source.as_ref().is_some_and(|source| source.kind == Kind::Terminal)
    }

    pub(super) fn value(
        &mut self,
        ty: Type<'_>,
        before: BeforeReading<'_>,
    ) -> Result<Value, NoAnswer> {
        self.given += 1;
        if self.source.is_none()
            && let Some(value) = ty.placeholder(&format!("{}{}", self.side, self.given))
        {
            return Ok(value);
        }
        let (json, keeps_blank_lines) = (self.json, self.keeps_blank_lines(ty));
        let question = Question { wanted: Wanted::Value(ty), keeps_blank_lines, at_the_end: None };
        self.ask(question, before, None, |line| read(ty, json, line))
    }

    /// Whether a stream has another item, which is left to be read.
    pub(super) fn has_item(
        &mut self,
        ty: Type<'_>,
        before: BeforeReading<'_>,
        withdrawal: Withdrawal<'_>,
    ) -> Result<bool, NoAnswer> {
        let (json, keeps_blank_lines) = (self.json, self.keeps_blank_lines(ty));
        let question =
            Question { wanted: Wanted::Value(ty), keeps_blank_lines, at_the_end: Some(false) };
        let has_item =
            self.ask(question, before, withdrawal, |line| read(ty, json, line).map(|_| true))?;
        self.unread();
        Ok(has_item)
    }

    /// Adds a stream's next item to `items`, with any that can follow it without a wait, and says
    /// whether the input goes on. After an error, `items` has those that came before it.
    pub(super) fn items(
        &mut self,
        ty: Type<'_>,
        items: &mut Vec<Value>,
        before: BeforeReading<'_>,
    ) -> Result<bool, NoAnswer> {
        let (json, keeps_blank_lines) = (self.json, self.keeps_blank_lines(ty));
        loop {
            let question =
                Question { wanted: Wanted::Value(ty), keeps_blank_lines, at_the_end: Some(None) };
            match self.ask(question, before, None, |line| read(ty, json, line).map(Some))? {
                Some(item) => items.push(item),
                None => return Ok(false),
            }
            if items.len() == BATCH || !self.source.as_ref().is_some_and(Source::can_read_ahead) {
                return Ok(true);
            }
        }
    }

    fn keeps_blank_lines(&self, ty: Type<'_>) -> bool {
        !self.json && matches!(ty.kind(), TypeKind::Text)
    }

    pub(super) fn label(
        &mut self,
        labels: &[&str],
        before: BeforeReading<'_>,
        withdrawal: Withdrawal<'_>,
    ) -> Result<String, NoAnswer> {
        let json = self.json;
        let question =
            Question { wanted: Wanted::Label(labels), keeps_blank_lines: false, at_the_end: None };
        self.ask(question, before, withdrawal, |line| {
            let word = match json {
                true => serde_json::from_str(line.trim())
                    .or(Err("in JSON, a label stands in straight double quotes"))?,
                false => line.to_owned(),
            };
            match_label(&normalized(word.trim()), labels).map(str::to_owned)
        })
    }

    fn ask<T>(
        &mut self,
        question: Question<'_, T>,
        before: BeforeReading<'_>,
        mut withdrawal: Withdrawal<'_>,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, NoAnswer> {
        let (side, Question { wanted, keeps_blank_lines, at_the_end }) = (self.side, question);
        let Some(Source { name, lines, kind }) = &mut self.source else {
            return Err(NoAnswer::Silent(format!(
                "the {side} boundary expects {wanted}, but has no input\ngive it some with `--{side} FILE`, or `--{side} -` to type it"
            )));
        };
        loop {
            let prompts = *kind == Kind::Terminal && !lines.has_unread();
            if prompts {
                before();
                let form = wanted.outline().map_or(String::new(), |it| format!(", as {it}"));
                let way_out = if at_the_end.is_some() { " (Ctrl-D to end)" } else { "" };
                let _ = write!(io::stderr(), "{side}: {wanted}{form}{way_out}? ");
            }
            if let Some(withdrawal) = &mut withdrawal {
                before();
                if let Either::Left(_) = pollster::block_on(select(withdrawal, pin!(lines.ready())))
                {
                    if prompts {
                        tell("");
                    }
                    return Err(NoAnswer::Withdrawn);
                }
            }
            let line = match lines.next(&mut *before) {
                Ok(Some(line)) if line.trim().is_empty() && !keeps_blank_lines => continue,
                Ok(Some(line)) => line,
                Ok(None) => {
                    if prompts {
                        tell("");
                    }
                    self.ended.cancel();
                    let ended = format!(
                        "{name} ended after line {}, but the {side} boundary still expects {wanted}",
                        lines.number()
                    );
                    return at_the_end.ok_or(NoAnswer::Silent(ended));
                }
                Err(reason) => {
                    return Err(NoAnswer::Bad(format!(
                        "{name}, line {}: {reason}",
                        lines.number()
                    )));
                }
            };
            let reason = match parse(line) {
                Ok(answer) => return Ok(answer),
                Err(reason) => reason,
            };
            let slip = format!("expected {wanted}, found {}", quoted(line));
            if *kind != Kind::Terminal {
                let (layout, may_be_heading) =
                    (wanted.layout_advice(line), !is_json_with_parts(line));
                let heading = (may_be_heading && lines.number() == 1)
                    .then_some("; if this line is a heading, remove it");
                let advice = layout.or(heading).unwrap_or_default();
                return Err(NoAnswer::Bad(format!(
                    "{name}, line {}: {slip}\n{reason}{advice}",
                    lines.number()
                )));
            }
            tell(format_args!("{slip}: {reason}"));
        }
    }

    /// A warning, if there was more to read than the protocol asked for.
    pub(super) fn left_over(&mut self) -> Option<String> {
        let Source { name, lines, kind } = self.source.as_mut()?;
        let last = lines.number();
        let left_over = match kind {
            Kind::File => loop {
                match lines.next(|| ()) {
                    Ok(Some(line)) if line.trim().is_empty() => {}
                    other => break other != Ok(None),
                }
            },
            _ => lines.has_more_at_hand(),
        };
        left_over.then(|| {
            format!(
                "{name} has lines left over after line {last}, where the {} protocol ended",
                self.side
            )
        })
    }
}

impl Source {
    /// A person may be asked again after a slip, which would hold back what was read before it.
    fn can_read_ahead(&self) -> bool {
        self.kind != Kind::Terminal && self.lines.has_line_at_hand()
    }
}

impl Wanted<'_> {
    fn outline(self) -> Option<String> {
        if let Wanted::Value(ty) = self { outline(ty) } else { None }
    }

    /// What to add to an error if the line looks like the start of one JSON document.
    fn layout_advice(self, line: &str) -> Option<&'static str> {
        let Wanted::Value(ty) = self else { return None };
        match (ty.kind(), line.trim()) {
            (TypeKind::Struct(_), line) if line == "[" || line.starts_with("[{") => {
                Some("; `jq -c '.[]'` puts each item of an array on a line of its own")
            }
            (_, "{" | "[") => Some("; a value must be on one line, as `jq -c .` writes it"),
            _ => None,
        }
    }
}

impl fmt::Display for Wanted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Wanted::Value(ty) => ty.fmt(f),
            Wanted::Label(labels) => write!(f, "`{}`", labels.join("` or `")),
        }
    }
}

fn is_json_with_parts(line: &str) -> bool {
    line.trim_start().starts_with(['{', '['])
}

fn read(ty: Type<'_>, json: bool, line: &str) -> Result<Value, String> {
    if json { ty.read_json(line) } else { ty.read_plain(line) }.map_err(|reason| reason.to_string())
}

/// The label as written, or else the only one that differs from it just in letter case.
fn match_label<'a>(word: &str, labels: &[&'a str]) -> Result<&'a str, String> {
    if let Some(exact) = labels.iter().find(|label| **label == word) {
        return Ok(exact);
    }
    let lower = word.to_lowercase();
    match labels.iter().filter(|label| label.to_lowercase() == lower).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] if word.contains(['"', '“', '”', '\'', '‘', '’']) => {
            Err("write the label with no quotes, or use --json".to_owned())
        }
        [] => Err(closest(word, labels.iter().copied())
            .map_or("there is no such label".to_owned(), |likely| {
                format!("did you mean `{likely}`?")
            })),
        _ => Err("several labels differ only in letter case, so write it exactly".to_owned()),
    }
}

fn quoted(line: &str) -> String {
    let shown = &line[..line.floor_char_boundary(80)];
    format!(
        "`{}{}`",
        cornering_calculus::ir::printable(shown),
        if shown.len() < line.len() { "…" } else { "" }
    )
}
