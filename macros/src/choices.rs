//! The methods of a state at which a label passes: picking it, hearing it, and missing a deadline.

use cornering_calculus::Side;
use cornering_calculus::ir::{Arms, State, Symbol};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::names::Namespace;
use crate::states::States;

/// A label, and the state after it.
type Arm<'a> = (&'a str, State);

/// Some methods, and the enum that they return, if they need one.
type Methods = (TokenStream, Option<TokenStream>);

pub(crate) struct Choice<'a> {
    pub(crate) states: &'a States<'a>,
    pub(crate) party: Side,
    pub(crate) state: State,
    pub(crate) name: &'a Ident,
    /// The name for an enum of the labels that the party can hear.
    pub(crate) cases: &'a Ident,
    pub(crate) arms: &'a Arms,
}

/// What a party has once it has heard one of some labels.
struct Heard<'a> {
    ty: TokenStream,
    declaration: Option<TokenStream>,
    /// For each label, the consumed endpoint as a `ty`.
    values: Vec<(&'a str, TokenStream)>,
}

/// The documentation for a method that consumes its endpoint, and that `wait` waits for.
pub(crate) fn consumes(wait: &str) -> String {
    format!(
        "# Cancel safety\n\nCancelling this drops the endpoint, which fails the run. \
         In `select!`, wait for [`{wait}`](Self::{wait}) instead, and then call this."
    )
}

impl Heard<'_> {
    /// Goes on along `label`, which is an expression for a `&str`.
    fn follow(&self, label: &TokenStream) -> TokenStream {
        let arms = self.values.iter();
        let arms = arms.map(|(label, value)| quote!(#label => ::core::result::Result::Ok(#value),));
        quote! {
            match #label {
                #(#arms)*
                other => ::core::result::Result::Err(::cornering::EndpointError::OutOfTurn(::std::format!("there is no label `{other}`"))),
            }
        }
    }
}

impl<'a> Choice<'a> {
    /// For the party that hears the label.
    pub(crate) fn case(&self) -> Methods {
        let about = format!("What [`{}::case`] can hear.", self.name);
        let heard = self.one_of(&self.arms(|_| true), &about);
        let (ty, follow) = (&heard.ty, heard.follow(&quote!(self.0.case().await?.as_str())));
        let consumes = consumes("ready");
        let method = quote! {
            #[doc = "Learns which label was picked.\n"] #[doc = #consumes]
            pub async fn case(mut self) -> ::core::result::Result<#ty, ::cornering::EndpointError> { #follow }
        };
        (method, heard.declaration)
    }

    /// For the party that picks it.
    pub(crate) fn picks(&self) -> Methods {
        let (result, error) = (quote!(::core::result::Result), quote!(::cornering::EndpointError));
        let may_expire = |label| self.states.may_expire(self.party, self.state, label);
        let expiries = self.arms(may_expire);
        let heard = match expiries[..] {
            [] => return (self.pick_methods(&[], &error, &quote!(error)), None),
            [(label, next)] => {
                let (ty, value) = self.states.after(next);
                Heard { ty, declaration: None, values: vec![(label, value)] }
            }
            _ => {
                let about = format!("What the run can pick at the deadline of [`{}`].", self.name);
                self.one_of(&expiries, &about)
            }
        };
        let ty = &heard.ty;
        let picks = self.pick_methods(
            &["until_deadline", "after_deadline"],
            &quote!(::cornering::PickError<#ty>),
            &quote!(::cornering::PickError::new(error, |label| self._along(label))),
        );
        let labels = Vec::from_iter(expiries.iter().map(|&(label, _)| label)).join("` or `");
        let about = format!(
            "Waits until the run picks `{labels}` at the deadline, and goes on from there.\n"
        );
        let (consumes, follow) = (consumes("until_deadline"), heard.follow(&quote!(label)));
        // No label's method starts with an underscore.
        let methods = quote! {
            #picks

            /// Waits until the deadline has passed, and a pick would be too late. This is cancel-safe.
            ///
            /// If the run turns out to have no deadline this time, the error is `OutOfTurn`, and the
            /// pick is still to be made.
            pub async fn until_deadline(&mut self) -> #result<(), #error> {
                self.0.until_deadline().await
            }

            #[doc = #about] #[doc = #consumes]
            pub async fn after_deadline(mut self) -> #result<#ty, #error> {
                let label = self.0.expired().await?;
                self._along(&label)
            }

            fn _along(self, label: &str) -> #result<#ty, #error> { #follow }
        };
        (methods, heard.declaration)
    }

    fn arms(&self, is_wanted: impl Fn(Symbol) -> bool) -> Vec<Arm<'a>> {
        let wanted = self.arms.iter().filter(|&(&label, _)| is_wanted(label));
        wanted.map(|(&label, &next)| (&self.states.program.names[label], next)).collect()
    }

    /// `refusal` makes an `error_type` of the endpoint's `error`. The state has `others` for methods too.
    fn pick_methods(
        &self,
        others: &[&str],
        error_type: &TokenStream,
        refusal: &TokenStream,
    ) -> TokenStream {
        let mut names = Namespace::without(&[&["ready", "into_untyped"], others].concat());
        let (result, consumes) = (quote!(::core::result::Result), consumes("ready"));
        let pick = |(label, next)| {
            let (method, about) = (names.snake(label), format!("Picks `{label}`.\n"));
            let (next, wrapped) = self.states.after(next);
            quote! {
                #[doc = #about] #[doc = #consumes]
                pub async fn #method(mut self) -> #result<#next, #error_type> {
                    match self.0.pick(#label).await {
                        #result::Ok(()) => #result::Ok(#wrapped),
                        #result::Err(error) => #result::Err(#refusal),
                    }
                }
            }
        };
        self.arms(|_| true).into_iter().map(pick).collect()
    }

    /// An enum with a variant for each of these arms.
    fn one_of(&self, arms: &[Arm<'a>], about: &str) -> Heard<'a> {
        let (cases, mut names) = (self.cases, Namespace::without(&[]));
        let labels: Vec<&str> = arms.iter().map(|&(label, _)| label).collect();
        let variants: Vec<Ident> = labels.iter().map(|label| names.camel(label)).collect();
        let (nexts, wrapped): (Vec<_>, Vec<_>) =
            arms.iter().map(|&(_, next)| self.states.after(next)).unzip();
        let abouts = labels.iter().map(|label| format!("`{label}` was picked."));
        let goes_on = arms.iter().any(|&(_, next)| self.states.name(next).is_some());
        let (parameter, argument) =
            goes_on.then(|| (quote!(<H: super::Host>), quote!(<H>))).unzip();
        let declaration = quote! {
            #[doc = #about] #[must_use]
            pub enum #cases #parameter { #(#[doc = #abouts] #variants(#nexts)),* }
            impl #parameter ::core::fmt::Debug for #cases #argument {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    f.write_str(match self { #(Self::#variants(_) => #labels),* })
                }
            }
        };
        let values =
            variants.iter().zip(wrapped).map(|(variant, it)| quote!(#cases::#variant(#it)));
        Heard {
            ty: quote!(#cases #argument),
            declaration: Some(declaration),
            values: labels.iter().copied().zip(values).collect(),
        }
    }
}
