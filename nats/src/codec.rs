//! Between an endpoint and the wire's messages. None of this waits: each call must follow
//! `Endpoint::ready`, which also frees it from tokio's budget.

use std::collections::HashMap;

use cornering_calculus::Value;
use cornering_runtime::{Endpoint, EndpointError, Expected};
use futures::FutureExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::error::{LinkError, quoted};
use crate::wire::Message;

#[derive(Clone, Copy, Debug)]
struct Converter {
    take: fn(&mut Endpoint) -> Result<serde_json::Result<Box<RawValue>>, EndpointError>,
    give: fn(&mut Endpoint, &str) -> serde_json::Result<Result<(), EndpointError>>,
}

/// The Rust type for each of some of the program's types. Any other travels as a [`Value`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Codec(HashMap<String, Converter>);

fn receive<T: Send + 'static>(endpoint: &mut Endpoint) -> Result<T, EndpointError> {
    endpoint.recv().now_or_never().unwrap_or(Err(EndpointError::Full))
}

fn key(ty: &str) -> String {
    ty.split_whitespace().collect()
}

impl Codec {
    pub(crate) fn add<T: Serialize + DeserializeOwned + Send + 'static>(&mut self, ty: &str) {
        let converter = Converter {
            take: |endpoint| {
                receive::<T>(endpoint).map(|value| serde_json::value::to_raw_value(&value))
            },
            give: |endpoint, json| {
                serde_json::from_str::<T>(json).map(|value| Ok(endpoint.try_send(value)?))
            },
        };
        self.0.insert(key(ty), converter);
    }

    fn converter(&self, ty: cornering_calculus::Type<'_>) -> Option<Converter> {
        if self.0.is_empty() { None } else { self.0.get(&key(&ty.to_string())).copied() }
    }

    /// The run's next message.
    pub(crate) fn take(&self, endpoint: &mut Endpoint) -> Result<Message, LinkError> {
        let Expected::Recv(ty) = endpoint.expected() else {
            return Ok(Message::Pick(
                endpoint.case().now_or_never().unwrap_or(Err(EndpointError::Full))?.to_string(),
            ));
        };
        let (name, converter) = (ty.to_string(), self.converter(ty));
        let unsendable =
            |reason: &dyn std::fmt::Display| LinkError::Unsendable(format!("{name}: {reason}"));
        let json = match converter {
            Some(converter) => (converter.take)(endpoint)?,
            None => match receive::<Value>(endpoint) {
                Err(EndpointError::WrongType(_)) => {
                    return Err(unsendable(
                        &"it holds a Rust value; name its type with `Link::sort`",
                    ));
                }
                value => {
                    RawValue::from_string(value?.to_json().map_err(|error| unsendable(&error))?)
                }
            },
        };
        json.map(Message::Put).map_err(|error| unsendable(&error))
    }

    /// Gives the run a message from the peer, if that is what the protocol allows.
    pub(crate) fn give(&self, endpoint: &mut Endpoint, message: &Message) -> Result<(), LinkError> {
        let undecodable = |json: &RawValue, ty: &str, reason: &dyn std::fmt::Display| {
            LinkError::BadMessage(format!(
                "{} does not decode as {ty}: {}",
                quoted(json.get()),
                quoted(&reason.to_string())
            ))
        };
        match (endpoint.expected(), message) {
            (Expected::Pick(labels), Message::Pick(label)) if labels.contains(&label.as_str()) => {
                Ok(endpoint.try_pick(label)?)
            }
            (Expected::Send(ty), Message::Put(json)) => match self.converter(ty) {
                Some(converter) => {
                    let name = ty.to_string();
                    Ok((converter.give)(endpoint, json.get())
                        .map_err(|error| undecodable(json, &name, &error))??)
                }
                None => {
                    let value = ty
                        .read_json(json.get())
                        .map_err(|error| undecodable(json, &ty.to_string(), &error))?;
                    Ok(endpoint.try_send(value).map_err(EndpointError::from)?)
                }
            },
            _ => Err(out_of_turn(endpoint, message)),
        }
    }
}

pub(crate) fn out_of_turn(endpoint: &Endpoint, message: &Message) -> LinkError {
    let what = match message {
        Message::Put(json) => format!("the value {}", quoted(json.get())),
        Message::Pick(label) => format!("the label `{}`", quoted(label)),
    };
    LinkError::BadMessage(format!(
        "{what} breaks the protocol, which has `{}` to go",
        quoted(&endpoint.protocol().to_string())
    ))
}
