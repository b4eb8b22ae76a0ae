//! Text on its way into the page. Inputs, names and messages may hold anything.

use vennfuzz_setup::text::printable;

/// One line of text, cut to `most` characters.
pub fn line(bytes: impl AsRef<[u8]>, most: usize) -> String {
    escaped(&printable(bytes.as_ref()), most)
}

/// Text whose line breaks are kept, cut to `most` characters.
pub fn lines(bytes: &[u8], most: usize) -> String {
    let lines: Vec<String> = bytes.split(|&byte| byte == b'\n').map(printable).collect();
    escaped(&lines.join("\n"), most)
}

fn escaped(text: &str, most: usize) -> String {
    let (mut html, mut rest) = (String::new(), text.chars());
    for c in rest.by_ref().take(most) {
        match c {
            '&' => html += "&amp;",
            '<' => html += "&lt;",
            '>' => html += "&gt;",
            '"' => html += "&quot;",
            '\'' => html += "&#39;",
            _ => html.push(c),
        }
    }
    html.extend(rest.next().map(|_| '…'));
    html
}

/// A table of cells that are already HTML. A heading that starts with `#` marks numbers.
pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let class = |heading: &str| if heading.starts_with('#') { " class=n" } else { "" };
    let head =
        headings.iter().map(|text| format!("<th{}>{}", class(text), text.trim_start_matches('#')));
    let mut html = format!("<table><tr>{}", head.collect::<String>());
    for row in rows {
        html += "\n<tr>";
        html.extend(
            row.iter().zip(headings).map(|(cell, heading)| format!("<td{}>{cell}", class(heading))),
        );
    }
    html + "</table>\n"
}
