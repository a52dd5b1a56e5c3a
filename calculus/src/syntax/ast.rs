//! Typed views of the tree: what each kind of node holds.
//!
//! Any part may be absent from a node that is not whole, so each is an `Option` or a list.

use super::{Element, Kind};
use crate::base::side::Side;
use crate::base::source::Span;
use crate::core::primitive::Binary;

/// A view of some kinds of element.
pub(crate) trait View<'a>: Sized {
    fn of(element: Element<'a>) -> Option<Self>;
}

/// A struct for each of some kinds, named for the kind, and a method for each of its parts.
macro_rules! views {
    ($($(#[$about:meta])* $name:ident { $($part:ident: $how:ident $view:ident),* })*) => {$(
        $(#[$about])*
        #[derive(Clone, Copy)]
        pub(crate) struct $name<'a>(pub(crate) Element<'a>);

        impl<'a> View<'a> for $name<'a> {
            #[inline]
            fn of(element: Element<'a>) -> Option<Self> {
                (element.kind == Kind::$name).then_some($name(element))
            }
        }

        impl<'a> $name<'a> {
            $(views!(@$how $part $view);)*
        }
    )*};
    (@one $part:ident $view:ident) => {
        #[inline]
        pub(crate) fn $part(self) -> Option<$view<'a>> {
            self.0.children().find_map($view::of)
        }
    };
    (@many $part:ident $view:ident) => {
        #[inline]
        pub(crate) fn $part(self) -> impl Iterator<Item = $view<'a>> {
            self.0.children().filter_map($view::of)
        }
    };
}

/// An enum of views, with a variant named for each.
macro_rules! alternatives {
    ($($name:ident = $($view:ident)|+;)*) => {$(
        #[derive(Clone, Copy)]
        #[allow(clippy::enum_variant_names)]
        pub(crate) enum $name<'a> {
            $($view($view<'a>),)+
        }

        impl<'a> View<'a> for $name<'a> {
            #[inline]
            fn of(element: Element<'a>) -> Option<Self> {
                match element.kind {
                    $(Kind::$view => Some($name::$view($view(element))),)+
                    _ => None,
                }
            }
        }

        #[allow(dead_code, reason = "not every use needs the element")]
        impl<'a> $name<'a> {
            #[inline]
            pub(crate) fn element(self) -> Element<'a> {
                match self {
                    $($name::$view(view) => view.0,)+
                }
            }
        }
    )*};
}

alternatives! {
    Item = OrderedItem | SortItem | ProtocolItem | OperationItem | ProcessItem | Skipped;
    Type = TypeName | TupleType;
    ProtocolStep = Message | Choice | ProtocolName;
    Statement = Put | Get | Pick | Let | LetValue | Return | Call | Case | If | Skipped;
    Pattern = Binder | TypedBinder | TuplePattern;
    Value = Variable | Number | Text | True | False | Tuple | Apply | Prefix | Chain;
}

views! {
    File { items: many Item }
    /// `ordered;`
    OrderedItem {}
    /// `sort Flour, Dough;`
    SortItem { names: many Declared }
    /// `protocol Sale = >Money <Coffee;`
    ProtocolItem { name: one Declared, body: one Protocol }
    /// `op double(n: Int) -> Int = n + n;`
    OperationItem {
        name: one Declared, parameters: many Parameter, result: one ResultType,
        body: one OperationBody
    }
    /// `proc baker(oven: Oven) -> Oven left >Dough { … }`
    ProcessItem {
        name: one Declared, parameters: many Parameter, result: one ResultType,
        protocols: many SideProtocol, body: one Block
    }
    /// `oven: Oven`, or for an operation just `Oven`.
    Parameter { name: one Binder, ty: one Type }
    /// `-> Oven`
    ResultType { ty: one Type }
    /// `left >Dough`
    SideProtocol { protocol: one Protocol }
    /// `= n + n`, or `=` and a command.
    OperationBody { value: one Value, command: one Command }
    /// `exec ["grep", word] stdin page`
    Command { words: many Value, feed: one Feed }
    /// `stdin page`
    Feed { value: one Value }
    /// `(Bread, Oven)`. Brackets round one type only group it, as for patterns and values.
    TupleType { parts: many Type }

    Protocol { steps: many ProtocolStep }
    /// `>Money` or `Money°`
    Message { ty: one Type }
    /// `>{ more: …, done: … }`
    Choice { arms: many ChoiceArm }
    ChoiceArm { label: one Label, protocol: one Protocol }

    /// A term. The marks between its statements, and the brackets that the paper's spelling
    /// leaves to the end, belong to the block.
    Block { statements: many Statement }
    Put { value: one Value }
    Get { pattern: one Pattern }
    Pick { label: one Label }
    /// `let x, y <- (… | …) in`
    Let { patterns: many Pattern, branches: many Block }
    /// `let x = value`
    LetValue { pattern: one Pattern, value: one Value }
    /// `[value]`
    Return { value: one Value }
    Call { callee: one Callee, arguments: many Value }
    Case { arms: many Arm }
    Arm { label: one Label, body: one Block }
    /// A whole chain of `else if`s.
    If { conditions: many Value, blocks: many Block }

    /// `coin: Money`
    TypedBinder { name: one Binder, ty: one Type }
    TuplePattern { parts: many Pattern }

    Tuple { parts: many Value }
    Apply { callee: one Callee, arguments: many Value }
    /// `!value` or `-value`
    Prefix { operand: one Value }
    /// Operators of one precedence, which apply from the left.
    Chain {}

    Skipped {}
    Declared {}
    Binder {}
    Variable {}
    Callee {}
    Label {}
    TypeName {}
    ProtocolName {}
    Number {}
    Text {}
    True {}
    False {}
}

impl Element<'_> {
    /// The side that its keyword names, or the way that its arrow points.
    #[inline]
    pub(crate) fn side(self) -> Option<Side> {
        self.child_kinds().find_map(Kind::side)
    }

    /// The span of its first token, which is where errors about a long node point.
    pub(crate) fn opening(self) -> Span {
        self.children().next().map_or(self.span, |first| first.span)
    }
}

impl Choice<'_> {
    /// The span of `>{`.
    pub(crate) fn opening(self) -> Span {
        self.0.child(Kind::OpenCurly).map_or(self.0.span, |brace| self.0.span.to(brace.span))
    }
}

impl<'a> Chain<'a> {
    /// Each operand, with the operator before it.
    pub(crate) fn operands(self) -> impl Iterator<Item = (Option<Binary>, Value<'a>)> {
        let mut operator = None;
        self.0.children().filter_map(move |child| {
            operator = child.kind.operator().or(operator);
            Some((operator, Value::of(child)?))
        })
    }
}
