//! How a warning or an error is put into words, with the remedy apart from the cause.
//!
//! Every warning and error of these crates is an enum that a program can match on, and [`Explain`] gives its
//! [`Message`]. A remedy may name a [`Setting`] to change. Each front end has its own name for that, such as a flag or
//! a keyword, and passes those names as a [`Wording`]. `Display` uses Rust's.
//!
//! ```
//! use stokes_core::message::{Message, Remedy, Setting, Wording};
//!
//! const GAIN: Setting = Setting::new("Scope::gain");
//! let message = Message::new("the pulse is clipped").with_remedy(Remedy::new("lower {}").with(GAIN));
//! assert_eq!(message.to_string(), "the pulse is clipped: lower `Scope::gain`");
//!
//! const FRONT_PANEL: Wording = Wording::new(&[(GAIN, "the gain knob")]);
//! assert_eq!(message.worded(FRONT_PANEL), "the pulse is clipped: lower the gain knob");
//! assert!(message.remedy().is_some_and(|remedy| remedy.settings().any(|setting| setting == GAIN)));
//! ```

use std::fmt;

/// A warning or an error that can say what is wrong, and what to do about it.
pub trait Explain {
    /// Its cause and its remedy.
    fn message(&self) -> Message;
}

/// A choice that the caller can make. Each crate has its own as constants, in its module `settings`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Setting(&'static str);

impl Setting {
    /// The choice that this Rust item makes, such as `Measurement::sigma_ps`.
    pub const fn new(item: &'static str) -> Self {
        Self(item)
    }
}

/// A front end's name for each setting. The default has none, and so leaves every setting its Rust name.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wording(&'static [(Setting, &'static str)]);

impl Wording {
    /// A wording with these names.
    pub const fn new(names: &'static [(Setting, &'static str)]) -> Self {
        Self(names)
    }

    /// The front end's own name for a setting, if it has one.
    pub fn name(self, setting: Setting) -> Option<&'static str> {
        self.0.iter().find(|(known, _)| *known == setting).map(|&(_, name)| name)
    }
}

/// What to do about a warning or an error: a sentence, which may name settings.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Remedy {
    sentence: String,
    insertions: Vec<Insertion>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Insertion {
    Setting(Setting),
    Text(String),
}

impl Remedy {
    /// Each `{}` in the sentence is a gap, for [`with`](Self::with) or [`with_text`](Self::with_text) to fill.
    pub fn new(sentence: &'static str) -> Self {
        Self { sentence: sentence.to_owned(), insertions: Vec::new() }
    }

    /// Fills the next gap with a setting.
    pub fn with(mut self, setting: Setting) -> Self {
        self.insertions.push(Insertion::Setting(setting));
        self
    }

    /// Fills the next gap with text, which is the same in every wording.
    pub fn with_text(mut self, text: impl fmt::Display) -> Self {
        self.insertions.push(Insertion::Text(text.to_string()));
        self
    }

    /// This remedy, or else another. Both must have their gaps filled.
    pub fn or_else(mut self, other: Self) -> Self {
        self.sentence = format!("{}; otherwise {}", self.sentence, other.sentence);
        self.insertions.extend(other.insertions);
        self
    }

    /// The settings that it names.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.insertions.iter().filter_map(|insertion| match insertion {
            Insertion::Setting(setting) => Some(*setting),
            Insertion::Text(_) => None,
        })
    }

    /// The sentence in a front end's words.
    pub fn worded(&self, wording: Wording) -> String {
        let insertions = self.insertions.iter().map(|insertion| match insertion {
            Insertion::Setting(own @ Setting(item)) => {
                wording.name(*own).map_or_else(|| format!("`{item}`"), str::to_owned)
            }
            Insertion::Text(text) => text.clone(),
        });
        let parts = self.sentence.splitn(self.insertions.len() + 1, "{}");
        parts.zip(insertions.chain([String::new()])).map(|(part, insertion)| part.to_owned() + &insertion).collect()
    }
}

impl From<&'static str> for Remedy {
    fn from(sentence: &'static str) -> Self {
        Self::new(sentence)
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Wording::default()))
    }
}

/// What is wrong, and what to do about it. It displays as `cause: remedy`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Message {
    cause: String,
    /// Boxed, since errors hold a message and should stay small.
    remedy: Option<Box<Remedy>>,
    is_note: bool,
}

impl Message {
    /// A cause with no remedy.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: None, is_note: false }
    }

    /// Makes it a *note*: a routine remark that a sound measurement gets too. A warning means that something is wrong.
    pub fn into_note(self) -> Self {
        Self { is_note: true, ..self }
    }

    /// Whether it is a [note](Self::into_note).
    pub fn is_note(&self) -> bool {
        self.is_note
    }

    /// Sets the remedy.
    pub fn with_remedy(self, remedy: impl Into<Remedy>) -> Self {
        Self { remedy: Some(Box::new(remedy.into())), ..self }
    }

    /// Puts text before the cause, such as `line 7: `.
    pub fn after(self, start: impl fmt::Display) -> Self {
        Self { cause: format!("{start}{}", self.cause), ..self }
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// What to do, if the cause leaves that open.
    pub fn remedy(&self) -> Option<&Remedy> {
        self.remedy.as_deref()
    }

    /// The cause and the remedy in a front end's words.
    pub fn worded(&self, wording: Wording) -> String {
        match &self.remedy {
            Some(remedy) => format!("{}: {}", self.cause, remedy.worded(wording)),
            None => self.cause.clone(),
        }
    }
}

impl From<String> for Message {
    fn from(cause: String) -> Self {
        Self::new(cause)
    }
}

impl From<&str> for Message {
    fn from(cause: &str) -> Self {
        Self::new(cause)
    }
}

impl Explain for Message {
    fn message(&self) -> Message {
        self.clone()
    }
}

impl<T: Explain> Explain for &T {
    fn message(&self) -> Message {
        T::message(self)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.worded(Wording::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_users_text_is_never_taken_for_a_gap() {
        const NAME: Setting = Setting::new("File::name");
        let remedy = Remedy::new("rename {} with {}, to {step}").with_text("a{}b").with(NAME);
        assert_eq!(remedy.worded(Wording::new(&[(NAME, "mv")])), "rename a{}b with mv, to {step}");
    }
}
