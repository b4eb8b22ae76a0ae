//! What the commands of a lexer rule, and the calls in its actions, make of its matches.

use vennfuzz_language::grammar::nearest_name;
use vennfuzz_language::lexer::{Action, Switch};

use super::ast::{Alternative, Command, Name, is_lexical};

/// What a rule's commands come to.
#[derive(Clone)]
pub struct Obeyed<'a> {
    pub named: &'a str,
    action: Option<Action>,
    hidden: bool,
    pub switches: Vec<Switch>,
}

impl<'a> Obeyed<'a> {
    /// What an alternative of the rule `named` does, and then whatever else its code may do.
    pub fn all(
        named: &'a str,
        alternative: &'a Alternative,
        modes: &[&str],
    ) -> Result<Vec<Self>, (&'a Name, String)> {
        let plain = Obeyed { named, action: None, hidden: false, switches: Vec::new() };
        let (calls, sure) = &alternative.calls;
        // A call with an argument that is not understood is passed over.
        let after = |calls: &'a [Command]| {
            let mut obeyed = plain.clone();
            calls.iter().for_each(|call| _ = obeyed.obey(call, modes));
            obeyed
        };
        let mut all = vec![after(calls)];
        if !sure && !calls.is_empty() {
            all.insert(0, plain.clone());
            all.extend(calls.chunks(1).filter(|_| calls.len() > 1).map(after));
        }
        for obeyed in &mut all {
            alternative.commands.iter().try_for_each(|command| obeyed.obey(command, modes))?;
        }
        Ok(all)
    }

    /// What becomes of the text, unless it is a token for the parser.
    pub fn withheld(&self) -> Option<Action> {
        self.action.or(self.hidden.then_some(Action::Skip))
    }

    fn obey(&mut self, command: &'a Command, modes: &[&str]) -> Result<(), (&'a Name, String)> {
        let mode = |name: &'a Name| {
            let number = name.text.parse().ok().filter(|&number| number < modes.len());
            let found = number.or_else(|| modes.iter().position(|mode| *mode == name.text));
            found.map(|mode| mode as u32).ok_or_else(|| {
                let near = nearest_name(&name.text, modes.iter().copied());
                let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
                (name, format!("there is no mode `{}` with rules in it{hint}", name.text))
            })
        };
        match (command.name.text.as_str(), &command.argument) {
            ("skip", None) => self.action = Some(Action::Skip),
            ("more", None) => self.action = Some(Action::More),
            ("popMode", None) => self.switches.push(Switch::Pop),
            ("mode", Some(name)) => self.switches.push(Switch::Set(mode(name)?)),
            ("pushMode", Some(name)) => self.switches.push(Switch::Push(mode(name)?)),
            ("type", Some(name)) if name.span.is_empty() && !is_lexical(&name.text) => {}
            ("type", Some(name)) => (self.named, self.action) = (&name.text, None),
            ("channel", Some(name)) => {
                self.hidden = !matches!(&*name.text, "0" | "DEFAULT_TOKEN_CHANNEL");
            }
            _ => {
                let all = "skip, more, popMode, type(T), channel(C), mode(M) and pushMode(M)";
                return Err((&command.name, format!("the lexer's commands are {all}")));
            }
        }
        Ok(())
    }
}
