//! Compiling `concurrently`.
//!
//! Its messages are ordinary instructions, so they are counted, traced and drained as any others.
//! Only the choice of which comes next is the pool's.

use cornering_calculus::ir::{Pool, Span};

use super::Compiler;
use crate::vm::code::{Instruction, Operand, PoolSite};

impl Compiler<'_> {
    pub(super) fn pool(&mut self, pool: &Pool, span: Span) {
        let Pool { worker, toward: output, more, done, item: item_type } = *pool;
        let (input, result_type) = (output.opposite(), self.program.processes[worker].result);
        let (worker, item) = (self.code.process_routine(worker), self.reserve(1));
        self.note_call(worker);
        self.starters.push(self.routine);
        let again = Instruction::Continue { target: self.routine };

        self.emit(Instruction::Pool { site: self.code.pools.len() as u32 }, span);

        let (hear, table) = (self.here(), self.code.tables.len() as u32);
        self.deadline(input, [more, done].into_iter(), None, span);
        self.emit(
            Instruction::Case {
                gets_to: None,
                side: input,
                label: more,
                arm: self.here() + 1,
                table,
            },
            span,
        );
        let on_more = self.emit(again, span);

        let take = self.emit_typed(Instruction::Get { side: input, to: item }, span, item_type);
        self.emit(again, span);

        let send = self.emit(Instruction::Pick { side: output, label: more }, span);
        let put = Instruction::Put { side: output, value: Operand::Take(item) };
        self.emit_typed(put, span, result_type);
        self.emit(again, span);

        let on_done = self.here();
        for to in 0..item {
            self.emit(Instruction::Set { to, from: Operand::Unit }, span);
        }
        self.emit(Instruction::Pick { side: output, label: done }, span);
        self.emit(Instruction::Return { value: Operand::Unit }, span);

        let mut arms = [(more, on_more), (done, on_done)];
        arms.sort_unstable();
        self.code.tables.push(arms.into());
        self.code.pools.push(PoolSite {
            worker,
            calls_are_lone: false,
            input,
            done,
            item,
            hear,
            take,
            send,
        });
    }
}
