//! The states of the protocols that Rust code follows, and a name for each.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};

use cornering_calculus::Side;
use cornering_calculus::ir::{Checked, Head, Role, State, Symbol};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::names::{Namespace, own_first};

const MOST_STATES: usize = 2000;

pub(crate) struct States<'a> {
    pub(crate) program: &'a Checked,
    /// Each state that has a type, its name, and the name of the enum for its labels.
    pub(crate) all: Vec<(State, Ident, Ident)>,
    positions: HashMap<State, usize>,
    /// The state for each name that has been met, which may be an instance's: `Stream[Int]`.
    named: HashMap<Symbol, State>,
    /// Further names for states that already have one.
    pub(crate) aliases: Vec<(Ident, State)>,
    /// The labels that a run may pick at a deadline, each with the party and the state that it picks for.
    expiries: HashSet<(Side, State, Symbol)>,
}

/// Gives states their names, nearest first.
struct Search<'a> {
    states: States<'a>,
    names: Namespace,
    /// States whose successors are still to be named, each with the two names that those start
    /// from: its protocol's, and that with the last label.
    pending: VecDeque<(State, String, String)>,
}

impl Search<'_> {
    fn name_protocol(&mut self, name: &str, ident: Ident, state: State) {
        match self.states.is_new(state) {
            true => self.add(state, ident, name, name),
            false => self.states.aliases.push((ident, state)),
        }
    }

    /// The state is called `name`, unless it has a name already or is an instance of a protocol.
    fn meet(&mut self, state: State, name: &str, root: &str, stem: &str) {
        let program = self.states.program;
        // A spelling that was cut short could be that of two instances.
        if let Some(instance) = program.protocols.name_of(state)
            && !program.names[instance].ends_with('…')
            && let Entry::Vacant(entry) = self.states.named.entry(instance)
        {
            entry.insert(state);
            let ident = self.names.camel(&program.names[instance]);
            self.name_protocol(&program.names[instance], ident, state);
        } else if self.states.is_new(state) {
            let ident = self.names.camel(name);
            self.add(state, ident, root, stem);
        }
    }

    fn add(&mut self, state: State, name: Ident, root: &str, stem: &str) {
        let (state, cases) =
            (self.states.canonical(state), self.names.camel(&format!("{name}_case")));
        self.states.positions.insert(state, self.states.all.len());
        self.states.all.push((state, name, cases));
        self.pending.push_back((state, root.to_owned(), stem.to_owned()));
    }

    fn go_on(&mut self, state: State, root: &str, stem: String) {
        let program = self.states.program;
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
            self.meet(next, &format!("{stem}_{passes}"), root, &stem);
        }
    }
}

impl<'a> States<'a> {
    /// A named protocol keeps its name. Any other state is named for the protocol or side that it
    /// is in, the label that last led to it, and what passes next: `OrdersServedCoffee`.
    pub(crate) fn find(program: &'a Checked) -> Result<Self, String> {
        let declared = program.named_protocols.iter().map(|(&name, &state)| (name, state));
        let (all, positions, aliases, expiries) = Default::default();
        let named = declared.clone().collect();
        let mut search = Search {
            states: States { program, all, positions, named, aliases, expiries },
            names: Namespace::without(&["H", "End"]),
            pending: VecDeque::new(),
        };
        let declared = own_first(declared, |&(name, _)| &program.names[name]);
        let idents = declared.iter().map(|&(name, _)| search.names.camel(&program.names[name]));
        for (ident, &(name, state)) in idents.collect::<Vec<_>>().into_iter().zip(&declared) {
            search.name_protocol(&program.names[name], ident, state);
        }
        for (index, process) in program.processes.iter().enumerate() {
            let is_supplied = process.body.is_none() && matches!(process.role, Role::Declared);
            // Rust code talks only to those that it starts, and for those that it supplies.
            for side in Side::BOTH.into_iter().filter(|_| index < program.listed || is_supplied) {
                let name = format!("{}_{side}", &program.names[process.name]);
                search.meet(process.protocols[side], &name, &name, &name);
            }
        }
        while let Some((state, root, stem)) = search.pending.pop_front() {
            search.go_on(state, &root, stem);
            if search.states.all.len() > MOST_STATES {
                return Err(format!(
                    "the protocols have more than the limit of {MOST_STATES} states for Rust types"
                ));
            }
        }
        for process in program.processes.iter().take(program.listed) {
            for side in Side::BOTH.into_iter().filter(|&side| !process.deadlines[side].is_empty()) {
                search.states.note_expiries(
                    side,
                    process.protocols[side],
                    &process.deadlines[side],
                );
            }
        }
        Ok(search.states)
    }

    /// A run may pick `labels` for `party` wherever that party can come to from `start`.
    fn note_expiries(&mut self, party: Side, start: State, labels: &[Symbol]) {
        let (mut pending, mut seen) = (vec![start], HashSet::new());
        while let Some(state) = pending.pop().map(|state| self.canonical(state)) {
            match self.program.protocols.head(state) {
                _ if !seen.insert(state) => {}
                Head::Message { next, .. } => pending.push(next),
                Head::Choice { toward, arms } => {
                    pending.extend(arms.values());
                    let own = labels.iter().filter(|it| toward != party && arms.contains_key(*it));
                    self.expiries.extend(own.map(|&label| (party, state, label)));
                }
                Head::End => {}
            }
        }
    }

    /// Whether a run may pick this label for `party` at this state, once a deadline has passed.
    pub(crate) fn may_expire(&self, party: Side, state: State, label: Symbol) -> bool {
        self.expiries.contains(&(party, self.canonical(state), label))
    }

    /// A copy of a named protocol is that protocol.
    fn canonical(&self, state: State) -> State {
        let named = self.program.protocols.name_of(state).and_then(|name| self.named.get(&name));
        self.program.protocols.acting(*named.unwrap_or(&state))
    }

    fn is_new(&self, state: State) -> bool {
        !matches!(self.program.protocols.head(state), Head::End)
            && !self.positions.contains_key(&self.canonical(state))
    }

    pub(crate) fn name(&self, state: State) -> Option<&Ident> {
        self.positions.get(&self.canonical(state)).map(|&position| &self.all[position].1)
    }

    /// The type of an endpoint in this state, for the host `host`. `module` ends in `::` if not empty.
    pub(crate) fn ty(&self, state: State, module: &TokenStream, host: &TokenStream) -> TokenStream {
        self.name(state).map_or_else(|| quote!(End), |name| quote!(#module #name<#host>))
    }

    /// The type of the state `next`, and the endpoint that a method has consumed, in that type.
    pub(crate) fn after(&self, next: State) -> (TokenStream, TokenStream) {
        (self.ty(next, &quote!(), &quote!(H)), self.wrap(next, &quote!(), &quote!(self.0)))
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
}
