//! Keeps the modes reachable that only code enters or leaves.
//!
//! The code is unknown, so the grammar says where it must act: a mode is entered by the tokens
//! that stand before its own. Each guess is a twin of a rule with one more switch, and the parser
//! takes whichever of the two lets it go on.

use rustc_hash::FxHashSet;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::grammar::{LexemeId, RuleId, Symbol};
use vennfuzz_language::lexer::{Action, Switch, TokenRule};
use vennfuzz_language::{Grammar, Limits, Result};

use super::predicate::words;

/// What is known of a lexer rule beyond what it matches.
#[derive(Debug, Clone, Copy, Default)]
pub struct Written<'a> {
    pub name: &'a str,
    /// It has an action that is not understood.
    pub acts: bool,
    /// Its pop is one that an action may or may not make.
    pub may_pop: bool,
}

const BRACKETS: [(u8, u8); 3] = [(b'(', b')'), (b'[', b']'), (b'{', b'}')];

struct Modes<'a, 'b> {
    rules: &'b mut Vec<TokenRule>,
    /// It covers the rules that were written. Twins come after them.
    written: &'b [Written<'a>],
    texts: Vec<Vec<u8>>,
    grammar: &'b Grammar,
    limits: &'b Limits,
}

/// Adds the twins to `rules`. Gives the modes for which it did.
pub fn connect(
    rules: &mut Vec<TokenRule>,
    written: &[Written],
    grammar: &Grammar,
    limits: &Limits,
) -> Result<Vec<u32>> {
    let count = rules.iter().map(|rule| rule.mode + 1).max().unwrap_or(0);
    let texts = rules.iter().map(|rule| rule.dfa.only_string().unwrap_or_default()).collect();
    let mut modes = Modes { rules, written, texts, grammar, limits };
    let (mut guessed, mut seen) = (Vec::new(), FxHashSet::default());
    for mode in 1..count {
        // Modes that make the same tokens and end alike cannot be told apart, so one will do.
        if !modes.is_reachable(mode) && seen.insert(modes.likeness(mode)) && modes.enter(mode)? {
            guessed.push(mode);
        }
    }
    for mode in 1..count {
        if modes.is_reachable(mode) && (modes.end_here_document(mode)? || modes.leave(mode)) {
            guessed.push(mode);
        }
    }
    for mode in 1..count {
        guessed.extend(modes.close_tags(mode).then_some(mode));
        guessed.extend(modes.leave_with_host(mode).then_some(mode));
    }
    modes.aim_pops();
    guessed.extend(modes.close_brackets());
    guessed.sort_unstable();
    guessed.dedup();
    Ok(guessed)
}

fn target(switch: &Switch) -> Option<u32> {
    match *switch {
        Switch::Set(mode) | Switch::Push(mode) => Some(mode),
        Switch::Pop | Switch::PopTo(_) => None,
    }
}

fn leaves(rule: &TokenRule) -> bool {
    rule.switches.iter().any(|switch| !matches!(switch, Switch::Push(_)))
}

fn token(rule: &TokenRule) -> Option<LexemeId> {
    if let Action::Emit(lexeme) = rule.action { Some(lexeme) } else { None }
}

/// The bracket that closes the one at the end of `text`.
fn closer(text: &[u8]) -> Option<u8> {
    BRACKETS.iter().find(|(open, _)| text.last() == Some(open)).map(|&(_, close)| close)
}

fn is_closer(text: &[u8]) -> bool {
    BRACKETS.iter().any(|&(_, close)| text == [close])
}

fn is_quote(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(|byte| b"\"'`".contains(byte))
}

impl Modes<'_, '_> {
    fn written_in(&self, mode: u32) -> impl Iterator<Item = usize> + '_ {
        (0..self.written.len()).filter(move |&rule| self.rules[rule].mode == mode)
    }

    /// The modes that `follows` leads to from `start`, and `start` itself.
    fn reached(&self, start: u32, follows: impl Fn(&Switch) -> Option<u32>) -> FxHashSet<u32> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(mode) = pending.pop() {
            if seen.insert(mode) {
                let rules = self.rules.iter().filter(|rule| rule.mode == mode);
                pending.extend(rules.flat_map(|rule| &rule.switches).filter_map(&follows));
            }
        }
        seen
    }

    fn is_reachable(&self, mode: u32) -> bool {
        self.reached(0, target).contains(&mode)
    }

    fn likeness(&self, mode: u32) -> (Vec<Option<LexemeId>>, Vec<Vec<u8>>) {
        let tokens = self.written_in(mode).map(|rule| token(&self.rules[rule])).collect();
        (tokens, self.written_in(mode).map(|rule| self.texts[rule].clone()).collect())
    }

    fn twin(&mut self, rule: usize, switch: Switch) -> &mut TokenRule {
        let mut twin = self.rules[rule].clone();
        twin.switches.push(switch);
        self.rules.push(twin);
        self.rules.last_mut().expect("one was just added")
    }

    /// The rules that most likely end a mode which no command leaves.
    fn exits(&self, mode: u32) -> Vec<usize> {
        let text = |rule: usize| &self.texts[rule][..];
        let ends = |rule: usize| {
            let word = words(self.written[rule].name).pop().unwrap_or_default();
            let keyword =
                self.rules[rule].dfa.shortest().is_some_and(|s| s.eq_ignore_ascii_case(b"end"));
            matches!(&*word, "end" | "close") && !keyword
        };
        let acts = |rule: usize| self.written[rule].acts && closer(text(rule)).is_none();
        let signs: [&dyn Fn(usize) -> bool; 4] = [
            &|rule| !is_closer(text(rule)) && (acts(rule) || ends(rule)),
            &|rule| acts(rule) || is_quote(text(rule)),
            &|rule| is_closer(text(rule)),
            &|_| true,
        ];
        let plain: Vec<usize> =
            self.written_in(mode).filter(|&rule| self.rules[rule].switches.is_empty()).collect();
        let chosen = signs.iter().map(|sign| plain.iter().copied().filter(|&r| sign(r)).collect());
        chosen.into_iter().find(|rules: &Vec<usize>| !rules.is_empty()).unwrap_or_default()
    }

    fn enter(&mut self, mode: u32) -> Result<bool> {
        let outer = self.written_in(0).filter_map(|rule| token(&self.rules[rule]));
        let outer: FxHashSet<LexemeId> = outer.collect();
        let inner = self.written_in(mode).filter_map(|rule| token(&self.rules[rule]));
        let before = tokens_before(self.grammar, &inner.filter(|id| !outer.contains(id)).collect());
        let reachable = self.reached(0, target);
        let mut entries: Vec<usize> = (0..self.written.len()).collect();
        entries.retain(|&rule| {
            let precedes = token(&self.rules[rule]).is_some_and(|id| before.contains(&id));
            let own =
                self.written_in(mode).any(|own| self.rules[own].action == self.rules[rule].action);
            precedes
                && (!own || self.rules[rule].mode == 0)
                && reachable.contains(&self.rules[rule].mode)
                && !is_closer(&self.texts[rule])
        });
        if entries.iter().any(|&rule| self.written[rule].acts) {
            entries.retain(|&rule| self.written[rule].acts);
        }
        let switches = || self.written_in(mode).flat_map(|rule| &self.rules[rule].switches);
        let sets = switches().any(|switch| matches!(switch, Switch::Set(_)))
            && !switches().any(|switch| *switch == Switch::Pop);
        let end = match self.exits(mode)[..] {
            [only] => self.texts[only].clone(),
            _ => Vec::new(),
        };
        let (quoted, any_quoted) =
            (quoted_with(&end, self.limits)?, regex::containing("[\"'`]$", self.limits)?);
        let pops_at_closer = self.written_in(mode).find(|&rule| {
            self.rules[rule].switches == [Switch::Pop] && is_closer(&self.texts[rule])
        });
        let count = self.rules.len();
        for &rule in &entries {
            // The entry may end the mode that it is in, or the last part of a bracket's.
            let inside = pops_at_closer.is_some_and(|end| {
                closer(&self.texts[rule]) != Some(self.texts[end][0]) && self.texts[rule].len() == 1
            });
            if !sets && (inside || self.closes_tag(rule)) {
                self.twin(rule, Switch::Set(mode));
                continue;
            }
            let dfa = self.rules[rule].dfa.clone();
            let opens_string = dfa.minus(&any_quoted, self.limits)?.is_empty();
            if is_closer(&end) && closer(&self.texts[rule]) != Some(end[0]) {
                // As `:` does in `{x:>8}`, it starts the last part of what a bracket opened.
                if !opens_string {
                    self.twin(rule, Switch::Set(mode));
                }
            } else if is_quote(&end) && opens_string {
                let alike = dfa.and(&quoted, self.limits)?;
                if !alike.is_empty() {
                    // A string that a quote has opened is surely meant to be in its mode.
                    let shunned = self.rules[rule].shunned.take().unwrap_or(Dfa::nothing().into());
                    let shunned = shunned.or(&alike, self.limits)?;
                    self.twin(rule, Switch::Push(mode)).dfa = alike.into();
                    let only_opens = has_one_use(self.grammar, &self.rules[rule]);
                    self.rules[rule].shunned = only_opens.then(|| shunned.into());
                }
            } else if !is_quote(&end) || self.written[rule].acts || entries.len() == 1 {
                self.twin(rule, if sets { Switch::Set(mode) } else { Switch::Push(mode) });
            }
        }
        if self.rules.len() == count {
            return Ok(false);
        }
        // A bracket that is the same token as outside opens ordinary code.
        for rule in self.written_in(mode).collect::<Vec<_>>() {
            let shared = token(&self.rules[rule]).is_some_and(|id| outer.contains(&id));
            if shared && closer(&self.texts[rule]).is_some() && self.rules[rule].switches.is_empty()
            {
                self.rules[rule].switches.push(Switch::Push(0));
                // Else any `: {` would seem to open one, and the speller would follow them all.
                self.rules[rule].shunned = is_closer(&end).then(|| Dfa::anything().into());
            }
        }
        Ok(true)
    }

    fn leave(&mut self, mode: u32) -> bool {
        if self.rules.iter().any(|rule| rule.mode == mode && leaves(rule)) {
            return false;
        }
        let mut ways = Vec::new();
        for (number, rule) in self.rules.iter().enumerate().filter(|(_, rule)| rule.mode != mode) {
            // A guessed `Set` stands inside a bracket, which has pushed.
            let sets = number < self.written.len() && rule.switches.contains(&Switch::Set(mode));
            if rule.switches.iter().any(|switch| target(switch) == Some(mode)) {
                let way = if sets { Switch::Set(rule.mode) } else { Switch::Pop };
                ways.extend((!ways.contains(&way)).then_some(way));
            }
        }
        let semicolon = self.written_in(mode).find(|&rule| self.texts[rule] == b";");
        let exits = self.exits(mode);
        let some_are_sure = exits.iter().any(|&rule| self.rules[rule].guard.is_none());
        for rule in exits {
            let doubtful = some_are_sure && self.rules[rule].guard.is_some();
            let mut actions = vec![self.rules[rule].action];
            // A token that the parser never takes, as PHP's `?>`, is dropped or ends a statement.
            if token(&self.rules[rule]).is_some_and(|id| !is_used(self.grammar, id)) {
                actions = vec![Action::Skip];
                actions.extend(semicolon.map(|rule| self.rules[rule].action));
            }
            for &way in &ways {
                for &action in &actions {
                    let twin = self.twin(rule, way);
                    twin.action = action;
                    if doubtful {
                        twin.shunned = Some(Dfa::anything().into());
                    }
                }
            }
        }
        true
    }

    fn pushers(&self, mode: u32) -> Vec<usize> {
        let pushes = |&rule: &usize| self.rules[rule].switches == [Switch::Push(mode)];
        (0..self.written.len()).filter(pushes).collect()
    }

    fn begins_with(&self, rule: usize, text: &[u8]) -> bool {
        self.rules[rule].dfa.shortest().is_some_and(|shortest| shortest.starts_with(text))
    }

    /// Whether a rule is a `>` with an action, in a mode that `<` pushes.
    fn closes_tag(&self, rule: usize) -> bool {
        let TokenRule { mode, switches, .. } = &self.rules[rule];
        let opened = || self.pushers(*mode).into_iter().any(|one| self.texts[one] == b"<");
        self.written[rule].acts && self.texts[rule] == b">" && switches.is_empty() && opened()
    }

    fn close_tags(&mut self, mode: u32) -> bool {
        let closers: Vec<usize> = self.written_in(mode).filter(|&r| self.closes_tag(r)).collect();
        closers.iter().for_each(|&rule| _ = self.twin(rule, Switch::Pop));
        !closers.is_empty()
    }

    /// What ends a mode also ends it from inside a comment, as PHP's `?>` does.
    fn leave_with_host(&mut self, mode: u32) -> bool {
        let (hosts, count) = (self.hosts(mode), self.rules.len());
        for rule in self.written_in(mode).collect::<Vec<_>>() {
            let unused = token(&self.rules[rule]).is_some_and(|id| !is_used(self.grammar, id));
            for exit in (self.written.len()..count).filter(|_| unused) {
                let exit = self.rules[exit].clone();
                if hosts.contains(&exit.mode)
                    && leaves(&exit)
                    && exit.dfa.accepts(&self.texts[rule])
                {
                    let twin = self.twin(rule, Switch::Pop);
                    twin.switches.extend(exit.switches);
                    (twin.action, twin.shunned) = (exit.action, Some(Dfa::anything().into()));
                }
            }
        }
        self.rules.len() > count
    }

    /// Lets a line of one word end a mode that `<<LABEL` pushes, and that reads whole lines. Only
    /// code could compare the two, so what is generated has one label and no text.
    fn end_here_document(&mut self, mode: u32) -> Result<bool> {
        let (openers, limits) = (self.pushers(mode), self.limits);
        let [line] = self.written_in(mode).collect::<Vec<_>>()[..] else { return Ok(false) };
        if openers.is_empty()
            || !openers.iter().all(|&opener| self.begins_with(opener, b"<<"))
            || !self.rules[line].dfa.accepts(b"A;\n")
            || !self.rules[line].switches.is_empty()
        {
            return Ok(false);
        }
        let host = self.rules[openers[0]].mode;
        let semicolon = self.written_in(host).find(|&rule| self.texts[rule] == b";");
        let semicolon = semicolon.map(|rule| (";", self.rules[rule].action));
        for (end, action) in semicolon.into_iter().chain([("", Action::Skip)]) {
            let ends = regex::matching(&format!(r"(?-u)[ \t]*\w+{end}\s*"), limits)?;
            let twin = self.twin(line, Switch::Pop);
            (twin.dfa, twin.action) = (twin.dfa.and(&ends, limits)?.into(), action);
            twin.written = Some(Dfa::literal(format!("A{end}\n").as_bytes()).into());
        }
        self.rules[line].written = Some(Dfa::literal(b"\n").into());
        for opener in openers {
            self.rules[opener].written =
                Some(regex::matching(r#"<+-?['"]?A['"]?"#, limits)?.into());
        }
        Ok(true)
    }

    /// The modes from which `mode` is pushed.
    fn hosts(&self, mode: u32) -> Vec<u32> {
        let set = |switch: &Switch| if let Switch::Set(to) = *switch { Some(to) } else { None };
        let pushes = |switch: &Switch| matches!(*switch, Switch::Push(to) if self.reached(to, set).contains(&mode));
        let rules = self.rules.iter().filter(|rule| rule.switches.iter().any(pushes));
        let mut hosts: Vec<u32> = rules.map(|rule| rule.mode).collect();
        hosts.sort_unstable();
        hosts.dedup();
        hosts
    }

    /// Says where each doubtful pop can return to, which spares the speller many guesses.
    fn aim_pops(&mut self) {
        for rule in (0..self.written.len()).filter(|&rule| self.written[rule].may_pop) {
            let hosts = self.hosts(self.rules[rule].mode);
            if let ([Switch::Pop], [first, others @ ..]) =
                (&self.rules[rule].switches[..], &hosts[..])
            {
                self.rules[rule].switches.clear();
                others.iter().for_each(|&host| _ = self.twin(rule, Switch::PopTo(host)));
                self.rules[rule].switches.push(Switch::PopTo(*first));
            }
        }
    }

    /// Where a bracket pushes a mode in which its partner does not pop, lets the partner return.
    fn close_brackets(&mut self) -> Vec<u32> {
        let mut closed = Vec::new();
        for opener in 0..self.written.len() {
            let (host, skipped) =
                (self.rules[opener].mode, self.rules[opener].action == Action::Skip);
            let (&[Switch::Push(mode)], Some(close)) =
                (&self.rules[opener].switches[..], closer(&self.texts[opener]))
            else {
                continue;
            };
            let returns = |rule: &TokenRule| {
                let pops = [Switch::Pop, Switch::PopTo(host)]
                    .iter()
                    .any(|pop| rule.switches.contains(pop));
                rule.mode == mode && pops && rule.dfa.accepts(&[close])
            };
            let partner = self.written_in(mode).find(|&rule| self.texts[rule] == [close]);
            if let Some(partner) = partner.filter(|_| !self.rules.iter().any(returns)) {
                let shunned = self.rules[opener].shunned.clone();
                let twin = self.twin(partner, Switch::PopTo(host));
                (twin.switches, twin.shunned) = (vec![Switch::PopTo(host)], shunned);
                twin.action = if skipped { Action::Skip } else { twin.action };
                closed.push(host);
            }
        }
        closed
    }
}

/// The texts that end in just this run of quotes.
fn quoted_with(quotes: &[u8], limits: &Limits) -> Result<Dfa> {
    let mut pattern = String::from("(?s-u)(?:.*[^\"'`])?");
    regex::escape_into(quotes, &mut pattern);
    regex::matching(&pattern, limits)
}

/// Whether the grammar has just one place for a rule's token, by itself or by its name.
fn has_one_use(grammar: &Grammar, rule: &TokenRule) -> bool {
    let Some(own) = token(rule).map(Symbol::Lexeme) else { return false };
    let names =
        |id: &RuleId| matches!(&grammar[*id].alternatives[..], [only] if only.symbols == [own]);
    let symbol = grammar.rule_ids().find(names).map_or(own, Symbol::Rule);
    let symbols =
        grammar.rules.iter().flat_map(|rule| &rule.alternatives).flat_map(|one| &one.symbols);
    symbols.filter(|&&other| other == symbol).count() == 1
}

fn is_used(grammar: &Grammar, lexeme: LexemeId) -> bool {
    let mut alternatives = grammar.rules.iter().flat_map(|rule| &rule.alternatives);
    alternatives.any(|one| one.symbols.contains(&Symbol::Lexeme(lexeme)))
}

/// The tokens that can stand just before one of `tokens`.
fn tokens_before(grammar: &Grammar, tokens: &FxHashSet<LexemeId>) -> FxHashSet<LexemeId> {
    let nullable = grammar.nullable();
    let may_vanish = |symbol: &Symbol| symbol.rule().is_some_and(|rule| nullable[rule.index()]);
    let begins = |begun: &[bool], symbols: &[Symbol]| {
        let solid = symbols.iter().position(|symbol| !may_vanish(symbol));
        symbols.iter().take(solid.map_or(usize::MAX, |at| at + 1)).any(|symbol| match symbol {
            Symbol::Rule(rule) => begun[rule.index()],
            Symbol::Lexeme(lexeme) => tokens.contains(lexeme),
        })
    };
    let mut begun = vec![false; grammar.rules.len()];
    for mut open in grammar.rule_components() {
        let mut before = usize::MAX;
        while open.len() < std::mem::replace(&mut before, open.len()) {
            open.retain(|&rule| {
                begun[rule] =
                    grammar.rules[rule].alternatives.iter().any(|one| begins(&begun, &one.symbols));
                !begun[rule]
            });
        }
    }
    let mut pending: Vec<Symbol> = Vec::new();
    for one in grammar.rules.iter().flat_map(|rule| &rule.alternatives) {
        let places = (1..one.symbols.len()).filter(|&at| begins(&begun, &one.symbols[at..]));
        pending.extend(places.map(|at| one.symbols[at - 1]));
    }
    let (mut seen, mut found) = (FxHashSet::default(), FxHashSet::default());
    while let Some(symbol) = pending.pop() {
        match symbol {
            Symbol::Lexeme(lexeme) => _ = found.insert(lexeme),
            Symbol::Rule(rule) if seen.insert(rule) => {
                for one in &grammar[rule].alternatives {
                    let solid = one.symbols.iter().rposition(|symbol| !may_vanish(symbol));
                    pending.extend(&one.symbols[solid.unwrap_or(0)..]);
                }
            }
            Symbol::Rule(_) => {}
        }
    }
    found
}
