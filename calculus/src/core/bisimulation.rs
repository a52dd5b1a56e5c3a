//! Whether two states permit the same conversations, by Hopcroft and Karp's algorithm.

/// States to be compared. The checker's have unknowns in them, and a remote party's are untrusted.
pub trait Automaton {
    type State: Copy;
    /// One message of a conversation.
    type Move: Clone;

    /// A small number, which two states share only if they are the same.
    fn number(&mut self, state: Self::State) -> usize;

    /// Compares what two states do first, and gives `then` each pair that must be equal after that.
    fn compare(
        &mut self,
        pair: [Self::State; 2],
        then: impl FnMut(Self::Move, [Self::State; 2]),
    ) -> FirstSteps;
}

/// How the first steps of two states compare.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FirstSteps {
    Differ,
    /// The states are equal if all that follows is.
    Agree,
    /// The automaton has dealt with the pair itself, and nothing is to be remembered of it.
    Settled,
}

/// A shortest conversation that two protocols share, and the states at which they then part.
#[derive(Debug)]
pub struct Difference<S, M> {
    pub after: Vec<M>,
    pub states: [S; 2],
}

/// Remembers which states of one automaton are equal, so that no pair is gone through twice.
#[derive(Debug)]
pub struct Bisimulation<S, M> {
    /// A union-find forest over the states' numbers.
    classes: Vec<u32>,
    visits: Vec<Visit<S, M>>,
    /// The roots that the comparison at hand has joined to others.
    joined: Vec<u32>,
    in_vain: usize,
}

#[derive(Debug)]
pub(crate) struct Visit<S, M> {
    pub(crate) states: [S; 2],
    /// The visit before this one, and the move between them.
    pub(crate) came_by: Option<(usize, M)>,
}

impl<S: Copy, M: Clone> Difference<S, M> {
    pub(crate) fn at(visits: &[Visit<S, M>], visit: usize) -> Self {
        let came_by = |visit: usize| visits[visit].came_by.as_ref();
        let way = std::iter::successors(came_by(visit), |(before, _)| came_by(*before));
        let mut after: Vec<M> = way.map(|(_, step)| step.clone()).collect();
        after.reverse();
        Difference { after, states: visits[visit].states }
    }
}

impl<S, M> Default for Bisimulation<S, M> {
    fn default() -> Self {
        Bisimulation { classes: vec![], visits: vec![], joined: vec![], in_vain: 0 }
    }
}

impl<S: Copy, M: Clone> Bisimulation<S, M> {
    /// It goes breadth first, so a difference found is a nearest one.
    pub fn equate(
        &mut self,
        automaton: &mut impl Automaton<State = S, Move = M>,
        pair: [S; 2],
    ) -> Result<(), Difference<S, M>> {
        self.joined.clear();
        self.visits.clear();
        self.visits.push(Visit { states: pair, came_by: None });
        let mut current = 0;
        while let Some(&Visit { states, .. }) = self.visits.get(current) {
            let [a, b] = states.map(|state| self.class(automaton.number(state)));
            let then =
                |step, states| self.visits.push(Visit { states, came_by: Some((current, step)) });
            match if a == b { FirstSteps::Settled } else { automaton.compare(states, then) } {
                FirstSteps::Differ => return Err(self.give_up(current)),
                FirstSteps::Agree => {
                    self.classes[a.max(b) as usize] = a.min(b);
                    self.joined.push(a.max(b));
                }
                FirstSteps::Settled => {}
            }
            current += 1;
        }
        Ok(())
    }

    /// How many pairs it has gone through in comparisons that failed.
    pub fn visited_in_vain(&self) -> usize {
        self.in_vain
    }

    /// Every pair that the last comparison came to, whether or not it got to look at it.
    pub(crate) fn take_visits(&mut self) -> Vec<Visit<S, M>> {
        std::mem::take(&mut self.visits)
    }

    fn class(&mut self, number: usize) -> u32 {
        let known = self.classes.len() as u32;
        self.classes.extend(known..=number as u32);
        let mut member = number as u32;
        loop {
            let parent = self.classes[member as usize];
            if parent == member {
                return member;
            }
            self.classes[member as usize] = self.classes[parent as usize];
            member = parent;
        }
    }

    #[cold]
    fn give_up(&mut self, visit: usize) -> Difference<S, M> {
        self.in_vain += self.visits.len();
        // They were only assumed equal.
        for &root in &self.joined {
            self.classes[root as usize] = root;
        }
        Difference::at(&self.visits, visit)
    }
}
