//! Writes a template's outline as dotenv, TOML or YAML.

use super::outline::{Body, Node, Outline, State};
use crate::format::write::{Syntax, Writer};
use crate::schema::Schema;

const LEGEND: [&str; 2] = [
    "A line with no space after its # shows a default. One with a space is a blank or an example.",
    "To set a value, remove the # and any space after it.",
];

/// Where sentences start a new line.
const WIDTH: usize = 96;

pub(super) fn render(schema: &Schema, syntax: Syntax) -> String {
    let writer = Writer::new(syntax).interpolate(schema.options.interpolate);
    let nodes = Outline { writer }.of(schema);
    let mut page = Page { writer, out: String::new(), is_under_header: false };
    let gap = (!schema.description().is_empty()).then_some("");
    schema.description().lines().chain(gap).chain(LEGEND).for_each(|line| page.note("", line));
    match syntax {
        Syntax::Toml => page.toml(&nodes, &mut Vec::new()),
        Syntax::Yaml => page.yaml(&nodes, ""),
        _ => page.dotenv(&nodes),
    }
    page.out
}

struct Page {
    writer: Writer,
    out: String,
    /// Whether the last line opened a table, so that the next needs no gap before it.
    is_under_header: bool,
}

impl Page {
    fn note(&mut self, indent: &str, text: &str) {
        // A parser may take any of these for the end of the comment, or refuse the file.
        let is_unsafe =
            |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FEFF}');
        let line = format!("{indent}## {}", text.replace(is_unsafe, " "));
        self.out.extend([line.trim_end(), "\n"]);
    }

    /// Starts a paragraph with all that there is to say of a node.
    fn notes(&mut self, indent: &str, node: &Node) {
        if !std::mem::take(&mut self.is_under_header) {
            self.out.push('\n');
        }
        let mut lines: Vec<String> = Vec::new();
        for fact in &node.facts {
            match lines.last_mut() {
                Some(line) if indent.len() + line.len() + fact.len() < WIDTH => {
                    line.extend([" ", fact]);
                }
                _ => lines.push(fact.clone()),
            }
        }
        node.text.iter().chain(&lines).for_each(|line| self.note(indent, line));
    }

    fn line(&mut self, indent: &str, state: State, text: &str) {
        let mark = match state {
            State::Live => "",
            State::Default => "#",
            State::Example => "# ",
        };
        self.out.extend([indent, mark, text.trim_end(), "\n"]);
    }

    fn key(&self, node: &Node) -> String {
        // Only a key of more than a thousand bytes is refused.
        self.writer.key(&node.name).unwrap_or_else(|_| node.name.clone())
    }

    fn dotenv(&mut self, nodes: &[Node]) {
        for node in nodes {
            if node.has_notes() {
                self.notes("", node);
            }
            match &node.body {
                Body::Value(value) if !node.name.is_empty() => {
                    self.line("", node.state, &format!("{}={value}", node.name));
                }
                _ => self.dotenv(node.inside()),
            }
        }
    }

    fn toml(&mut self, nodes: &[Node], path: &mut Vec<String>) {
        for node in nodes {
            if let Body::Value(value) = &node.body {
                self.notes("", node);
                self.line("", node.state, &format!("{} = {value}", self.key(node)));
            }
        }
        for node in nodes {
            let (open, close, inside) = match &node.body {
                Body::Value(_) => continue,
                Body::Table(inside) => ("[", "]", inside),
                Body::Item(inside) => ("[[", "]]", inside),
            };
            path.push(self.key(node));
            let holds_only_tables = inside.iter().all(|it| !matches!(it.body, Body::Value(_)));
            let is_implied = matches!(node.body, Body::Table(_)) && holds_only_tables;
            if !is_implied || inside.is_empty() || node.has_notes() {
                self.notes("", node);
                self.line("", node.state, &format!("{open}{}{close}", path.join(".")));
                self.is_under_header = !holds_only_tables;
            }
            self.toml(inside, path);
            path.pop();
        }
    }

    fn yaml(&mut self, nodes: &[Node], indent: &str) {
        for node in nodes {
            self.notes(indent, node);
            let value = if let Body::Value(value) = &node.body { value } else { "" };
            self.line(indent, node.state, &format!("{}: {value}", self.key(node)));
            let deeper = format!("{indent}  ");
            self.is_under_header = !node.inside().is_empty();
            match &node.body {
                Body::Value(_) => {}
                Body::Table(inside) => self.yaml(inside, &deeper),
                Body::Item(inside) => {
                    self.line(&deeper, node.state, "-");
                    self.yaml(inside, &format!("{deeper}  "));
                }
            }
        }
    }
}
