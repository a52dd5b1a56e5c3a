//! Finding the files of a program, by following `use` from the first. A [`Loader`] does the I/O.

use std::io;
use std::path::{Component, Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::limits::{self, grouped};
use crate::base::source::{FileId, Source, Span};
use crate::base::stack::deep;
use crate::syntax::ast::{self, Item};
use crate::syntax::{SyntaxTree, parse};

/// Gives [`Program::parse_with`](crate::Program::parse_with) the files that a program uses.
///
/// A closure from a `&Path` to an `io::Result<String>` is one.
pub trait Loader {
    /// The text at `path`, which is what a `use` says, joined to the folder in its source's name.
    fn load(&mut self, path: &Path) -> io::Result<String>;

    /// Something that two paths share just when they lead to one file. Unless this is overridden,
    /// it is the path without its `.` and `..`.
    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        Ok(simplified(path))
    }
}

impl<F: FnMut(&Path) -> io::Result<String>> Loader for F {
    fn load(&mut self, path: &Path) -> io::Result<String> {
        self(path)
    }
}

/// A program's files, the first one first.
#[derive(Debug, Default)]
pub(crate) struct Files {
    pub(crate) sources: Vec<Source>,
    pub(crate) trees: Vec<SyntaxTree>,
    /// The file that each `use` leads to, by the place of its path. One that failed is not here.
    pub(crate) used: FxHashMap<Span, FileId>,
}

struct Search<'a> {
    loader: &'a mut dyn Loader,
    files: Files,
    identities: FxHashMap<PathBuf, FileId>,
    /// The files whose `use`s are being followed, outermost first.
    open: Vec<FileId>,
    bytes: usize,
    errors: &'a mut Diagnostics,
}

pub(crate) fn load(first: Source, loader: &mut dyn Loader, errors: &mut Diagnostics) -> Files {
    let (files, identities) = Default::default();
    let mut search = Search { loader, files, identities, open: vec![], bytes: 0, errors };
    search.enter(first);
    search.files
}

fn simplified(path: &Path) -> PathBuf {
    let mut kept = PathBuf::new();
    for component in path.components() {
        match (component, kept.components().next_back()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = kept.pop(),
            _ => kept.push(component),
        }
    }
    kept
}

impl Search<'_> {
    fn enter(&mut self, source: Source) -> FileId {
        let file = FileId::new(self.files.sources.len());
        let tree = parse(file, source.text(), self.errors);
        let paths = ast::File(tree.root()).items().filter_map(|item| match item {
            Item::UseItem(it) => it.path().map(|path| (path.0.span, path.decoded())),
            _ => None,
        });
        let is_ordered =
            matches!(ast::File(tree.root()).items().next(), Some(Item::OrderedItem(_)));
        let paths: Vec<_> = paths.filter(|_| !is_ordered).collect();
        // The first source may be no file at all, and then nothing can lead back to it.
        if file == FileId::ROOT && !paths.is_empty() {
            let identity = self.loader.identify(Path::new(source.name()));
            self.identities.extend(identity.ok().zip(Some(file)));
        }
        self.bytes += source.text().len();
        self.files.sources.push(source);
        self.files.trees.push(tree);
        self.open.push(file);
        for (span, path) in paths {
            match self.follow(file, path.as_deref().unwrap_or_default(), span) {
                Ok(used) => _ = self.files.used.insert(span, used),
                Err(error) => self.errors.report(span, || error),
            }
        }
        self.open.pop();
        file
    }

    fn follow(&mut self, from: FileId, written: &str, span: Span) -> Result<FileId, Diagnostic> {
        let error = |message: String| Diagnostic::new(span, message);
        if Path::new(written).has_root()
            || Path::new(written).extension().is_none_or(|it| it != "corner")
        {
            return Err(error(
                "this is not the path of a `.corner` file, from the folder of this one".into(),
            )
            .help("write it like `use \"lib/pay.corner\";` or `use \"../pay.corner\";`"));
        }
        let folder = Path::new(self.files.sources[from.index()].name()).parent();
        let mut path = folder.unwrap_or(Path::new("")).join(written);
        let unreadable = |path: &Path, cause: io::Error| {
            let error =
                error(format!("cannot read {}: {cause}", path.to_string_lossy().escape_debug()));
            match cause.kind() {
                io::ErrorKind::NotFound => error
                    .note("the path of a `use` starts from the folder of the file that it is in"),
                _ => error,
            }
        };
        let identity = self.loader.identify(&path).map_err(|cause| unreadable(&path, cause))?;
        if let Some(&known) = self.identities.get(&identity) {
            return match self.open.iter().position(|&open| open == known) {
                Some(start) => Err(self.cycle(start, span)),
                None => Ok(known),
            };
        }
        // A `..` after a link to a folder cannot be left out.
        if self.loader.identify(&simplified(&path)).is_ok_and(|it| it == identity) {
            path = simplified(&path);
        }
        self.refuse_second_stem(&path, span)?;
        if self.files.sources.len() == limits::FILES {
            return Err(error(format!("a program has at most {} files", grouped(limits::FILES))));
        }
        let text = self.loader.load(&path).map_err(|cause| unreadable(&path, cause))?;
        if self.bytes + text.len() > limits::BYTES {
            return Err(error(
                "with this file, the program is larger than the limit of 64 MiB".into(),
            ));
        }
        self.identities.insert(identity, FileId::new(self.files.sources.len()));
        Ok(deep(|| self.enter(Source::new(path.to_string_lossy(), &text))))
    }

    fn cycle(&self, start: usize, span: Span) -> Diagnostic {
        let circle = self.open[start..].iter().chain([&self.open[start]]);
        let names: Vec<&str> = circle.map(|file| self.files.sources[file.index()].name()).collect();
        Diagnostic::new(span, "these files use each other in a circle")
            .note(names.join(" uses\n"))
            .help("move what they share to a file of its own")
    }

    fn refuse_second_stem(&self, path: &Path, span: Span) -> Result<(), Diagnostic> {
        let second = Source::new(path.to_string_lossy(), "");
        let stem = second.stem().escape_debug();
        let clash = match self.files.sources.iter().find(|it| it.stem() == second.stem()) {
            Some(first) => format!("{} and {}", first.name(), second.name()),
            None if second.stem() == "std" => format!("the prelude and {}", second.name()),
            None => return Ok(()),
        };
        Err(Diagnostic::new(span, format!("two files have the stem `{stem}`"))
            .note(format!("they are {clash}"))
            .help(format!("rename one, since hosts and logs know an item by its file's stem, as in `{stem}::charge`")))
    }
}
