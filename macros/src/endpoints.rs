//! A type for each state of each protocol, for each of the two parties.

use std::collections::{HashMap, VecDeque};

use cornering_calculus::Side;
use cornering_calculus::ir::{Checked, Head, State};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::names::Namespace;
use crate::types::Types;

const MOST_STATES: usize = 2000;

const CONSUMES: &str = "# Cancel safety\n\nCancelling this drops the endpoint, which fails the run. \
    In `select!`, wait for [`ready`](Self::ready) instead, and then call this.";

pub(crate) struct States<'a> {
    program: &'a Checked,
    /// Each state that has a type, its name, and the name of the enum for its labels.
    all: Vec<(State, Ident, Ident)>,
    positions: HashMap<State, usize>,
    /// Further names for states that already have one.
    aliases: Vec<(Ident, State)>,
}

impl<'a> States<'a> {
    /// A named protocol keeps its name. Any other state is named for the protocol or side that it
    /// is in, the label that last led to it, and what passes next: `OrdersServedCoffee`.
    pub(crate) fn find(program: &'a Checked) -> Result<Self, String> {
        let mut states =
            States { program, all: vec![], positions: HashMap::new(), aliases: vec![] };
        let mut names = Namespace::without(&["H", "End"]);
        let declared =
            program.named_protocols.iter().map(|(&name, &state)| (&program.names[name], state));
        let mut pending = VecDeque::new();
        for (name, ident, state) in
            declared.map(|(name, state)| (name, names.camel(name), state)).collect::<Vec<_>>()
        {
            match states.is_new(state) {
                true => pending.push_back(states.add(
                    state,
                    ident,
                    &mut names,
                    name.to_owned(),
                    name.to_owned(),
                )),
                false => states.aliases.push((ident, state)),
            }
        }
        for process in &program.processes {
            for side in Side::BOTH {
                let name = format!("{}_{side}", &program.names[process.name]);
                if states.is_new(process.protocols[side]) {
                    pending.push_back(states.add(
                        process.protocols[side],
                        names.camel(&name),
                        &mut names,
                        name.clone(),
                        name,
                    ));
                }
            }
        }
        while let Some((state, root, stem)) = pending.pop_front() {
            let onward: Vec<(State, String)> = match program.protocols.head(state) {
                Head::Message { next, .. } => vec![(next, stem)],
                Head::Choice { arms, .. } => arms
                    .iter()
                    .map(|(&label, &next)| (next, format!("{root}_{}", &program.names[label])))
                    .collect(),
                Head::End => vec![],
            };
            for (next, stem) in onward {
                let passes = match program.protocols.head(next) {
                    Head::Message { ty, .. } => program.show_type(ty),
                    _ => "choice".to_owned(),
                };
                if states.is_new(next) {
                    pending.push_back(states.add(
                        next,
                        names.camel(&format!("{stem}_{passes}")),
                        &mut names,
                        root.clone(),
                        stem,
                    ));
                }
            }
            if states.all.len() > MOST_STATES {
                return Err(format!(
                    "the protocols have more than the limit of {MOST_STATES} states for Rust types"
                ));
            }
        }
        Ok(states)
    }

    fn add(
        &mut self,
        state: State,
        name: Ident,
        names: &mut Namespace,
        root: String,
        stem: String,
    ) -> (State, String, String) {
        let state = self.canonical(state);
        self.positions.insert(state, self.all.len());
        self.all.push((state, name.clone(), names.camel(&format!("{name}_case"))));
        (state, root, stem)
    }

    /// A copy of a named protocol is that protocol.
    fn canonical(&self, state: State) -> State {
        let named =
            self.program.protocols.name_of(state).map(|name| self.program.named_protocols[&name]);
        self.program.protocols.acting(named.unwrap_or(state))
    }

    fn is_new(&self, state: State) -> bool {
        !matches!(self.program.protocols.head(state), Head::End)
            && !self.positions.contains_key(&self.canonical(state))
    }

    fn name(&self, state: State) -> Option<&Ident> {
        self.positions.get(&self.canonical(state)).map(|&position| &self.all[position].1)
    }

    /// The type of an endpoint in this state, for the host `host`. `module` ends in `::` if not empty.
    pub(crate) fn ty(&self, state: State, module: &TokenStream, host: &TokenStream) -> TokenStream {
        self.name(state).map_or_else(|| quote!(End), |name| quote!(#module #name<#host>))
    }

    /// Puts a boxed endpoint in the type for this state.
    pub(crate) fn wrap(
        &self,
        state: State,
        module: &TokenStream,
        endpoint: &TokenStream,
    ) -> TokenStream {
        self.name(state).map_or_else(
            || quote!({ ::core::mem::drop(#endpoint); End }),
            |name| quote!(#module #name(#endpoint, ::core::marker::PhantomData)),
        )
    }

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
        let (program, here, host, own) = (self.program, quote!(), quote!(H), quote!(self.0));
        let (result, error) = (quote!(::core::result::Result), quote!(::cornering::EndpointError));
        let after = |next| (self.ty(next, &here, &host), self.wrap(next, &here, &own));
        let mut case_enum = None;
        let methods = match program.protocols.head(state) {
            Head::Message { toward, ty, next } => {
                let (what, value, (next, wrapped)) =
                    (program.show_type(ty), types.of(ty)?, after(next));
                let (sends, receives) =
                    (format!("Sends `{what}`.\n"), format!("Receives `{what}`.\n"));
                match toward == party {
                    false => quote! {
                        #[doc = #sends] #[doc = #CONSUMES]
                        pub async fn send(mut self, value: #value) -> #result<#next, ::cornering::SendError<#value>> {
                            self.0.send(value).await?;
                            #result::Ok(#wrapped)
                        }
                    },
                    true => quote! {
                        #[doc = #receives] #[doc = #CONSUMES]
                        pub async fn recv(mut self) -> #result<(#value, #next), #error> {
                            #result::Ok((self.0.recv().await?, #wrapped))
                        }
                    },
                }
            }
            Head::Choice { toward, arms, .. } if toward != party => {
                let mut names = Namespace::without(&["ready", "into_untyped"]);
                let pick = |(&label, &next)| {
                    let (label, (next, wrapped)) = (&program.names[label], after(next));
                    let (method, about) = (names.snake(label), format!("Picks `{label}`.\n"));
                    quote! {
                        #[doc = #about] #[doc = #CONSUMES]
                        pub async fn #method(mut self) -> #result<#next, #error> {
                            self.0.pick(#label).await?;
                            #result::Ok(#wrapped)
                        }
                    }
                };
                arms.iter().map(pick).collect()
            }
            Head::Choice { arms, .. } => {
                let mut names = Namespace::without(&[]);
                let labels: Vec<&str> = arms.keys().map(|&label| &program.names[label]).collect();
                let variants: Vec<Ident> = labels.iter().map(|label| names.camel(label)).collect();
                let (nexts, wrapped): (Vec<_>, Vec<_>) =
                    arms.values().map(|&next| after(next)).unzip();
                let abouts = labels.iter().map(|label| format!("`{label}` was picked."));
                let goes_on = arms.values().any(|&next| self.name(next).is_some());
                let (parameter, argument) = if goes_on {
                    (quote!(<H: super::Host>), quote!(<H>))
                } else {
                    (quote!(), quote!())
                };
                let about = format!("What [`{name}::case`] can hear.");
                case_enum = Some(quote! {
                    #[doc = #about] #[must_use]
                    pub enum #cases #parameter { #(#[doc = #abouts] #variants(#nexts)),* }
                    impl #parameter ::core::fmt::Debug for #cases #argument {
                        fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                            f.write_str(match self { #(Self::#variants(_) => #labels),* })
                        }
                    }
                });
                quote! {
                    #[doc = "Learns which label was picked.\n"] #[doc = #CONSUMES]
                    pub async fn case(mut self) -> #result<#cases #argument, #error> {
                        match self.0.case().await?.as_str() {
                            #(#labels => #result::Ok(#cases::#variants(#wrapped)),)*
                            other => #result::Err(#error::OutOfTurn(::std::format!("there is no label `{other}`"))),
                        }
                    }
                }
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
