//! Finds the rules in ABNF text, which may be indented and cut by the page breaks of an RFC.

use rustc_hash::FxHashSet;

use super::shape::Shape;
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

/// Whether the text is a whole RFC or draft, by its title page or its footers.
pub(crate) fn is_rfc(text: &str) -> bool {
    text.lines()
        .map(str::trim)
        .any(|line| line.starts_with("Request for Comments:") || is_furniture(line, false))
}

/// Such as `3.1.  Syntax`, `B.1.  Core Rules` or `Appendix A.  Collected ABNF`.
fn is_heading(line: &str) -> bool {
    let number = line.strip_prefix("Appendix ").unwrap_or(line).split(' ').next().unwrap_or("");
    number.contains('.')
        && !line.starts_with('%')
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

/// A rule as far as it has been read.
struct Open<'a> {
    span: Span,
    margin: usize,
    shape: Shape<'a>,
}

/// `is_core` tells the names that need no definition.
pub(super) fn find(source: &Source, is_core: fn(&str) -> bool, cx: &mut Context) -> Layout {
    let (text, lines, has_prose) = without_furniture(source);
    let heads = lines.iter().map(|line| &text[line.span.start..]).filter(|rest| opens_rule(rest));
    let defined: FxHashSet<_> = heads.filter_map(name).map(str::to_ascii_lowercase).collect();
    let is_known = |name: &&str| is_core(name) || defined.contains(&name.to_ascii_lowercase());
    let (mut rules, mut strays, mut open) = (Vec::<Open>::new(), Vec::new(), false);
    for Line { span, margin, after_blank } in lines {
        let content = &text[span.clone()];
        let last = rules.last_mut().filter(|_| open);
        if opens_rule(&text[span.start..]) && !last.as_ref().is_some_and(|rule| rule.shape.in_prose)
        {
            rules.push(Open { span, margin, shape: Shape::default().with(content) });
            open = true;
            continue;
        }
        let longer = last.and_then(|rule| {
            let more = Shape { in_prose: rule.shape.in_prose, ..Shape::default() }.with(content);
            let joins = content.starts_with(['/', '|', ')', ']', '=']);
            // Among prose a line must look like ABNF, and the less its place says so, the more.
            let continues = match (joins || rule.shape.is_unfinished(), margin > rule.margin) {
                (_, deeper) if !has_prose => joins || deeper,
                _ if more.is_foreign => !after_blank && margin > rule.margin && !more.is_sentence(),
                (true, _) => true,
                (false, true) if !after_blank => true,
                (false, deeper) => {
                    more.names.iter().all(is_known)
                        && (deeper || !after_blank || margin == rule.margin && more.names.len() < 2)
                }
            };
            continues.then_some(rule)
        });
        open = longer.is_some();
        match longer {
            Some(rule) => {
                rule.span.end = span.end;
                rule.shape = std::mem::take(&mut rule.shape).with(content);
            }
            None => strays.push(span),
        }
    }
    if has_prose {
        // Sentences, examples and pseudo-code have `=` too, and an appendix may repeat every rule.
        let sound = |rule: &Open| !rule.shape.is_foreign && !rule.shape.is_unfinished();
        let whole = |rule: &Open| sound(rule) && rule.shape.names.iter().all(is_known);
        let head = |rule: &Open| name(&text[rule.span.clone()]).map(str::to_ascii_lowercase);
        let settled: FxHashSet<_> = rules.iter().filter(|rule| whole(rule)).map(head).collect();
        let mut seen = FxHashSet::default();
        rules.retain(|rule| {
            let adds = rule.shape.words.starts_with(&[
                name(&text[rule.span.clone()]).unwrap_or(""),
                "=",
                "/",
            ]);
            let is_rule = whole(rule) || sound(rule) && (adds || !settled.contains(&head(rule)));
            if !is_rule
                && rule.shape.is_foreign
                && !rule.shape.is_sentence()
                && !settled.contains(&head(rule))
            {
                cx.warn_at(
                    source,
                    rule.span.start,
                    "skipped: this opens like a rule, but is not ABNF",
                );
            }
            strays.extend((!is_rule).then(|| rule.span.clone()));
            is_rule && seen.insert(rule.shape.words.clone())
        });
    }
    if let Some(first) = strays.iter().map(|span| span.start).min().filter(|_| has_prose) {
        let message = format_args!("skipped as prose: this line and {} more", strays.len() - 1);
        cx.warn_at(source, first, message);
    } else {
        for span in strays {
            let message = "expected `name = …`; a line that continues a rule is indented further, \
                           and a comment starts with `;`";
            cx.error(source, span, message);
        }
    }
    let rules = rules.into_iter().map(|rule| rule.span).collect();
    Layout { text, rules }
}

struct Line {
    span: Span,
    margin: usize,
    /// A blank line stands before it, and no page break.
    after_blank: bool,
}

/// The text with headers and footers blanked, its lines that are not blank or comments, and whether
/// it is taken from a document.
fn without_furniture(source: &Source) -> (String, Vec<Line>, bool) {
    let (mut text, mut lines) = (String::new(), Vec::new());
    let (mut after_break, mut after_blank, mut has_prose) = (false, false, is_rfc(&source.text));
    for line in source.text.split_inclusive('\n') {
        let content = line.trim();
        let start = text.len() + line.len() - line.trim_start().len();
        after_break |= line.contains('\x0C');
        after_blank |= content.is_empty();
        let is_rule = opens_rule(&source.text[start..]);
        if !is_rule
            && (is_furniture(content, after_break) || content.starts_with("# "))
            && !content.starts_with(';')
        {
            has_prose |= !content.starts_with("# ");
            after_break = true;
            text.push_str(&" ".repeat(line.len()));
            continue;
        }
        text.push_str(line);
        if !content.is_empty() && !content.starts_with(';') {
            let (span, margin) = (start..start + content.len(), indentation(line));
            has_prose |= !is_rule && is_heading(content);
            lines.push(Line { span, margin, after_blank: after_blank && !after_break });
            (after_break, after_blank) = (false, false);
        }
    }
    (text, lines, has_prose)
}
