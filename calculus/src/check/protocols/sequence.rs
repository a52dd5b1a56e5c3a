//! One protocol after another. The first is copied a state at a time, and only as far as someone
//! looks, so a call costs the same however large its callee's protocol is.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Evidence, Node, Protocols, State};
use crate::base::limits;
use crate::base::names::Symbol;
use crate::base::side::Side;
use crate::base::stack::deep;
use crate::check::types::Types;

impl Protocols {
    /// `first`, and then `rest` wherever `first` ends. `first` must have no unknown state in it.
    pub(in crate::check) fn sequence(&mut self, first: State, rest: State) -> State {
        match (self.shorten(first), self.shorten(rest)) {
            (State::BROKEN, _) | (_, State::END) => first,
            (State::END, _) => rest,
            _ => self.then(first, rest),
        }
    }

    fn then(&mut self, first: State, rest: State) -> State {
        let first = self.follow(first);
        match self.shorten(first) {
            State::END => rest,
            State::BROKEN => State::BROKEN,
            _ => *(self.sequences.entry((first, rest)))
                .or_insert_with(|| self.nodes.push(Node::Then { first, rest })),
        }
    }

    /// Each sequence made, by its two parts.
    pub(crate) fn sequences(&self) -> impl Iterator<Item = ([State; 2], State)> {
        self.sequences.iter().map(|(&(first, rest), &whole)| ([first, rest], whole))
    }

    /// Works out what a state does first, so that `head` can tell what follows that.
    #[inline]
    pub(in crate::check) fn open(&mut self, state: State) {
        loop {
            let acting = self.shorten(state);
            let Node::Then { first, rest } = self.nodes[acting] else { return };
            self.nodes[acting] = self.first_step(acting, first, rest);
        }
    }

    fn first_step(&mut self, copy: State, first: State, rest: State) -> Node {
        if self.is_exhausted() {
            return Node::Same(State::BROKEN);
        }
        let original = self.follow(first);
        let mut node = self.nodes[original].clone();
        match &mut node {
            &mut Node::Then { first, rest: between } => {
                let rest = self.then(between, rest);
                return Node::Same(self.then(first, rest));
            }
            Node::Message { next, .. } => *next = self.then(*next, rest),
            Node::Choice { arms, evidence, .. } => {
                arms.values_mut().for_each(|next| *next = self.then(*next, rest));
                self.note_copy([original, copy], arms.len(), *evidence != Evidence::Declared);
            }
            Node::Named { body, then, .. } => {
                [*body, *then] = [*body, *then].map(|part| self.then(part, rest));
            }
            // Only an error leaves one of these in what is called.
            Node::End | Node::Unknown | Node::Same(_) => return Node::Same(State::BROKEN),
        }
        node
    }

    /// Whether the limit on all of a program's states has been passed.
    pub(in crate::check) fn is_exhausted(&self) -> bool {
        // A state may take two entries, one of which only leads to the other.
        self.nodes.len().max(self.copied_arms / 2).max(self.alike.len())
            > 2 * limits::PROGRAM_STATES
    }

    /// What follows a label of a stated choice. This opens a sequence along that arm alone.
    pub(in crate::check) fn stated_arm(
        &mut self,
        state: State,
        toward: Side,
        label: Symbol,
    ) -> Option<State> {
        let (mut state, mut rests) = (self.shorten(state), vec![]);
        while let Node::Then { first, rest } = self.nodes[state] {
            rests.push(rest);
            state = self.shorten(first);
        }
        let Node::Choice { toward: way, arms, evidence: Evidence::Declared, .. } =
            &self.nodes[state]
        else {
            return None;
        };
        let next = *arms.get(&label).filter(|_| *way == toward)?;
        Some(rests.into_iter().rev().fold(next, |next, rest| self.then(next, rest)))
    }

    /// If two states start with equal protocols, one of those and what each has after it.
    pub(super) fn common_start(
        &mut self,
        pair: [State; 2],
        types: &mut Types,
    ) -> Option<(State, [State; 2])> {
        let [a, b] = pair.map(|state| match self.nodes[self.acting(state)] {
            Node::Then { first, rest } => (first, rest),
            _ => (state, State::END),
        });
        // What follows a protocol that never ends makes no difference.
        (self.are_alike([a.0, b.0], types) && self.can_end(a.0)).then_some((a.0, [a.1, b.1]))
    }

    /// Whether two protocols are written alike, but for names. The answer is remembered for each
    /// pair on the way, and a no may be wrong, since opening them settles the matter in any case.
    fn are_alike(&mut self, pair: [State; 2], types: &mut Types) -> bool {
        let (mut pending, mut met) = (vec![pair], FxHashSet::default());
        let are_alike = loop {
            let Some(pair) = pending.pop() else { break true };
            let pair @ [a, b] = pair.map(|state| self.shorten(state));
            match self.alike.get(&pair) {
                Some(false) => break false,
                None if a != b && met.insert(pair) => {}
                _ => continue,
            }
            match (&self.nodes[a], &self.nodes[b]) {
                (
                    &Node::Message { toward, ty, next, .. },
                    &Node::Message { toward: t, ty: y, next: n, .. },
                ) if toward == t && types.unify(ty, y) => pending.push([next, n]),
                (
                    Node::Choice { toward, arms, evidence: Evidence::Declared, .. },
                    Node::Choice { toward: t, arms: others, evidence: Evidence::Declared, .. },
                ) if toward == t
                    && arms.len() == others.len()
                    && arms.keys().all(|label| others.contains_key(label)) =>
                {
                    pending.extend(arms.iter().map(|(label, &next)| [next, others[label]]));
                }
                (&Node::Then { first, rest }, &Node::Then { first: f, rest: r }) => {
                    if !deep(|| self.are_alike([first, f], types)) || !self.can_end(first) {
                        break false;
                    }
                    pending.push([rest, r]);
                }
                _ => break false,
            }
        };
        self.alike.extend(met.into_iter().map(|pair| (pair, are_alike)));
        are_alike
    }

    fn can_end(&mut self, start: State) -> bool {
        let start = self.acting(start);
        if let Some(&known) = self.endings.get(&start) {
            return known;
        }
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(state) = pending.pop() {
            let state = self.acting(state);
            if let Node::Then { first, .. } = self.nodes[state]
                && !deep(|| self.can_end(first))
            {
                continue;
            }
            if state == State::END || self.endings.get(&state) == Some(&true) {
                return *self.endings.entry(start).or_insert(true);
            }
            if seen.insert(state) {
                pending.extend(self.written_after(state));
            }
        }
        *self.endings.entry(start).or_insert(false)
    }

    /// A helper's choice is accounted for if a header states it where the helper is called, with
    /// whatever follows the call. It keeps just the labels that it uses.
    pub(super) fn vouch_for_copied_choices(&mut self) {
        let mut relatives = FxHashMap::<State, Vec<State>>::default();
        for pair in std::mem::take(&mut self.inferred_copies) {
            let [original, copy] =
                pair.map(|state| self.shorten(state)).map(|state| self.leader(state));
            relatives.entry(original).or_default().push(copy);
            relatives.entry(copy).or_default().push(original);
        }
        // Copies of different choices may have been merged, so the way to a header can be long.
        let is_stated = |state: &State| {
            matches!(self.nodes[*state], Node::Choice { evidence: Evidence::Declared, .. })
        };
        let mut vouched: Vec<State> = relatives.keys().copied().filter(is_stated).collect();
        while let Some(state) = vouched.pop() {
            if let Node::Choice { evidence, .. } = &mut self.nodes[state] {
                *evidence = Evidence::Declared;
                vouched.extend(relatives.remove(&state).unwrap_or_default());
            }
        }
    }
}
