//! Damage to the text of a generated program.

use std::ops::Range;

use fastrand::Rng;

/// Gives the damaged text, unless the program has no place for this damage.
pub(crate) type Mutation = fn(&str, &mut Rng) -> Option<String>;

/// These keep brackets and separators in order, so that what they make gets past the parser.
pub(crate) const WELL_FORMED: [Mutation; 12] = [
    swap_side,
    swap_neighbouring_actions,
    drop_or_repeat_action,
    insert_action,
    rearrange_arms,
    rearrange_branches,
    swap_label,
    turn_arrow,
    drop_protocol,
    call_another_process,
    negate_condition,
    stop_counting,
];

/// The same, for what only the extended dialect has.
pub(crate) const EXTENDED: [Mutation; 9] = [
    toggle_mirror,
    rearrange_match,
    bind_nothing,
    lose_data_bound,
    add_label,
    call_another_stage,
    forward_something_else,
    drop_or_repeat_call,
    use_another_variable,
];

/// For programs with `try`, `race` and `fail`. None makes a loop or changes an operation's type.
pub(crate) const FALLIBLE: [Mutation; 12] = [
    swap_side,
    swap_neighbouring_actions,
    drop_or_repeat_action,
    rearrange_match,
    rearrange_race,
    bind_nothing,
    negate_fail,
    fail_early,
    drop_statement,
    try_statement,
    race_statement,
    use_earlier_resource,
];

const STAGES: [&str; 6] = ["emit(", "each(", "give(", "map(", "filter(", "filter_map("];

const VERBS: [&str; 4] = ["put", "get", "pick", "case"];

const SCRAPS: [&str; 16] = [
    "(", ")", "{", "}", ";", "|", "\"", "é", "<-", "-", "0", "main()", "end", "\n", "_", "ordered;",
];

/// Damage with no regard for the grammar.
pub(crate) fn scramble(source: &str, random: &mut Rng) -> Option<String> {
    let mut words: Vec<&str> = source.split_inclusive([' ', '(', ')', ';', ',']).collect();
    let (at, other) = (random.usize(..words.len()), random.usize(..words.len()));
    match random.u8(..5) {
        0 => _ = words.remove(at),
        1 => words.insert(at, SCRAPS[other % SCRAPS.len()]),
        2 => words.swap(at, other),
        3 => words[at] = words[other],
        _ => words.truncate(at.max(other) + 2),
    }
    Some(words.concat())
}

/// The fault is in a condition, where rewriting cannot drop it.
pub(crate) fn plant_fault(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(actions(source))?.start;
    let fault = random.choice(["1 / 0", "9223372036854775807 + 1"])?;
    let step = format!("let _ <- (if {fault} == 0 {{ [()] }} else {{ [()] }}) in ");
    Some(replace(source, at..at, &step))
}

fn swap_side(source: &str, random: &mut Rng) -> Option<String> {
    let sided = |side| VERBS.map(|verb| format!("{verb}{side}"));
    let at = random.choice(places(source, &[sided('L'), sided('R')].concat()))?.end - 1;
    Some(replace(source, at..at + 1, if source[at..].starts_with('L') { "R" } else { "L" }))
}

fn swap_neighbouring_actions(source: &str, random: &mut Rng) -> Option<String> {
    let all = actions(source);
    let pairs: Vec<_> = all.windows(2).filter(|pair| pair[0].end == pair[1].start).collect();
    let [first, second] = random.choice(pairs)? else { return None };
    let swapped = [&source[second.clone()], &source[first.clone()]].concat();
    Some(replace(source, first.start..second.end, &swapped))
}

fn drop_or_repeat_action(source: &str, random: &mut Rng) -> Option<String> {
    let action = random.choice(actions(source))?;
    Some(replace(source, action.clone(), &source[action].repeat(2 * random.usize(..2))))
}

/// The new action touches no resource, so only the protocols can object to it.
fn insert_action(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(actions(source))?.start;
    let action = random.choice(["putL(1); ", "putR(1); ", "getL(_: Int); ", "getR(_: Int); "])?;
    Some(replace(source, at..at, action))
}

/// The arms of a case, or of a choice in a protocol.
fn rearrange_arms(source: &str, random: &mut Rng) -> Option<String> {
    let start = random.choice(places(source, &["caseL { ", "caseR { ", ">{ ", "<{ "]))?.end;
    Some(rearrange(source, start, random))
}

fn rearrange(source: &str, start: usize, random: &mut Rng) -> String {
    let (mut arms, end) = items(source, start, ", ");
    let (at, other) = (random.usize(..arms.len()), random.usize(..arms.len()));
    match random.u8(..3) {
        0 => arms.swap(at, other),
        1 => _ = arms.remove(at),
        _ => arms.insert(at, arms[other]),
    }
    replace(source, start..end, &arms.join(", "))
}

/// Each branch takes its pattern with it.
fn rearrange_branches(source: &str, random: &mut Rng) -> Option<String> {
    let arrow = random.choice(places(source, &[" <- ("]))?;
    let start = source[..arrow.start].rfind("let ")? + "let ".len();
    let (patterns, _) = items(&source[..arrow.start], start, ", ");
    let (branches, end) = items(source, arrow.end, " | ");
    let mut pairs: Vec<_> = patterns.into_iter().zip(branches).collect();
    let at = random.usize(..pairs.len());
    match random.u8(..4) {
        0 => pairs.rotate_left(1),
        1 if pairs.len() > 1 => _ = pairs.remove(at),
        2 => pairs.insert(at, ("_", pairs[at].1)),
        _ => pairs.insert(at, ("_", "[()]")),
    }
    let (patterns, branches): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let text = format!("{} <- ({}", patterns.join(", "), branches.join(" | "));
    Some(replace(source, start..end, &text))
}

fn swap_label(source: &str, random: &mut Rng) -> Option<String> {
    let labels = ["l0", "l1", "more", "done", "again"];
    let place = random.choice(places(source, &labels))?;
    let index = labels.iter().position(|label| *label == &source[place.clone()])?;
    Some(replace(source, place, labels.get(index ^ 1).unwrap_or(&"more")))
}

fn turn_arrow(source: &str, random: &mut Rng) -> Option<String> {
    let mut arrows = places(source, &[" <", " >"]);
    arrows.retain(|arrow| !source[arrow.end..].starts_with([' ', '-', '=']));
    let arrow = random.choice(arrows)?;
    Some(replace(source, arrow.clone(), if &source[arrow] == " <" { " >" } else { " <" }))
}

fn drop_protocol(source: &str, random: &mut Rng) -> Option<String> {
    let start = random.choice(places(source, &[" left ", " right "]))?.start;
    let ends = places(&source[start + 1..], &[" right ", " { "]);
    Some(replace(source, start..start + 1 + ends.first()?.start, ""))
}

fn call_another_process(source: &str, random: &mut Rng) -> Option<String> {
    let stem = random.choice(["p", "loop"])?;
    let name = |place: Range<usize>| {
        let digits = source[place.end..].find(|c: char| !c.is_ascii_digit())?;
        let starts_word = source[..place.start].ends_with([' ', '(']);
        (digits > 0 && starts_word).then_some(place.start..place.end + digits)
    };
    let (declared, called): (Vec<_>, Vec<_>) = (places(source, &[stem]).into_iter())
        .filter_map(name)
        .partition(|name| source[..name.start].ends_with("proc "));
    Some(replace(source, random.choice(called)?, &source[random.choice(declared)?]))
}

/// This swaps the two arms of an `if`, which can make a loop endless.
fn negate_condition(source: &str, random: &mut Rng) -> Option<String> {
    let start = random.choice(places(source, &["if "]))?.end;
    let end = start + source[start..].find(" {")?;
    Some(replace(source, start..end, &format!("!({})", &source[start..end])))
}

fn stop_counting(source: &str, _: &mut Rng) -> Option<String> {
    Some(source.replace("(n - 1, ", "(n, "))
}

fn toggle_mirror(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(calls(source))?.start;
    Some(match source[..at].strip_suffix("mirror ") {
        Some(before) => replace(source, before.len()..at, ""),
        None => replace(source, at..at, "mirror "),
    })
}

/// The first arm that fits is taken, so a swap that is accepted changes what the program does.
fn rearrange_match(source: &str, random: &mut Rng) -> Option<String> {
    let subject = random.choice(places(source, &["match "]))?.end;
    let start = subject + items(source, subject, " ").0[0].len() + " { ".len();
    source.get(..start)?.ends_with(" { ").then(|| rearrange(source, start, random))
}

fn bind_nothing(source: &str, random: &mut Rng) -> Option<String> {
    let binder = random.choice(places(source, &["let x", "getL(x", "getR(x", "|x", "..x"]))?;
    Some(replace(source, variable(source, binder.end - 1), "_").replace(".._", ".."))
}

fn lose_data_bound(source: &str, random: &mut Rng) -> Option<String> {
    Some(replace(source, random.choice(places(source, &[": Data"]))?, ""))
}

/// More labels do no harm in a choice that is only heard, or that nothing picks from.
fn add_label(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(places(source, &[">{ ", "<{ "]))?.end;
    let label = random.choice(["l0", "l1", "l2", "done", "stray"])?;
    Some(replace(source, at..at, &format!("{label}: end, ")))
}

fn call_another_stage(source: &str, random: &mut Rng) -> Option<String> {
    let place = random.choice(places(source, &STAGES))?;
    let index = STAGES.iter().position(|stage| *stage == &source[place.clone()])?;
    Some(replace(source, place, STAGES[index / 3 * 3 + random.usize(..3)]))
}

fn forward_something_else(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(places(source, &["forward "]))?.end;
    let first = random.choice([">Int ", "<Int ", ">{ done: end } ", "<{ done: end } "])?;
    Some(replace(source, at..at, first))
}

/// One more `emit`, or one fewer, still fits a stream.
fn drop_or_repeat_call(source: &str, random: &mut Rng) -> Option<String> {
    let step = |call: Range<usize>| {
        let start = source[..call.start].strip_suffix("mirror ").map_or(call.start, str::len);
        let (_, end) = items(source, call.end, ", ");
        let is_alone = source[end..].starts_with("); ") && !source[..start].ends_with("= ");
        is_alone.then_some(start..end + "); ".len())
    };
    let step = random.choice(calls(source).into_iter().filter_map(step).collect::<Vec<_>>())?;
    Some(replace(source, step.clone(), &source[step].repeat(2 * random.usize(..2))))
}

/// This may capture a resource, use one twice, or send a function.
fn use_another_variable(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(places(source, &["(x", "[x", ", x"]))?.end - 1;
    Some(replace(source, variable(source, at), &format!("x{}", random.u8(..4))))
}

fn rearrange_race(source: &str, random: &mut Rng) -> Option<String> {
    let start = random.choice(places(source, &["race { "]))?.end;
    let (mut branches, end) = items(source, start, " | ");
    let at = random.usize(..branches.len());
    match random.u8(..4) {
        0 => branches.rotate_left(1),
        1 => _ = branches.remove(at),
        2 => branches.insert(at, branches[at]),
        _ => branches.insert(at, "sleep(1ms); fail(\"late\")"),
    }
    Some(replace(source, start..end, &branches.join(" | ")))
}

fn negate_fail(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(places(source, &["== 0 { fail("]))?.start;
    Some(replace(source, at..at + 1, "!"))
}

/// The rest of a block gives way to a `fail`, which excuses only what the block still names.
fn fail_early(source: &str, random: &mut Rng) -> Option<String> {
    let start = random.choice(statements(source))?.start;
    let rest = items(source, start, " | ").0[0].len();
    Some(replace(source, start..start + rest, "fail(\"early\") "))
}

fn drop_statement(source: &str, random: &mut Rng) -> Option<String> {
    Some(replace(source, random.choice(statements(source))?, ""))
}

fn try_statement(source: &str, random: &mut Rng) -> Option<String> {
    let statement = random.choice(statements(source))?;
    let within = random.choice(["", "within 0 ", "within 1ms "])?;
    let tried = format!("let _ = try {within}{{ {} }}; ", &source[statement.clone()]);
    Some(replace(source, statement, &tried))
}

fn race_statement(source: &str, random: &mut Rng) -> Option<String> {
    let statement = random.choice(statements(source))?;
    let rival = random.choice(["[()]", "sleep(1ms); [()]", "fail(\"rival\")"])?;
    let race = format!("let _ = race {{ {}[()] | {rival} }}; ", &source[statement.clone()]);
    Some(replace(source, statement, &race))
}

fn use_earlier_resource(source: &str, random: &mut Rng) -> Option<String> {
    let uses = places(source, &[", r", ", x"]).into_iter().map(|it| variable(source, it.end - 1));
    let uses: Vec<_> = uses.filter(|name| name.len() > 1).collect();
    let [earlier, later] = random.choice(uses.windows(2))? else { return None };
    Some(replace(source, later.clone(), &source[earlier.clone()]))
}

/// An action at the start of a `try`, or of a race.
pub(crate) fn talk_in_part(source: &str, random: &mut Rng) -> Option<String> {
    let at = random.choice(places(source, &["try { ", "ms { ", "race { "]))?.end;
    let action = random.choice(["putL(1); ", "putR(1); ", "getL(_: Int); ", "getR(_: Int); "])?;
    Some(replace(source, at..at, action))
}

/// Only one branch will win, but each owns what it names from the start.
pub(crate) fn share_in_race(source: &str, random: &mut Rng) -> Option<String> {
    let binder = random.choice(places(source, &["; let r"]))?;
    let name = &source[variable(source, binder.end - 1)];
    let at = binder.end + source[binder.end..].find("; ")? + "; ".len();
    Some(replace(source, at..at, &format!("let {name} = race {{ [{name}] | [{name}] }}; ")))
}

/// Each statement that follows another, with the space after it.
fn statements(source: &str) -> Vec<Range<usize>> {
    let whole = |end: Range<usize>| {
        let (items, _) = items(source, end.end, "; ");
        let is_alone = items.len() > 1 && !items[0].contains(" | ") && !items[0].contains('\n');
        is_alone.then(|| end.end..end.end + items[0].len() + "; ".len())
    };
    places(source, &["; "]).into_iter().filter_map(whole).collect()
}

fn variable(source: &str, start: usize) -> Range<usize> {
    start..start + 1 + source[start + 1..].bytes().take_while(u8::is_ascii_digit).count()
}

/// The name and the opening bracket of each call of a helper or a stage.
fn calls(source: &str) -> Vec<Range<usize>> {
    let numbered = |stem: Range<usize>| {
        let name = variable(source, stem.start);
        (name.len() > 1 && source[name.end..].starts_with('(')).then_some(name.start..name.end + 1)
    };
    let mut calls = places(source, &STAGES);
    calls.extend(places(source, &["p"]).into_iter().filter_map(numbered));
    calls.retain(|call| {
        let before = &source[..call.start];
        before.ends_with([' ', '(']) && !before.ends_with("proc ")
    });
    calls
}

fn replace(source: &str, range: Range<usize>, text: &str) -> String {
    [&source[..range.start], text, &source[range.end..]].concat()
}

/// Where any of `texts` is, in order.
fn places(source: &str, texts: &[impl AsRef<str>]) -> Vec<Range<usize>> {
    let found = texts.iter().flat_map(|text| source.match_indices(text.as_ref()));
    let mut places: Vec<_> = found.map(|(at, text)| at..at + text.len()).collect();
    places.sort_by_key(|place| place.start);
    places
}

/// The actions that are spelt with a `;`, each with the space after it.
fn actions(source: &str) -> Vec<Range<usize>> {
    let starts = places(source, &["putL(", "putR(", "getL(", "getR(", "pickL(", "pickR("]);
    let whole = |start: Range<usize>| {
        let (_, end) = items(source, start.end, ", ");
        source[end..].starts_with("); ").then_some(start.start..end + "); ".len())
    };
    starts.into_iter().filter_map(whole).collect()
}

/// The items of the list that begins at `start`, and where its closing bracket is.
fn items<'a>(source: &'a str, start: usize, separator: &str) -> (Vec<&'a str>, usize) {
    let (mut items, mut from, mut depth, mut end) = (vec![], start, 0, source.len());
    for (at, byte) in source.bytes().enumerate().skip(start) {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth == 0 => {
                end = at;
                break;
            }
            b')' | b']' | b'}' => depth -= 1,
            _ if depth == 0 && source.as_bytes()[at..].starts_with(separator.as_bytes()) => {
                items.push(&source[from..at]);
                from = at + separator.len();
            }
            _ => {}
        }
    }
    items.push(&source[from..end]);
    (items, end)
}
