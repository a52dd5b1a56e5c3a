//! Why a value could not be converted, and where in it.

use std::fmt::{self, Display};

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Constructor, Form, Internal, TypeId};
use cornering_calculus::limits::{self, grouped};

/// A longer path shows only its end.
const MOST_STEPS: usize = 40;

#[derive(Debug, thiserror::Error)]
pub enum Misfit {
    /// The item is a description, or holds a value of another Rust type than was asked for.
    #[error("it is of another Rust type")]
    OtherType,
    #[error("{0}")]
    Data(Box<Flaw>),
}

#[derive(Debug)]
pub struct Flaw {
    reason: String,
    /// The way to the part at fault, last step first.
    steps: Vec<String>,
}

impl Misfit {
    #[cold]
    pub(super) fn new(reason: impl Display) -> Misfit {
        Misfit::Data(Box::new(Flaw { reason: reason.to_string(), steps: vec![] }))
    }

    /// `found` stands where a `ty` should.
    #[cold]
    pub(super) fn not(program: &Checked, found: impl Display, ty: TypeId) -> Misfit {
        Misfit::new(format_args!("{found} is not {}", program.show_type(ty)))
    }

    #[cold]
    pub(super) fn value(program: &Checked, found: &Value, ty: TypeId) -> Misfit {
        Misfit::not(program, found.brief(100), ty)
    }

    #[cold]
    pub(super) fn not_finite(number: f64) -> Misfit {
        Misfit::new(format_args!("a Float must be finite, and {number} is not"))
    }

    #[cold]
    pub(super) fn too_long() -> Misfit {
        Misfit::new(format_args!("a list has at most {} items", grouped(limits::LIST_ITEMS)))
    }

    #[cold]
    pub fn unplanned() -> Misfit {
        Misfit::new(Internal("a Rust value is not laid out as its type said"))
    }

    /// The same, as seen from what has the value for its part number `index` of `count`. That is
    /// a list or a tuple if no constructor made it.
    #[cold]
    pub(super) fn within(
        mut self,
        constructor: Option<&Constructor>,
        index: usize,
        count: usize,
    ) -> Misfit {
        if let Misfit::Data(flaw) = &mut self
            && flaw.steps.len() <= MOST_STEPS
        {
            flaw.steps.extend(match constructor.map(|it| (&it.name, &it.form)) {
                None => Some(format!("[{index}]")),
                Some((_, Form::Struct(fields))) => fields.get(index).map(|it| format!(".{it}")),
                Some((name, Form::Variant)) if count > 1 => Some(format!(".{name}[{index}]")),
                Some((name, Form::Variant)) => Some(format!(".{name}")),
                Some((_, Form::Optional)) => None,
            });
        }
        self
    }
}

impl Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cut = if self.steps.len() > MOST_STEPS { "…" } else { "" };
        let path: String = self.steps.iter().take(MOST_STEPS).rev().map(String::as_str).collect();
        match path.trim_start_matches('.') {
            "" => f.write_str(&self.reason),
            path => write!(f, "at `{cut}{path}`: {}", self.reason),
        }
    }
}

impl serde::ser::Error for Misfit {
    fn custom<T: Display>(reason: T) -> Misfit {
        Misfit::new(reason)
    }
}

impl serde::de::Error for Misfit {
    fn custom<T: Display>(reason: T) -> Misfit {
        Misfit::new(reason)
    }
}
