//! The declarations of a model, by recursive descent.

use super::lexer::{is_word, tokens};
use super::syntax::{
    Body, Branch, Command, Constant, Declaration, Model, Module, Renaming, RewardItem, Rewards,
    System, Type,
};
use crate::error::{Error, Result};
use crate::format::source::Source;

pub(super) const CHAINS: [&str; 2] = ["ctmc", "stochastic"];
pub(super) const OTHER_MODELS: [&str; 17] = [
    "dtmc",
    "probabilistic",
    "mdp",
    "nondeterministic",
    "pta",
    "pomdp",
    "popta",
    "smg",
    "csg",
    "tptg",
    "lts",
    "ma",
    "ctmdp",
    "idtmc",
    "imdp",
    "ipomdp",
    "stpg",
];
pub(super) const DECLARATIONS: [&str; 10] = [
    "const", "rate", "prob", "formula", "label", "global", "module", "rewards", "init", "system",
];
/// A system is evaluated by recursion, so its nesting is limited to what any stack can take.
pub(super) const DEEPEST_SYSTEM: usize = 200;

pub(super) struct Parser<'a> {
    pub source: &'a Source,
    tokens: Vec<&'a str>,
    position: usize,
    pub depth: usize,
    pub model: Model<'a>,
}

pub(super) fn parse(source: &Source) -> Result<Model<'_>> {
    let mut parser = Parser {
        source,
        tokens: tokens(source)?,
        position: 0,
        depth: 0,
        model: Model::default(),
    };
    let mut has_type = false;
    while !parser.peek(0).is_empty() {
        if CHAINS.contains(&parser.peek(0)) {
            parser.next();
            has_type = true;
        } else {
            parser.declaration()?;
        }
    }
    if !has_type {
        let problem =
            "this PRISM model names no type, which makes it an mdp; stochnet reads only a `ctmc`";
        return Err(source.spot_of(source.first_word()).error(problem));
    }
    Ok(parser.model)
}

impl<'a> Parser<'a> {
    pub fn peek(&self, ahead: usize) -> &'a str {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn next(&mut self) -> &'a str {
        let token = self.peek(0);
        self.position += 1;
        token
    }

    /// Takes some tokens, if they all come.
    fn accept_all(&mut self, tokens: &[&str]) -> bool {
        let are_there = tokens
            .iter()
            .enumerate()
            .all(|(ahead, token)| self.peek(ahead) == *token);
        self.position += if are_there { tokens.len() } else { 0 };
        are_there
    }

    pub fn accept(&mut self, token: &str) -> bool {
        self.accept_all(&[token])
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.accept(token) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{token}`")))
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.source.spot_of(self.peek(0)).error(message)
    }

    pub fn expected(&self, what: &str) -> Error {
        match self.peek(0) {
            "" => self.error(format!("expected {what}, but the text ends here")),
            found => self.error(format!("expected {what}, found `{found:.40}`")),
        }
    }

    pub fn name(&mut self) -> Result<&'a str> {
        if is_word(self.peek(0)) {
            Ok(self.next())
        } else {
            Err(self.expected("a name"))
        }
    }

    /// An empty slice where there is no name.
    fn optional_name(&mut self) -> &'a str {
        if is_word(self.peek(0)) {
            self.next()
        } else {
            &self.peek(0)[..0]
        }
    }

    fn optional_quoted(&mut self) -> Result<&'a str> {
        if !self.accept("\"") {
            return Ok(&self.peek(0)[..0]);
        }
        let name = self.name()?;
        self.expect("\"")?;
        Ok(name)
    }

    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn declaration(&mut self) -> Result<()> {
        let keyword = self.peek(0);
        if OTHER_MODELS.contains(&keyword) {
            return Err(self.error(format!(
                "this PRISM model is of type `{keyword}`; stochnet reads only a `ctmc`"
            )));
        } else if !DECLARATIONS.contains(&keyword)
            || (keyword == "init" && self.model.initial.is_some())
        {
            return Err(
                self.expected("a declaration, such as `const`, `formula`, `module` or `rewards`")
            );
        }
        match self.next() {
            "formula" | "label" => {
                let name = if keyword == "label" && self.peek(0) == "\"" {
                    self.optional_quoted()?
                } else {
                    self.name()?
                };
                self.expect("=")?;
                let term = self.expression()?;
                let list = if keyword == "label" {
                    &mut self.model.labels
                } else {
                    &mut self.model.formulas
                };
                list.push((name, term));
                self.expect(";")
            }
            "global" => self
                .variable()
                .map(|variable| self.model.globals.push(variable)),
            "module" => self.module(),
            "rewards" => self.rewards(),
            "init" => {
                self.model.initial = Some(self.expression()?);
                self.expect("endinit")
            }
            "system" => {
                // Quotes may also begin the system itself, as the name of another.
                let is_named =
                    self.peek(0) == "\"" && !["|", "/", "{", "endsystem"].contains(&self.peek(3));
                let name = if is_named {
                    self.optional_quoted()?
                } else {
                    ""
                };
                let system = self.system()?;
                self.model.systems.push((name, system));
                self.expect("endsystem")
            }
            _ => self.constant(keyword),
        }
    }

    fn constant(&mut self, keyword: &str) -> Result<()> {
        let kind = if keyword != "const" || self.accept("double") {
            Type::Double
        } else if self.accept("bool") {
            Type::Bool
        } else {
            self.accept("int");
            Type::Int
        };
        let name = self.name()?;
        let value = self.accept("=").then(|| self.expression()).transpose()?;
        self.model.constants.push(Constant { name, kind, value });
        self.expect(";")
    }

    fn variable(&mut self) -> Result<Declaration<'a>> {
        let mut variable = Declaration {
            name: self.name()?,
            kind: Type::Int,
            range: None,
            initial: None,
        };
        self.expect(":")?;
        if self.accept("[") {
            let low = self.expression()?;
            self.expect("..")?;
            variable.range = Some([low, self.expression()?]);
            self.expect("]")?;
        } else if self.accept("bool") {
            variable.kind = Type::Bool;
        } else if !self.accept("int") {
            return Err(self.expected("a range, `int` or `bool`"));
        }
        variable.initial = self.accept("init").then(|| self.expression()).transpose()?;
        self.expect(";")?;
        Ok(variable)
    }

    fn module(&mut self) -> Result<()> {
        let name = self.name()?;
        let module = if self.accept("=") {
            let base = self.name()?;
            self.expect("[")?;
            let renaming = self.renaming(&["="])?;
            self.expect("]")?;
            Module::Copy { base, renaming }
        } else {
            let mut body = Body::default();
            while self.peek(1) == ":" {
                body.variables.push(self.variable()?);
            }
            while self.accept("[") {
                body.commands.push(self.command()?);
            }
            Module::Own(body)
        };
        self.model.modules.push((name, module));
        self.expect("endmodule")
    }

    /// `a = b, c = d`, with these tokens between each two names.
    fn renaming(&mut self, between: &[&str]) -> Result<Renaming<'a>> {
        let mut renaming = Renaming::default();
        self.list(",", |parser| {
            if renaming.contains_key(parser.peek(0)) {
                return Err(parser.error("this is renamed twice"));
            }
            let old = parser.name()?;
            between.iter().try_for_each(|token| parser.expect(token))?;
            renaming.insert(old, parser.name()?);
            Ok(())
        })?;
        Ok(renaming)
    }

    /// What follows the opening bracket.
    fn command(&mut self) -> Result<Command<'a>> {
        let action = self.optional_name();
        self.expect("]")?;
        let guard = self.expression()?;
        self.expect("->")?;
        let branches = self.list("+", Self::branch)?;
        self.expect(";")?;
        Ok(Command {
            action,
            guard,
            branches,
        })
    }

    fn branch(&mut self) -> Result<Branch<'a>> {
        let mut rate = None;
        if (self.peek(0), self.peek(2)) != ("(", "'")
            && (self.peek(0), self.peek(1)) != ("true", ";")
        {
            rate = Some(self.expression()?);
            self.expect(":")?;
        }
        if self.accept("true") {
            return Ok(Branch {
                rate,
                updates: Vec::new(),
            });
        }
        let updates = self.list("&", |parser| {
            parser.expect("(")?;
            let name = parser.name()?;
            parser.expect("'")?;
            parser.expect("=")?;
            let value = parser.expression()?;
            parser.expect(")")?;
            Ok((name, value))
        })?;
        Ok(Branch { rate, updates })
    }

    fn rewards(&mut self) -> Result<()> {
        let mut rewards = Rewards {
            name: self.optional_quoted()?,
            items: Vec::new(),
        };
        while !self.accept("endrewards") {
            let action = self.accept("[").then(|| self.optional_name());
            if action.is_some() {
                self.expect("]")?;
            }
            let guard = self.expression()?;
            self.expect(":")?;
            rewards.items.push(RewardItem {
                action,
                guard,
                value: self.expression()?,
            });
            self.expect(";")?;
        }
        self.model.rewards.push(rewards);
        Ok(())
    }

    /// As in PRISM's grammar, `a ||| b || c` is `a ||| (b || c)`, and a `|||` after a `||` needs
    /// brackets.
    fn system(&mut self) -> Result<System<'a>> {
        if self.depth == DEEPEST_SYSTEM {
            return Err(self.error(format!(
                "this system is nested more than {DEEPEST_SYSTEM} deep"
            )));
        }
        self.depth += 1;
        let mut interleaved = vec![self.restricted()?];
        while self.accept_all(&["|", "|", "|"]) {
            interleaved.push(self.restricted()?);
        }
        let mut synchronised = Vec::from_iter(interleaved.pop());
        while self.accept_all(&["|", "|"]) {
            synchronised.push(self.restricted()?);
        }
        interleaved.push(System::Parallel(synchronised, None));
        self.depth -= 1;
        Ok(System::Parallel(interleaved, Some(Vec::new())))
    }

    /// `a |[x, y]| b`, or just `a`.
    fn restricted(&mut self) -> Result<System<'a>> {
        let left = self.renamed()?;
        if !self.accept_all(&["|", "["]) {
            return Ok(left);
        }
        let actions = self.list(",", Self::name)?;
        self.expect("]")?;
        self.expect("|")?;
        Ok(System::Parallel(vec![left, self.renamed()?], Some(actions)))
    }

    fn renamed(&mut self) -> Result<System<'a>> {
        let inner = if self.accept("(") {
            let inner = self.system()?;
            self.expect(")")?;
            inner
        } else if self.peek(0) == "\"" {
            System::Named(self.optional_quoted()?)
        } else {
            System::Module(self.name()?)
        };
        let mut renamings = Vec::new();
        loop {
            if self.accept_all(&["/", "{"]) {
                renamings.push(
                    self.list(",", Self::name)?
                        .into_iter()
                        .map(|hidden| (hidden, ""))
                        .collect(),
                );
            } else if self.accept("{") {
                renamings.push(self.renaming(&["<", "-"])?);
            } else {
                return Ok(System::Renamed(Box::new(inner), renamings));
            }
            self.expect("}")?;
        }
    }
}
