//! The equations of the free cornering hold of wirings, and cells wired differently differ.

use cornering::Side::{Left, Right};
use cornering::{Cell, Exchange, Side};
use fastrand::Rng;

use super::{Sorts, names, protocol, side, sort, sorts};

fn above(a: &Cell, b: &Cell) -> Cell {
    a.then(b).unwrap()
}

fn beside(a: &Cell, b: &Cell) -> Cell {
    a.beside(b).unwrap()
}

#[track_caller]
fn same(a: Cell, b: Cell) {
    assert_eq!(a.wiring(), b.wiring(), "\n{a}\n{b}");
}

fn morphism(random: &mut Rng, inputs: &[&str], outputs: &[&str]) -> Cell {
    Cell::morphism(&format!("f{}", random.u8(..)), inputs, outputs)
}

/// A cell with the given top, left and right edges.
fn cell(random: &mut Rng, top: Sorts, mut sides: [Vec<Exchange>; 2], depth: u8) -> Cell {
    let side = side(random);
    let first = match random.u8(..6) {
        0 if depth > 0 => {
            let (cut, link) = (random.usize(..=top.len()), protocol(random));
            let [left, right] =
                sides.each_mut().map(|side| side.drain(..random.usize(..=side.len())).collect());
            let first = cell(random, top[..cut].to_vec(), [left, link.clone()], depth - 1);
            beside(&first, &cell(random, top[cut..].to_vec(), [link, right], depth - 1))
        }
        1 if top.len() > 1 => beside(&Cell::crossing(top[0], top[1]), &Cell::identity(&top[2..])),
        2 => {
            let (cut, outputs) = (random.usize(..=top.len()), sorts(random));
            beside(&Cell::identity(&top[..cut]), &morphism(random, &top[cut..], &outputs))
        }
        _ if sides.iter().all(Vec::is_empty) => return Cell::identity(&top),
        _ if sides[side as usize].is_empty() => Cell::identity(&top),
        _ => {
            let exchange = sides[side as usize].remove(0);
            let (wires, mut kept) = (names(&exchange.wires), top.clone());
            let corner = if exchange.toward == side {
                let count = random.usize(..=top.len());
                let used: Sorts =
                    kept.drain(side.choose(0..count, top.len() - count..top.len())).collect();
                above(&morphism(random, &used, &wires), &Cell::put(side, &wires))
            } else {
                Cell::get(side, &wires)
            };
            let kept = Cell::identity(&kept);
            beside(side.choose(&corner, &kept), side.choose(&kept, &corner))
        }
    };
    above(&first, &cell(random, names(&first.edges().bottom), sides, depth))
}

/// A cell that fits below `above` and to the right of `left`, where those are given.
fn fitting(random: &mut Rng, above: Option<&Cell>, left: Option<&Cell>) -> Cell {
    let top = above.map_or_else(|| sorts(random), |cell| names(&cell.edges().bottom));
    let left = left.map_or_else(|| protocol(random), |cell| cell.edges().sides[Right].clone());
    let right = protocol(random);
    cell(random, top, [left, right], 2)
}

fn for_each_seed(test: impl Fn(&mut Rng)) {
    (0..200).for_each(|seed| test(&mut Rng::with_seed(seed)));
}

#[test]
fn morphisms_embed_functorially() {
    // ⌜fg⌝ and ⌜f ⊗ g⌝ are known by what the monoidal category says that they compute.
    let (f, g) =
        (Cell::morphism("f", &["A"], &["B", "A"]), Cell::morphism("g", &["B", "A"], &["B"]));
    assert_eq!(above(&f, &g).wiring().to_string(), "bottom1 = g(f(top1).0, f(top1).1)");
    assert_eq!(
        beside(&f, &g).wiring().to_string(),
        "bottom1 = f(top1).0\nbottom2 = f(top1).1\nbottom3 = g(top2, top3)"
    );
    for_each_seed(|random| {
        let [a, b, c, d] = [(); 4].map(|()| sorts(random));
        let (f, g, one) = (morphism(random, &a, &b), morphism(random, &c, &d), Cell::identity);
        same(beside(&f, &g), above(&beside(&f, &one(&c)), &beside(&one(&b), &g)));
        same(beside(&f, &g), above(&beside(&one(&a), &g), &beside(&f, &one(&d))));
        same(beside(&one(&a), &one(&b)), one(&[a, b].concat()));
    });
}

#[test]
fn the_four_yanking_equations() {
    for_each_seed(|random| {
        let a = &sorts(random);
        same(beside(&Cell::put(Right, a), &Cell::get(Left, a)), Cell::identity(a));
        same(beside(&Cell::get(Right, a), &Cell::put(Left, a)), Cell::identity(a));
        same(
            above(&Cell::get(Left, a), &Cell::put(Right, a)),
            Cell::through(&[Exchange::new(Right, a)]),
        );
        same(
            above(&Cell::get(Right, a), &Cell::put(Left, a)),
            Cell::through(&[Exchange::new(Left, a)]),
        );
    });
}

#[test]
fn the_units() {
    same(Cell::through(&[]), Cell::identity(&[]));
    for_each_seed(|random| {
        let a = fitting(random, None, None);
        let edges = a.edges();
        same(above(&Cell::identity(&names(&edges.top)), &a), a.clone());
        same(above(&a, &Cell::identity(&names(&edges.bottom))), a.clone());
        same(beside(&Cell::through(&edges.sides[Left]), &a), a.clone());
        same(beside(&a, &Cell::through(&edges.sides[Right])), a.clone());
        let (u, w) = (protocol(random), protocol(random));
        same(above(&Cell::through(&u), &Cell::through(&w)), Cell::through(&[u, w].concat()));
    });
}

#[test]
fn associativity_both_ways() {
    for_each_seed(|random| {
        let a = fitting(random, None, None);
        let b = fitting(random, Some(&a), None);
        let c = fitting(random, Some(&b), None);
        same(above(&above(&a, &b), &c), above(&a, &above(&b, &c)));
        let b = fitting(random, None, Some(&a));
        let c = fitting(random, None, Some(&b));
        same(beside(&beside(&a, &b), &c), beside(&a, &beside(&b, &c)));
    });
}

#[test]
fn interchange() {
    for_each_seed(|random| {
        let a = fitting(random, None, None);
        let (b, c) = (fitting(random, None, Some(&a)), fitting(random, Some(&a), None));
        let d = fitting(random, Some(&b), Some(&c));
        same(above(&beside(&a, &b), &beside(&c, &d)), beside(&above(&a, &c), &above(&b, &d)));
    });
}

#[test]
fn cells_wired_differently_are_told_apart() {
    for_each_seed(|random| {
        let (a, x) = (fitting(random, None, None), sort(random));
        let bottom = names(&a.edges().bottom);
        let then = |cell: Cell| {
            let extra = above(&Cell::morphism("pair", &[], &[x, x]), &cell);
            above(&a, &beside(&Cell::identity(&bottom), &extra))
        };
        let [straight, crossed, changed] =
            [Cell::identity(&[x, x]), Cell::crossing(x, x), Cell::morphism("h", &[x, x], &[x, x])]
                .map(then);
        assert_eq!(straight.edges(), crossed.edges());
        assert!(straight.wiring() != crossed.wiring() && straight.wiring() != changed.wiring());
        same(straight, then(above(&Cell::crossing(x, x), &Cell::crossing(x, x))));
    });
    let pass = |side: Side| above(&Cell::get(side, &["A"]), &Cell::put(side.opposite(), &["A"]));
    let gets =
        above(&Cell::get(Left, &["A"]), &beside(&Cell::get(Left, &["A"]), &Cell::identity(&["A"])));
    let last_first = above(
        &gets,
        &above(
            &Cell::crossing("A", "A"),
            &above(
                &beside(&Cell::identity(&["A"]), &Cell::put(Right, &["A"])),
                &Cell::put(Right, &["A"]),
            ),
        ),
    );
    let in_order = above(&pass(Left), &pass(Left));
    assert!(last_first.edges() == in_order.edges() && last_first.wiring() != in_order.wiring());
    assert_ne!(
        Cell::morphism("eat", &["A"], &[]).wiring(),
        Cell::morphism("bin", &["A"], &[]).wiring()
    );
}

#[test]
fn mismatched_edges_do_not_compose() {
    assert_eq!(
        Cell::identity(&["A"]).then(&Cell::identity(&["B"])).unwrap_err().to_string(),
        "cannot compose: `A` would meet `B`"
    );
    assert!(Cell::put(Right, &["A"]).beside(&Cell::put(Left, &["A"])).is_err());
    assert!(Cell::put(Right, &["A"]).beside(&Cell::identity(&[])).is_err());
}
