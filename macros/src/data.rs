//! A Rust struct or enum for each one that is declared.

use cornering_calculus::ir::{Case, Checked, Form};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::definitions::Definition;
use crate::names::Namespace;
use crate::types::{Declarations, Types};

const SERDE: &str = "::cornering::generated::serde";

/// A struct, or one variant of an enum, in Rust.
struct RustCase<'a> {
    case: &'a Case,
    /// A struct has none.
    variant: Option<Ident>,
    fields: Vec<Ident>,
    types: Vec<TokenStream>,
}

struct RustItem<'a> {
    definition: &'a Definition<'a>,
    cases: Vec<RustCase<'a>>,
    /// Those of its parts.
    declarations: Declarations,
}

pub(crate) fn item(
    program: &Checked,
    definition: &Definition<'_>,
    types: &Types<'_>,
) -> Result<TokenStream, String> {
    let (mut declarations, mut variants) = (Declarations::default(), Namespace::without(&[]));
    let mut cases = vec![];
    for case in &definition.declared.cases {
        let (constructor, mut fields) = (&case.constructor, Namespace::without(&[]));
        let parts = case.parts.iter().map(|&ty| types.part_of(definition, ty, &mut declarations));
        cases.push(RustCase {
            case,
            variant: (constructor.form == Form::Variant).then(|| variants.camel(&constructor.name)),
            fields: constructor.fields().iter().map(|field| fields.snake(field)).collect(),
            types: parts.collect::<Result<_, _>>()?,
        });
    }
    let item = RustItem { definition, cases, declarations };
    let (derives, declaration) = (item.derives(types), item.declaration(program));
    let (debug, compound) = (item.opaque_debug(), item.compound());
    Ok(quote!(#derives #declaration #debug #compound))
}

impl RustCase<'_> {
    fn declaration(&self) -> TokenStream {
        let (RustCase { fields, types, .. }, constructor) = (self, &self.case.constructor);
        let Some(variant) = &self.variant else {
            let names = constructor.fields().iter().map(|name| &**name);
            let abouts = names.clone().map(|name| format!("The field `{name}`."));
            return quote!(#(#[doc = #abouts] #[serde(rename = #names)] pub #fields: #types,)*);
        };
        let name = &*constructor.name;
        let about = format!("The variant `{name}`.");
        let parts = (!types.is_empty()).then(|| quote!((#(#types),*)));
        quote!(#[doc = #about] #[serde(rename = #name)] #variant #parts,)
    }

    /// As a value or a pattern, with these for its parts.
    fn with(&self, parts: &[TokenStream]) -> TokenStream {
        let fields = &self.fields;
        match &self.variant {
            None => quote!(Self { #(#fields: #parts),* }),
            Some(variant) if parts.is_empty() => quote!(Self::#variant),
            Some(variant) => quote!(Self::#variant(#(#parts),*)),
        }
    }

    fn layout(&self) -> TokenStream {
        let (constructor, types) = (&self.case.constructor, &self.types);
        let (name, fields) = (&*constructor.name, constructor.fields().iter().map(|it| &**it));
        quote!(::cornering::generated::CaseLayout {
            name: #name,
            fields: &[#(#fields),*],
            parts: ::std::vec![#(::cornering::generated::RustType::of::<#types>()),*],
        })
    }

    fn split(&self, index: usize) -> TokenStream {
        let name = |index| format_ident!("part{index}");
        let names: Vec<_> = (0..self.types.len()).map(name).map(|name| quote!(#name)).collect();
        let pattern = self.with(&names);
        quote!(#pattern => { parts.case(#index); #(parts.part(#names);)* })
    }

    fn join(&self, index: usize) -> TokenStream {
        let value = self.with(&vec![quote!(parts.part()?); self.types.len()]);
        quote!(#index => ::core::result::Result::Ok(#value),)
    }
}

impl RustItem<'_> {
    fn holds_sorts(&self) -> bool {
        !self.definition.sorts.is_empty()
    }

    /// Its parameters, each with `bound`, and the same as arguments.
    fn generics(&self, bound: TokenStream) -> (TokenStream, TokenStream) {
        let names: Vec<_> = self.definition.parameters.iter().map(|it| &it.name).collect();
        let (host, argument) =
            self.holds_sorts().then(|| (quote!(H: self::Host,), quote!(H,))).unzip();
        (quote!(<#host #(#names #bound),*>), quote!(<#argument #(#names),*>))
    }

    /// A sort's Rust type need have no trait, and a derive would ask them of the host instead. Only
    /// serde can be told what to ask.
    fn derives(&self, types: &Types<'_>) -> TokenStream {
        let Definition { parameters, sorts, holds_float, .. } = self.definition;
        let serde = quote! {
            #[derive(::cornering::generated::serde::Serialize, ::cornering::generated::serde::Deserialize)]
            #[serde(crate = #SERDE)]
        };
        if !self.holds_sorts() {
            let exact = (!holds_float).then(|| quote!(::core::cmp::Eq, ::core::hash::Hash));
            return quote! {
                #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq, #exact)]
                #serde
            };
        }
        let held = sorts.iter().map(|sort| format!("H::{}", types.sorts[sort]));
        let held = held.chain(parameters.iter().map(|parameter| parameter.name.to_string()));
        let [serialize, deserialize] = ["Serialize", "Deserialize<'de>"].map(|bound| {
            held.clone().map(|ty| format!("{ty}: {SERDE}::{bound}")).collect::<Vec<_>>().join(", ")
        });
        quote!(#serde #[serde(bound(serialize = #serialize, deserialize = #deserialize))])
    }

    fn declaration(&self, program: &Checked) -> TokenStream {
        let Definition { name, declared, .. } = self.definition;
        let keyword = if *declared.form() == Form::Variant { "enum" } else { "struct" };
        let about = format!("The {keyword} `{}`.", &program.names[declared.name]);
        let (keyword, (parameters, _)) = (format_ident!("{keyword}"), self.generics(quote!()));
        let cases = self.cases.iter().map(RustCase::declaration);
        quote!(#[doc = #about] pub #keyword #name #parameters { #(#cases)* })
    }

    /// For a type with no derive: it shows which case a value is, and none of its parts.
    fn opaque_debug(&self) -> Option<TokenStream> {
        let (name, (parameters, arguments)) = (&self.definition.name, self.generics(quote!()));
        let arms = self.cases.iter().map(|case| {
            let pattern = case.with(&vec![quote!(_); case.types.len()]);
            let shown = match &case.variant {
                None => format!("{name} {{ .. }}"),
                Some(variant) if case.types.is_empty() => variant.to_string(),
                Some(variant) => format!("{variant}(..)"),
            };
            quote!(#pattern => #shown,)
        });
        self.holds_sorts().then(|| {
            quote! {
                impl #parameters ::core::fmt::Debug for self::#name #arguments {
                    fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                        f.write_str(match self { #(#arms)* })
                    }
                }
            }
        })
    }

    fn compound(&self) -> TokenStream {
        let (name, private) = (&self.definition.name, quote!(::cornering::generated));
        let (parameters, arguments) = self.generics(quote!(: ::core::marker::Send + 'static));
        let (layouts, calls) = (self.cases.iter().map(RustCase::layout), self.declarations.calls());
        let splits = self.cases.iter().enumerate().map(|(index, case)| case.split(index));
        let joins = self.cases.iter().enumerate().map(|(index, case)| case.join(index));
        quote! {
            #[allow(unused_variables)]
            impl #parameters ::cornering::Compound for self::#name #arguments {
                fn layout() -> #private::Layout {
                    #private::Layout::Cases(::std::vec![#(#layouts),*])
                }

                fn declare_parts(conversions: &mut #private::Conversions) {
                    #(conversions.#calls;)*
                }

                fn split(self, parts: &mut #private::Splitter<'_, '_>) {
                    match self { #(#splits)* }
                }

                fn join(case: usize, parts: &mut #private::Joiner<'_, '_>) -> ::core::result::Result<Self, #private::Misfit> {
                    match case {
                        #(#joins)*
                        _ => ::core::result::Result::Err(#private::Misfit::unplanned()),
                    }
                }
            }
        }
    }
}
