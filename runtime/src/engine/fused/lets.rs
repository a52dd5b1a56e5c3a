//! Starting and joining a let's branches in a fused run.

use std::mem::take;

use cornering_calculus::Sides;

use super::queues::{EntryId, FusedPort};
use super::scheduler::{ProcessEntry, Scheduler};
use super::{Over, Polling};
use crate::link::boxed_link;
use crate::vm::Item;

/// The let that a process is a branch of.
#[derive(Clone, Copy)]
pub(super) struct Parent {
    pub(super) id: EntryId,
    site: u32,
    branch: u32,
}

impl Scheduler {
    #[inline(never)]
    pub(super) fn fork(&mut self, id: EntryId, site: u32, run: &Polling<'_>) -> Result<(), Over> {
        let (scope, parent) = (&**run.scope, &mut self.entries[id as usize]);
        let mut forking = parent.process.fork(scope, site, take(&mut parent.ports));
        let first = self.fresh.len();
        for index in 0..forking.count() {
            let parent = &mut self.entries[id as usize];
            let branch = parent.process.branch(scope, &mut forking, index, |site| {
                if site.host_may_hold(scope.code(), index) {
                    return Sides(
                        boxed_link(scope.control.options.capacity).0.map(FusedPort::from),
                    );
                }
                let queue = self.queues.open();
                parent.queues.push(queue);
                Sides([FusedPort::on(queue), FusedPort::on(queue)])
            });
            let Some((process, ports)) = branch else { return Err(Over::Failed) };
            let branch = self.add(process, ports, Some(Parent { id, site, branch: index as u32 }));
            self.fresh.push_back(branch);
        }
        // The leftmost branch starts first, as a reader would expect.
        let last = self.fresh.len() - 1;
        (0..forking.count() / 2).for_each(|offset| self.fresh.swap(first + offset, last - offset));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn finish(
        &mut self,
        id: EntryId,
        result: Item,
        run: &Polling<'_>,
    ) -> Result<(), Over> {
        let ProcessEntry { mut process, mut ports, parent, .. } = self.entries.remove(id as usize);
        let Some(Parent { id: parent_id, site, branch }) = parent else {
            self.check_stand_ins(run)?;
            self.wakes.forget();
            return Err(Over::Finished(result));
        };
        let parent = &mut self.entries[parent_id as usize];
        let restore = |side| std::mem::swap(&mut parent.ports[side], &mut ports[side]);
        parent.process.join(run.scope, site, branch as usize, result, &mut process.tracer, restore);
        if parent.process.unjoined == 0 {
            while let Some(queue) = parent.queues.pop() {
                self.queues.close(queue);
            }
            self.fresh.push_back(parent_id);
        } else if parent.process.unjoined == parent.stopped_branches {
            return Err(Over::Stopped(parent_id));
        }
        Ok(())
    }
}
