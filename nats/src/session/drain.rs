//! After a failure at either end, passing on what was sent before it.

use async_nats::Subscriber;
use cornering_runtime::{Endpoint, Expected};
use futures::{FutureExt, StreamExt};
use tokio::task::unconstrained;
use tokio::time::{interval, timeout};

use super::{Session, Stall};
use crate::error::LinkError;
use crate::meeting::HEARTBEAT;

const UNHANDLED: &str = "the drain was cut short, and some of its messages are left unhandled";

impl Session<'_> {
    /// Goes on for as long as the run may drain. Gives the error, which says so if that was too short.
    pub(super) async fn drain(
        &mut self,
        mut error: LinkError,
        endpoint: &mut Endpoint,
        frames: &mut Subscriber,
    ) -> LinkError {
        let limit = endpoint.drain_limit();
        let (reason, passed_on) = match &mut error {
            _ if limit.is_zero() => return error,
            LinkError::RunFailed(reason) => {
                (reason, timeout(limit, self.send_the_rest(endpoint, frames)).await)
            }
            LinkError::PeerFailed(reason) => {
                (reason, timeout(limit, self.give_the_rest(endpoint)).await)
            }
            _ => return error,
        };
        // Any other error means that the receiver has failed too, and wants no more.
        if passed_on.is_err() {
            *reason = format!("{reason}; {UNHANDLED}");
        }
        error
    }

    /// The peer is told of the failure only once it has all that the run put.
    async fn send_the_rest(
        &mut self,
        endpoint: &mut Endpoint,
        frames: &mut Subscriber,
    ) -> Result<(), LinkError> {
        let (limit, mut beats, mut stall) =
            (self.broker.size_limit(), interval(HEARTBEAT), Stall::new());
        loop {
            // With no credit, this is the only way to learn that the run has nothing more.
            let has_more = matches!(endpoint.expected(), Expected::Recv(_) | Expected::Case(_))
                && !matches!(unconstrained(endpoint.ready()).now_or_never(), Some(Err(_)));
            match self.exchange(endpoint, limit).await {
                Ok(()) | Err(LinkError::RunFailed(_)) => self.publish_batch().await,
                Err(error) => return Err(error),
            };
            if !has_more && self.flow.unacknowledged().next().is_none() {
                return Ok(());
            }
            tokio::select! {
                _ = beats.tick() => {
                    self.announce().await;
                    self.repair(&mut stall, frames).await?;
                }
                Some(status) = self.statuses.next() => self.hear(&status.payload).await?,
            }
        }
    }

    async fn give_the_rest(&mut self, endpoint: &mut Endpoint) -> Result<(), LinkError> {
        while let Some(message) = self.flow.peek() {
            endpoint.ready().await?;
            self.codec.give(endpoint, message)?;
            self.flow.take();
        }
        Ok(())
    }
}
