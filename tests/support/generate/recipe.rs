//! What a program may hold, and the ways to spell it.

use super::{Generated, Generator};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Dialect {
    /// The paper's calculus exactly.
    Ordered,
    /// The same, with variables in any order.
    Unordered,
    /// With tuples, data, choice, `if` and bounded loops.
    Full,
    /// With floats, lists, structs, enums, generics, functions, shorter terms and the prelude too.
    Extended,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub(crate) dialect: Dialect,
    /// Bounds how deeply lets, calls and `if`s nest.
    pub(crate) depth: u32,
    /// `main` has no protocol on either side.
    pub(crate) closed: bool,
    /// Headers leave parts to inference.
    pub(crate) inference: bool,
    /// Some processes have no body.
    pub(crate) supplied: bool,
    /// A process with no body states each link's choices, so expanding calls loses none of them.
    pub(crate) folded_choices: bool,
    /// Some operators may fail.
    pub(crate) faults: bool,
}

/// What a program turned out to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Feature {
    InferredResult,
    InferredProtocol,
    InferredChoice,
    FollowedHelperWithChoice,
    LoopOnBothSides,
    MutualProcesses,
    MutualProtocols,
    /// A link's choice is stated only by a call that rewriting expands.
    ChoiceLostByExpansion,
    /// A link's choice is stated by a call that stays folded.
    ChoiceKeptFolded,
    Float,
    ListOfData,
    ListOfResources,
    StructOfData,
    StructOfResources,
    EnumOfData,
    EnumOfResources,
    GenericType,
    RecursiveType,
    Field,
    ShortField,
    StructUpdate,
    Builtin,
    ParseJson,
    MatchOnData,
    MatchOnResource,
    MatchOnCall,
    NestedPattern,
    LiteralPattern,
    ListPattern,
    StructPattern,
    FieldsLeftOut,
    GenericProcess,
    GenericOperation,
    GenericProtocol,
    /// A generic process does the work of a put or a get.
    GenericExchange,
    RecursionOverTree,
    ClosureWithValue,
    ClosureWithBlock,
    CapturedData,
    CapturedFunction,
    OperationAsFunction,
    ProcessAsFunction,
    FunctionCalled,
    FunctionsChained,
    LetOfTerm,
    ResultDropped,
    DecisionThenMore,
    IfWithNoElse,
    BlockWithNoResult,
    BracedArms,
    Forward,
    Mirror,
    /// The prelude's process of this name.
    Stage(&'static str),
    MirroredPipeline,
    PipelineOnBoundary,
    FewerLabelsInCall,
    FewerLabelsOnLink,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spelling {
    Program,
    Twin,
    Probe(usize),
    Flawed(usize),
}

impl Recipe {
    pub(crate) const fn new(dialect: Dialect, depth: u32) -> Recipe {
        Recipe {
            dialect,
            depth,
            closed: false,
            inference: false,
            supplied: false,
            folded_choices: false,
            faults: false,
        }
    }

    pub(crate) fn program(self, seed: u64) -> Generated {
        Generator::new(seed, self, Spelling::Program).main()
    }

    /// What the program means: every header is whole, every process has a body, no term is
    /// shortened, and each operator that may fail is replaced by the value that it has when it does not.
    pub(crate) fn twin(self, seed: u64) -> Generated {
        Generator::new(seed, self, Spelling::Twin).main()
    }

    /// The program, with whole headers and a mistake at that one of its places for flaws.
    pub(crate) fn flawed(self, seed: u64, place: usize) -> Generated {
        Generator::new(seed, self, Spelling::Flawed(place)).main()
    }

    /// The twin, with one of those operators tried in a condition, which rewriting cannot drop.
    pub(crate) fn probe(self, seed: u64, fault: usize) -> Generated {
        Generator::new(seed, self, Spelling::Probe(fault)).main()
    }
}
