//! What is asked of types that may not be known yet, and is judged when inference has ended.

use super::types::{Shape, Ty};
use super::{Checker, Describer};
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Symbol;
use crate::base::source::Span;
use crate::core::notation::Notation;
use crate::resolve::tree::{Bound, TypeParameter};

pub(super) struct Demand {
    need: Need,
    ty: Ty,
    span: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Need {
    /// The operator with this sign asks it.
    Operator(&'static str, Bound),
    /// `++` asks for a text or a list, which may hold resources.
    Join,
    /// `.field` and `..old` leave the struct where it is.
    Reading(&'static str),
    /// A parameter of the item of this name asks it.
    Bound(Symbol, TypeParameter, Bound),
}

impl Checker<'_> {
    pub(super) fn demand(&mut self, need: Need, ty: Ty, span: Span) {
        self.demands.push(Demand { need, ty, span });
    }

    /// Arithmetic that nothing else settles is on Ints, and `++` is on Texts.
    pub(super) fn default_operands(&mut self) {
        for &Demand { need, ty, .. } in &self.demands {
            match need {
                _ if !self.typed.types.is_unknown(ty) => {}
                Need::Operator(_, Bound::Number) => _ = self.typed.types.unify(ty, Ty::INT),
                Need::Join => _ = self.typed.types.unify(ty, Ty::TEXT),
                _ => {}
            }
        }
    }

    pub(super) fn judge_demands(&mut self) {
        for demand in std::mem::take(&mut self.demands) {
            let Demand { need, ty, span } = demand;
            let types = &self.typed.types;
            let has_shape = match (need, types.shape(ty)) {
                (_, Shape::Unknown) | (Need::Reading(_), _) => true,
                (Need::Join, shape) => matches!(shape, Shape::Text | Shape::List(_)),
                (Need::Operator(_, bound) | Need::Bound(_, _, bound), shape) => meets(shape, bound),
            };
            let resource = types.holds(ty).resource.filter(|_| !matches!(need, Need::Join));
            if resource.is_some() || !has_shape {
                self.report(span, |known| known.unmet(&demand, resource));
            }
        }
    }
}

fn meets(shape: Shape<'_>, bound: Bound) -> bool {
    match bound {
        Bound::Data => true,
        Bound::Ordered => matches!(shape, Shape::Int | Shape::Float | Shape::Text),
        Bound::Number => matches!(shape, Shape::Int | Shape::Float),
        Bound::Sequence => matches!(shape, Shape::List(_) | Shape::Text),
    }
}

impl Describer<'_> {
    fn unmet(self, &Demand { need, ty, span }: &Demand, resource: Option<Ty>) -> Diagnostic {
        let (subject, bound) = match need {
            Need::Operator(sign, bound) => (sign, bound),
            Need::Join => ("++", Bound::Sequence),
            Need::Reading(sign) => (sign, Bound::Data),
            Need::Bound(item, _, bound) => (&self.names[item], bound),
        };
        let error =
            Diagnostic::new(span, format!("`{subject}` does not work on {}", self.brief_type(ty)));
        let Some(resource) = resource else {
            return error.help(match (bound, need) {
                (Bound::Ordered, Need::Operator(..)) => {
                    "only Int, Float and Text have an order; use `==` or `!=`"
                }
                (Bound::Ordered, _) => "only Int, Float and Text have an order",
                (Bound::Number, Need::Operator(..)) => {
                    "it works on Ints or Floats; texts and lists are joined with `++`"
                }
                (Bound::Number, _) => "it works on an Int or a Float",
                _ => "it works on a Text or a List",
            });
        };
        let error = match need {
            Need::Operator(..)
                if matches!(self.typed.types.shape(ty), Shape::Sort(_) | Shape::Tuple(_)) =>
            {
                error
            }
            _ => error.note(self.why_a_resource(ty, resource)),
        };
        let help = match need {
            _ if let Some(help) = self.data_bound_for(resource) => help,
            Need::Reading(_) => "only data can be read in place; take it apart with a pattern, as in `let Name { field, other } = value;`".into(),
            Need::Bound(_, parameter, _) => {
                let name = &self.names[self.program.type_parameters[parameter].name.symbol];
                format!("its `{name}` must be data, which can be copied and dropped")
            }
            _ => "only data can be looked into; declare an operation that takes the resource".into(),
        };
        error.help(help)
    }
}
