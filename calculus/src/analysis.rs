//! The row of stages from text to core, and what can be asked of a text that may be broken.

use std::io;
use std::path::Path;
use std::str::FromStr;

use crate::base::diagnostic::{Diagnostic, Diagnostics, ProgramError};
use crate::base::limits;
use crate::base::names::Names;
use crate::base::side::Sides;
use crate::base::source::{FileId, Source, Sources, Span};
use crate::check::{Describer, Typed, check};
use crate::core::notation::Notation;
use crate::core::program::Program;
use crate::load::{Files, Loader, load};
use crate::lower::lower;
use crate::resolve::resolve;
use crate::resolve::tree::Resolved;
use crate::syntax::SyntaxTree;

/// All that is known of a text, whether or not it is a program.
#[derive(Debug)]
pub struct Analysis {
    sources: Sources,
    trees: Vec<SyntaxTree>,
    names: Names,
    resolved: Resolved,
    typed: Typed,
    errors: Diagnostics,
}

impl Analysis {
    /// Fails only if the text is too large to look at. It can use no other file.
    pub fn of(source: Source) -> Result<Analysis, ProgramError> {
        Analysis::with(source, &mut |_: &Path| {
            Err(io::Error::other(
                "this program was given no loader, which `Program::parse_with` takes",
            ))
        })
    }

    /// As `of`, with the files that the text uses.
    pub fn with(source: Source, loader: &mut dyn Loader) -> Result<Analysis, ProgramError> {
        if source.text().len() > limits::BYTES {
            let start = &source.text()[..source.text().floor_char_boundary(80)];
            let sources = Sources::new(vec![Source::new(source.name(), start)]);
            let error =
                Diagnostic::new(Span::START, "this file is larger than the limit of 64 MiB");
            return Err(ProgramError::new(&sources, error));
        }
        let (mut names, mut errors) = Default::default();
        let files = load(source, loader, &mut errors);
        let resolved = resolve(&files, &mut names, &mut errors);
        let typed = check(&resolved, &names, &mut errors);
        let Files { sources, trees, .. } = files;
        Ok(Analysis { sources: Sources::new(sources), trees, names, resolved, typed, errors })
    }

    /// The first file, as a tree.
    pub fn syntax(&self) -> &SyntaxTree {
        &self.trees[FileId::ROOT.index()]
    }

    /// Each variable's binder, and its type. What is not known of a type is `_`.
    pub fn variables(&self) -> impl Iterator<Item = (Span, String)> {
        let binders = self.resolved.locals.iter().zip(&self.typed.locals);
        let binders =
            binders.filter(|(it, _)| it.is_written && it.name.span.file != FileId::PRELUDE);
        binders.map(|(binding, &ty)| (binding.name.span, self.describer().brief_type(ty)))
    }

    /// Each step and ending, and what is left of both protocols there. What is not known is `…`.
    pub fn positions(&self) -> impl Iterator<Item = (Span, Sides<String>)> {
        let sites = self.resolved.sites.iter().zip(&self.typed.before);
        let sites = sites.filter(|(span, _)| span.file != FileId::PRELUDE);
        sites.map(|(&span, at)| (span, Sides(at.0.map(|it| self.describer().brief_protocol(it)))))
    }

    /// The program in the core, unless it has errors.
    pub fn lower(self) -> Result<Program, ProgramError> {
        let Analysis { sources, trees, names, resolved, typed, errors } = self;
        drop(trees);
        if let Some(error) = errors.into_error(&sources) {
            return Err(error);
        }
        let lowered = lower(sources.clone(), names, &resolved, &typed);
        lowered.map(Program::new).map_err(|error| ProgramError::new(&sources, error))
    }

    fn describer(&self) -> Describer<'_> {
        Describer { names: &self.names, program: &self.resolved, typed: &self.typed }
    }
}

impl Program {
    /// Parses and checks a program. Pass a [`Source`] to give it a file name, or else a `&str`.
    pub fn parse(source: impl Into<Source>) -> Result<Program, ProgramError> {
        Analysis::of(source.into())?.lower()
    }

    /// As [`Program::parse`], for a program that may `use` other files. The source's name is taken
    /// for its path.
    pub fn parse_with(
        source: impl Into<Source>,
        mut loader: impl Loader,
    ) -> Result<Program, ProgramError> {
        Analysis::with(source.into(), &mut loader)?.lower()
    }
}

impl FromStr for Program {
    type Err = ProgramError;

    fn from_str(text: &str) -> Result<Program, ProgramError> {
        Program::parse(text)
    }
}
