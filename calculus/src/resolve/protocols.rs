//! Types and protocols.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Protocol, ProtocolStep, Type};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast;

impl Resolver<'_> {
    pub(super) fn ty(&mut self, written: Option<ast::Type<'_>>) -> Type {
        match written {
            Some(ast::Type::TypeName(name)) => match name.0.text() {
                "Int" => Type::Int,
                "Bool" => Type::Bool,
                "Text" => Type::Text,
                _ => {
                    let name = self.name(name.0);
                    self.find(Namespace::Sort, name)
                        .map_or(Type::Missing, |_| Type::Sort(name.symbol))
                }
            },
            Some(ast::Type::TupleType(tuple)) if tuple.0.is_whole() => {
                let parts = deep(|| tuple.parts().map(|part| self.ty(Some(part))).collect());
                super::grouped_or(parts, Type::Tuple)
            }
            _ => Type::Missing,
        }
    }

    /// `place` is where it should have been, if it is missing.
    pub(super) fn protocol(&mut self, written: Option<ast::Protocol<'_>>, place: Span) -> Protocol {
        let Some(written) = written.filter(|written| written.0.is_whole()) else {
            return Protocol { steps: vec![ProtocolStep::Missing], span: place };
        };
        let step = |step| self.protocol_step(step).unwrap_or(ProtocolStep::Missing);
        Protocol { steps: written.steps().map(step).collect(), span: written.0.span }
    }

    fn protocol_step(&mut self, step: ast::ProtocolStep<'_>) -> Option<ProtocolStep> {
        Some(match step {
            ast::ProtocolStep::Message(message) => ProtocolStep::Message {
                toward: message.0.side()?,
                ty: self.ty(message.ty()),
                span: message.0.span,
            },
            ast::ProtocolStep::Choice(choice) => {
                let arm = |arm: ast::ChoiceArm<'_>| {
                    let label = self.name(arm.label()?.0);
                    Some((label, self.protocol(arm.protocol(), label.span)))
                };
                let arms: Vec<_> = deep(|| choice.arms().map(arm).collect::<Option<_>>())?;
                self.refuse_repeated_labels(arms.iter().map(|arm| arm.0));
                ProtocolStep::Choice { toward: choice.0.side()?, arms, span: choice.opening() }
            }
            ast::ProtocolStep::ProtocolName(name) => {
                ProtocolStep::Named(self.refer(Namespace::Protocol, name.0)?.into(), name.0.span)
            }
        })
    }
}
