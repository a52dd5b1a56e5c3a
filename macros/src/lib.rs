//! The `workflow!` macro. Use it through the `cornering` crate, which documents it.

mod endpoints;
mod host;
mod names;
mod types;

use std::path::Path;

use cornering_calculus::{Program, Side, Source};
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, LitStr, Token, Visibility};

use crate::endpoints::States;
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
    let path = Path::new(&std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(&file);
    let text = std::fs::read_to_string(&path)
        .map_err(|error| format!("cannot read {file}: {error}\nit must be UTF-8, and its path starts from the crate's Cargo.toml"))?;
    // The compiler puts its own `error: ` in front.
    let program = Program::parse(Source::new(&file, &text))
        .map_err(|error| error.to_string().replacen("error: ", "", 1))?;

    let mut types = Types::new(program.checked());
    let states = States::find(program.checked())?;
    let [left, right] = Side::BOTH.map(|party| states.module(party, &mut types));
    let (left, right, host) = (left?, right?, host::items(&program, &states, &mut types)?);
    let (path, about) = (
        path.to_string_lossy(),
        format!("The workflow in `{file}`, with its protocols as Rust types."),
    );
    Ok(quote! {
        #(#attributes)*
        #[doc = #about]
        // The program decides how large these are, and the application which of them it needs.
        #[allow(dead_code, unreachable_pub, clippy::too_many_arguments, clippy::type_complexity, clippy::enum_variant_names)]
        #[allow(clippy::wrong_self_convention, clippy::should_implement_trait, clippy::new_ret_no_self)]
        #visibility mod #name {
            // Including the file is what makes Cargo build again when it changes.
            const SOURCE: &str = ::core::include_str!(#path);
            #host
            #left
            #right
        }
    })
}
