//! The parts of a page. `maud` escapes every text that they are given.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::{Chart, Result};

/// A longer table starts folded.
const MOST_OPEN_ROWS: usize = 20;

pub struct Page {
    title: String,
    subtitle: String,
    parts: Vec<Markup>,
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        Self { title: title.to_owned(), subtitle: subtitle.to_owned(), parts: Vec::new() }
    }

    pub fn heading(&mut self, text: &str) {
        self.parts.push(html! { h2 { (text) } });
    }

    pub fn paragraph(&mut self, text: &str) {
        self.parts.push(html! { p { (text) } });
    }

    pub fn list(&mut self, class: &str, items: &[String]) {
        self.parts.push(html! { ul class=(class) { @for item in items { li { (item) } } } });
    }

    pub fn facts(&mut self, facts: &[(impl AsRef<str>, String)]) {
        self.parts
            .push(html! { table { @for (name, value) in facts { tr { th { (name.as_ref()) } td { (value) } } } } });
    }

    pub fn table(&mut self, summary: &str, header: &[&str], rows: &[Vec<String>]) {
        self.table_of_class("numbers", summary, header, rows);
    }

    /// One whose first two columns are text.
    pub fn wide_table(&mut self, summary: &str, header: &[&str], rows: &[Vec<String>]) {
        self.table_of_class("numbers wide", summary, header, rows);
    }

    /// A column that is empty in every row is left out.
    fn table_of_class(&mut self, class: &str, summary: &str, header: &[&str], rows: &[Vec<String>]) {
        let columns =
            Vec::from_iter((0..header.len()).filter(|&column| rows.iter().any(|row| !row[column].is_empty())));
        self.parts.push(html! {
            details open[rows.len() <= MOST_OPEN_ROWS] {
                summary { (summary) }
                table class=(class) {
                    tr { @for &column in &columns { th { (header[column]) } } }
                    @for row in rows { tr { @for &column in &columns { td { (row[column]) } } } }
                }
            }
        });
    }

    pub fn figure(&mut self, chart: &Chart, caption: &str) -> Result<()> {
        self.parts.push(html! { figure { (PreEscaped(chart.svg()?)) figcaption { (caption) } } });
        Ok(())
    }

    pub fn finish(self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (self.title) ": " (self.subtitle) }
                style { (PreEscaped(include_str!("style.css"))) }
                h1 { (self.title) }
                p.note { (self.subtitle) }
                @for part in &self.parts { (part) "\n" }
            }
        };
        page.into_string()
    }
}
