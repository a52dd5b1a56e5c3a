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
    Item = OrderedItem | SortItem | ProtocolItem | OperationItem | ProcessItem | StructItem
        | EnumItem | UseItem | Skipped;
    Type = TypeName | TupleType | AppliedType | FunctionType;
    ProtocolStep = Message | Choice | ProtocolName | AppliedProtocol;
    Statement = Put | Get | Pick | Let | LetValue | Discard | Return | Finish | Call | Forward
        | Case | If | Match | Try | Race | Skipped;
    Pattern = Binder | TypedBinder | TuplePattern | VariantPattern | StructPattern | ListPattern
        | LiteralPattern;
    Value = Variable | Qualified | Number | Decimal | Duration | Text | True | False | Tuple | List
        | StructValue | Apply | Fields | Prefix | Chain | Closure;
}

views! {
    File { items: many Item }
    /// `ordered;`
    OrderedItem {}
    /// `sort Flour, Dough;`
    SortItem {}
    /// `undo cancel`, after a sort's name.
    Undo {}
    /// `protocol Sale = >Money <Coffee;`
    ProtocolItem { body: one Protocol }
    /// `op double(n: Int) -> Int = n + n;`
    OperationItem {
        parameters: many Parameter, result: one ResultType,
        settings: many Setting, body: one OperationBody
    }
    /// `retry 5`, `backoff 100ms` or `timeout 2s`
    Setting { value: one Value }
    /// `proc baker(oven: Oven) -> Oven left >Dough { … }`
    ProcessItem {
        parameters: many Parameter, result: one ResultType,
        protocols: many SideProtocol, body: one Block
    }
    /// `struct Line { item: Text }`
    StructItem { fields: many FieldDeclaration }
    FieldDeclaration { name: one FieldName, ty: one Type }
    /// `enum Payment { Paid(Receipt), Free }`
    EnumItem { variants: many VariantDeclaration }
    VariantDeclaration { name: one Declared, parts: many Type }
    /// `use "lib/pay.corner" as bank;`
    UseItem { path: one Text, alias: one Declared }
    /// `T: Data`, in the square brackets after any item's name.
    TypeParameter { name: one Declared, bound: one Bound }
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
    /// `List[Int]` or `pay::Card`
    AppliedType { name: one TypeName }
    /// `fn(A) -> B`
    FunctionType { parameters: many Type, result: one ResultType }

    Protocol { steps: many ProtocolStep }
    /// `Stream[Int]` or `pay::Till`
    AppliedProtocol { name: one ProtocolName, arguments: many Type }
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
    /// `let x = value`, or a term in place of the value.
    LetValue { pattern: one Pattern, value: one Value }
    /// A call, an `if` or the like, with a `;` or more statements after it.
    Discard { term: one Statement }
    /// Empty, where a block stops without a result.
    Finish {}
    /// `[value]`
    Return { value: one Value }
    /// `baker(oven)`, with `mirror` or a file's name before it, or both.
    Call {}
    /// `forward Sale`
    Forward { protocol: one Protocol }
    /// It matches on a value or on a term.
    Match { value: one Value, arms: many MatchArm }
    MatchArm { pattern: one Pattern, body: one Block }
    Case { arms: many Arm }
    Arm { label: one Label, deadline: one Deadline, body: one Block }
    /// `after 3d` or `within 2s`
    Deadline { value: one Value }
    /// It has a block or a call.
    Try { deadline: one Deadline, body: one Block, call: one Call }
    Race { branches: many Block }
    /// A whole chain of `else if`s.
    If { conditions: many Value, blocks: many Block }

    /// `coin: Money`
    TypedBinder { name: one Binder, ty: one Type }
    TuplePattern { parts: many Pattern }
    /// `Paid(receipt)` or `pay::Free`. A name alone is a binder, as far as syntax can tell.
    VariantPattern { parts: many Pattern }
    StructPattern { fields: many FieldPattern, rest: one Rest }
    FieldPattern { name: one FieldName, pattern: one Pattern }
    ListPattern { items: many Pattern, rest: one Rest }
    LiteralPattern { value: one Value }
    /// `..`, `..rest` in a pattern, or `..line` in a struct.
    Rest { pattern: one Pattern, value: one Value }

    /// `pay::Free`
    Qualified { name: one Variable }
    List { items: many Value }
    StructValue { fields: many FieldValue, rest: one Rest }
    FieldValue { name: one FieldName, value: one Value }
    /// `order.customer.name`
    Fields { whole: one Value, names: many FieldName }
    /// Its body is a value, a term or a block.
    Closure { parameters: many Pattern, value: one Value, body: one Block }
    Tuple { parts: many Value }
    /// A callee and its arguments, as a call has.
    Apply { callee: one Callee }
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
    FieldName {}
    Bound {}
    Number {}
    Decimal {}
    Duration {}
    Text {}
    True {}
    False {}
}

impl<'a> Element<'a> {
    /// The name of the file, if this node starts with a name in another.
    #[inline]
    pub(crate) fn module(self) -> Option<Element<'a>> {
        use Kind::{Callee, Module, ProtocolName, TypeName, Variable};
        let first = self
            .child_kinds()
            .find(|it| matches!(it, Module | Callee | TypeName | ProtocolName | Variable));
        first.filter(|&kind| kind == Module).and_then(|kind| self.child(kind))
    }

    /// Those of an item, which stand before its other brackets.
    pub(crate) fn type_parameters(self) -> impl Iterator<Item = TypeParameter<'a>> {
        let header =
            self.children().take_while(|it| !matches!(it.kind, Kind::OpenRound | Kind::OpenCurly));
        header.filter_map(TypeParameter::of)
    }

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

impl<'a> Item<'a> {
    /// The first name that it declares.
    pub(crate) fn name(self) -> Option<Declared<'a>> {
        self.element().children().find_map(Declared::of)
    }
}

impl<'a> SortItem<'a> {
    /// Each name, with the `undo` that follows it.
    pub(crate) fn sorts(self) -> impl Iterator<Item = (Declared<'a>, Option<Undo<'a>>)> {
        let parts = self.0.children().filter(|it| matches!(it.kind, Kind::Declared | Kind::Undo));
        let mut parts = parts.peekable();
        std::iter::from_fn(move || {
            let name = Declared::of(parts.next()?)?;
            Some((name, parts.next_if(|it| it.kind == Kind::Undo).map(Undo)))
        })
    }
}

impl<'a> AppliedType<'a> {
    /// Its name is a type too, and comes first.
    pub(crate) fn arguments(self) -> impl Iterator<Item = Type<'a>> {
        self.0.children().filter_map(Type::of).skip(1)
    }
}

impl Text<'_> {
    /// The text that it spells, unless it has a bad escape or a control character.
    pub(crate) fn decoded(self) -> Option<String> {
        // JSON forbids a bare tab, but there is only one thing that it can mean.
        serde_json::from_str(&self.0.text().replace('\t', "\\t")).ok()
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
