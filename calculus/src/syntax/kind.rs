//! The kinds of token and of node, with the spelling of each token.

use logos::Logos;

use super::lexer::rest_of_text;
use crate::base::side::Side;
use crate::core::primitive::Binary;

/// Declares the enum with a table of its variants, since rowan stores a kind as a number.
macro_rules! kinds {
    ($($(#[$attribute:meta])* $name:ident,)*) => {
        #[derive(Logos, Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[logos(skip r"[\s\u{feff}\u{200b}]+")]
        #[logos(skip("//[^\r\n]*", allow_greedy = true))]
        #[repr(u16)]
        pub(crate) enum Kind {
            $($(#[$attribute])* $name,)*
        }

        impl Kind {
            pub(super) const ALL: &[Kind] = &[$(Kind::$name,)*];
        }
    };
}

kinds! {
    Whitespace,
    Comment,
    /// In a tree, a word that was skipped. The parser gives any other the kind of its role.
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Word,
    #[regex("[0-9]+")] Number,
    #[regex(r"[0-9]+(\.[0-9]+([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)", priority = 20)] Decimal,
    /// A number with letters after it, whether or not they are a unit.
    #[regex(r"[0-9]+(\.[0-9]+)?[a-zA-Zµ][a-zA-Z0-9]*")] Duration,
    #[token("\"", rest_of_text)] Text,
    /// A character that starts no token, or a text with no closing quote.
    Invalid,
    /// Never in a tree.
    EndOfFile,

    // Reserved words.
    #[token("sort")] SortKeyword,
    #[token("protocol")] ProtocolKeyword,
    #[token("op")] OpKeyword,
    #[token("proc")] ProcKeyword,
    #[token("let")] LetKeyword,
    #[token("in")] InKeyword,
    #[token("if")] IfKeyword,
    #[token("else")] ElseKeyword,
    #[token("true")] True,
    #[token("false")] False,
    #[token("putL")] PutLeft,
    #[token("putR")] PutRight,
    #[token("getL")] GetLeft,
    #[token("getR")] GetRight,
    #[token("pickL")] PickLeft,
    #[token("pickR")] PickRight,
    #[token("caseL")] CaseLeft,
    #[token("caseR")] CaseRight,

    // Words that are keywords only where they stand.
    OrderedKeyword,
    LeftKeyword,
    RightKeyword,
    EndKeyword,
    ExecKeyword,
    StdinKeyword,
    StructKeyword,
    EnumKeyword,
    UseKeyword,
    AsKeyword,
    FnKeyword,
    MatchKeyword,
    ForwardKeyword,
    MirrorKeyword,
    TryKeyword,
    WithinKeyword,
    RaceKeyword,
    AfterKeyword,
    UndoKeyword,
    RetryKeyword,
    BackoffKeyword,
    TimeoutKeyword,

    // Names, by their role.
    Declared,
    Binder,
    Variable,
    Callee,
    Label,
    TypeName,
    ProtocolName,
    FieldName,
    Bound,
    /// The name of a used file, before `::`.
    Module,

    // Signs.
    #[token("||")] OrOr,
    #[token("&&")] AndAnd,
    #[token("==")] EqualEqual,
    #[token("!=")] BangEqual,
    #[token("<")] Less,
    #[token("<=")] LessEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterEqual,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("++")] PlusPlus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("!")] Bang,
    /// The paper's mark after a sort that travels right.
    #[token("°")] Ring,
    /// The paper's mark after a sort that travels left.
    #[token("•")] Bullet,
    #[token("<-")] LeftArrow,
    #[token("↓")] DownArrow,
    #[token("->")] Arrow,
    #[token("=>")] FatArrow,
    #[token("(")] OpenRound,
    #[token(")")] CloseRound,
    #[token("[")] OpenSquare,
    #[token("]")] CloseSquare,
    #[token("{")] OpenCurly,
    #[token("}")] CloseCurly,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(":")] Colon,
    #[token("::")] ColonColon,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("|")] Bar,
    #[token("=")] Equal,

    // Nodes. `ast.rs` shows what each holds.
    File,
    OrderedItem,
    SortItem,
    ProtocolItem,
    OperationItem,
    ProcessItem,
    StructItem,
    EnumItem,
    UseItem,
    TypeParameter,
    FieldDeclaration,
    VariantDeclaration,
    Parameter,
    ResultType,
    SideProtocol,
    OperationBody,
    Command,
    Feed,
    Undo,
    Setting,
    TupleType,
    AppliedType,
    FunctionType,
    AppliedProtocol,
    Protocol,
    Message,
    Choice,
    ChoiceArm,
    Block,
    Put,
    Get,
    Pick,
    Let,
    LetValue,
    Return,
    Call,
    Case,
    Arm,
    If,
    Match,
    MatchArm,
    Forward,
    Try,
    Race,
    Deadline,
    Discard,
    Finish,
    TypedBinder,
    TuplePattern,
    VariantPattern,
    StructPattern,
    FieldPattern,
    ListPattern,
    LiteralPattern,
    Rest,
    Tuple,
    Apply,
    Prefix,
    Chain,
    Qualified,
    List,
    StructValue,
    FieldValue,
    Fields,
    Closure,
    /// Empty, and last in a node that an error cut short.
    Missing,
    /// The tokens passed over after an error, if any.
    Skipped,
}

impl Kind {
    pub(super) fn is_reserved(self) -> bool {
        (Kind::SortKeyword as u16..=Kind::CaseRight as u16).contains(&(self as u16))
    }

    /// Whether every token of this kind has the same text.
    pub(super) fn has_one_spelling(self) -> bool {
        self.is_reserved() || self.is_sign()
    }

    /// Whether this text is one word that is not reserved.
    pub(crate) fn is_a_name(text: &str) -> bool {
        let mut lexer = Kind::lexer(text);
        lexer.next() == Some(Ok(Kind::Word)) && lexer.slice() == text
    }

    pub(crate) fn is_node(self) -> bool {
        self as u16 >= Kind::File as u16
    }

    fn is_sign(self) -> bool {
        (Kind::OrOr as u16..=Kind::Equal as u16).contains(&(self as u16))
    }

    /// The side that an action uses or a header names, or the way that an arrow points.
    #[inline]
    pub(crate) fn side(self) -> Option<Side> {
        use Kind::*;
        match self {
            PutLeft | GetLeft | PickLeft | CaseLeft | LeftKeyword | Less | Bullet => {
                Some(Side::Left)
            }
            PutRight | GetRight | PickRight | CaseRight | RightKeyword | Greater | Ring => {
                Some(Side::Right)
            }
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn operator(self) -> Option<Binary> {
        Some(match self {
            Kind::OrOr => Binary::Or,
            Kind::AndAnd => Binary::And,
            Kind::EqualEqual => Binary::Equal,
            Kind::BangEqual => Binary::NotEqual,
            Kind::Less => Binary::Less,
            Kind::LessEqual => Binary::LessOrEqual,
            Kind::Greater => Binary::Greater,
            Kind::GreaterEqual => Binary::GreaterOrEqual,
            Kind::Plus => Binary::Add,
            Kind::Minus => Binary::Subtract,
            Kind::PlusPlus => Binary::Join,
            Kind::Star => Binary::Multiply,
            Kind::Slash => Binary::Divide,
            Kind::Percent => Binary::Remainder,
            _ => return None,
        })
    }

    /// The bracket that closes this one.
    pub(super) fn closer(self) -> Option<Kind> {
        match self {
            Kind::OpenRound => Some(Kind::CloseRound),
            Kind::OpenSquare => Some(Kind::CloseSquare),
            Kind::OpenCurly => Some(Kind::CloseCurly),
            _ => None,
        }
    }

    pub(super) fn is_closer(self) -> bool {
        matches!(self, Kind::CloseRound | Kind::CloseSquare | Kind::CloseCurly)
    }

    /// How a message names a token that the parser asks for.
    pub(super) fn quoted(self) -> &'static str {
        match self {
            Kind::OpenRound => "`(`",
            Kind::CloseRound => "`)`",
            Kind::CloseSquare => "`]`",
            Kind::OpenCurly => "`{`",
            Kind::CloseCurly => "`}`",
            Kind::Bar => "`|`",
            Kind::Comma => "`,`",
            Kind::Semicolon => "`;`",
            Kind::Colon => "`:`",
            Kind::Dot => "`.`",
            Kind::Equal => "`=`",
            Kind::FatArrow => "`=>`",
            Kind::InKeyword => "`in`",
            _ => "something else",
        }
    }
}

impl From<Kind> for rowan::SyntaxKind {
    fn from(kind: Kind) -> Self {
        rowan::SyntaxKind(kind as u16)
    }
}
