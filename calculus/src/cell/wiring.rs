//! What a cell does, found by following its wires. Rewriting has no part in this.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Cell, Edges, Exchange, Form};
use crate::base::side::{Side, Sides};
use crate::base::stack::deep;
use crate::core::trees::{Node, Tree, Trees};

/// What reaches each output of a cell, as a tree of operations over its inputs.
///
/// The outputs are what the cell sends on either side, its bottom edge, and the inputs of any
/// operation that yields nothing. It displays as a line for each.
#[derive(Clone, Debug)]
pub struct Wiring {
    edges: Edges,
    /// Numbered in the order in which the outputs need them, so equal wirings have equal lists.
    trees: Trees,
    outputs: Vec<(String, Tree)>,
}

type Wire = usize;

/// Where a wire comes from.
enum Origin {
    /// It crosses from a neighbour whose corner has not been met yet.
    Unknown,
    Same(Wire),
    Input(String),
    /// An operation's only output, or the one at this position.
    Output(usize, Option<usize>),
}

#[derive(Default)]
struct Circuit {
    wires: Vec<Origin>,
    operations: Vec<(Arc<str>, Vec<Wire>)>,
    /// For each operation that yields nothing, a wire that stands for it.
    ends: Vec<Wire>,
}

fn width(protocol: &[Exchange]) -> usize {
    protocol.iter().map(|exchange| exchange.wires.len()).sum()
}

/// A composite's edges are made of its parts', so there are always enough.
fn take<'a>(wires: &mut &'a [Wire], count: usize) -> &'a [Wire] {
    let (taken, rest) = wires.split_at(count);
    *wires = rest;
    taken
}

impl Circuit {
    fn wire(&mut self, origin: Origin) -> Wire {
        self.wires.push(origin);
        self.wires.len() - 1
    }

    fn across(&mut self, protocol: &[Exchange]) -> Vec<Wire> {
        (0..width(protocol)).map(|_| self.wire(Origin::Unknown)).collect()
    }

    /// Connects a cell to the wires on three of its edges, and gives those on the fourth.
    fn lay(&mut self, cell: &Cell, top: &[Wire], sides: Sides<&[Wire]>) -> Vec<Wire> {
        let edges = cell.edges();
        match cell.form() {
            Form::Morphism(name) => {
                let (operation, count) = (self.operations.len(), edges.bottom.len());
                self.operations.push((name.clone(), top.to_vec()));
                if count == 0 {
                    let end = self.wire(Origin::Output(operation, None));
                    self.ends.push(end);
                }
                (0..count)
                    .map(|index| self.wire(Origin::Output(operation, (count > 1).then_some(index))))
                    .collect()
            }
            Form::Put(side) => {
                sides[*side]
                    .iter()
                    .zip(top)
                    .for_each(|(&across, &down)| self.wires[across] = Origin::Same(down));
                vec![]
            }
            Form::Get(side) => sides[*side].to_vec(),
            Form::Identity => top.to_vec(),
            Form::Through => {
                let ways = edges.sides[Side::Left]
                    .iter()
                    .flat_map(|exchange| exchange.wires.iter().map(|_| exchange.toward));
                for (index, toward) in ways.enumerate() {
                    self.wires[sides[toward][index]] =
                        Origin::Same(sides[toward.opposite()][index]);
                }
                vec![]
            }
            Form::Crossing => vec![top[1], top[0]],
            Form::Copy => vec![top[0], top[0]],
            Form::Discard => vec![],
            Form::Vertical | Form::Branch(_) => {
                let mut rest = sides;
                cell.parts().iter().fold(top.to_vec(), |top, part| {
                    let own = Sides::from_fn(|side| {
                        take(&mut rest[side], width(&part.edges().sides[side]))
                    });
                    deep(|| self.lay(part, &top, own))
                })
            }
            Form::Horizontal => {
                let (mut rest, mut left, mut bottom) = (top, sides[Side::Left].to_vec(), vec![]);
                for (index, part) in cell.parts().iter().enumerate() {
                    let is_last = index + 1 == cell.parts().len();
                    let right = if is_last {
                        sides[Side::Right].to_vec()
                    } else {
                        self.across(&part.edges().sides[Side::Right])
                    };
                    let top = take(&mut rest, part.edges().top.len());
                    bottom.extend(deep(|| self.lay(part, top, Sides([&left, &right]))));
                    left = right;
                }
                bottom
            }
        }
    }

    /// The tree that reaches a wire. `known` holds those found so far.
    fn trace(&self, wire: Wire, trees: &mut Trees, known: &mut [Option<Tree>]) -> Tree {
        let (wanted, mut pending) = (wire, vec![]);
        loop {
            if let Some(tree) = known[wanted] {
                return tree;
            }
            let wire = pending.last().copied().unwrap_or(wanted);
            let needs = match &self.wires[wire] {
                Origin::Same(source) => std::slice::from_ref(source),
                Origin::Output(operation, _) => &self.operations[*operation].1,
                Origin::Input(_) | Origin::Unknown => &[],
            };
            let Some(inputs) = needs.iter().map(|&need| known[need]).collect::<Option<Vec<Tree>>>()
            else {
                pending.extend(needs.iter().rev().filter(|&&need| known[need].is_none()));
                continue;
            };
            known[wire] = Some(match &self.wires[wire] {
                Origin::Same(_) => inputs[0],
                Origin::Input(name) => trees.add(Node::Leaf(name.as_str().into())),
                Origin::Unknown => trees.add(Node::Leaf("?".into())),
                Origin::Output(operation, index) => {
                    let whole =
                        trees.add(Node::Apply(self.operations[*operation].0.clone(), inputs));
                    index.map_or(whole, |index| trees.add(Node::Part(whole, index)))
                }
            });
            pending.pop();
        }
    }
}

impl Cell {
    /// What reaches each of its outputs.
    pub fn wiring(&self) -> Wiring {
        let (mut circuit, edges, mut outputs) = (Circuit::default(), self.edges(), vec![]);
        let top: Vec<Wire> =
            (1..=edges.top.len()).map(|n| circuit.wire(Origin::Input(format!("top{n}")))).collect();
        let sides = Sides::from_fn(|side| {
            let ways = edges.sides[side]
                .iter()
                .flat_map(|exchange| exchange.wires.iter().map(|_| exchange.toward));
            let wire = |(toward, n)| {
                let wire = circuit.wire(Origin::Input(format!("{side}{n}")));
                outputs.extend((toward == side).then(|| (format!("{side}{n}"), wire)));
                wire
            };
            ways.zip(1_usize..).map(wire).collect::<Vec<Wire>>()
        });
        let bottom = circuit.lay(self, &top, Sides::from_fn(|side| &sides[side][..]));
        outputs.extend(
            bottom
                .into_iter()
                .zip(1..)
                .map(|(wire, n): (Wire, usize)| (format!("bottom{n}"), wire)),
        );

        // Operations that yield nothing have no order of their own, so they are given one.
        let (mut scratch, mut known, mut ends) =
            (Trees::default(), vec![None; circuit.wires.len()], circuit.ends.clone());
        ends.sort_by_cached_key(|&end| {
            let tree = circuit.trace(end, &mut scratch, &mut known);
            scratch.show(tree, Wiring::SHOWN)
        });
        outputs.extend(ends.into_iter().map(|end| ("nothing".to_owned(), end)));

        let (mut trees, mut known) = (Trees::default(), vec![None; circuit.wires.len()]);
        let outputs = outputs
            .into_iter()
            .map(|(name, wire)| (name, circuit.trace(wire, &mut trees, &mut known)))
            .collect();
        Wiring { edges: edges.clone(), trees, outputs }
    }
}

impl Wiring {
    /// How many bytes of one tree are displayed.
    const SHOWN: usize = 10_000;
}

impl PartialEq for Wiring {
    fn eq(&self, other: &Wiring) -> bool {
        (&self.edges, self.trees.0.as_slice(), &self.outputs)
            == (&other.edges, other.trees.0.as_slice(), &other.outputs)
    }
}

impl Eq for Wiring {}

impl Hash for Wiring {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.outputs.hash(state);
        self.trees.0.as_slice().hash(state);
    }
}

impl fmt::Display for Wiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |(name, tree): &(String, Tree)| {
            format!("{name} = {}", self.trees.show(*tree, Wiring::SHOWN))
        };
        f.write_str(&self.outputs.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}
