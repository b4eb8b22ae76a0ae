//! Values: the texts that can fill a hole and let the run go on to its end.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::regex::Members;
use super::spans::{Category, Span, has_an_operator, spans};
use crate::grammar::CompiledGrammar;

use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::tuning::intersect::value::*;

/// A lexeme, or an alternative of the user's, with whether it is a known function's, and has an operator.
type Construct = (Category, u32, bool, bool);

#[derive(Clone)]
pub struct Value {
    pub text: Rc<[u8]>,
    /// Those that derive it, from the outermost in.
    pub categories: Vec<Category>,
    construct: Construct,
    /// It is one token: a name, or anything else.
    pub is_name: bool,
    pub is_literal: bool,
    /// Operators mostly give back the types that literals have. Brackets and calls make others.
    pub is_operator: bool,
    /// It is a number or a string, alone in round brackets.
    is_argument: bool,
    /// For a call or a member: a hash of its name, if that mattered.
    function: Option<u64>,
}

impl Value {
    pub fn of(input: &Input, span: &Span, mattering: &[usize], mutator: &Mutator) -> Value {
        let (grammar, nodes, lowest) = (mutator.grammar(), &input.tree.nodes, span.nodes.end - 1);
        let categories: Vec<Category> =
            span.nodes.clone().map(|at| Category::of(nodes[at].symbol, grammar)).collect();
        let alternative = nodes[lowest].symbol.rule().and_then(|rule| {
            let alternatives = &grammar.plain[rule].alternatives;
            alternatives.get(nodes[lowest].alternative as usize).map(|a| a.origin)
        });
        let tokens = span.tokens(input, grammar);
        let has_operator = has_an_operator(&tokens, input, grammar);
        let is_name = tokens.len() == 1
            && (mutator.holds_names(nodes[tokens[0]].symbol)
                || grammar.facts(nodes[lowest].symbol).lists_names);
        let head = tokens
            .iter()
            .enumerate()
            .take_while(|&(at, &token)| at == 0 || input.text_of(token) != b"(");
        let is_a_path =
            |&(at, name): &(usize, &usize)| at < LONGEST_PATH && mattering.contains(name);
        let function = head.last().filter(is_a_path).filter(|_| tokens.len() > 1 && !has_operator);
        let function = function.map(|(_, &name)| input.text_of(name));
        let is_fixed = |token: Option<&usize>| {
            token.is_some_and(|&at| grammar.open(nodes[at].symbol).is_none())
        };
        let is_enclosed = is_fixed(tokens.first()) && is_fixed(tokens.last()) && !has_operator;
        let is_operator = tokens.len() > 1 && function.is_none() && !is_enclosed;
        Value {
            text: span.text(input).into(),
            construct: (
                categories[categories.len() - 1],
                alternative.filter(|_| tokens.len() > 1).unwrap_or(0),
                function.is_some(),
                is_operator,
            ),
            categories,
            is_name,
            is_operator,
            is_literal: tokens.len() == 1 && !is_name,
            is_argument: tokens.len() == 1
                && !is_name
                && input.text[..span.bytes.start].trim_ascii_end().ends_with(b"(")
                && input.text[span.bytes.end..].trim_ascii_start().starts_with(b")"),
            function: function.map(|name| FxBuildHasher.hash_one(name)),
        }
    }

    /// Whether it is a number or a string, which needs nothing around it.
    fn is_plain(&self) -> bool {
        self.is_literal
            && self
                .text
                .first()
                .is_some_and(|first| first.is_ascii_digit() || b"\"'".contains(first))
    }

    /// Another token of the same lexeme.
    pub fn with_text(&self, text: Rc<[u8]>) -> Value {
        Value { text, ..self.clone() }
    }
}

/// The values that one construct makes, shortest first, each with the finds that it has been in.
struct Group {
    values: Vec<usize>,
    prior: f64,
}

/// What is known of the values of one category.
#[derive(Default)]
struct Pool {
    /// The groups that it has derived a value of.
    groups: Vec<usize>,
    /// The categories below it that have derived the same text.
    kin: Vec<Category>,
    count: usize,
    is_argument: bool,
    /// The first values of each construct and function, and the names: there is likely one of each type.
    kinds: Members,
    /// Subtrees of discoverers, whether or not they can stand alone.
    features: Members,
    features_seen: usize,
}

#[derive(Default)]
pub struct Values {
    /// Each with how many finds it has been in.
    all: Vec<(Rc<[u8]>, u32)>,
    by_text: FxHashMap<Rc<[u8]>, usize>,
    groups: Vec<Group>,
    by_construct: FxHashMap<Construct, usize>,
    /// How many values each function has made.
    results: FxHashMap<u64, usize>,
    pools: BTreeMap<Category, Pool>,
    /// The first number or string of each lexeme.
    pub literals: Members,
}

impl Values {
    /// Takes a subtree of a discoverer, which need be no value.
    pub fn note(&mut self, subtree: &Value, is_feature: bool) {
        for (number, category) in subtree.categories.iter().enumerate() {
            let pool = self.pools.entry(*category).or_default();
            pool.is_argument |= subtree.is_argument;
            for kin in &subtree.categories[number + 1..] {
                pool.kin.extend((!pool.kin.contains(kin)).then_some(*kin));
            }
            if is_feature && subtree.text.len() <= LONGEST_FEATURE {
                match pool.features.get_mut(pool.features_seen % FEATURES_A_RULE) {
                    Some(oldest) => *oldest = subtree.text.clone(),
                    None => pool.features.push(subtree.text.clone()),
                }
                pool.features_seen += 1;
            }
        }
    }

    /// Whether a value would add anything to those of its construct or function.
    pub fn has_room_for(&self, value: &Value) -> bool {
        let alike = self.by_construct.get(&value.construct).map(|&at| self.groups[at].values.len());
        let (alike, most) = match value.function {
            Some(function) => (self.results.get(&function).copied(), RESULTS_A_FUNCTION),
            None if value.is_name || value.is_literal => (alike, TOKENS_A_LEXEME),
            None if !value.is_operator => (alike, VALUES_IN_BRACKETS),
            None => (alike, VALUES_AN_OPERATOR),
        };
        alike.unwrap_or(0) < most
            && value.text.len() <= LONGEST
            && self.all.len() < MOST
            && !self.by_text.contains_key(&value.text)
    }

    pub fn add(&mut self, value: Value) {
        if !self.has_room_for(&value) {
            return;
        }
        let id = *self.by_construct.entry(value.construct).or_insert(self.groups.len());
        if id == self.groups.len() {
            let prior = match !value.is_operator {
                _ if value.is_name => NAME,
                _ if value.is_literal => 1.0,
                true => IN_BRACKETS,
                false => OPERATOR,
            };
            self.groups.push(Group { values: Vec::new(), prior });
            self.literals.extend(value.is_plain().then(|| value.text.clone()));
        }
        let group = &mut self.groups[id].values;
        let results = value.function.map(|function| self.results.entry(function).or_default());
        let is_kind = match results {
            Some(results) => std::mem::replace(results, *results + 1) == 0,
            None => value.is_name || group.len() < KINDS_A_CONSTRUCT,
        };
        let at = group.partition_point(|&other| self.all[other].0.len() <= value.text.len());
        group.insert(at, self.all.len());

        let (is_kind, mut categories) = (is_kind && !value.is_operator, value.categories);
        categories.sort_unstable();
        categories.dedup();
        for category in categories {
            let pool = self.pools.entry(category).or_default();
            pool.groups.extend((!pool.groups.contains(&id)).then_some(id));
            pool.count += 1;

            pool.kinds
                .extend((is_kind && pool.kinds.len() < MOST_KINDS).then(|| value.text.clone()));
        }
        self.by_text.insert(value.text.clone(), self.all.len());
        self.all.push((value.text, 0));
    }

    /// Notes that a text was in a find.
    pub fn credit(&mut self, text: &[u8]) {
        if let Some(&value) = self.by_text.get(text.trim_ascii()) {
            self.all[value].1 += 1;
        }
    }

    fn with_kin(&self, category: Category) -> impl Iterator<Item = &Pool> {
        let own = self.pools.get(&category);
        own.into_iter().flat_map(|own| &own.kin).map(|kin| &self.pools[kin]).chain(own)
    }

    /// How many values a category or its kin have.
    pub fn count(&self, category: Category) -> usize {
        self.with_kin(category).map(|pool| pool.count).max().unwrap_or(0)
    }

    /// The category whose values the most constructs have made, and rather one that has stood in round
    /// brackets: that of expressions, mostly. Statements may have more, and are no arguments.
    pub fn richest(&self, is_wanted: impl Fn(Category) -> bool) -> Option<Category> {
        let pools = self.pools.iter().filter(|(category, _)| is_wanted(**category));
        pools.max_by_key(|(_, pool)| (pool.is_argument, pool.groups.len())).map(|(own, _)| *own)
    }

    /// Whether a span is short of the whole input, more than a word, and has many values.
    pub fn fills(&self, input: &Input, span: &Span, mutator: &Mutator) -> bool {
        span.bytes.len() < input.text.len()
            && span.is_more_than_a_word(input, mutator.grammar())
            && self.count(span.category(input, mutator.grammar())) >= FEWEST
    }

    /// Values that a category is likely to derive: of each construct some, and rather short ones
    /// that have been in finds.
    pub fn sample(&self, category: Category, count: usize, rng: &mut Rng) -> Members {
        let mut groups: Vec<usize> =
            self.with_kin(category).flat_map(|pool| &pool.groups).copied().collect();
        groups.sort_unstable();
        groups.dedup();
        let weight = |&group: &usize| {
            self.groups[group].prior
                * (self.groups[group].values.len().min(LARGE_GROUP) as f64).powf(GROUP_SIZE)
        };
        let one = |_| {
            let values = &self.groups[*groups.choose_weighted(rng, weight).ok()?].values;
            let few = [(); BEST_OF].map(|()| {
                let rank = rng.random::<f64>().powi(SHORT_FIRST) * values.len() as f64;
                &self.all[values[rank as usize]]
            });
            let best = few.choose_weighted(rng, |(_, finds)| f64::from(finds + 1).sqrt());
            Some(best.ok()?.0.clone())
        };
        (0..count).filter_map(one).collect()
    }

    pub fn kinds(&self, category: Category) -> &[Rc<[u8]>] {
        self.pools.get(&category).map_or(&[], |pool| &pool.kinds)
    }

    /// The spans, short of the whole input, for which there are many subtrees of discoverers.
    pub fn feature_spans(&self, input: &Input, grammar: &CompiledGrammar) -> Vec<Span> {
        let mut all = spans(input, grammar);
        all.retain(|span| {
            span.bytes.len() < input.text.len()
                && self.features(span.category(input, grammar)).len() >= FEWEST_FEATURES
        });
        all
    }

    pub fn features(&self, category: Category) -> &[Rc<[u8]>] {
        self.pools.get(&category).map_or(&[], |pool| &pool.features)
    }
}
