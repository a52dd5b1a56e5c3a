//! A type for each state of each protocol, for each of the two parties.

use cornering_calculus::Side;
use cornering_calculus::ir::{Head, State};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::choices::{Choice, consumes};
use crate::states::States;
use crate::types::Types;

impl States<'_> {
    /// The types for whoever stands at the `party` end of a link.
    pub(crate) fn module(&self, party: Side, types: &mut Types<'_>) -> Result<TokenStream, String> {
        let items = self
            .all
            .iter()
            .map(|(state, name, cases)| self.state(party, *state, name, cases, types))
            .collect::<Result<Vec<_>, _>>()?;
        let aliases = self.aliases.iter().map(|(alias, state)| {
            let (about, same) = (format!("The protocol `{alias}`."), self.name(*state));
            same.map_or_else(
                || quote!(#[doc = #about] pub type #alias = End;),
                |name| quote!(#[doc = #about] pub type #alias<H> = #name<H>;),
            )
        });
        let (module, about) = (
            format_ident!("{party}"),
            format!("Each protocol's states, for whoever is at the {party} end of the link."),
        );
        Ok(quote! {
            #[doc = #about]
            pub mod #module {
                #[allow(unused_imports)]
                use super::End;
                #(#items)*
                #(#aliases)*
            }
        })
    }

    fn state(
        &self,
        party: Side,
        state: State,
        name: &Ident,
        cases: &Ident,
        types: &mut Types<'_>,
    ) -> Result<TokenStream, String> {
        let program = self.program;
        let (result, error) = (quote!(::core::result::Result), quote!(::cornering::EndpointError));
        let mut case_enum = None;
        let methods = match program.protocols.head(state) {
            Head::Message { toward, ty, next } => {
                let (what, value, (next, wrapped)) =
                    (program.show_type(ty), types.in_side(ty)?, self.after(next));
                let (sends, receives) =
                    (format!("Sends `{what}`.\n"), format!("Receives `{what}`.\n"));
                let consumes = consumes("ready");
                match toward == party {
                    false => quote! {
                        #[doc = #sends] #[doc = #consumes]
                        pub async fn send(mut self, value: #value) -> #result<#next, ::cornering::SendError<#value>> {
                            self.0.send(value).await?;
                            #result::Ok(#wrapped)
                        }
                    },
                    true => quote! {
                        #[doc = #receives] #[doc = #consumes]
                        pub async fn recv(mut self) -> #result<(#value, #next), #error> {
                            #result::Ok((self.0.recv().await?, #wrapped))
                        }
                    },
                }
            }
            Head::Choice { toward, arms, .. } => {
                let choice = Choice { states: self, party, state, name, cases, arms };
                let methods;
                (methods, case_enum) = if toward == party { choice.case() } else { choice.picks() };
                methods
            }
            Head::End => quote!(),
        };
        let about = format!(
            "An endpoint that {}, with `{}` still to go.",
            program.show_next_action(party.opposite(), state),
            program.show_protocol(state)
        );
        let name_text = name.to_string();
        Ok(quote! {
            #[doc = #about]
            #[must_use = "dropping an endpoint in mid-protocol fails its run"]
            pub struct #name<H: super::Host>(pub(super) ::std::boxed::Box<::cornering::Endpoint>, pub(super) ::core::marker::PhantomData<fn() -> H>);

            impl<H: super::Host> #name<H> {
                #methods

                /// Waits until the next call need not. This is cancel-safe.
                pub async fn ready(&mut self) -> #result<(), #error> {
                    self.0.ready().await
                }

                /// The same endpoint, checked at run time instead.
                pub fn into_untyped(self) -> ::cornering::Endpoint {
                    *self.0
                }
            }

            impl<H: super::Host> ::core::fmt::Debug for #name<H> {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    f.write_str(#name_text)
                }
            }

            #case_enum
        })
    }
}
