//! The `workflow!` macro. Use it through the `cornering` crate, which documents it.

mod choices;
mod data;
mod definitions;
mod endpoints;
mod files;
mod host;
mod names;
mod states;
mod types;

use cornering_calculus::Side;
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, LitStr, Token, Visibility};

use crate::definitions::Definition;
use crate::files::Files;
use crate::states::States;
use crate::types::Types;

/// `pub mod cafe = "cafe.corner"`
struct Invocation {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    path: LitStr,
}

impl Parse for Invocation {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let (_, name, _) =
            (input.parse::<Token![mod]>()?, input.parse()?, input.parse::<Token![=]>()?);
        let (path, _) = (input.parse()?, input.parse::<Option<Token![;]>>()?);
        Ok(Invocation { attributes, visibility, name, path })
    }
}

#[allow(missing_docs)]
#[proc_macro]
pub fn workflow(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let expand = |invocation: Invocation| {
        expand(&invocation).map_err(|message| syn::Error::new(invocation.path.span(), message))
    };
    syn::parse(input).and_then(expand).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(
    Invocation { attributes, visibility, name, path }: &Invocation,
) -> Result<TokenStream, String> {
    let file = path.value();
    let (program, files) = Files::read(&file)?;

    let definitions = Definition::all(program.checked());
    let mut types = Types::new(program.checked(), &definitions);
    let data = definitions.iter().map(|it| data::item(program.checked(), it, &types));
    let data = data.collect::<Result<Vec<_>, _>>()?;
    let states = States::find(program.checked())?;
    let [left, right] = Side::BOTH.map(|party| states.module(party, &mut types));
    let (left, right) = (left?, right?);
    let host = host::items(&program, &files.embed(&program), &states, &mut types)?;
    let about = format!("The workflow in `{file}`, with its protocols as Rust types.");
    Ok(quote! {
        #(#attributes)*
        #[doc = #about]
        // The program decides how large these are, and the application which of them it needs.
        #[allow(dead_code, unreachable_pub, clippy::too_many_arguments, clippy::type_complexity, clippy::enum_variant_names)]
        #[allow(clippy::wrong_self_convention, clippy::should_implement_trait, clippy::new_ret_no_self, clippy::large_enum_variant)]
        #visibility mod #name {
            #(#data)*
            #host
            #left
            #right
        }
    })
}
