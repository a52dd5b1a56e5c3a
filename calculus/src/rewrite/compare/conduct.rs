//! What a process does with inputs of which nothing is known but their types.

use rustc_hash::FxHashSet;

use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::checked::Checked;
use crate::core::expr::{Expr, Var, Visited};
use crate::core::program::Process;
use crate::core::term::{Action, Step};
use crate::core::types::TypeId;
use crate::rewrite::compute::{Calls, Computer, refuse_faults};
use crate::rewrite::effects::Effects;
use crate::rewrite::follow::{Boundary, Get, Stop, follow};
use crate::rewrite::spread::spread;
use crate::rewrite::substitute::Substitution;
use crate::rewrite::{Budget, RewriteError, RewriteOptions};

pub(super) struct Conduct {
    /// The name of each input. A variable here is an index into this, and no binder of the program's.
    pub(super) inputs: Vec<String>,
    /// The type of each message, and its value if it is sent.
    pub(super) messages: Sides<Vec<(TypeId, Option<Expr>)>>,
    pub(super) result: Expr,
    pub(super) effects: Effects,
}

/// An outside that answers each get with a new unknown.
struct Unknowns<'a> {
    program: &'a Checked,
    parameters: FxHashSet<&'a str>,
    inputs: Vec<String>,
    received: Sides<usize>,
    messages: Sides<Vec<(TypeId, Option<Expr>)>>,
}

impl Conduct {
    /// `names` are given to the parameters.
    pub(super) fn of(
        process: Process<'_>,
        names: &[&str],
        options: RewriteOptions,
    ) -> Result<Conduct, RewriteError> {
        let (program, info) = (process.checked(), process.info());
        let (inputs, received, messages) = Default::default();
        let parameters = names.iter().copied().collect();
        let mut outside = Unknowns { program, parameters, inputs, received, messages };
        let (mut budget, mut effects) = (Budget::new(options.max_steps), Effects::default());
        let argument = |(&var, &name): (&Var, &&str)| {
            outside.input(name.to_owned(), program.binder(var).ty, info.span, &mut budget)
        };
        let arguments: Vec<Expr> =
            info.parameters.iter().zip(names).map(argument).collect::<Result<_, _>>()?;
        let computer = Computer { program, budget: &mut budget, calls: Calls::Noted(&mut effects) };
        let arguments = Substitution::of(&info.parameters, arguments);
        let result = follow(computer, process.body()?, arguments, &mut outside)
            .map_err(|stop| stop.into_error(program))?;

        let Unknowns { inputs, messages, .. } = outside;
        let mut seen = Visited::default();
        for value in messages.0.iter().flatten().flat_map(|(_, sent)| sent).chain([&result]) {
            refuse_faults(program, value, &mut seen)?;
        }
        Ok(Conduct { inputs, messages, result, effects })
    }
}

impl Unknowns<'_> {
    fn input(
        &mut self,
        name: String,
        ty: TypeId,
        span: Span,
        budget: &mut Budget,
    ) -> Result<Expr, RewriteError> {
        let unknown = Expr::var(Var { binder: self.inputs.len() as u32, copy: 0 }, span);
        self.inputs.push(name);
        spread(self.program, budget, unknown, ty)
    }
}

impl Boundary for Unknowns<'_> {
    const IS_OPEN: bool = false;

    fn send(&mut self, side: Side, step: Step) -> Result<(), Stop> {
        let Action::Put { value, ty, .. } = step.action else {
            return Err(Stop::Outside(step.span));
        };
        self.messages[side].push((ty, Some(value)));
        Ok(())
    }

    fn get(
        &mut self,
        Get { side, ty, span, .. }: Get<'_>,
        budget: &mut Budget,
    ) -> Result<Expr, Stop> {
        self.messages[side].push((ty, None));
        self.received[side] += 1;
        let mut name = format!("{side}{}", self.received[side]);
        // A parameter may be called `left1`, but cannot have a space in its name.
        if self.parameters.contains(name.as_str()) {
            name.insert(side.name().len(), ' ');
        }
        Ok(self.input(name, ty, span, budget)?)
    }

    fn case(&mut self, _: Side, span: Span) -> Result<Symbol, Stop> {
        Err(Stop::Outside(span))
    }
}
