//! The program's types, as Rust types.

use std::collections::{BTreeMap, HashMap};

use cornering_calculus::ir::{Checked, Shape, Symbol, TypeId};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::names::Namespace;

/// The longest tuple, or list of parameters, that the runtime's traits cover.
pub(crate) const LONGEST_TUPLE: usize = 12;
const MOST_TUPLE_PARTS: u32 = 100;

pub(crate) struct Types<'a> {
    program: &'a Checked,
    pub(crate) sorts: HashMap<Symbol, Ident>,
    /// Every tuple that has been written in terms of `H`, since each must be declared to the host.
    pub(crate) tuples: BTreeMap<String, TokenStream>,
}

impl<'a> Types<'a> {
    pub(crate) fn new(program: &'a Checked) -> Self {
        let mut names = Namespace::without(&[]);
        let sorts =
            program.sorts.iter().map(|&sort| (sort, names.camel(&program.names[sort]))).collect();
        Types { program, sorts, tuples: BTreeMap::new() }
    }

    /// For code that is generic in the host `H`.
    pub(crate) fn of(&mut self, ty: TypeId) -> Result<TokenStream, String> {
        self.write(ty, false)
    }

    /// For the host's trait, where its sorts belong to `Self`.
    pub(crate) fn in_trait(&mut self, ty: TypeId) -> Result<TokenStream, String> {
        self.write(ty, true)
    }

    fn write(&mut self, ty: TypeId, in_trait: bool) -> Result<TokenStream, String> {
        let program = self.program;
        Ok(match program.types.shape(ty) {
            Shape::Float | Shape::List(_) | Shape::Declared(_) => quote!(::cornering::Value),
            Shape::Int => quote!(i64),
            Shape::Bool => quote!(bool),
            Shape::Text => quote!(::std::string::String),
            Shape::Sort(sort) => {
                let sort = &self.sorts[&sort];
                if in_trait { quote!(Self::#sort) } else { quote!(H::#sort) }
            }
            Shape::Tuple([]) => quote!(()),
            Shape::Tuple(parts)
                if parts.len() > LONGEST_TUPLE
                    || program.types.contents(ty).tuples > MOST_TUPLE_PARTS =>
            {
                let ty = program.show_type(ty);
                return Err(format!(
                    "{ty} is too large for Rust: the limit is {LONGEST_TUPLE} parts, and {MOST_TUPLE_PARTS} at all depths"
                ));
            }
            Shape::Tuple(parts) => {
                let parts = parts.iter().map(|&part| self.write(part, in_trait)).collect::<Result<
                    Vec<_>,
                    _,
                >>(
                )?;
                let tuple = quote!((#(#parts),*));
                if !in_trait {
                    self.tuples.insert(tuple.to_string(), tuple.clone());
                }
                tuple
            }
        })
    }
}
