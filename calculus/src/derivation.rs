//! The paper's virtual double category of terms.
//!
//! In an ordered context a variable is just a position, so these terms have no names in them, and
//! each constructor is one rule of the paper's Figure 1.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use crate::base::diagnostic::ProgramError;
use crate::base::side::{Side, Sides};
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::cell::{Edges, Exchange, Mismatch, Sort};
use crate::core::program::Program;

/// A morphism of the free multicategory: a tree of operations, which uses its inputs in order.
#[derive(Clone, Debug)]
pub struct Morphism {
    inputs: Vec<Sort>,
    output: Sort,
    /// In prefix order. `None` is the next input.
    nodes: Vec<Option<Arc<Operation>>>,
}

#[derive(Debug)]
struct Operation {
    name: String,
    inputs: Vec<Sort>,
    output: Sort,
}

/// A term with its type, `Γ ⊩ t : (U, B, W)`: a cell of the virtual double category. Cheap to clone.
///
/// ```
/// # use cornering_calculus::*;
/// let brew = Morphism::operation("brew", &["Money"], "Coffee");
/// let customer = Derivation::identity("Coffee").get(Side::Right)?.put(Side::Right, Morphism::identity("Money"));
/// let machine = Derivation::value(Morphism::operation("done", &[], "Ready")).put(Side::Left, brew).get(Side::Left)?;
/// let scene = Derivation::value(Morphism::operation("scene", &["Coffee", "Ready"], "Cafe"));
///
/// let program = scene.compose(&Path::of(&[customer, machine])?)?.to_program()?;
/// let normal_form = program.process("main")?.normal_form(RewriteOptions::default())?;
/// assert_eq!(normal_form.to_string(), "[scene(brew(x1), done())]");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Derivation(Arc<Inference>);

#[derive(Debug)]
struct Inference {
    rule: Rule,
    /// For a let, the branches and then the body.
    premises: Vec<Derivation>,
    edges: Edges,
}

#[derive(Debug)]
enum Rule {
    Seq(Morphism),
    Put(Side, Morphism),
    Get(Side),
    Let,
}

/// Cells side by side, each one's right protocol the next one's left. An empty path is a protocol.
#[derive(Clone, Debug)]
pub struct Path {
    cells: Vec<Derivation>,
    sides: Sides<Vec<Exchange>>,
}

impl Morphism {
    /// `x ⊢ x`
    pub fn identity(sort: &str) -> Morphism {
        Morphism { inputs: vec![sort.into()], output: sort.into(), nodes: vec![None] }
    }

    /// `x1, …, xn ⊢ name(x1, …, xn)`
    pub fn operation(name: &str, inputs: &[&str], output: &str) -> Morphism {
        let (inputs, output): (Vec<Sort>, Sort) =
            (inputs.iter().map(|&sort| sort.into()).collect(), output.into());
        let operation =
            Operation { name: name.to_owned(), inputs: inputs.clone(), output: output.clone() };
        let nodes =
            [Some(Arc::new(operation))].into_iter().chain(inputs.iter().map(|_| None)).collect();
        Morphism { inputs, output, nodes }
    }

    /// Substitutes one morphism for each input.
    pub fn compose(&self, arguments: &[Morphism]) -> Result<Morphism, Mismatch> {
        Mismatch::check(
            &arguments.iter().map(|argument| argument.output.clone()).collect::<Vec<_>>(),
            &self.inputs,
        )?;
        let (mut rest, mut nodes) = (arguments.iter(), vec![]);
        for node in &self.nodes {
            match node {
                Some(_) => nodes.push(node.clone()),
                None => nodes
                    .extend(rest.next().into_iter().flat_map(|argument| argument.nodes.clone())),
            }
        }
        let inputs = arguments.iter().flat_map(|argument| argument.inputs.clone()).collect();
        Ok(Morphism { inputs, output: self.output.clone(), nodes })
    }
}

impl Path {
    /// `()_U`: no cells, at a protocol.
    pub fn empty(protocol: &[Exchange]) -> Path {
        Path { cells: vec![], sides: Sides::from_fn(|_| protocol.to_vec()) }
    }

    /// These cells. With none, it is the empty path at the empty protocol.
    pub fn of(cells: &[Derivation]) -> Result<Path, Mismatch> {
        let start =
            Path::empty(cells.first().map_or(&[], |first| &first.edges().sides[Side::Left]));
        cells.iter().try_fold(start, |path, cell| {
            path.then(&Path { cells: vec![cell.clone()], sides: cell.edges().sides.clone() })
        })
    }

    /// This path and then another.
    pub fn then(mut self, next: &Path) -> Result<Path, Mismatch> {
        Mismatch::check(&self.sides[Side::Right], &next.sides[Side::Left])?;
        self.cells.extend(next.cells.iter().cloned());
        self.sides[Side::Right] = next.sides[Side::Right].clone();
        Ok(self)
    }
}

impl Derivation {
    fn new(rule: Rule, premises: Vec<Derivation>, edges: Edges) -> Derivation {
        Derivation(Arc::new(Inference { rule, premises, edges }))
    }

    /// Its inputs, its two protocols, and its result.
    pub fn edges(&self) -> &Edges {
        &self.0.edges
    }

    /// `[v]`
    pub fn value(value: Morphism) -> Derivation {
        let edges = Edges {
            top: value.inputs.clone(),
            bottom: vec![value.output.clone()],
            sides: Sides::default(),
        };
        Derivation::new(Rule::Seq(value), vec![], edges)
    }

    /// `1_A`, which is `[x]`.
    pub fn identity(sort: &str) -> Derivation {
        Derivation::value(Morphism::identity(sort))
    }

    /// `put(v, self)`. The inputs of `value` join the context at that side.
    #[must_use]
    pub fn put(&self, side: Side, value: Morphism) -> Derivation {
        let mut edges = self.edges().clone();
        let at = side.choose(0, edges.top.len());
        edges.top.splice(at..at, value.inputs.iter().cloned());
        edges.sides[side].insert(0, Exchange { toward: side, wires: vec![value.output.clone()] });
        Derivation::new(Rule::Put(side, value), vec![self.clone()], edges)
    }

    /// `get(x. self)`, where `x` is the input at that side of the context. There must be one.
    pub fn get(&self, side: Side) -> Result<Derivation, Mismatch> {
        let mut edges = self.edges().clone();
        let Some(last) = edges.top.len().checked_sub(1) else {
            return Err(Mismatch::of("a get", "no input"));
        };
        let wires = vec![edges.top.remove(side.choose(0, last))];
        edges.sides[side].insert(0, Exchange { toward: side.opposite(), wires });
        Ok(Derivation::new(Rule::Get(side), vec![self.clone()], edges))
    }

    /// `id_U(self)`: passes the protocol across from side to side, and then goes on as `self`.
    /// Each exchange must be of one wire.
    pub fn through(&self, protocol: &[Exchange]) -> Result<Derivation, Mismatch> {
        // What is got at one end can be put at the other only if nothing lies between.
        if !protocol.is_empty() {
            Mismatch::check(&[], &self.edges().top)?;
        }
        protocol.iter().rev().try_fold(self.clone(), |rest, exchange| match &exchange.wires[..] {
            [sort] => {
                rest.put(exchange.toward, Morphism::identity(sort)).get(exchange.toward.opposite())
            }
            _ => Err(Mismatch::of(
                &exchange.to_string(),
                "a term, which exchanges one sort at a time",
            )),
        })
    }

    /// `self ∘ path`: a let of the path's cells, or `id_U(self)` if it is empty.
    pub fn compose(&self, path: &Path) -> Result<Derivation, Mismatch> {
        let all = |edge: fn(&Edges) -> &Vec<Sort>| {
            path.cells.iter().flat_map(|cell| edge(cell.edges()).clone()).collect::<Vec<_>>()
        };
        Mismatch::check(&all(|edges| &edges.bottom), &self.edges().top)?;
        if path.cells.is_empty() {
            return self.through(&path.sides[Side::Left]);
        }
        let sides =
            Sides::from_fn(|side| [&path.sides[side][..], &self.edges().sides[side]].concat());
        let edges =
            Edges { top: all(|edges| &edges.top), bottom: self.edges().bottom.clone(), sides };
        Ok(Derivation::new(
            Rule::Let,
            [&path.cells[..], std::slice::from_ref(self)].concat(),
            edges,
        ))
    }

    /// An `ordered` program whose process `main` is this term, to rewrite, interpret or run.
    ///
    /// It is written out and checked like any other, so that a run has source lines to point at.
    /// That fails if a name is no identifier, or if two different operations share one.
    pub fn to_program(&self) -> Result<Program, ProgramError> {
        let mut writer = Writer::default();
        let context = writer.bind(&self.edges().top);
        let parameters = writer.typed(&context, &self.edges().top);
        writer.term(self, context);
        let Writer { declarations, body, .. } = writer;
        let declarations: String = declarations.into_iter().rev().collect();
        Program::parse(Source::new(
            "<derivation>",
            &format!("ordered;\n{declarations}proc main({parameters}) {{\n  {body}\n}}\n"),
        ))
    }
}

impl Drop for Inference {
    fn drop(&mut self) {
        deep(|| self.premises.clear());
    }
}

#[derive(Default)]
struct Writer {
    declarations: BTreeSet<String>,
    body: String,
    variables: usize,
}

/// Anything but a plain word goes in quotes, where the parser will refuse it as a name.
fn word(name: &str) -> String {
    let plain = name
        .chars()
        .all(|c| c == '_' || !c.is_ascii() && !c.is_whitespace() || c.is_ascii_alphanumeric());
    if plain { name.to_owned() } else { format!("{name:?}") }
}

impl Writer {
    fn sort(&mut self, sort: &str) -> String {
        self.declarations.insert(format!("sort {};\n", word(sort)));
        word(sort)
    }

    fn bind(&mut self, sorts: &[Sort]) -> VecDeque<usize> {
        self.variables += sorts.len();
        (self.variables + 1 - sorts.len()..=self.variables).collect()
    }

    fn typed(&mut self, variables: &VecDeque<usize>, sorts: &[Sort]) -> String {
        variables
            .iter()
            .zip(sorts)
            .map(|(n, sort)| format!("x{n}: {}", self.sort(sort)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn term(&mut self, mut term: &Derivation, mut context: VecDeque<usize>) {
        loop {
            let Inference { rule, premises, edges } = &*term.0;
            match rule {
                Rule::Seq(value) => {
                    let value = self.value(value, context);
                    return self.body += &format!("[{value}]");
                }
                Rule::Put(side, value) => {
                    let (all, count) = (context.len(), value.inputs.len());
                    let value = self.value(
                        value,
                        context.drain(side.choose(0..count, all - count..all)).collect(),
                    );
                    self.body += &format!("put{}({value});\n  ", side.letter());
                }
                Rule::Get(side) => {
                    let sorts = &edges.sides[*side][0].wires;
                    let received = self.bind(sorts);
                    let binder = self.typed(&received, sorts);
                    self.body += &format!("get{}({binder});\n  ", side.letter());
                    context.insert(side.choose(0, context.len()), received[0]);
                }
                Rule::Let => {
                    let (branches, sorts) = (
                        &premises[..premises.len() - 1],
                        &premises[premises.len() - 1].edges().top,
                    );
                    let results = self.bind(sorts);
                    let binders = self.typed(&results, sorts);
                    self.body += &format!("let {binders} <- (");
                    for (index, branch) in branches.iter().enumerate() {
                        self.body += if index == 0 { "" } else { " | " };
                        deep(|| {
                            self.term(branch, context.drain(..branch.edges().top.len()).collect())
                        });
                    }
                    self.body += ") in\n  ";
                    context = results;
                }
            }
            term = &premises[premises.len() - 1];
        }
    }

    fn value(&mut self, value: &Morphism, variables: VecDeque<usize>) -> String {
        let (mut written, mut unused) = (Vec::<String>::new(), variables.len());
        for node in value.nodes.iter().rev() {
            let text = match node {
                None => {
                    unused -= 1;
                    format!("x{}", variables[unused])
                }
                Some(operation) => {
                    let inputs: Vec<String> =
                        operation.inputs.iter().map(|sort| self.sort(sort)).collect();
                    let (name, output) = (word(&operation.name), self.sort(&operation.output));
                    self.declarations
                        .insert(format!("op {name}({}) -> {output};\n", inputs.join(", ")));
                    format!(
                        "{name}({})",
                        written
                            .drain(written.len() - inputs.len()..)
                            .rev()
                            .collect::<Vec<_>>()
                            .join(", ")
                    )
                }
            };
            written.push(text);
        }
        written.concat()
    }
}
