//! Protocols.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Mention, Protocol, ProtocolStep, Type};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::{Element, ast};

impl Resolver<'_> {
    /// `place` is where it should have been, if it is missing.
    pub(super) fn protocol(&mut self, written: Option<ast::Protocol<'_>>, place: Span) -> Protocol {
        let Some(written) = written.filter(|written| written.0.is_whole()) else {
            return Protocol { steps: vec![ProtocolStep::Missing], span: place };
        };
        let (mut steps, mut mirror) = (vec![], None);
        for step in written.steps() {
            let node = step.element();
            if mirror.is_none() && self.is_mirror(node) {
                mirror = Some(node.span);
                continue;
            }
            let step = self.protocol_step(step).unwrap_or(ProtocolStep::Missing);
            steps.push(self.mirrored(step, mirror.take()));
        }
        if mirror.is_some() {
            steps.push(self.mirrored(ProtocolStep::Missing, mirror));
        }
        Protocol { steps, span: written.0.span }
    }

    /// Whether this is the word `mirror`, and no protocol has that name.
    fn is_mirror(&mut self, step: Element<'_>) -> bool {
        step.text() == "mirror" && !self.definitions(step.span.file).is_ordered && {
            let path = self.path(step, step);
            self.look(&[Namespace::Protocol], path).is_none()
        }
    }

    fn mirrored(&mut self, mut step: ProtocolStep, mirror: Option<Span>) -> ProtocolStep {
        match (&mut step, mirror) {
            (ProtocolStep::Named(named), _) => named.is_mirrored = mirror.is_some(),
            (_, Some(span)) => self.errors.report(span, || {
                Diagnostic::new(span, "the name of a protocol must follow `mirror`")
                    .help("write it like `mirror Stream[Int]`")
            }),
            (_, None) => {}
        }
        step
    }

    fn named_protocol(
        &mut self,
        node: Element<'_>,
        token: Element<'_>,
        arguments: Vec<Type>,
    ) -> Option<ProtocolStep> {
        let path = self.path(node, token);
        let (kind, index) = self.find(Namespace::Protocol, &[Namespace::Protocol], path)?;
        let wanted = self.declarations.outline(kind, index).type_parameters;
        self.has_its_arguments(path, wanted, arguments.len(), node.span).then(|| {
            ProtocolStep::Named(Mention {
                protocol: index.into(),
                arguments,
                is_mirrored: false,
                span: node.span,
            })
        })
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
                self.refuse_repeats("label", arms.iter().map(|arm| arm.0));
                ProtocolStep::Choice { toward: choice.0.side()?, arms, span: choice.opening() }
            }
            ast::ProtocolStep::ProtocolName(name) => self.named_protocol(name.0, name.0, vec![])?,
            ast::ProtocolStep::AppliedProtocol(applied) => {
                let arguments = self.types(applied.arguments());
                self.named_protocol(applied.0, applied.name()?.0, arguments)?
            }
        })
    }
}
