//! The queue's own source, beside a `VecDeque` that is given the same random calls.
#![allow(dead_code)]

#[path = "../src/vm/queue.rs"]
mod queue;

mod item {
    /// The counts show whether an item has been leaked. A label owns nothing.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub(crate) enum Item {
        #[default]
        Vacant,
        Label,
        Owned(u32, std::rc::Rc<()>),
    }
}

use std::collections::VecDeque;
use std::rc::Rc;

use item::Item;
use queue::Queue;

fn is_label(item: &Item) -> bool {
    *item == Item::Label
}

#[test]
fn it_gives_what_a_vec_deque_gives_and_leaks_nothing() {
    let (owner, mut pairs) = (Rc::new(()), [0, 0]);
    for seed in 0..200 {
        let (mut rng, mut queues) =
            (fastrand::Rng::with_seed(seed), <[(Queue, VecDeque<Item>); 2]>::default());
        for number in 0..500 {
            queues.rotate_left(usize::from(rng.u8(..8) == 0));
            let ([(queue, model), (other, other_model)], item) =
                (&mut queues, Item::Owned(number, owner.clone()));
            match rng.u8(..12) {
                0..=2 => {
                    let item = if rng.bool() { item } else { Item::Label };
                    model.push_back(item.clone());
                    queue.push(item);
                }
                3 | 4 if queue.try_push_two(|| [Item::Label, item.clone()]) => {
                    model.extend([Item::Label, item]);
                    pairs[0] += 1;
                }
                3..=7 => assert_eq!(queue.pop(), model.pop_front()),
                8 | 9 => {
                    let is_there = model.len() >= 2 && is_label(&model[0]);
                    assert_eq!(
                        queue.pop_second(is_label),
                        is_there.then(|| model.drain(..2).next_back()).flatten()
                    );
                    pairs[1] += usize::from(is_there);
                }
                10 => assert_eq!(
                    queue.pop_last_if(is_label),
                    model.pop_back_if(|last| is_label(last))
                ),
                _ => {
                    queue.append(other);
                    model.append(other_model);
                }
            }
            assert_eq!(
                (queue.as_slice(), queue.first()),
                (&*model.clone().make_contiguous(), model.front())
            );
            assert_eq!(
                (queue.len(), queue.is_empty()),
                (model.len(), model.is_empty()),
                "seed {seed}"
            );
        }
    }
    assert_eq!(Rc::strong_count(&owner), 1);
    assert!(pairs.iter().all(|&count| count > 1000), "{pairs:?}");
}

#[test]
fn one_that_is_never_empty_does_not_keep_growing() {
    let mut queue = Queue::default();
    (0..10).for_each(|_| queue.push(Item::Label));
    for _ in 0..10_000 {
        queue.push(Item::Label);
        queue.pop();
    }
    assert!(queue.places() <= 4 * queue.len(), "{}", queue.places());
}
