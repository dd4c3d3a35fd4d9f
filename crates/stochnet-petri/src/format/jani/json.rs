//! JSON whose values know where they are. They are in one list, so that no depth of nesting can
//! overflow the stack when they are dropped.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::error::{Error, Result};
use crate::format::commands::{DEEPEST, with_stack};
use crate::format::source::{Source, Spot};

pub(super) enum Kind<'a> {
    Null,
    Truth(bool),
    Number(f64),
    Text(Cow<'a, str>),
    List(Vec<usize>),
    /// The positions of each key and its value.
    Object(Vec<[usize; 2]>),
}

pub(super) struct Document<'a> {
    source: &'a Source,
    /// Each with the nearest string, which the parser lends as a slice of the source.
    values: Vec<(Kind<'a>, &'a str)>,
}

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    document: &'a Document<'a>,
    position: usize,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        let mut document = Self {
            source,
            values: Vec::new(),
        };
        let mut parser = serde_json::Deserializer::from_str(&source.text);
        parser.disable_recursion_limit();
        let parsed = Seed {
            document: &mut document,
            depth: 0,
        }
        .deserialize(&mut parser);
        parsed.and_then(|_| parser.end()).map_err(|error| {
            let line: usize = source
                .text
                .split_inclusive('\n')
                .take(error.line().saturating_sub(1))
                .map(str::len)
                .sum();
            let mut at = (line + error.column().saturating_sub(1)).min(source.text.len());
            while !source.text.is_char_boundary(at) {
                at -= 1;
            }
            let message = error.to_string();
            source.error(
                at..at,
                format!(
                    "the JSON is malformed: {}",
                    message.split(" at line ").next().unwrap_or("")
                ),
            )
        })?;
        Ok(document)
    }

    pub fn root(&'a self) -> Json<'a> {
        Json {
            document: self,
            position: self.values.len() - 1,
        }
    }
}

impl<'a> Json<'a> {
    pub fn kind(self) -> &'a Kind<'a> {
        &self.document.values[self.position].0
    }

    pub fn spot(self) -> Spot<'a> {
        self.document
            .source
            .spot_of(self.document.values[self.position].1)
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.spot().error(message)
    }

    fn at(self, position: usize) -> Self {
        Self { position, ..self }
    }

    pub fn as_text(self) -> Option<&'a str> {
        if let Kind::Text(text) = self.kind() {
            Some(text)
        } else {
            None
        }
    }

    pub fn text(self) -> Result<&'a str> {
        self.as_text()
            .ok_or_else(|| self.error("a string is needed here"))
    }

    pub fn get(self, key: &str) -> Option<Self> {
        let Kind::Object(members) = self.kind() else {
            return None;
        };
        let &[_, value] = members
            .iter()
            .find(|&&[own, _]| self.at(own).as_text() == Some(key))?;
        Some(self.at(value)).filter(|value| !matches!(value.kind(), Kind::Null))
    }

    pub fn member(self, key: &str) -> Result<Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("this needs a member \"{key}\"")))
    }

    pub fn text_of(self, key: &str) -> Result<&'a str> {
        self.member(key)?.text()
    }

    /// The items of a member. One that is missing has none.
    pub fn list(self, key: &str) -> Result<Vec<Self>> {
        match self.get(key).map(Self::kind) {
            None => Ok(Vec::new()),
            Some(Kind::List(items)) => Ok(items.iter().map(|&item| self.at(item)).collect()),
            Some(_) => Err(self.error(format!("\"{key}\" must be a list"))),
        }
    }
}

/// Adds one value to the document, after all that is in it, and gives its position.
struct Seed<'s, 'a> {
    document: &'s mut Document<'a>,
    depth: usize,
}

impl<'a> Seed<'_, 'a> {
    fn inner(&mut self) -> Seed<'_, 'a> {
        Seed {
            document: self.document,
            depth: self.depth + 1,
        }
    }

    /// `first` is the value that is where this one begins. Else it is where the latest one is.
    fn add<E>(self, kind: Kind<'a>, first: Option<usize>) -> std::result::Result<usize, E> {
        let values = &mut self.document.values;
        let near = match (&kind, first.map(|first| &values[first]).or(values.last())) {
            (&Kind::Text(Cow::Borrowed(text)), _) | (_, Some(&(_, text))) => text,
            _ => "",
        };
        values.push((kind, near));
        Ok(values.len() - 1)
    }
}

impl<'a> DeserializeSeed<'a> for Seed<'_, 'a> {
    type Value = usize;

    fn deserialize<D: de::Deserializer<'a>>(
        self,
        parser: D,
    ) -> std::result::Result<usize, D::Error> {
        if self.depth > DEEPEST {
            return Err(de::Error::custom(format!(
                "it is nested more than {DEEPEST} deep"
            )));
        }
        with_stack(|| parser.deserialize_any(self))
    }
}

impl<'a> Visitor<'a> for Seed<'_, 'a> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> std::result::Result<usize, E> {
        self.add(Kind::Null, None)
    }

    fn visit_bool<E>(self, truth: bool) -> std::result::Result<usize, E> {
        self.add(Kind::Truth(truth), None)
    }

    fn visit_i64<E>(self, number: i64) -> std::result::Result<usize, E> {
        self.add(Kind::Number(number as f64), None)
    }

    fn visit_u64<E>(self, number: u64) -> std::result::Result<usize, E> {
        self.add(Kind::Number(number as f64), None)
    }

    fn visit_f64<E>(self, number: f64) -> std::result::Result<usize, E> {
        self.add(Kind::Number(number), None)
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> std::result::Result<usize, E> {
        self.add(Kind::Text(text.into()), None)
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<usize, E> {
        self.add(Kind::Text(text.to_owned().into()), None)
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> std::result::Result<usize, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.inner())? {
            items.push(item);
        }
        let first = items.first().copied();
        self.add(Kind::List(items), first)
    }

    fn visit_map<A: MapAccess<'a>>(
        mut self,
        mut object: A,
    ) -> std::result::Result<usize, A::Error> {
        let mut members = Vec::new();
        while let Some(key) = object.next_key_seed(self.inner())? {
            members.push([key, object.next_value_seed(self.inner())?]);
        }
        let first = members.first().map(|&[key, _]| key);
        self.add(Kind::Object(members), first)
    }
}
