//! What each type holds at any depth, worked out when inference has ended.

use index_vec::{IndexVec, index_vec};

use super::{Former, Node, Shape, Ty, Types};
use crate::resolve::tree::{DataDef, Resolved, TypeParameter};

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::check) struct Holds {
    /// A sort or a type parameter that makes it a resource.
    pub(in crate::check) resource: Option<Ty>,
    pub(in crate::check) unknown: Option<Ty>,
    pub(in crate::check) itself: bool,
    /// A type parameter of the earliest item that has one here, and one of the latest.
    pub(in crate::check) parameters: Option<[TypeParameter; 2]>,
}

/// When a struct or an enum is a resource.
#[derive(Clone)]
struct Summary {
    /// A sort that it holds whatever its arguments are.
    sort: Option<Ty>,
    /// For each type parameter, whether a value of that type can be in it.
    stores: Vec<bool>,
}

impl Holds {
    fn and(self, other: Holds) -> Holds {
        let both =
            self.parameters.zip(other.parameters).map(|([a, b], [c, d])| [a.min(c), b.max(d)]);
        Holds {
            resource: self.resource.or(other.resource),
            unknown: self.unknown.or(other.unknown),
            itself: self.itself || other.itself,
            parameters: both.or(self.parameters).or(other.parameters),
        }
    }
}

impl Types {
    /// `parts` has the types of all the parts of each struct and enum.
    pub(in crate::check) fn settle(
        &mut self,
        program: &Resolved,
        parts: &IndexVec<DataDef, Vec<Vec<Ty>>>,
    ) {
        let summaries = self.summaries(program, parts);
        self.holds = index_vec![None; self.nodes.len()];
        let mut pending = vec![];
        for ty in self.nodes.indices() {
            match self.nodes[ty] {
                Node::Same(_) => _ = self.compress(ty),
                Node::Compound(..) => pending.push((ty, false)),
                Node::Leaf(Shape::Parameter(parameter)) => {
                    let resource = program.type_parameters[parameter].bound.is_none().then_some(ty);
                    self.holds[ty] = Some(Holds {
                        resource,
                        parameters: Some([parameter; 2]),
                        ..Holds::default()
                    });
                }
                Node::Leaf(_) | Node::Awaited(_) => {}
            }
        }
        // A type that has been entered but not left is one that its own parts lead back to.
        let entered = Holds { itself: true, ..Holds::default() };
        while let Some((ty, parts_done)) = pending.pop() {
            let Node::Compound(former, parts) = &self.nodes[ty] else { continue };
            if parts_done {
                let summary = if let Former::Declared(data) = *former {
                    Some(&summaries[data])
                } else {
                    None
                };
                let held = parts.iter().enumerate().map(|(index, &part)| {
                    let is_stored =
                        *former != Former::Function && summary.is_none_or(|it| it.stores[index]);
                    let holds = self.holds(part);
                    Holds { resource: holds.resource.filter(|_| is_stored), ..holds }
                });
                let own = Holds { resource: summary.and_then(|it| it.sort), ..Holds::default() };
                self.holds[ty] = Some(held.fold(own, Holds::and));
            } else if self.holds[ty].is_none() {
                self.holds[ty] = Some(entered);
                pending.push((ty, true));
                pending.extend(parts.iter().map(|&part| (self.find(part), false)));
            }
        }
    }

    /// Goes through each declaration once, and then only where something has changed.
    fn summaries(
        &self,
        program: &Resolved,
        parts: &IndexVec<DataDef, Vec<Vec<Ty>>>,
    ) -> IndexVec<DataDef, Summary> {
        let mut summaries: IndexVec<DataDef, Summary> = program
            .data
            .iter()
            .map(|it| Summary { sort: None, stores: vec![false; it.generics.len()] })
            .collect();
        // Each type that a value can hold, with the declaration that it is written in.
        let mut pending: Vec<(Ty, DataDef)> = parts
            .iter_enumerated()
            .flat_map(|(data, cases)| cases.iter().flatten().map(move |&ty| (ty, data)))
            .collect();
        let mut mentions: IndexVec<DataDef, Vec<(&[Ty], DataDef)>> =
            index_vec![vec![]; parts.len()];
        while let Some((ty, within)) = pending.pop() {
            match self.shape(ty) {
                Shape::Sort(_) if summaries[within].sort.is_none() => {
                    summaries[within].sort = Some(ty);
                    pending.extend(mentions[within].iter().map(|&(_, user)| (ty, user)));
                }
                Shape::Parameter(parameter) => {
                    let position = program.position(parameter);
                    if !std::mem::replace(&mut summaries[within].stores[position], true) {
                        pending.extend(
                            mentions[within]
                                .iter()
                                .map(|&(arguments, user)| (arguments[position], user)),
                        );
                    }
                }
                Shape::Declared(data, arguments) => {
                    mentions[data].push((arguments, within));
                    let Summary { sort, stores } = &summaries[data];
                    let stored =
                        arguments.iter().zip(stores).filter_map(|(&it, &is)| is.then_some(it));
                    pending.extend(stored.chain(*sort).map(|ty| (ty, within)));
                }
                Shape::Tuple(parts) => pending.extend(parts.iter().map(|&part| (part, within))),
                Shape::List(item) => pending.push((item, within)),
                _ => {}
            }
        }
        summaries
    }

    /// Only for use once inference has ended.
    #[inline]
    pub(in crate::check) fn holds(&self, ty: Ty) -> Holds {
        let ty = self.find(ty);
        self.holds[ty].unwrap_or_else(|| Holds {
            resource: matches!(self.nodes[ty], Node::Leaf(Shape::Sort(_))).then_some(ty),
            unknown: self.is_unknown(ty).then_some(ty),
            ..Holds::default()
        })
    }
}
