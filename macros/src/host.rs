//! The trait that the application implements, and the workflow that it is bound to.

use cornering_calculus::ir::{Checked, OperationBody, Role, State, Symbol, TypeId, Var};
use cornering_calculus::{Process, Program, Side, Sides};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::names::{Namespace, own_first};
use crate::states::States;
use crate::types::{LONGEST_TUPLE, Types};

/// An operation or a process that has no body.
struct Duty<'a> {
    name: &'a str,
    parameters: &'a [Var],
    result: TypeId,
    protocols: Option<Sides<State>>,
}

fn module(party: Side) -> TokenStream {
    let party = format_ident!("{party}");
    quote!(#party::)
}

fn boxed(side: Side) -> TokenStream {
    let endpoint = format_ident!("{side}");
    quote!(::std::boxed::Box::new(#endpoint))
}

/// A parameter with no name takes that of its type.
fn parameter_names(
    program: &Checked,
    owner: &str,
    parameters: &[Var],
) -> Result<Vec<Ident>, String> {
    if parameters.len() > LONGEST_TUPLE {
        return Err(format!(
            "`{owner}` has more than the limit of {LONGEST_TUPLE} parameters for Rust; group some in a tuple"
        ));
    }
    let mut names = Namespace::without(&["left", "right", "host", "run"]);
    let name = |&var| match program.var_name(var) {
        "_" => names.snake(&program.show_type(program.binder(var).ty)),
        name => names.snake(name),
    };
    Ok(parameters.iter().map(name).collect())
}

/// A sort's associated type, and the calls that declare it. `copied` is why it must be `Clone`.
fn sort(name: &str, ty: &Ident, copied: Option<&String>) -> (TokenStream, TokenStream) {
    let about = format!("The Rust type for the sort `{name}`.");
    let why = copied.map(|reason| {
        let why =
            format!("It is `Clone` because {reason}, so a call that fails must still have it.");
        quote!(#[doc = ""] #[doc = #why])
    });
    let (bound, cloneable) =
        copied.map(|_| (quote!(::core::clone::Clone+), quote!(.cloneable::<H::#ty>()))).unzip();
    (
        quote!(#[doc = #about] #why type #ty: #bound ::core::marker::Send + 'static;),
        quote!(.sort::<H::#ty>(#name) #cloneable),
    )
}

/// `parse` is an expression that gives the program while the application runs.
pub(crate) fn items(
    program: &Program,
    parse: &TokenStream,
    states: &States<'_>,
    types: &mut Types<'_>,
) -> Result<TokenStream, String> {
    let checked = program.checked();
    let operations = checked.operations.iter().filter(|it| matches!(it.body, OperationBody::Host));
    let operations =
        operations.map(|operation| (operation.name, &operation.parameters, operation.result, None));
    let processes = checked
        .processes
        .iter()
        .filter(|it| it.body.is_none() && matches!(it.role, Role::Declared));
    let processes = processes.map(|process| {
        (process.name, &process.parameters, process.result, Some(process.protocols))
    });
    let (mut names, mut methods, mut bindings) = (Namespace::without(&[]), vec![], vec![]);
    for (name, parameters, result, protocols) in
        own_first(operations.chain(processes), |duty| &checked.names[duty.0])
    {
        let duty = Duty { name: &checked.names[name], parameters, result, protocols };
        let method = names.snake(duty.name);
        methods.push(duty.declaration(checked, &method, states, types)?);
        bindings.push(duty.binding(checked, &method, states, types)?);
    }
    let mut names = Namespace::without(&[]);
    let starts = program
        .processes()
        .map(|process| start(checked, process, &mut names, states, types))
        .collect::<Result<Vec<_>, _>>()?;

    let copied = checked.copied_sorts();
    let sort = |name: &Symbol| sort(&checked.names[*name], &types.sorts[name], copied.get(name));
    let (sorts, sort_bindings): (Vec<_>, Vec<_>) = checked.sorts.iter().map(sort).unzip();
    let declarations = types.declarations.calls();
    Ok(quote! {
        /// What the application supplies. An error from a method fails that call, and so the run
        /// unless a `retry` or a `try` sees to it.
        pub trait Host: ::core::marker::Sized + ::core::marker::Send + ::core::marker::Sync + 'static {
            #(#sorts)*
            #(#methods)*
        }

        /// An endpoint whose protocol is over.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct End;

        /// The program, bound to a [`Host`] and ready to run. Cheap to clone.
        pub struct Workflow<H>(::cornering::Workflow, ::core::marker::PhantomData<fn() -> H>);

        impl<H: Host> Workflow<H> {
            /// Binds the program to `host`, which all its runs share.
            pub fn new(host: H) -> ::core::result::Result<Self, ::cornering::BoxError> {
                Self::on(::cornering::Host::new(), host)
            }

            /// As [`new`](Self::new), on top of settings such as time limits for operations.
            pub fn on(settings: ::cornering::Host, host: H) -> ::core::result::Result<Self, ::cornering::BoxError> {
                let program = #parse?;
                #[allow(unused_variables)]
                let host = ::std::sync::Arc::new(host);
                let bound = settings #(#sort_bindings)* #(.#declarations)* #(#bindings)*;
                ::core::result::Result::Ok(Self(bound.bind(&program)?, ::core::marker::PhantomData))
            }

            /// The same workflow, with these settings for the runs that it starts.
            #[must_use]
            pub fn with(&self, options: ::cornering::RunOptions) -> Self {
                Self(self.0.with(options), ::core::marker::PhantomData)
            }

            /// The same workflow, checked at run time instead.
            pub fn untyped(&self) -> &::cornering::Workflow {
                &self.0
            }

            #(#starts)*
        }

        impl<H> ::core::clone::Clone for Workflow<H> {
            fn clone(&self) -> Self {
                Self(self.0.clone(), ::core::marker::PhantomData)
            }
        }

        impl<H> ::core::fmt::Debug for Workflow<H> {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(&self.0, f)
            }
        }
    })
}

impl Duty<'_> {
    /// A process stands at the right end of its left link.
    fn endpoints(&self) -> impl Iterator<Item = (Side, State, TokenStream)> {
        self.protocols.into_iter().flat_map(|protocols| {
            Side::BOTH.map(|side| (side, protocols[side], module(side.opposite())))
        })
    }

    fn parameter_types(
        &self,
        program: &Checked,
        spell: impl FnMut(TypeId) -> Result<TokenStream, String>,
    ) -> Result<Vec<TokenStream>, String> {
        self.parameters.iter().map(|&var| program.binder(var).ty).map(spell).collect()
    }

    fn declaration(
        &self,
        program: &Checked,
        method: &Ident,
        states: &States<'_>,
        types: &Types<'_>,
    ) -> Result<TokenStream, String> {
        let names = parameter_names(program, self.name, self.parameters)?;
        let tys = self.parameter_types(program, |ty| types.in_trait(ty))?;
        let endpoints = self.endpoints().map(|(side, state, module)| {
            let (side, ty) = (format_ident!("{side}"), states.ty(state, &module, &quote!(Self)));
            quote!(#side: #ty,)
        });
        let kind = if self.protocols.is_some() { "process" } else { "operation" };
        let (about, result) = (
            format!("The {kind} `{}`. Write it as an `async fn`.", self.name),
            types.in_trait(self.result)?,
        );
        Ok(quote! {
            #[doc = #about]
            fn #method(&self, #(#endpoints)* #(#names: #tys),*)
                -> impl ::core::future::Future<Output = ::core::result::Result<#result, ::cornering::BoxError>> + ::core::marker::Send;
        })
    }

    fn binding(
        &self,
        program: &Checked,
        method: &Ident,
        states: &States<'_>,
        types: &mut Types<'_>,
    ) -> Result<TokenStream, String> {
        let (name, names) = (self.name, parameter_names(program, self.name, self.parameters)?);
        let tys = self.parameter_types(program, |ty| types.of(ty))?;
        types.of(self.result)?;
        if self.protocols.is_none() {
            return Ok(quote! {
                .async_method(#name, &host, |host, (#(#names,)*): (#(#tys,)*)| async move {
                    let result = <H as Host>::#method(&host, #(#names),*).await;
                    (host, result)
                })
            });
        }
        let typed =
            self.endpoints().map(|(side, state, module)| states.wrap(state, &module, &boxed(side)));
        Ok(quote! {
            .process(#name, {
                let host = ::std::sync::Arc::clone(&host);
                move |left: ::cornering::Endpoint, right: ::cornering::Endpoint, #(#names: #tys),*| {
                    let host = ::std::sync::Arc::clone(&host);
                    async move { <H as Host>::#method(&host, #(#typed,)* #(#names),*).await }
                }
            })
        })
    }
}

fn start(
    program: &Checked,
    process: Process<'_>,
    methods: &mut Namespace,
    states: &States<'_>,
    types: &mut Types<'_>,
) -> Result<TokenStream, String> {
    let (name, info) = (process.name(), process.info());
    let (method, names) = (
        methods.snake(&format!("start_{name}")),
        parameter_names(program, name, &info.parameters)?,
    );
    let tys = info
        .parameters
        .iter()
        .map(|&var| types.of(program.binder(var).ty))
        .collect::<Result<Vec<_>, _>>()?;
    let [left, right] =
        Side::BOTH.map(|side| states.ty(info.protocols[side], &module(side), &quote!(H)));
    let wrapped =
        Side::BOTH.map(|side| states.wrap(info.protocols[side], &module(side), &boxed(side)));
    let about = format!(
        "Starts `{}`.\n\nGives the run, and its left and right endpoints.",
        process.header().unwrap_or_else(|_| process.name().to_owned())
    );
    let result = types.of(info.result)?;
    Ok(quote! {
        #[doc = #about]
        pub fn #method(&self, #(#names: #tys),*) -> ::core::result::Result<(::cornering::Run<#result>, #left, #right), ::cornering::StartError> {
            let (run, left, right) = self.0.start(#name, (#(#names,)*))?;
            ::core::result::Result::Ok((run, #(#wrapped),*))
        }
    })
}
