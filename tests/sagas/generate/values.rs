//! Making, packing, unpacking and spending receipts.

use super::{Feature, Generator, Held, Scope, Sort, Ty, Verb};

impl Held {
    fn ty(&self) -> Ty {
        match self {
            Held::Bare(_, sort) => Ty::Numbered(*sort),
            Held::Whole(_, ty) => ty.clone(),
        }
    }

    pub(super) fn value(&self) -> String {
        match self {
            Held::Bare(id, _) => format!("(n{id}, r{id})"),
            Held::Whole(id, _) => format!("x{id}"),
        }
    }
}

/// A pair or a parcel, as a value or as a pattern.
fn packed(ty: &Ty, [first, second]: [String; 2]) -> String {
    match ty {
        Ty::Parcel(_) => format!("Parcel {{ first: {first}, second: {second} }}"),
        _ => format!("({first}, {second})"),
    }
}

impl Generator {
    pub(super) fn flat_ty(&mut self) -> Ty {
        match self.random.u8(..7) {
            0 => Ty::Int,
            1 => Ty::List(self.sort()),
            2 => Ty::Option(self.sort()),
            _ => Ty::Numbered(self.sort()),
        }
    }

    pub(super) fn ty(&mut self) -> Ty {
        match self.random.u8(..7) {
            0 => Ty::Pair(Box::new([self.flat_ty(), self.ty()])),
            1 => Ty::Parcel(Box::new([self.flat_ty(), self.flat_ty()])),
            _ => self.flat_ty(),
        }
    }

    /// Often the type of something in scope, which can then pass through untouched.
    pub(super) fn result_ty(&mut self, scope: &Scope) -> Ty {
        match self.random.choice(&scope.held) {
            Some(held) if self.random.bool() => held.ty(),
            _ => self.ty(),
        }
    }

    /// A pattern, whose variable is in `scope` from now on.
    pub(super) fn binder(&mut self, scope: &mut Scope, ty: &Ty) -> String {
        let id = self.name();
        if *ty == Ty::Int {
            scope.digest = Some(id);
            return format!("d{id}: Int");
        }
        scope.held.push(Held::Whole(id, ty.clone()));
        format!("x{id}: {ty}")
    }

    pub(super) fn bind(&mut self, scope: &mut Scope, ty: &Ty, operand: &str) {
        let binder = self.binder(scope, ty);
        scope.say(format!("let {binder} = {operand};"));
    }

    /// Evaluates a value now, and gives its variable, which the caller must use.
    pub(super) fn evaluated(&mut self, scope: &mut Scope, ty: &Ty) -> String {
        let (value, id) = (self.value(scope, ty), self.name());
        scope.say(format!("let x{id}: {ty} = {value};"));
        format!("x{id}")
    }

    pub(super) fn value(&mut self, scope: &mut Scope, ty: &Ty) -> String {
        let fitting = scope.held.iter().position(|held| held.ty() == *ty);
        if let Some(at) = fitting.filter(|_| !self.one_in(4)) {
            return scope.held.remove(at).value();
        }
        match ty {
            Ty::Int => self.ask(scope),
            Ty::Numbered(sort) => {
                let place = self.place(scope);
                let receipt = self.receipt(scope, &place, *sort);
                if !self.one_in(6) {
                    return format!("({place}, {receipt})");
                }
                self.note(Feature::Division);
                format!("(({place}) / {}, {receipt})", self.divisor(scope).0)
            }
            Ty::List(sort) => {
                self.note(Feature::List);
                let item = Ty::Numbered(*sort);
                match self.random.u8(..4) {
                    0 => format!("[{}, {}]", self.value(scope, &item), self.value(scope, &item)),
                    1 => format!("push({}, {})", self.value(scope, ty), self.value(scope, &item)),
                    _ => {
                        let make = self.operation(Verb::MakeList, &[], *sort);
                        format!("{make}({})", self.place(scope))
                    }
                }
            }
            Ty::Option(_) if self.one_in(5) => "None".to_owned(),
            Ty::Option(sort) => {
                self.note(Feature::Option);
                format!("Some({})", self.value(scope, &Ty::Numbered(*sort)))
            }
            Ty::Pair(parts) | Ty::Parcel(parts) => {
                self.note(if matches!(ty, Ty::Pair(_)) { Feature::Tuple } else { Feature::Struct });
                packed(ty, parts.each_ref().map(|part| self.value(scope, part)))
            }
        }
    }

    pub(super) fn ask(&mut self, scope: &Scope) -> String {
        let ask = self.operation(Verb::Ask, &["Int".to_owned()], 'A');
        format!("{ask}({}, {})", self.place(scope), scope.digest())
    }

    /// A call that gives 1 or 0, and its place.
    pub(super) fn divisor(&mut self, scope: &Scope) -> (String, String) {
        let (name, place) = (self.probe("divisor", Verb::Divisor, "Int", "Int"), self.place(scope));
        (format!("{name}({place})"), place)
    }

    /// A call that gives a new receipt, whose number is `place`.
    pub(super) fn receipt(&mut self, scope: &mut Scope, place: &str, sort: Sort) -> String {
        let (verb, count) = match self.random.u8(..8) {
            0 => return self.through_value_body(scope, place, sort),
            1 => (Verb::Merge, 2),
            2..4 => (Verb::Exchange, 1),
            _ => (Verb::Make, 0),
        };
        let (mut arguments, mut takes) = (vec![place.to_owned()], vec![]);
        for _ in 0..count {
            let (argument, sort) = self.argument(scope);
            arguments.push(argument);
            takes.push(sort.to_string());
        }
        format!("{}({})", self.operation(verb, &takes, sort), arguments.join(", "))
    }

    fn through_value_body(&mut self, scope: &mut Scope, place: &str, sort: Sort) -> String {
        self.note(Feature::ValueBody);
        let ((argument, old), id) = (self.argument(scope), self.name());
        let make = self.operation(Verb::Make, &[], sort);
        let merge = self.operation(Verb::Merge, &[old.to_string(), sort.to_string()], sort);
        self.declare(format!(
            "op renew{id}(p: Int, q: Int, r: {old}) -> {sort} = {merge}(p, r, {make}(q));"
        ));
        format!("renew{id}({place}, {}, {argument})", self.place(scope))
    }

    /// A receipt without its number.
    fn argument(&mut self, scope: &mut Scope) -> (String, Sort) {
        let bare = scope.held.iter().position(|held| matches!(held, Held::Bare(..)));
        if let Some(Held::Bare(id, sort)) = bare.map(|at| scope.held.remove(at)) {
            return (format!("r{id}"), sort);
        }
        let sort = self.sort();
        (format!("{}({})", self.operation(Verb::Make, &[], sort), self.place(scope)), sort)
    }

    /// Binds a new receipt, as the last thing that `scope` holds.
    pub(super) fn bare(&mut self, scope: &mut Scope, sort: Sort) {
        let (place, id) = (self.place(scope), self.name());
        let receipt = self.receipt(scope, &format!("n{id}"), sort);
        scope.say(format!("let n{id} = {place}; let r{id} = {receipt};"));
        scope.held.push(Held::Bare(id, sort));
    }

    /// Spends something, or takes it apart.
    pub(super) fn spend_one(&mut self, scope: &mut Scope) {
        if scope.held.is_empty() {
            return;
        }
        let held = scope.held.remove(self.random.usize(..scope.held.len()));
        let value = held.value();
        match held {
            Held::Bare(id, sort) => {
                let spend = self.spend(scope, Verb::Spend, sort, &format!("r{id}"));
                scope.say(spend);
            }
            Held::Whole(_, Ty::List(sort)) => {
                let spend = self.spend(scope, Verb::SpendList, sort, &value);
                scope.say(spend);
            }
            Held::Whole(_, Ty::Option(sort)) => {
                let spend = self.spend(scope, Verb::Spend, sort, "r");
                scope.say(format!(
                    "match {value} {{ Some((_, r)) => {{ {spend} }}, None => {{}} }};"
                ));
            }
            Held::Whole(_, Ty::Int) => {}
            Held::Whole(_, Ty::Numbered(sort)) => {
                let bare = self.split(scope, &value, sort);
                scope.held.push(bare);
            }
            Held::Whole(_, ref ty @ (Ty::Pair(ref parts) | Ty::Parcel(ref parts))) => {
                let binders = parts.each_ref().map(|part| self.binder(scope, part));
                scope.say(format!("let {} = {value};", packed(ty, binders)));
            }
        }
    }

    fn spend(&mut self, scope: &Scope, verb: Verb, sort: Sort, value: &str) -> String {
        let takes = if verb == Verb::Spend { sort.to_string() } else { Ty::List(sort).to_string() };
        format!("{}({}, {value});", self.operation(verb, &[takes], sort), self.place(scope))
    }

    fn split(&mut self, scope: &mut Scope, value: &str, sort: Sort) -> Held {
        let id = self.name();
        scope.say(format!("let (n{id}, r{id}) = {value};"));
        Held::Bare(id, sort)
    }

    /// Reads the numbers in a value, as lists, and gives the value back under another name.
    pub(super) fn read_numbers(
        &mut self,
        scope: &mut Scope,
        held: Held,
        lists: &mut Vec<String>,
    ) -> Held {
        let (value, ty, id) = (held.value(), held.ty(), self.name());
        match (held, &ty) {
            (held @ Held::Bare(id, _), _) => {
                lists.push(format!("[n{id}]"));
                return held;
            }
            (held, Ty::Int) => return held,
            (_, Ty::Numbered(sort)) => {
                let bare = self.split(scope, &value, *sort);
                return self.read_numbers(scope, bare, lists);
            }
            (_, Ty::List(_) | Ty::Option(_)) => {
                let read = if matches!(ty, Ty::List(_)) { "numbers" } else { "number" };
                scope.say(format!("let (n{id}, x{id}) = {read}({value});"));
                lists.push(format!("n{id}"));
            }
            (_, Ty::Pair(parts) | Ty::Parcel(parts)) => {
                let parts = parts.clone().map(|part| Held::Whole(self.name(), part));
                let pattern = packed(&ty, parts.each_ref().map(Held::value));
                scope.say(format!("let {pattern} = {value};"));
                let parts = parts.map(|part| self.read_numbers(scope, part, lists).value());
                scope.say(format!("let x{id} = {};", packed(&ty, parts)));
            }
        }
        Held::Whole(id, ty)
    }
}
