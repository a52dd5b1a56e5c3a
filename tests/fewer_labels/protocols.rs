//! Every small protocol, and what the language says of a pair of them. Nothing here asks the checker.

use std::collections::HashSet;

/// Who sends a message: the process under test, or whatever it faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Party {
    Subject,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Tree {
    End,
    /// Back to the start of the protocol.
    Again,
    /// A choice among labels, or else only [`VALUE`].
    Message(Party, Vec<(char, Tree)>),
}

/// Stands for an `Int` where a label would be.
pub(super) const VALUE: char = '#';

/// Every protocol in which exactly this many messages are written.
pub(super) fn of_size(size: usize) -> Vec<Tree> {
    let after = |size| if size == 0 { vec![Tree::End, Tree::Again] } else { of_size(size) };
    let Some(rest) = size.checked_sub(1) else { return vec![Tree::End] };
    let mut all = vec![];
    for next in after(rest) {
        all.extend([VALUE, 'a', 'b'].map(|label| vec![(label, next.clone())]));
    }
    for share in 0..=rest {
        for a in after(share) {
            all.extend(after(rest - share).into_iter().map(|b| vec![('a', a.clone()), ('b', b)]));
        }
    }
    let from = |sender| all.iter().map(move |arms| Tree::Message(sender, arms.clone()));
    from(Party::Subject).chain(from(Party::Other)).collect()
}

/// A place in a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct State<'a> {
    start: &'a Tree,
    pub(super) here: &'a Tree,
}

impl<'a> State<'a> {
    pub(super) fn start(start: &'a Tree) -> State<'a> {
        State { start, here: start }
    }

    /// `None` at an end.
    fn sender(self) -> Option<Party> {
        match self.here {
            Tree::Message(sender, _) => Some(*sender),
            _ => None,
        }
    }

    fn arms(self) -> impl Iterator<Item = (char, State<'a>)> {
        let arms = if let Tree::Message(_, arms) = self.here { &arms[..] } else { &[] };
        arms.iter().map(move |(label, next)| {
            (*label, State { here: if *next == Tree::Again { self.start } else { next }, ..self })
        })
    }

    fn after(self, label: char) -> Option<State<'a>> {
        self.arms().find_map(|(other, next)| (other == label).then_some(next))
    }
}

impl Tree {
    pub(super) fn loops(&self) -> bool {
        match self {
            Tree::Message(_, arms) => arms.iter().any(|(_, next)| next.loops()),
            leaf => *leaf == Tree::Again,
        }
    }
}

/// The subject's state, and the other's.
pub(super) type Pair<'a> = [State<'a>; 2];

/// The pairs that follow each message which both states know.
fn in_step<'a>([subject, other]: Pair<'a>) -> impl Iterator<Item = (char, Pair<'a>)> {
    let same_way = subject.sender() == other.sender();
    (subject.arms().filter(move |_| same_way))
        .filter_map(move |(label, next)| Some((label, [next, other.after(label)?])))
}

/// Every pair that a conversation can come to.
fn reachable(start: Pair<'_>) -> Vec<Pair<'_>> {
    let (mut pairs, mut met, mut done) = (vec![start], HashSet::from([start]), 0);
    while let Some(&pair) = pairs.get(done) {
        pairs.extend(in_step(pair).map(|(_, next)| next).filter(|&next| met.insert(next)));
        done += 1;
    }
    pairs
}

/// Whether the next messages agree, if the parties in `sparing` may pick from fewer labels.
pub(super) fn agree([subject, other]: Pair<'_>, sparing: &[Party]) -> bool {
    let within = |a: State<'_>, b: State<'_>| a.arms().all(|(label, _)| b.after(label).is_some());
    let spares = |party| subject.sender() == Some(party) && sparing.contains(&party);
    subject.sender() == other.sender()
        && (within(subject, other) || spares(Party::Other))
        && (within(other, subject) || spares(Party::Subject))
}

/// As on a link, or in a last call: `end` fits only `end`.
pub(super) fn fits(pair: Pair<'_>, sparing: &[Party]) -> bool {
    reachable(pair).into_iter().all(|pair| agree(pair, sparing))
}

/// The other's states at the subject's ends.
pub(super) fn left_over(pair: Pair<'_>) -> Vec<State<'_>> {
    let ends = reachable(pair).into_iter().filter(|[subject, _]| subject.sender().is_none());
    ends.map(|[_, other]| other).collect()
}

/// As in a call with more after it: all the callee's ends reach equal states.
pub(super) fn fits_a_part(pair: Pair<'_>) -> bool {
    let ends = left_over(pair);
    let goes_on = |pair: &Pair<'_>| pair[0].sender().is_some();
    reachable(pair).into_iter().filter(goes_on).all(|pair| agree(pair, &[Party::Subject]))
        && ends.iter().all(|&end| fits([ends[0], end], &[]))
}

/// Whether two protocols part only in their labels, or where the subject's ends. The rest are too
/// far apart to say much about the rule.
pub(super) fn are_close(pair: Pair<'_>) -> bool {
    let goes_on = |pair: Pair<'_>| pair[0].sender().is_none() || in_step(pair).next().is_some();
    goes_on(pair) && reachable(pair).into_iter().all(goes_on)
}

/// Every conversation of a pair that fits, cut short after `most` messages. Where the subject's
/// protocol ends first, the other's is followed alone.
pub(super) fn conversations([subject, other]: Pair<'_>, most: usize) -> Vec<String> {
    if most == 0 || other.sender().is_none() {
        return vec![String::new()];
    }
    let subject = if subject.sender().is_none() { other } else { subject };
    let starting = |(label, next)| {
        conversations(next, most - 1).into_iter().map(move |rest| format!("{label}{rest}"))
    };
    in_step([subject, other]).flat_map(starting).collect()
}
