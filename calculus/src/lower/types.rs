//! The checker's types, copied to the core's table with type arguments in place of parameters.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Frame, Lowered, Lowerer, all, broken};
use crate::base::limits;
use crate::base::names::Symbol;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::check::types::{Shape, Ty};
use crate::check::{Typed, endless_instances};
use crate::core::checked::Declaration;
use crate::core::types::{Case, TypeId};
use crate::core::value::{self, Constructor};
use crate::resolve::tree::{DataDef, Form, Inferred, Resolved};

/// Some type arguments, by their number. The default is none at all.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Arguments(u32);

pub(super) struct TypeTable {
    arguments: IndexSet<Box<[TypeId]>, FxBuildHasher>,
    /// What has been copied with no type arguments, and with some.
    plain: IndexVec<Ty, Option<TypeId>>,
    instantiated: FxHashMap<(Ty, Arguments), TypeId>,
    declared: FxHashMap<(DataDef, Arguments), TypeId>,
    constructors: FxHashMap<DataDef, Vec<Arc<Constructor>>>,
    /// The sorts that have an `undo`.
    undoable: FxHashSet<Symbol>,
    /// The index of each declaration's group.
    groups: IndexVec<DataDef, usize>,
    /// Those whose parts are still to be copied, and the one whose parts are being copied.
    pending: Vec<Undefined>,
    defining: Option<Undefined>,
}

#[derive(Clone, Copy)]
struct Undefined {
    data: DataDef,
    arguments: Arguments,
    ty: TypeId,
    /// How many instances of its own group have led to it.
    depth: usize,
}

impl TypeTable {
    pub(super) fn new(program: &Resolved, typed: &Typed) -> TypeTable {
        TypeTable {
            arguments: [Box::default()].into_iter().collect(),
            plain: index_vec![None; typed.types.count()],
            instantiated: FxHashMap::default(),
            declared: FxHashMap::default(),
            constructors: FxHashMap::default(),
            undoable: program.undos.iter().map(|undo| undo.sort).collect(),
            groups: Resolved::group_indices(&program.data_groups),
            pending: vec![],
            defining: None,
        }
    }

    fn number(&mut self, arguments: Vec<TypeId>) -> Arguments {
        Arguments(self.arguments.insert_full(arguments.into()).0 as u32)
    }
}

impl Lowerer<'_> {
    #[inline]
    pub(super) fn ty(&mut self, ty: Ty) -> Lowered<TypeId> {
        let (ty, arguments) = (self.typed.types.find(ty), self.frame.arguments);
        let known = match arguments {
            Arguments(0) => self.types.plain[ty],
            _ => self.types.instantiated.get(&(ty, arguments)).copied(),
        };
        known.map_or_else(|| self.new_type(ty), Ok)
    }

    pub(super) fn types(&mut self, types: &[Ty]) -> Lowered<Vec<TypeId>> {
        deep(|| all(types.iter().map(|&ty| self.ty(ty))))
    }

    pub(super) fn inferred(&mut self, at: Inferred) -> Lowered<TypeId> {
        self.ty(self.typed.inferred[at])
    }

    /// The type arguments for one use of an item, which has none unless it is generic.
    pub(super) fn arguments(&mut self, at: Option<Inferred>) -> Lowered<Arguments> {
        let Some(at) = at else { return Ok(Arguments::default()) };
        let types = self.types(self.typed.types.parts(self.typed.inferred[at]))?;
        Ok(self.types.number(types))
    }

    #[cold]
    fn new_type(&mut self, ty: Ty) -> Lowered<TypeId> {
        let unknown = || broken("an unknown type passed the checker");
        let id = match self.typed.types.shape(ty) {
            Shape::Int => TypeId::INT,
            Shape::Bool => TypeId::BOOL,
            Shape::Text => TypeId::TEXT,
            Shape::Float => TypeId::FLOAT,
            Shape::Sort(name) => self.core.types.sort(name, self.types.undoable.contains(&name)),
            Shape::Parameter(parameter) => {
                let arguments = &self.types.arguments[self.frame.arguments.0 as usize];
                *arguments.get(self.program.position(parameter)).ok_or_else(unknown)?
            }
            Shape::Tuple(parts) => {
                let parts = self.types(parts)?;
                self.core.types.tuple(parts)
            }
            Shape::List(item) => {
                let item = deep(|| self.ty(item))?;
                self.core.types.list(item)
            }
            Shape::Declared(data, arguments) => {
                let arguments = self.types(arguments)?;
                self.data_instance(data, arguments)?
            }
            Shape::Function(_) | Shape::Unknown => return Err(unknown()),
        };
        match self.frame.arguments {
            Arguments(0) => self.types.plain[ty] = Some(id),
            arguments => {
                self.types.instantiated.insert((ty, arguments), id);
                self.expand(1, Span::START)?;
            }
        }
        Ok(id)
    }

    fn data_instance(&mut self, data: DataDef, types: Vec<TypeId>) -> Lowered<TypeId> {
        let (name, table) = (self.program.data[data].name, &mut self.types);
        let arguments = table.number(types);
        if let Some(&known) = table.declared.get(&(data, arguments)) {
            return Ok(known);
        }
        let group = table.groups[data];
        let depth =
            table.defining.filter(|it| table.groups[it.data] == group).map_or(0, |it| it.depth + 1);
        if depth > limits::INSTANCE_ROUNDS * self.program.data_groups[group].members.len() {
            return Err(endless_instances(&self.core.names[name.symbol], name.span));
        }
        let is_standard = name.span.file == FileId::PRELUDE;
        let ty = self.core.types.declare(
            name.symbol,
            &table.arguments[arguments.0 as usize],
            is_standard,
        );
        table.declared.insert((data, arguments), ty);
        table.pending.push(Undefined { data, arguments, ty, depth });
        Ok(ty)
    }

    pub(super) fn declare_data(&mut self) -> Lowered<()> {
        let program = self.program;
        for (data, item) in
            program.data.iter_enumerated().filter(|(_, it)| it.name.span.file != FileId::PRELUDE)
        {
            let parameters: Vec<_> =
                item.generics.iter().map(|&it| program.type_parameters[it].name.symbol).collect();
            let stand_in = |&parameter| {
                let name = format!("'{}", &self.core.names[parameter]);
                self.core.types.sort(self.core.names.intern(&name), false)
            };
            let arguments = parameters.iter().map(stand_in).collect();
            let ty = self.data_instance(data, arguments)?;
            self.core.declarations.push(Declaration { name: item.name.symbol, parameters, ty });
        }
        Ok(())
    }

    /// The newest comes first, so that a type that grows without end soon meets the limit.
    pub(super) fn finish_types(&mut self) -> Lowered<()> {
        while let Some(undefined @ Undefined { data, arguments, ty, .. }) = self.types.pending.pop()
        {
            (self.frame, self.types.defining) =
                (Frame { arguments, ..Frame::default() }, Some(undefined));
            let mut cases = vec![];
            for (constructor, parts) in
                self.constructors(data).into_iter().zip(&self.typed.parts[data])
            {
                if arguments != Arguments::default() {
                    self.expand(1 + parts.len(), Span::START)?;
                }
                cases.push(Case::new(constructor, self.types(parts)?));
            }
            self.core.types.define(ty, cases);
        }
        self.core.types.settle();
        Ok(())
    }

    /// All the instances of a declaration share these.
    fn constructors(&mut self, data: DataDef) -> Vec<Arc<Constructor>> {
        let (item, names) = (&self.program.data[data], &self.core.names);
        let is_option =
            item.name.span.file == FileId::PRELUDE && &names[item.cases[0].name.symbol] == "None";
        let form = || match item.form {
            Form::Struct(_) => {
                value::Form::Struct(item.fields().map(|field| names[field].into()).collect())
            }
            Form::Enum if is_option => value::Form::Optional,
            Form::Enum => value::Form::Variant,
        };
        let all = item.cases.iter().map(|case| {
            Arc::new(Constructor { name: names[case.name.symbol].into(), form: form() })
        });
        self.types.constructors.entry(data).or_insert_with(|| all.collect()).clone()
    }
}
