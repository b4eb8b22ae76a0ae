//! Finds the rules in ABNF text, which may be indented and cut by the page breaks of an RFC.

use crate::context::Context;
use crate::source::{Source, Span};

pub(super) struct Layout {
    /// The source's text with page furniture blanked out, so that offsets stay the same.
    pub text: String,
    /// Each rule, from its name to the end of its last line.
    pub rules: Vec<Span>,
}

pub(crate) fn name(text: &str) -> Option<&str> {
    let word = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_').next()?;
    word.starts_with(|c: char| c.is_ascii_alphabetic()).then_some(word)
}

/// Whether `text` begins with `name =`. The `=` may be on the next line.
pub(crate) fn opens_rule(text: &str) -> bool {
    name(text).is_some_and(|name| text[name.len()..].trim_start().starts_with('='))
}

fn is_furniture(line: &str, after_break: bool) -> bool {
    let numbered = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit());
    let footer = line.rsplit_once("[Page ").is_some_and(|(_, n)| numbered(n) && n.ends_with(']'));
    let header =
        line.strip_prefix("RFC ").is_some_and(numbered) && (after_break || line.contains("  "));
    footer || header || line.starts_with("Internet-Draft  ")
}

/// Such as `3.1.  Syntax`, `B.1.  Core Rules` or `Appendix A.  Collected ABNF`.
fn is_heading(line: &str) -> bool {
    let number = line.strip_prefix("Appendix ").unwrap_or(line).split(' ').next().unwrap_or("");
    number.contains('.')
        && number.split('.').all(|part| part.len() <= 2 && part.chars().all(char::is_alphanumeric))
}

fn indentation(line: &str) -> usize {
    let blanks = line.chars().take_while(|c| c.is_whitespace());
    blanks.fold(0, |column, c| match c {
        '\t' => column / 8 * 8 + 8,
        '\x0C' => 0,
        _ => column + 1,
    })
}

pub(super) fn find(source: &Source, cx: &mut Context) -> Layout {
    let mut layout = Layout { text: String::new(), rules: Vec::new() };
    // The indentation of the rule that is open.
    let mut open = None;
    let (mut after_break, mut from_rfc, mut strays) = (false, false, Vec::new());
    for line in source.text.split_inclusive('\n') {
        let content = line.trim();
        let start = layout.text.len() + line.len() - line.trim_start().len();
        let span = start..start + content.len();
        after_break |= line.contains('\x0C');
        if content.is_empty() || content.starts_with(';') {
            layout.text.push_str(line);
            continue;
        }
        if opens_rule(&source.text[start..]) {
            layout.rules.push(span);
            open = Some(indentation(line));
        } else if is_furniture(content, after_break) || content.starts_with("# ") {
            from_rfc |= !content.starts_with("# ");
            after_break = true;
            layout.text.push_str(&" ".repeat(line.len()));
            continue;
        } else if let Some(rule) = layout.rules.last_mut().filter(|_| {
            let joins = content.starts_with(['/', '|', ')', ']', '=']);
            open.is_some_and(|margin| joins || indentation(line) > margin)
        }) {
            rule.end = span.end;
        } else {
            from_rfc |= is_heading(content);
            strays.push(span);
            open = None;
        }
        after_break = false;
        layout.text.push_str(line);
    }
    if let Some(first) = strays.first().filter(|_| from_rfc) {
        let message = format_args!("skipped as prose: this line and {} more", strays.len() - 1);
        cx.warn_at(source, first.start, message);
    } else {
        for span in strays {
            let message = "expected `name = …`; a line that continues a rule is indented further, \
                           and a comment starts with `;`";
            cx.error(source, span, message);
        }
    }
    layout
}
