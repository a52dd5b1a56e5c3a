//! A program that brings two protocols together.
//!
//! Each process picks the labels that a `script` has, and gives all that was `said`. One that goes
//! round a loop past the script's end divides by zero, since its protocol may have no way out.

use cornering::Side;

use super::protocols::{Pair, Party, Tree, VALUE, agree, fits, fits_a_part, left_over};

/// Where the subject meets the other protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Position {
    /// `subject() | other()`
    Link,
    /// The same, in an arm of an `if`, where a call that picks leaves room for other arms.
    LinkInArm,
    /// `subject() | forward Subject | other()`
    BehindForward,
    /// `caller() | other()`, where `caller` has no header and only calls the subject.
    BehindCaller,
    /// The subject's body is the branch next to `other()`.
    Inline,
    /// The branch has the first message, and calls a process for what follows.
    InlineThenCalls,
    /// The branch is an `if` whose arms call a process for each of the first labels.
    ArmsOfCalls,
    /// The same, as the body of a process with no header.
    ArmsOfCallsInCaller,
    /// The last call of a process that states the other protocol.
    LastCall,
    /// The same, but with a result after it.
    CallThenResult,
    /// The same, but the caller does whatever is left of its protocol.
    CallThenRest,
}

impl Position {
    pub(super) const ALL: [Position; 11] = [
        Position::Link,
        Position::LinkInArm,
        Position::BehindForward,
        Position::BehindCaller,
        Position::Inline,
        Position::InlineThenCalls,
        Position::ArmsOfCalls,
        Position::ArmsOfCallsInCaller,
        Position::LastCall,
        Position::CallThenResult,
        Position::CallThenRest,
    ];
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Meeting<'a> {
    pub(super) pair: Pair<'a>,
    pub(super) position: Position,
    /// The subject has no header.
    pub(super) is_inferred: bool,
    /// The side of the subject that the other is on.
    pub(super) side: Side,
    /// The subject is written for its other side, and called with `mirror`.
    pub(super) is_mirrored: bool,
}

const PARAMETERS: &str = "(script: Text, said: Text) -> Text";

impl Meeting<'_> {
    /// Whether there is such a program.
    pub(super) fn can_be_written(self) -> bool {
        let tree = self.pair[0].here;
        match self.position {
            // Inference never guesses a loop.
            _ if self.is_inferred && tree.loops() => false,
            Position::Inline => self.is_inferred,
            Position::LinkInArm => !self.is_inferred,
            Position::InlineThenCalls => !self.is_inferred && *tree != Tree::End,
            Position::ArmsOfCalls | Position::ArmsOfCallsInCaller => {
                !self.is_inferred
                    && matches!(tree, Tree::Message(Party::Subject, arms) if arms.len() > 1)
            }
            _ => true,
        }
    }

    /// What the language says. A case has exactly its protocol's labels, so a neighbour may pick
    /// from fewer only where the subject's protocol is stated.
    pub(super) fn is_allowed(self) -> bool {
        let (both, subject) = ([Party::Subject, Party::Other], [Party::Subject]);
        match self.position {
            Position::CallThenRest => fits_a_part(self.pair),
            Position::LastCall | Position::CallThenResult => fits(self.pair, &subject),
            Position::InlineThenCalls => agree(self.pair, &subject) && fits(self.pair, &both),
            Position::BehindForward => fits(self.pair, &both),
            _ if self.is_inferred => fits(self.pair, &subject),
            _ => fits(self.pair, &both),
        }
    }

    /// `main(script)` gives what each of the two parties took to be said.
    pub(super) fn source(self) -> String {
        let [tree, other_tree] = self.pair.map(|state| state.here);
        let side = if self.is_mirrored { self.side.opposite() } else { self.side };
        let subject = Writer { name: "subject", party: Party::Subject, side };
        let other = Writer { name: "other", party: Party::Other, side: self.side.opposite() };
        // It has the other's protocol, from the subject's end.
        let peer = Writer { name: "peer", party: Party::Subject, side: self.side };
        let inline = Writer { name: "inline", ..peer };
        let mut items = vec![subject.protocol(tree), other.protocol(other_tree)];
        if self.position != Position::Inline {
            items.push(subject.process("subject", (!self.is_inferred).then_some(tree), tree));
        }
        items.push(other.process("other", Some(other_tree), other_tree));

        let call = |name: &str| {
            format!("{}{name}(script, said)", if self.is_mirrored { "mirror " } else { "" })
        };
        let mut helper = |label: char, tree: &Tree| {
            items.push(subject.process(&format!("helper{}", label as u8), Some(tree), tree));
            call(&format!("helper{}", label as u8))
        };
        let (first, whole) = (call("subject"), format!(" {} {}", self.side, peer.show(other_tree)));
        let (header, body) = match (self.position, tree) {
            (Position::Inline, _) => (None, inline.term(tree)),
            (Position::InlineThenCalls, Tree::Message(sender, arms)) => {
                (None, inline.message(*sender, arms, helper))
            }
            (
                Position::ArmsOfCalls | Position::ArmsOfCallsInCaller,
                Tree::Message(sender, arms),
            ) => {
                let only = |arm: &(char, Tree)| Tree::Message(*sender, vec![arm.clone()]);
                let calls = arms.iter().map(|arm| helper(arm.0, &only(arm))).collect();
                ((self.position != Position::ArmsOfCalls).then_some(""), as_scripted(calls))
            }
            (Position::BehindCaller, _) => (Some(""), first),
            (Position::LastCall, _) => (Some(&*whole), first),
            (Position::CallThenResult, _) => (Some(&*whole), format!("let all = {first}; [all]")),
            (Position::CallThenRest, _) => {
                let rest = left_over(self.pair).first().map_or(&Tree::End, |state| state.here);
                (Some(&*whole), format!("let said = {first}; {}", peer.term(rest)))
            }
            _ => (None, first),
        };
        if header == Some(&whole) {
            items.extend([
                peer.protocol(other_tree),
                peer.process("peer", Some(other_tree), other_tree),
            ]);
        }
        items.extend(header.map(|header| format!("proc caller{PARAMETERS}{header} {{ {body} }}")));
        let mut line = vec![("ours", header.map_or(body, |_| "caller(script, said)".to_owned()))];
        if self.position == Position::BehindForward {
            items.push(inline.protocol(tree));
            line.push(("_", "forward inline".to_owned()));
        }
        line.push(("theirs", "other(script, said)".to_owned()));
        if self.side == Side::Left {
            line.reverse();
        }
        let (patterns, branches): (Vec<_>, Vec<_>) = line.into_iter().unzip();
        let mut body = format!(
            "let {} <- ({}) in [(ours, theirs)]",
            patterns.join(", "),
            branches.join(" | ")
        );
        if self.position == Position::LinkInArm {
            body = format!("if true {{ {body} }} else {{ [(said, said)] }}");
        }
        format!("{}\nproc main(script: Text, said: Text) {{ {body} }}\n", items.join("\n"))
    }
}

/// Writes one party's part. `name` is that of its protocol, and of the process that starts it again.
#[derive(Clone, Copy)]
struct Writer {
    name: &'static str,
    party: Party,
    side: Side,
}

impl Writer {
    fn protocol(self, tree: &Tree) -> String {
        format!("protocol {} = {};", self.name, self.show(tree))
    }

    fn show(self, tree: &Tree) -> String {
        let Tree::Message(sender, arms) = tree else {
            return if *tree == Tree::End { "end" } else { self.name }.to_owned();
        };
        let toward = if *sender == self.party { self.side } else { self.side.opposite() };
        let arrow = toward.choose('<', '>');
        if let [(VALUE, next)] = &arms[..] {
            return format!("{arrow}Int {}", self.show(next));
        }
        let arms: Vec<_> =
            arms.iter().map(|(label, next)| format!("{label}: {}", self.show(next))).collect();
        format!("{arrow}{{ {} }}", arms.join(", "))
    }

    fn process(self, name: &str, stated: Option<&Tree>, tree: &Tree) -> String {
        let header = stated.map(|tree| format!(" {} {}", self.side, self.show(tree)));
        format!("proc {name}{PARAMETERS}{} {{ {} }}", header.unwrap_or_default(), self.term(tree))
    }

    fn term(self, tree: &Tree) -> String {
        match tree {
            Tree::End => "[said]".to_owned(),
            Tree::Again => {
                format!("let _ = 1 / max(0, len(script) - len(said)); {}(script, said)", self.name)
            }
            Tree::Message(sender, arms) => self.message(*sender, arms, |_, next| self.term(next)),
        }
    }

    fn message(
        self,
        sender: Party,
        arms: &[(char, Tree)],
        mut then: impl FnMut(char, &Tree) -> String,
    ) -> String {
        let (letter, sends) = (self.side.choose('L', 'R'), sender == self.party);
        let arm = |(label, next): &(char, Tree)| {
            let rest = format!("let said = said ++ \"{label}\"; {}", then(*label, next));
            match (*label, sends) {
                (VALUE, true) => format!("put{letter}(0); {rest}"),
                (VALUE, false) => format!("get{letter}(_: Int); {rest}"),
                (_, true) => format!("pick{letter}({label}); {rest}"),
                (_, false) => format!("{label} => {rest}"),
            }
        };
        let terms: Vec<String> = arms.iter().map(arm).collect();
        match sends || arms[0].0 == VALUE {
            true => as_scripted(terms),
            false => format!("case{letter} {{ {} }}", terms.join(", ")),
        }
    }
}

/// The only term, or else that for `a` or for `b`.
fn as_scripted(terms: Vec<String>) -> String {
    match &terms[..] {
        [a, b] => format!("if starts_with(script, said ++ \"a\") {{ {a} }} else {{ {b} }}"),
        _ => terms.concat(),
    }
}
