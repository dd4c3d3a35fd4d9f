//! JSON whose values know where they are. They are in one list, so that no depth of nesting can
//! overflow the stack when they are dropped.

use std::borrow::Cow;

use json_event_parser::{JsonEvent, SliceJsonParser};

use crate::error::{Error, Result};
use crate::format::commands::DEEPEST;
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
    /// Each with the nearest string or number, which the parser lends as a slice of the source.
    values: Vec<(Kind<'a>, &'a str)>,
}

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    document: &'a Document<'a>,
    position: usize,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        let mut values: Vec<(Kind<'a>, &'a str)> = Vec::new();
        let mut parser = SliceJsonParser::new(source.text.as_bytes());
        // The keys and values of each list or object that is still open.
        let mut open: Vec<Vec<usize>> = Vec::new();
        let mut latest = "";
        loop {
            let event = parser.parse_next().map_err(|error| {
                let mut at = (error.location().start.offset as usize).min(source.text.len());
                while !source.text.is_char_boundary(at) {
                    at -= 1;
                }
                source.error(
                    at..at,
                    format!("the JSON is malformed: {}", error.message()),
                )
            })?;
            if let JsonEvent::String(Cow::Borrowed(text))
            | JsonEvent::ObjectKey(Cow::Borrowed(text))
            | JsonEvent::Number(Cow::Borrowed(text)) = event
            {
                latest = text;
            }
            let refuse = |message: String| Err(source.spot_of(latest).error(message));
            let mut near = latest;
            let kind = match event {
                JsonEvent::Eof => return Ok(Self { source, values }),
                JsonEvent::Null => Kind::Null,
                JsonEvent::Boolean(truth) => Kind::Truth(truth),
                JsonEvent::String(text) | JsonEvent::ObjectKey(text) => Kind::Text(text),
                JsonEvent::Number(text) => match text.parse::<f64>() {
                    Ok(number) if number.is_finite() => Kind::Number(number),
                    _ => return refuse("this number is too large".into()),
                },
                JsonEvent::StartArray | JsonEvent::StartObject if open.len() == DEEPEST => {
                    return refuse(format!("the JSON is nested more than {DEEPEST} deep"));
                }
                JsonEvent::StartArray | JsonEvent::StartObject => {
                    open.push(Vec::new());
                    continue;
                }
                JsonEvent::EndArray | JsonEvent::EndObject => {
                    let items = open.pop().unwrap_or_default();
                    near = items.first().map_or(latest, |&first| values[first].1);
                    if event == JsonEvent::EndArray {
                        Kind::List(items)
                    } else {
                        Kind::Object(items.as_chunks().0.to_vec())
                    }
                }
            };
            if let Some(items) = open.last_mut() {
                items.push(values.len());
            }
            values.push((kind, near));
        }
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
