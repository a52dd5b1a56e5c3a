//! The row of stages from text to core, and what can be asked of a text that may be broken.

use std::str::FromStr;

use crate::base::diagnostic::{Diagnostic, Diagnostics, ProgramError};
use crate::base::limits;
use crate::base::names::Names;
use crate::base::side::Sides;
use crate::base::source::{FileId, Source, Sources, Span};
use crate::check::{Describer, Typed, check};
use crate::core::notation::Notation;
use crate::core::program::Program;
use crate::lower::lower;
use crate::resolve::resolve;
use crate::resolve::tree::Resolved;
use crate::syntax::{SyntaxTree, parse};

/// All that is known of a text, whether or not it is a program.
#[derive(Debug)]
pub struct Analysis {
    sources: Sources,
    syntax: SyntaxTree,
    names: Names,
    resolved: Resolved,
    typed: Typed,
    errors: Diagnostics,
}

impl Analysis {
    /// Fails only if the text is too large to look at.
    pub fn of(source: Source) -> Result<Analysis, ProgramError> {
        if source.text().len() > limits::BYTES {
            let start = &source.text()[..source.text().floor_char_boundary(80)];
            let sources = Sources::new(Source::new(source.name(), start));
            return Err(refusal(&sources, "this file is larger than the limit of 64 MiB"));
        }
        let (mut names, mut errors) = Default::default();
        let syntax = parse(FileId::ROOT, source.text(), &mut errors);
        let resolved = resolve(&syntax, &mut names, &mut errors);
        let typed = check(&resolved, &names, &mut errors);
        Ok(Analysis { sources: Sources::new(source), syntax, names, resolved, typed, errors })
    }

    /// The text, as a tree.
    pub fn syntax(&self) -> &SyntaxTree {
        &self.syntax
    }

    /// Each variable's binder, and its type. What is not known of a type is `_`.
    pub fn variables(&self) -> impl Iterator<Item = (Span, String)> {
        let binders = self.resolved.locals.iter().zip(&self.typed.locals);
        binders.map(|(binding, &ty)| (binding.name.span, self.describer().brief_type(ty)))
    }

    /// Each step and ending, and what is left of both protocols there. What is not known is `…`.
    pub fn positions(&self) -> impl Iterator<Item = (Span, Sides<String>)> {
        let sites = self.resolved.sites.iter().zip(&self.typed.before);
        sites.map(|(&span, at)| (span, Sides(at.0.map(|it| self.describer().brief_protocol(it)))))
    }

    /// The program in the core, unless it has errors.
    pub fn lower(self) -> Result<Program, ProgramError> {
        let Analysis { sources, syntax, names, resolved, typed, errors } = self;
        drop(syntax);
        if let Some(error) = errors.into_error(&sources) {
            return Err(error);
        }
        let lowered = lower(sources.clone(), names, &resolved, &typed);
        lowered.map(Program::new).map_err(|internal| refusal(&sources, &internal.to_string()))
    }

    fn describer(&self) -> Describer<'_> {
        Describer { names: &self.names, program: &self.resolved, typed: &self.typed }
    }
}

/// An error about the file as a whole.
fn refusal(sources: &Sources, message: &str) -> ProgramError {
    ProgramError::new(sources, Diagnostic::new(Span::new(FileId::ROOT, 0..0), message))
}

impl Program {
    /// Parses and checks a program. Pass a [`Source`] to give it a file name, or else a `&str`.
    pub fn parse(source: impl Into<Source>) -> Result<Program, ProgramError> {
        Analysis::of(source.into())?.lower()
    }
}

impl FromStr for Program {
    type Err = ProgramError;

    fn from_str(text: &str) -> Result<Program, ProgramError> {
        Program::parse(text)
    }
}
