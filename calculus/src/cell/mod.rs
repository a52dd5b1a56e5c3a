//! The free cornering: processes as cells with four edges, which compose in two directions.

mod interpret;
mod plan;
mod print;
mod wiring;

use std::fmt;
use std::sync::Arc;

pub use interpret::NoCell;
pub use wiring::Wiring;

use crate::base::side::{Side, Sides};
use crate::base::stack::deep;

/// The name of a wire's sort.
pub type Sort = Arc<str>;

/// One step of a protocol: the paper's `A°` travels right, and its `A•` left.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Exchange {
    /// The way that it travels.
    pub toward: Side,
    /// What travels. A tuple is several wires, and `()` is none.
    pub wires: Vec<Sort>,
}

/// The four edges of a cell.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Edges {
    /// What it is given.
    pub top: Vec<Sort>,
    /// What it yields.
    pub bottom: Vec<Sort>,
    /// Its two protocols.
    pub sides: Sides<Vec<Exchange>>,
}

/// A cell of the free cornering, as it was put together. Cheap to clone.
///
/// Two cells are equal in the free cornering when they have the same [`Wiring`].
#[derive(Clone)]
pub struct Cell(Arc<Node>);

struct Node {
    form: Form,
    parts: Vec<Cell>,
    edges: Edges,
}

/// How a [`Cell`] was made. Its [edges](Cell::edges) and [parts](Cell::parts) say the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// `⌜f⌝`, for the operation of this name.
    Morphism(Arc<str>),
    /// A corner that sends the top edge out on this side.
    Put(Side),
    /// A corner that brings the bottom edge in from this side.
    Get(Side),
    /// `1`: wires straight down.
    Identity,
    /// `id`: a protocol straight across.
    Through,
    /// Two wires change places.
    Crossing,
    /// One wire of data becomes two.
    Copy,
    /// A wire of data ends.
    Discard,
    /// The parts, each above the next.
    Vertical,
    /// The parts, side by side.
    Horizontal,
    /// The only part, marked as a branch of this name. The mark has no meaning.
    Branch(Arc<str>),
}

/// Two things do not compose, because the edges at which they would meet differ.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Mismatch(String);

impl Mismatch {
    pub(crate) fn of(a: &str, b: &str) -> Mismatch {
        Mismatch(format!("cannot compose: `{a}` would meet `{b}`"))
    }

    pub(crate) fn check<T: PartialEq + fmt::Display>(a: &[T], b: &[T]) -> Result<(), Mismatch> {
        let show = |items: &[T]| {
            if items.is_empty() { "nothing".to_owned() } else { print::joined(items, " ") }
        };
        if a == b { Ok(()) } else { Err(Mismatch::of(&show(a), &show(b))) }
    }
}

fn sorts(names: &[impl AsRef<str>]) -> Vec<Sort> {
    names.iter().map(|name| name.as_ref().into()).collect()
}

impl Exchange {
    /// Some wires, travelling together.
    pub fn new(toward: Side, wires: &[&str]) -> Exchange {
        Exchange { toward, wires: sorts(wires) }
    }
}

impl Cell {
    fn leaf(form: Form, top: Vec<Sort>, bottom: Vec<Sort>) -> Cell {
        Cell::new(form, vec![], Edges { top, bottom, sides: Sides::default() })
    }

    fn new(form: Form, parts: Vec<Cell>, edges: Edges) -> Cell {
        Cell(Arc::new(Node { form, parts, edges }))
    }

    fn corner(side: Side, toward: Side, wires: Vec<Sort>) -> Cell {
        let mut edges = Edges::default();
        edges.sides[side].push(Exchange { toward, wires: wires.clone() });
        *if toward == side { &mut edges.top } else { &mut edges.bottom } = wires;
        Cell::new(if toward == side { Form::Put(side) } else { Form::Get(side) }, vec![], edges)
    }

    /// `⌜f⌝`: an operation, with any number of inputs and of outputs.
    pub fn morphism(name: &str, inputs: &[&str], outputs: &[&str]) -> Cell {
        Cell::leaf(Form::Morphism(name.into()), sorts(inputs), sorts(outputs))
    }

    /// `A⌟` on the left, and `A⌞` on the right.
    pub fn put(side: Side, wires: &[&str]) -> Cell {
        Cell::corner(side, side, sorts(wires))
    }

    /// `A⌝` on the left, and `A⌜` on the right.
    pub fn get(side: Side, wires: &[&str]) -> Cell {
        Cell::corner(side, side.opposite(), sorts(wires))
    }

    /// `1_A`, the unit of vertical composition.
    pub fn identity(wires: &[&str]) -> Cell {
        Cell::leaf(Form::Identity, sorts(wires), sorts(wires))
    }

    /// `id_U`, the unit of horizontal composition.
    pub fn through(protocol: &[Exchange]) -> Cell {
        Cell::new(
            Form::Through,
            vec![],
            Edges { sides: Sides::from_fn(|_| protocol.to_vec()), ..Edges::default() },
        )
    }

    /// Two wires change places. The paper has no such cell, and `ordered` programs need none.
    pub fn crossing(left: &str, right: &str) -> Cell {
        Cell::leaf(Form::Crossing, sorts(&[left, right]), sorts(&[right, left]))
    }

    /// `self · below`
    pub fn then(&self, below: &Cell) -> Result<Cell, Mismatch> {
        Cell::vertical(vec![self.clone(), below.clone()])
    }

    /// `self | right`
    pub fn beside(&self, right: &Cell) -> Result<Cell, Mismatch> {
        Cell::horizontal(vec![self.clone(), right.clone()])
    }

    fn vertical(mut parts: Vec<Cell>) -> Result<Cell, Mismatch> {
        parts
            .windows(2)
            .try_for_each(|pair| Mismatch::check(&pair[0].edges().bottom, &pair[1].edges().top))?;
        let [first, .., last] = &parts[..] else {
            return Ok(parts.pop().unwrap_or_else(|| Cell::identity(&[])));
        };
        let sides = Sides::from_fn(|side| {
            parts.iter().flat_map(|part| &part.edges().sides[side]).cloned().collect()
        });
        let edges =
            Edges { top: first.edges().top.clone(), bottom: last.edges().bottom.clone(), sides };
        Ok(Cell::new(Form::Vertical, parts, edges))
    }

    fn horizontal(mut parts: Vec<Cell>) -> Result<Cell, Mismatch> {
        let meet = |pair: &[Cell]| {
            Mismatch::check(&pair[0].edges().sides[Side::Right], &pair[1].edges().sides[Side::Left])
        };
        parts.windows(2).try_for_each(meet)?;
        let [first, .., last] = &parts[..] else {
            return Ok(parts.pop().unwrap_or_else(|| Cell::identity(&[])));
        };
        let all = |edge: fn(&Edges) -> &Vec<Sort>| {
            parts.iter().flat_map(|part| edge(part.edges())).cloned().collect()
        };
        let sides = Sides::from_fn(|side| side.choose(first, last).edges().sides[side].clone());
        let edges =
            Edges { top: all(|edges| &edges.top), bottom: all(|edges| &edges.bottom), sides };
        Ok(Cell::new(Form::Horizontal, parts, edges))
    }

    /// Its four edges.
    pub fn edges(&self) -> &Edges {
        &self.0.edges
    }

    /// How it was made.
    pub fn form(&self) -> &Form {
        &self.0.form
    }

    /// The cells that it was made from.
    pub fn parts(&self) -> &[Cell] {
        &self.0.parts
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        deep(|| self.parts.clear());
    }
}
