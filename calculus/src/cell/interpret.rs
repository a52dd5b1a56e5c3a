//! The paper's `⟦−⟧`, from terms to cells. Where an `ordered` term has its variables in place
//! already, any other has them moved there by crossings, and its data copied or dropped.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Move, Piece, Plan, Planner, Wire};
use super::{Cell, Form, Mismatch, Sort};
use crate::base::limits::{self, grouped};
use crate::base::side::Side;
use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::expr::Var;
use crate::core::program::Process;
use crate::core::term::Block;
use crate::rewrite::Term;

/// Why a process has no cell.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoCell {
    /// It has a choice, an `if` or a loop, which the free cornering lacks.
    #[error("it has a choice, an `if` or a loop, and the free cornering has no cell for those")]
    Decides,
    /// It is, or calls, a process with no body.
    #[error("it involves a process that the host supplies, whose wiring is unknown")]
    Hosted,
    /// Its cell would be larger than [`limits::CELL_WIRES`].
    #[error("its cell would pass the limit of {} wires", grouped(limits::CELL_WIRES))]
    TooLarge,
    /// Its parts do not fit, as happens once rewriting has dropped or copied data made from a resource.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// It has a `match`, which the free cornering lacks too.
    #[error("it has a `match`, and the free cornering has no cell for that")]
    Matches,
    /// It has a `try`, a race or a `fail`, and so a part that may stop before its end.
    #[error(
        "it has a `try`, a race or a `fail`, and the free cornering has no cell for work that stops early"
    )]
    Stops,
}

impl NoCell {
    pub(super) fn grow(size: &mut usize, by: usize) -> Result<(), NoCell> {
        *size += by;
        if *size > limits::CELL_WIRES { Err(NoCell::TooLarge) } else { Ok(()) }
    }
}

impl Process<'_> {
    /// Its cell in the free cornering, with each branch marked by name.
    pub fn cell(self) -> Result<Cell, NoCell> {
        interpret(
            self.program.checked(),
            &self.info().parameters,
            self.info().body.as_ref().ok_or(NoCell::Hosted)?,
        )
    }
}

impl Term {
    /// Its cell in the free cornering.
    pub fn cell(&self) -> Result<Cell, NoCell> {
        let (program, parameters, block) = self.tree();
        interpret(program.checked(), parameters, block)
    }
}

fn interpret(program: &Checked, parameters: &[Var], block: &Block) -> Result<Cell, NoCell> {
    let mut planner = Planner::new(program);
    let (top, plan) = planner.term(parameters, block)?;
    Column::build(&planner.sorts, &mut planner.size, top, &plan, &[])
}

fn wires_in(pieces: &[Piece]) -> impl Iterator<Item = Wire> {
    pieces.iter().filter_map(|piece| if let Piece::Wire(wire) = piece { Some(*wire) } else { None })
}

impl Plan {
    /// Every use of a wire. A branch counts as one use of each wire that it takes from outside.
    fn uses(&self) -> Vec<Wire> {
        let mut uses = vec![];
        for step in &self.moves {
            match step {
                Move::Compute(pieces, _) | Move::Put(_, pieces) => uses.extend(wires_in(pieces)),
                Move::Fork(branches) => {
                    branches.iter().for_each(|(_, plan, _)| uses.extend(deep(|| plan.needs())))
                }
                Move::Get(..) => {}
            }
        }
        uses.extend(wires_in(&self.result));
        uses
    }

    fn needs(&self) -> FxHashSet<Wire> {
        let mut needs: FxHashSet<Wire> = self.uses().into_iter().collect();
        for step in &self.moves {
            match step {
                Move::Compute(_, made) | Move::Get(_, made) => {
                    made.iter().for_each(|wire| _ = needs.remove(wire))
                }
                Move::Fork(branches) => branches
                    .iter()
                    .flat_map(|branch| &branch.2)
                    .for_each(|wire| _ = needs.remove(wire)),
                Move::Put(..) => {}
            }
        }
        needs
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        deep(|| self.moves.clear());
    }
}

/// One process's cell, built a row at a time.
struct Column<'a> {
    sorts: &'a [Sort],
    size: &'a mut usize,
    rows: Vec<Cell>,
    /// The wires at the foot of the rows so far. One in the middle of a value has no number.
    wires: Vec<(Option<Wire>, Sort)>,
    uses_left: FxHashMap<Wire, usize>,
}

#[derive(Clone, Copy)]
enum Place {
    End(Side),
    /// Where the first of the wires already is.
    Here,
}

impl Column<'_> {
    /// `riders` come out again, before the result.
    fn build(
        sorts: &[Sort],
        size: &mut usize,
        top: Vec<Wire>,
        plan: &Plan,
        riders: &[Wire],
    ) -> Result<Cell, NoCell> {
        let mut uses_left = FxHashMap::default();
        plan.uses().iter().chain(riders).for_each(|&wire| *uses_left.entry(wire).or_default() += 1);
        let wires = top.iter().map(|&wire| (None, sorts[wire].clone())).collect();
        let mut column = Column { sorts, size, rows: vec![], wires, uses_left };
        column.name(0, &top)?;
        plan.moves.iter().try_for_each(|step| column.step(step))?;
        column.value(&plan.result, Place::Here)?;
        column.gather(riders, Place::End(Side::Left))?;
        if column.rows.is_empty() {
            return Ok(column.identity(0..column.wires.len()));
        }
        Ok(Cell::vertical(column.rows)?)
    }

    fn step(&mut self, step: &Move) -> Result<(), NoCell> {
        match step {
            Move::Compute(pieces, wires) => {
                let at = self.value(pieces, Place::Here)?.start;
                self.name(at, wires)
            }
            // ⟦putR(v, t)⟧ = (1 | ⌜v⌝ · A⌞) · ⟦t⟧, and its mirror image.
            Move::Put(side, pieces) => {
                let sent = self.value(pieces, Place::End(*side))?;
                self.row(sent.start, Cell::corner(*side, *side, self.sorts_at(sent)))
            }
            // ⟦getL(x. t)⟧ = (A⌝ | 1) · ⟦t⟧, and its mirror image.
            Move::Get(side, wires) => {
                let at = side.choose(0, self.wires.len());
                self.row(
                    at,
                    Cell::corner(
                        *side,
                        side.opposite(),
                        wires.iter().map(|&wire| self.sorts[wire].clone()).collect(),
                    ),
                )?;
                self.name(at, wires)
            }
            Move::Fork(branches) => deep(|| self.fork(branches)),
        }
    }

    /// ⟦let … <- (t1 | … | tn) in r⟧ = (⟦t1⟧ | … | ⟦tn⟧) · ⟦r⟧. What the body needs from outside
    /// rides down the first branch, since a wire beside the branches would be in their way.
    fn fork(&mut self, branches: &[(Arc<str>, Plan, Vec<Wire>)]) -> Result<(), NoCell> {
        let present: Vec<Wire> = self.wires.iter().filter_map(|wire| wire.0).collect();
        NoCell::grow(self.size, present.len())?;
        let order: FxHashMap<Wire, usize> = present.iter().copied().zip(0..).collect();
        let mut tops: Vec<Vec<Wire>> =
            branches.iter().map(|(_, plan, _)| plan.needs().into_iter().collect()).collect();
        let mut later = self.uses_left.clone();
        tops.iter().flatten().for_each(|wire| _ = later.entry(*wire).and_modify(|uses| *uses -= 1));
        let riders: Vec<Wire> = present.into_iter().filter(|wire| later[wire] > 0).collect();
        let not_taken: Vec<Wire> =
            riders.iter().copied().filter(|wire| !tops[0].contains(wire)).collect();
        tops[0].extend(not_taken);
        tops.iter_mut().for_each(|top| top.sort_by_key(|wire| order.get(wire)));

        // For the moment, the only uses are the branches'.
        self.uses_left.clear();
        tops.iter().flatten().for_each(|&wire| *self.uses_left.entry(wire).or_default() += 1);
        self.gather(&tops.concat(), Place::End(Side::Left))?;
        self.uses_left = later;

        let mut cells = vec![];
        for (index, ((name, plan, _), top)) in branches.iter().zip(tops).enumerate() {
            let cell = Column::build(
                self.sorts,
                self.size,
                top,
                plan,
                if index == 0 { &riders } else { &[] },
            )?;
            cells.push(Cell::new(
                Form::Branch(name.clone()),
                vec![cell.clone()],
                cell.edges().clone(),
            ));
        }
        self.row(0, Cell::horizontal(cells)?)?;
        self.name(
            0,
            &riders
                .iter()
                .chain(branches.iter().flat_map(|branch| &branch.2))
                .copied()
                .collect::<Vec<_>>(),
        )
    }

    /// ⌜v⌝, and where its result is.
    fn value(&mut self, pieces: &[Piece], place: Place) -> Result<std::ops::Range<usize>, NoCell> {
        let start = self.gather(&wires_in(pieces).collect::<Vec<_>>(), place)?;
        let mut end = start;
        for piece in pieces {
            let Piece::Operation(name, inputs, outputs) = piece else {
                end += 1;
                continue;
            };
            let at = end - inputs;
            self.row(
                at,
                Cell::leaf(Form::Morphism(name.clone()), self.sorts_at(at..end), outputs.clone()),
            )?;
            end = at + outputs.len();
        }
        Ok(start..end)
    }

    /// Brings wires side by side in this order, and gives the position of the first.
    fn gather(&mut self, wanted: &[Wire], place: Place) -> Result<usize, NoCell> {
        let mut found = vec![];
        for &wire in wanted {
            let missing = || Mismatch::of(&self.sorts[wire], "nothing");
            let at = self
                .wires
                .iter()
                .position(|present| present.0 == Some(wire))
                .ok_or_else(missing)?;
            NoCell::grow(self.size, at / 16)?;
            let uses_left = self
                .uses_left
                .entry(wire)
                .and_modify(|uses| *uses = uses.saturating_sub(1))
                .or_default();
            if *uses_left > 0 {
                let sort = self.sorts[wire].clone();
                self.row(at, Cell::leaf(Form::Copy, vec![sort.clone()], vec![sort.clone(), sort]))?;
                self.wires[at + 1].0 = Some(wire);
                found.iter_mut().filter(|other| **other > at).for_each(|other| *other += 1);
            }
            self.wires[at].0 = None;
            found.push(at);
        }
        let others = self.wires.len() - found.len();
        let start = match place {
            Place::End(side) => side.choose(0, others),
            Place::Here => found.iter().copied().min().unwrap_or(others),
        };
        // An insertion sort by where each wire belongs, with a crossing for each exchange.
        let mut targets = vec![None; self.wires.len()];
        found.iter().zip(start..).for_each(|(&at, target)| targets[at] = Some(target));
        let mut vacant = (0..start).chain(start + found.len()..);
        let mut targets: Vec<usize> =
            targets.into_iter().filter_map(|target| target.or_else(|| vacant.next())).collect();
        NoCell::grow(self.size, targets.len() / 16)?;
        for mut at in 1..targets.len() {
            while at > 0 && targets[at - 1] > targets[at] {
                let [left, right] = [self.wires[at - 1].clone(), self.wires[at].clone()];
                self.row(at - 1, Cell::crossing(&left.1, &right.1))?;
                (self.wires[at - 1], self.wires[at]) = (right, left);
                targets.swap(at - 1, at);
                at -= 1;
            }
        }
        Ok(start)
    }

    /// Numbers the wires from `at`, and drops those that nothing uses.
    fn name(&mut self, at: usize, wires: &[Wire]) -> Result<(), NoCell> {
        for (offset, &wire) in wires.iter().enumerate().rev() {
            self.wires[at + offset].0 = Some(wire);
            if self.uses_left.get(&wire).is_none_or(|&uses| uses == 0) {
                self.row(
                    at + offset,
                    Cell::leaf(Form::Discard, vec![self.sorts[wire].clone()], vec![]),
                )?;
            }
        }
        Ok(())
    }

    /// Adds the row `1 | cell | 1`, with `cell` under the wires from `at`.
    fn row(&mut self, at: usize, cell: Cell) -> Result<(), NoCell> {
        let (end, edges) = (at + cell.edges().top.len(), cell.edges());
        NoCell::grow(
            self.size,
            1 + self.wires.len() + edges.sides.0.iter().map(Vec::len).sum::<usize>(),
        )?;
        let [before, after] = [0..at, end..self.wires.len()]
            .map(|range| (!range.is_empty()).then(|| self.identity(range)));
        self.wires.splice(at..end, edges.bottom.iter().map(|sort| (None, sort.clone())));
        self.rows.push(Cell::horizontal(before.into_iter().chain([cell]).chain(after).collect())?);
        Ok(())
    }

    fn sorts_at(&self, range: std::ops::Range<usize>) -> Vec<Sort> {
        self.wires[range].iter().map(|wire| wire.1.clone()).collect()
    }

    fn identity(&self, range: std::ops::Range<usize>) -> Cell {
        Cell::leaf(Form::Identity, self.sorts_at(range.clone()), self.sorts_at(range))
    }
}
