//! Finding the way again after an error: at the next statement, the end of the block, or the
//! next item.

use super::Parser;
use super::terms::Within;
use crate::base::diagnostic::Diagnostic;
use crate::syntax::Kind;
use crate::syntax::lexer::Lexer;

/// Decides which errors in an item are worth reporting.
pub(super) struct Recovery<'a> {
    /// The item's tokens, after its keyword.
    item: Lexer<'a>,
    /// Whether its brackets pair off, once that has been asked.
    balanced: Option<bool>,
    /// The error at which the way was lost. No other is noted until the way is found again.
    pub(super) error: Option<Diagnostic>,
}

impl<'a> Recovery<'a> {
    pub(super) fn at(item: Lexer<'a>) -> Self {
        Recovery { item, balanced: None, error: None }
    }

    pub(super) fn is_lost(&self) -> bool {
        self.error.is_some()
    }

    /// With a bracket missing, it is only a guess which block a statement is in.
    pub(super) fn brackets_pair_off(&mut self) -> bool {
        *self.balanced.get_or_insert_with(|| is_balanced(&self.item))
    }
}

fn starts_item(first: Kind, second: impl FnOnce() -> Kind) -> bool {
    matches!(first, Kind::SortKeyword | Kind::ProtocolKeyword | Kind::OpKeyword | Kind::ProcKeyword)
        && second() == Kind::Word
}

fn is_balanced(item: &Lexer<'_>) -> bool {
    let (mut kinds, mut closers) = (item.ahead().peekable(), vec![]);
    while let Some(kind) = kinds.next() {
        if starts_item(kind, || kinds.peek().copied().unwrap_or(Kind::EndOfFile)) {
            break;
        }
        closers.extend(kind.closer());
        if kind.is_closer() && closers.pop() != Some(kind) {
            return false;
        }
    }
    closers.is_empty()
}

impl Parser<'_> {
    /// An item starts here, or the file ends.
    pub(super) fn start_afresh(&mut self) {
        (self.binds_forward, self.angled) = (false, None);
        let last = std::mem::replace(&mut self.recovery, Recovery::at(self.lexer.clone()));
        last.error.into_iter().for_each(|error| self.errors.push(error));
    }

    /// A statement starts here, or a block ends.
    pub(super) fn find_the_way(&mut self) {
        if self.recovery.brackets_pair_off() {
            self.recovery.error.take().into_iter().for_each(|error| self.errors.push(error));
        }
    }

    fn at_end_of_item(&self) -> bool {
        self.token == Kind::EndOfFile
            || starts_item(self.token, || self.peek())
            || ((self.at_word("struct") || self.at_word("enum")) && self.peek() == Kind::Word)
            || (self.at_word("use") && self.peek() == Kind::Text)
    }

    pub(super) fn skip_to_next_item(&mut self) {
        let start = self.mark();
        while !self.at_end_of_item() {
            self.advance();
        }
        self.builder.wrap(start, Kind::Skipped);
        self.closers.clear();
    }

    /// Skips to the next statement of a block and says so, or else to the block's end.
    ///
    /// `outer` brackets were open when the block began, and `unclosed` more are its own actions'.
    pub(super) fn skip_in_block(&mut self, within: Within, outer: usize, unclosed: usize) -> bool {
        let start = self.mark();
        // If a bracket is missing, a `;` ends the round and square ones that the statement opened.
        let own = self.closers.iter().skip(outer + unclosed);
        let own = own.take_while(|&&closer| closer != Kind::CloseCurly).count();
        let mut abandoned =
            outer + unclosed + if self.recovery.brackets_pair_off() { 0 } else { own };
        let mut is_sure = false;
        let goes_on = loop {
            let open = self.closers.len();
            abandoned = abandoned.min(open);
            match self.token {
                _ if self.at_end_of_item() => break false,
                kind if open == outer && within.ends_at(kind) => {
                    // A `,` or a `|` may belong to the broken statement, but a bracket cannot.
                    is_sure = kind.is_closer();
                    break false;
                }
                Kind::Semicolon if open == abandoned && self.peek().starts_statement() => {
                    self.advance();
                    break true;
                }
                closer if closer.is_closer() => match self.opened_at(closer) {
                    Some(position) if position < outer => break false,
                    Some(position) => self.closers.truncate(position + 1),
                    None => {}
                },
                _ => {}
            }
            self.advance();
        };
        self.builder.wrap(start, Kind::Skipped);
        self.closers.truncate(outer + if goes_on { unclosed } else { 0 });
        if goes_on || is_sure {
            self.find_the_way();
        }
        goes_on
    }

    /// Which open bracket a closing one belongs to. Looking only a little way keeps skipping linear.
    fn opened_at(&self, closer: Kind) -> Option<usize> {
        const NEAR: usize = 16;
        let mut nearest = self.closers.iter().enumerate().rev().take(NEAR);
        nearest.find(|(_, awaited)| **awaited == closer).map(|(position, _)| position)
    }
}
