//! The program's types, as Rust types.

use std::collections::{BTreeMap, HashMap};

use cornering_calculus::ir::{Checked, Declared, Internal, Shape, Symbol, TypeId};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::definitions::Definition;
use crate::names::{Namespace, own_first};

/// The longest tuple, or list of parameters, that the runtime's traits cover.
pub(crate) const LONGEST_TUPLE: usize = 12;
/// A type can be exponentially larger than its source.
const MOST_PARTS: u32 = 100;

/// The calls that declare some Rust types to the host, each once.
#[derive(Default)]
pub(crate) struct Declarations(BTreeMap<String, TokenStream>);

pub(crate) struct Types<'a> {
    program: &'a Checked,
    pub(crate) sorts: HashMap<Symbol, Ident>,
    definitions: HashMap<Symbol, &'a Definition<'a>>,
    /// For every type that [`Types::of`] has written.
    pub(crate) declarations: Declarations,
}

/// Writes one type.
struct Writer<'a> {
    types: &'a Types<'a>,
    /// The type that implements `Host`.
    host: TokenStream,
    /// The path to the generated module, by which no other name can hide one of its types.
    module: TokenStream,
    /// What has the type for one of its parts.
    holder: Option<&'a Definition<'a>>,
    declarations: &'a mut Declarations,
    whole: TypeId,
    parts: u32,
}

impl Declarations {
    pub(crate) fn calls(&self) -> impl Iterator<Item = &TokenStream> {
        self.0.values()
    }

    fn add(&mut self, call: TokenStream) {
        self.0.insert(call.to_string(), call);
    }
}

impl<'a> Types<'a> {
    pub(crate) fn new(program: &'a Checked, definitions: &'a [Definition<'a>]) -> Self {
        let mut names = Namespace::without(&[]);
        let sorts = own_first(program.sorts.iter().copied(), |&sort| &program.names[sort]);
        Types {
            program,
            sorts: sorts.into_iter().map(|it| (it, names.camel(&program.names[it]))).collect(),
            definitions: definitions.iter().map(|it| (it.declared.name, it)).collect(),
            declarations: Declarations::default(),
        }
    }

    /// For code that is generic in the host `H`.
    pub(crate) fn of(&mut self, ty: TypeId) -> Result<TokenStream, String> {
        let mut declarations = std::mem::take(&mut self.declarations);
        let written = self.writer(ty, &mut declarations).write(ty, false);
        self.declarations = declarations;
        written
    }

    /// The same, in the module `left` or `right`.
    pub(crate) fn in_side(&mut self, ty: TypeId) -> Result<TokenStream, String> {
        self.of(ty)?;
        Writer { module: quote!(super), ..self.writer(ty, &mut <_>::default()) }.write(ty, false)
    }

    /// For the host's trait, where its sorts belong to `Self`.
    pub(crate) fn in_trait(&self, ty: TypeId) -> Result<TokenStream, String> {
        Writer { host: quote!(Self), ..self.writer(ty, &mut <_>::default()) }.write(ty, false)
    }

    /// For a field or a variant's part, which is boxed where it leads back to `holder`.
    pub(crate) fn part_of(
        &self,
        holder: &Definition<'_>,
        ty: TypeId,
        declarations: &mut Declarations,
    ) -> Result<TokenStream, String> {
        Writer { holder: Some(holder), ..self.writer(ty, declarations) }.write(ty, true)
    }

    fn writer<'b>(&'b self, whole: TypeId, declarations: &'b mut Declarations) -> Writer<'b> {
        let (host, module) = (quote!(H), quote!(self));
        Writer { types: self, host, module, holder: None, declarations, whole, parts: 0 }
    }
}

impl Writer<'_> {
    /// `is_inline` says that the type counts towards its holder's size.
    fn write(&mut self, ty: TypeId, is_inline: bool) -> Result<TokenStream, String> {
        let (program, host) = (self.types.program, &self.host);
        let shape = program.types.shape(ty);
        if self.parts > MOST_PARTS || matches!(shape, Shape::Tuple(it) if it.len() > LONGEST_TUPLE)
        {
            let ty = program.show_type(self.whole);
            return Err(format!(
                "{ty} is too large for Rust: the limit is {LONGEST_TUPLE} parts, and {MOST_PARTS} at all depths"
            ));
        }
        self.parts += 1;
        let compound = match shape {
            Shape::Int => return Ok(quote!(i64)),
            Shape::Float => return Ok(quote!(f64)),
            Shape::Bool => return Ok(quote!(bool)),
            Shape::Text => return Ok(quote!(::std::string::String)),
            Shape::Tuple([]) => return Ok(quote!(())),
            Shape::Sort(sort) if let Some(sort) = self.types.sorts.get(&sort) => {
                return Ok(quote!(#host::#sort));
            }
            Shape::Sort(_) => {
                let parameter = self.holder.and_then(|holder| holder.parameter(ty));
                return parameter.map(|it| quote!(#it)).ok_or_else(|| broken("a sort is unknown"));
            }
            Shape::Tuple(parts) => {
                let parts = self.each(parts, is_inline)?;
                quote!((#(#parts),*))
            }
            Shape::List(item) => {
                let item = self.write(item, false)?;
                quote!(::std::vec::Vec<#item>)
            }
            Shape::Declared(declared) if declared.is_standard_enum() => {
                let arguments = self.each(&declared.arguments, is_inline)?;
                match program.types.optional(ty) {
                    Some(_) => quote!(::core::option::Option<#(#arguments),*>),
                    None => quote!(::core::result::Result<#(#arguments),*>),
                }
            }
            Shape::Declared(declared) => return self.declared(declared, is_inline),
        };
        self.declarations.add(quote!(compound::<#compound>()));
        Ok(compound)
    }

    fn each(&mut self, types: &[TypeId], is_inline: bool) -> Result<Vec<TokenStream>, String> {
        types.iter().map(|&ty| self.write(ty, is_inline)).collect()
    }

    fn declared(&mut self, declared: &Declared, is_inline: bool) -> Result<TokenStream, String> {
        let definition = self.types.definitions.get(&declared.name);
        let definition = definition.ok_or_else(|| broken("a type has no declaration"))?;
        let is_boxed = is_inline && self.holder.is_some_and(|it| definition.leads_back_to(it));
        let mut arguments =
            Vec::from_iter((!definition.sorts.is_empty()).then(|| self.host.clone()));
        for parameter in &definition.parameters {
            let is_inline = is_inline && !is_boxed && parameter.is_inline;
            arguments.push(self.write(declared.arguments[parameter.index], is_inline)?);
        }
        let (module, name) = (&self.module, &definition.name);
        let written = quote!(#module::#name<#(#arguments),*>);
        self.declarations.add(quote!(compound::<#written>()));
        if !is_boxed {
            return Ok(written);
        }
        self.declarations.add(quote!(boxed::<#written>()));
        Ok(quote!(::std::boxed::Box<#written>))
    }
}

fn broken(invariant: &'static str) -> String {
    Internal(invariant).to_string()
}
