//! A boundary given as `nats://HOST:PORT/NAME`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use cornering::{Process, Side};
use cornering_nats::Link;
use cornering_nats::async_nats::ConnectOptions;

/// How soon to try again after losing the broker. The client's own delay grows to several seconds.
const RECONNECT: Duration = Duration::from_millis(200);

pub(super) fn address(source: &Path) -> Option<&str> {
    source.to_str().filter(|source| source.starts_with("nats://") || source.starts_with("tls://"))
}

pub(super) async fn connect(
    process: Process<'_>,
    side: Side,
    address: &str,
    peer_timeout: Duration,
) -> Result<Link, String> {
    // Such an address is not repeated, since it holds a secret.
    if address.contains(['@', '?']) {
        return Err(format!(
            "--{side}: a secret in an address would show in the list of processes\n\
             set NATS_TOKEN, NATS_CREDS, or NATS_USER and NATS_PASSWORD instead"
        ));
    }
    let Some((server, name)) =
        address.rsplit_once('/').filter(|(server, _)| server.contains("://"))
    else {
        return Err(format!(
            "--{side}: {address} does not name a link\nwrite it as nats://HOST:PORT/NAME"
        ));
    };
    Link::check(process.protocol(side)).map_err(|error| error.to_string())?;
    let client = options()
        .await?
        .connect(server)
        .await
        .map_err(|error| format!("cannot connect to {server}: {error}"))?;
    Ok(Link::new(client, name)
        .map_err(|error| format!("--{side}: {error}"))?
        .peer_timeout(peer_timeout))
}

/// The files that `options` may read.
pub(super) fn secret_files() -> Vec<PathBuf> {
    let names = ["NATS_CREDS", "NATS_CA", "NATS_CERT", "NATS_KEY"];
    names.into_iter().filter_map(std::env::var_os).map(PathBuf::from).collect()
}

async fn options() -> Result<ConnectOptions, String> {
    let text = |name| std::env::var(name).ok().filter(|text| !text.is_empty());
    let path = |name| text(name).map(PathBuf::from);
    let mut options = ConnectOptions::new()
        .reconnect_delay_callback(|tries| if tries > 1 { RECONNECT } else { Duration::ZERO });
    if let Some(token) = text("NATS_TOKEN") {
        options = options.token(token);
    }
    if let Some(user) = text("NATS_USER") {
        options = options.user_and_password(user, text("NATS_PASSWORD").unwrap_or_default());
    }
    if let Some(file) = path("NATS_CREDS") {
        // Only the kind of the error is shown, in case the rest quotes the file.
        let unreadable = |error: std::io::Error| {
            format!("cannot use the credentials in {}: {}", file.display(), error.kind())
        };
        options = options.credentials_file(&file).await.map_err(unreadable)?;
    }
    if let Some(file) = path("NATS_CA") {
        options = options.add_root_certificates(file).require_tls(true);
    }
    if let Some((certificate, key)) = path("NATS_CERT").zip(path("NATS_KEY")) {
        options = options.add_client_certificate(certificate, key);
    }
    Ok(options)
}
