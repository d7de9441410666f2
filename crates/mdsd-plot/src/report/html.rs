//! A page that escapes every text that it is given.

use crate::{Chart, Result};

pub struct Page(String);

fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        c if c.is_control() => c.escape_debug().to_string(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             {}\n<style>\n{}</style>\n{}\n<p class=\"note\">{}</p>\n",
            element("title", &format!("{title}: {subtitle}")),
            include_str!("style.css"),
            element("h1", title),
            escaped(subtitle),
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &(element("h2", text) + "\n");
    }

    pub fn paragraph(&mut self, text: &str) {
        self.0 += &(element("p", text) + "\n");
    }

    pub fn list(&mut self, class: &'static str, items: &[String]) {
        let items: String = items.iter().map(|item| element("li", item) + "\n").collect();
        self.0 += &format!("<ul class=\"{class}\">\n{items}</ul>\n");
    }

    pub fn facts(&mut self, facts: &[(impl AsRef<str>, String)]) {
        self.0 += "<table>\n";
        for (name, value) in facts {
            self.0 += &format!("<tr>{}{}</tr>\n", element("th", name.as_ref()), element("td", value));
        }
        self.0 += "</table>\n";
    }

    /// A long table starts folded.
    pub fn table(&mut self, summary: &str, header: &[&str], rows: &[Vec<String>]) {
        let row = |cells: &Vec<String>| {
            format!("<tr>{}</tr>\n", cells.iter().map(|cell| element("td", cell)).collect::<String>())
        };
        self.0 += &format!(
            "<details{}>{}\n<table class=\"numbers\">\n<tr>{}</tr>\n{}</table>\n</details>\n",
            if rows.len() <= 20 { " open" } else { "" },
            element("summary", summary),
            header.iter().map(|name| element("th", name)).collect::<String>(),
            rows.iter().map(row).collect::<String>(),
        );
    }

    pub fn figure(&mut self, chart: &Chart, caption: &str) -> Result<()> {
        self.0 += &format!("<figure>\n{}{}\n</figure>\n", chart.svg()?, element("figcaption", caption));
        Ok(())
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
