//! Section 4 of the paper.

use cornering::Side::{Left, Right};
use cornering::{Cell, Derivation, Exchange, Host, Morphism, Path, RewriteOptions, Side, Value};
use fastrand::Rng;

use super::{Sorts, cell_of, names, normal_form, protocol, side, sort, sorts};

fn morphism(random: &mut Rng, inputs: &[&str], output: &str) -> Morphism {
    let operation = Morphism::operation(
        &format!("f{}_{}_{output}", random.u8(..3), inputs.concat()),
        inputs,
        output,
    );
    if inputs == [output] && random.bool() { Morphism::identity(output) } else { operation }
}

/// A term of the given type.
fn term(
    random: &mut Rng,
    mut inputs: Sorts,
    mut sides: [Vec<Exchange>; 2],
    output: &str,
) -> Derivation {
    let side = side(random);
    if sides.iter().all(Vec::is_empty) {
        return Derivation::value(morphism(random, &inputs, output));
    } else if sides[side as usize].is_empty() {
        return term(random, inputs, sides, output);
    }
    let exchange = sides[side as usize].remove(0);
    let (sort, all, count) =
        (names(&exchange.wires)[0], inputs.len(), random.usize(..=inputs.len()));
    if exchange.toward == side {
        let used: Sorts = inputs.drain(side.choose(0..count, all - count..all)).collect();
        return term(random, inputs, sides, output).put(side, morphism(random, &used, sort));
    }
    inputs.insert(side.choose(0, all), sort);
    term(random, inputs, sides, output).get(side).unwrap()
}

fn any_term(random: &mut Rng, inputs: Sorts) -> Derivation {
    let (sides, output) = ([protocol(random), protocol(random)], sort(random));
    term(random, inputs, sides, output)
}

/// Cells that yield `outputs`, from the protocol `left` on, which is left as the last one's right.
fn row(
    random: &mut Rng,
    outputs: &[cornering::Sort],
    left: &mut Vec<Exchange>,
    closed: bool,
) -> Vec<Derivation> {
    let cell = |output: &cornering::Sort| {
        let (inputs, right) = (if closed { vec![] } else { sorts(random) }, protocol(random));
        term(random, inputs, [std::mem::replace(left, right.clone()), right], output)
    };
    outputs.iter().map(cell).collect()
}

fn path(cells: &[Derivation], at: &[Exchange]) -> Path {
    if cells.is_empty() { Path::empty(at) } else { Path::of(cells).unwrap() }
}

fn compose(f: &Derivation, cells: &[Derivation]) -> Derivation {
    f.compose(&Path::of(cells).unwrap()).unwrap()
}

#[track_caller]
fn convertible(a: &Derivation, b: &Derivation) {
    assert_eq!(normal_form(a), normal_form(b));
}

/// Whether `from` has `to` among its reducts.
fn rewrites_to(from: &Derivation, to: &Derivation) -> bool {
    let [from, to] = [from, to].map(|term| {
        term.to_program().unwrap().process("main").unwrap().term(RewriteOptions::default()).unwrap()
    });
    let (goal, size, mut seen) =
        (to.canonical().unwrap(), to.size(), std::collections::HashSet::new());
    let mut pending = std::collections::VecDeque::from([from]);
    while let Some(term) = pending.pop_front() {
        for redex in term.redexes() {
            let mut next = term.clone();
            next.contract(&redex).unwrap();
            let key = next.canonical().unwrap();
            if key == goal {
                return true;
            }
            pending.extend((next.size() > size && seen.insert(key)).then_some(next));
        }
    }
    false
}

fn for_each_seed(count: u64, mut test: impl FnMut(&mut Rng)) {
    (0..count).for_each(|seed| test(&mut Rng::with_seed(seed)));
}

#[test]
fn the_unit_laws() {
    for_each_seed(150, |random| {
        let inputs = sorts(random);
        let f = any_term(random, inputs.clone());
        convertible(
            &compose(&f, &inputs.into_iter().map(Derivation::identity).collect::<Vec<_>>()),
            &f,
        );
        convertible(
            &compose(&Derivation::identity(&f.edges().bottom[0]), std::slice::from_ref(&f)),
            &f,
        );
    });
}

#[test]
fn composition_is_associative_also_with_empty_paths_in_the_middle() {
    let mut empty_in_the_middle = 0;
    for_each_seed(300, |random| {
        let inputs = [sorts(random), sorts(random)].concat();
        let (f, mut left) = (any_term(random, inputs), protocol(random));
        let start = left.clone();
        let gs = row(random, &f.edges().top, &mut left, false);
        let mut left = protocol(random);
        let (mut all, mut inner) = (Path::empty(&left), vec![]);
        for g in &gs {
            let hs = row(random, &g.edges().top, &mut left, false);
            inner.push(g.compose(&path(&hs, &left)).unwrap());
            all = all.then(&path(&hs, &left)).unwrap();
        }
        let inner = if gs.is_empty() {
            Path::empty(&[left, start.clone()].concat())
        } else {
            Path::of(&inner).unwrap()
        };
        convertible(
            &f.compose(&inner).unwrap(),
            &f.compose(&path(&gs, &start)).unwrap().compose(&all).unwrap(),
        );
        empty_in_the_middle += usize::from(gs.len() > 2 && gs[1].edges().top.is_empty());
    });
    assert!(empty_in_the_middle > 10);
}

#[test]
fn id_pops_out_of_a_let() {
    for_each_seed(150, |random| {
        let inputs = [sorts(random), vec!["A"]].concat();
        let (f, u, mut left) = (any_term(random, inputs), protocol(random), protocol(random));
        let ts = row(random, &f.edges().top, &mut left, true);
        let passing: Vec<Derivation> = ts.iter().map(|t| t.through(&u).unwrap()).collect();
        convertible(&compose(&f, &passing), &compose(&f, &ts).through(&u).unwrap());
    });
}

/// The parts of the two lemmas below, for a value that travels `toward` a side.
struct Crossing {
    /// `put(v, t)` and `t`, then `get(x. s)` and `s[v/x]`.
    sender: [Derivation; 2],
    receiver: [Derivation; 2],
    /// The cells `id_{AU}(h)`, and `id_U(h)`.
    between: [Vec<Derivation>; 2],
    /// The receiver's body, with its variable still to be got.
    open_receiver: Derivation,
    value: Morphism,
}

impl Crossing {
    fn new(random: &mut Rng, toward: Side) -> Crossing {
        let (u, value) = (
            protocol(random)[..].first().cloned().into_iter().collect::<Vec<_>>(),
            morphism(random, &[], "A"),
        );
        let whole = [vec![Exchange::new(toward, &["A"])], u.clone()].concat();
        let facing = |side: Side| side.choose([u.clone(), vec![]], [vec![], u.clone()]);
        let t = term(random, vec![], facing(toward), "B");
        let hs: Vec<Derivation> =
            (0..random.u8(1..3)).map(|_| Derivation::value(morphism(random, &[], "B"))).collect();
        // The receiver only returns what it gets, after its part of `u`, so substitution is plain.
        let s = |last: Morphism| {
            let mut s = Derivation::value(last);
            if let Some(exchange) = u.first() {
                let (side, sort) = (toward.opposite(), names(&exchange.wires)[0]);
                s = match exchange.toward == side {
                    true => s.put(side, Morphism::operation(&format!("k{sort}"), &[], sort)),
                    false => return None,
                };
            }
            Some(s)
        };
        let Some((open_receiver, substituted)) = s(Morphism::identity("A")).zip(s(value.clone()))
        else {
            return Crossing::new(random, toward);
        };
        Crossing {
            sender: [t.put(toward, value.clone()), t],
            receiver: [open_receiver.get(toward.opposite()).unwrap(), substituted],
            between: [whole, u]
                .map(|protocol| hs.iter().map(|h| h.through(&protocol).unwrap()).collect()),
            open_receiver,
            value,
        }
    }
}

/// A let of cells that are given in the order in which the value meets them.
fn along(toward: Side, mut cells: Vec<Derivation>) -> Derivation {
    if toward == Left {
        cells.reverse();
    }
    let inputs: Sorts = cells.iter().flat_map(|cell| names(&cell.edges().bottom)).collect();
    compose(&Derivation::value(Morphism::operation("body", &inputs, "A")), &cells)
}

#[test]
fn neighbours_interact_across_ids() {
    for_each_seed(40, |random| {
        let toward = side(random);
        let Crossing { sender, receiver, between, .. } = Crossing::new(random, toward);
        let line = |at: usize| {
            along(toward, [&sender[at..=at], &between[at], &receiver[at..=at]].concat())
        };
        assert!(rewrites_to(&line(0), &line(1)));
    });
}

#[test]
fn an_action_pops_across_ids() {
    for_each_seed(40, |random| {
        let toward = side(random);
        let Crossing { sender, receiver, between, open_receiver, value } =
            Crossing::new(random, toward);
        let line = |at: usize| along(toward, [&sender[at..=at], &between[at]].concat());
        assert!(rewrites_to(&line(0), &line(1).put(toward, value)));
        let line = |at: usize, last: &Derivation| {
            along(toward, [&between[at], std::slice::from_ref(last)].concat())
        };
        assert!(rewrites_to(
            &line(0, &receiver[0]),
            &line(1, &open_receiver).get(toward.opposite()).unwrap()
        ));
    });
}

#[test]
fn ids_stack_and_are_interpreted_as_identities() {
    for_each_seed(150, |random| {
        let (t, u, w) = (any_term(random, vec![]), protocol(random), protocol(random));
        assert_eq!(
            cell_of(&t.through(&u).unwrap()).wiring(),
            Cell::through(&u).then(&cell_of(&t)).unwrap().wiring()
        );
        let source = |term: Derivation| term.to_program().unwrap().source().text().to_owned();
        assert_eq!(
            source(t.through(&w).unwrap().through(&u).unwrap()),
            source(t.through(&[u, w].concat()).unwrap())
        );
    });
}

#[test]
fn the_interpretation_is_a_functor() {
    assert_eq!(cell_of(&Derivation::identity("A")).wiring(), Cell::identity(&["A"]).wiring());
    for_each_seed(200, |random| {
        let inputs = sorts(random);
        let (f, mut left) = (any_term(random, inputs), protocol(random));
        let start = Cell::through(&left);
        let gs = row(random, &f.edges().top, &mut left, false);
        let above = gs.iter().fold(start, |row, g| row.beside(&cell_of(g)).unwrap());
        assert_eq!(
            cell_of(&f.compose(&path(&gs, &left)).unwrap()).wiring(),
            above.then(&cell_of(&f)).unwrap().wiring()
        );
    });
}

#[test]
fn what_does_not_fit_is_refused() {
    let (a, talk) = (Derivation::identity("A"), [Exchange::new(Right, &["A"])]);
    assert!(a.compose(&Path::of(&[Derivation::identity("B")]).unwrap()).is_err());
    assert!(a.compose(&Path::empty(&talk)).is_err() && a.through(&talk).is_err());
    assert!(Path::of(&[a.put(Right, Morphism::identity("A")), a.clone()]).is_err());
    assert!(a.get(Left).unwrap().get(Left).is_err());
    assert!(Derivation::identity("A; sort B").to_program().is_err());
}

#[tokio::test]
async fn what_it_builds_can_be_run() {
    let cut = Morphism::operation("cut", &["Fabric"], "Pattern");
    let cutter = Derivation::identity("Pants")
        .put(Right, cut.compose(&[Morphism::operation("iron", &["Fabric"], "Fabric")]).unwrap());
    let tailor = Derivation::value(Morphism::operation("sew", &["Pattern", "Thread"], "Shirt"))
        .get(Left)
        .unwrap();
    let pack = Derivation::value(Morphism::operation("pack", &["Pants", "Shirt"], "Clothes"));
    let workflow =
        Host::new().bind(&compose(&pack, &[cutter, tailor]).to_program().unwrap()).unwrap();
    let (run, _, _) =
        workflow.start::<Value>("main", ["p", "f", "t"].map(Value::named).to_vec()).unwrap();
    assert_eq!(
        crate::support::in_time(run).await.unwrap().to_string(),
        "pack(p, sew(cut(iron(f)), t))"
    );
}
