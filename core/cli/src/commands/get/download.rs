//! One download, whole or not at all. The proxies of the environment and the system's certificates apply.

use std::io::{Read, Write};
use std::time::Duration;

use fepflow_base::{Error, Fault, Result};
use tempfile::NamedTempFile;
use ureq::http::{Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

const TRIES: u32 = 3;
/// A busy server is waited for as long as it asks, if that is no more than this.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const USUAL_WAIT: Duration = Duration::from_secs(5);
const TO_CONNECT: Duration = Duration::from_secs(30);
const IN_ALL: Duration = Duration::from_secs(900);
/// The largest file is a few tens of megabytes.
const MOST_BYTES: u64 = 500 << 20;
const GZIP: [u8; 2] = [0x1f, 0x8b];

/// `FEPFLOW_MIRROR` takes the place of an address's scheme and host.
pub fn mirrored(address: &str) -> String {
    match (std::env::var("FEPFLOW_MIRROR"), address.splitn(4, '/').nth(3)) {
        (Ok(mirror), Some(path)) if !mirror.is_empty() => format!("{}/{path}", mirror.trim_end_matches('/')),
        _ => address.into(),
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(Fault::Io, cause)
}

pub fn whole(address: &str) -> Result<NamedTempFile> {
    let mut bytes = Vec::new();
    let mut body = respond(address)?.into_body().into_with_config().limit(MOST_BYTES).reader();
    body.read_to_end(&mut bytes).map_err(|cause| failed(format!("the download was cut short ({cause})")))?;
    if bytes.trim_ascii_start().starts_with(b"<") {
        return Err(failed("the server sent a web page, and not a table"));
    }
    // Where a server gives no length, only the text's own end shows that it is whole. gzip has a checksum.
    if !bytes.starts_with(&GZIP) && !bytes.ends_with(b"\n") {
        return Err(failed("the download was cut short, or is no table: its last line has no end"));
    }
    let unwritable = |cause| Error::writing(&std::env::temp_dir(), cause);
    let mut file = NamedTempFile::new().map_err(unwritable)?;
    file.write_all(&bytes).map_err(unwritable)?;
    Ok(file)
}

fn respond(address: &str) -> Result<Response<Body>> {
    let agent: Agent = Agent::config_builder()
        .user_agent(concat!("fepflow/", env!("CARGO_PKG_VERSION")))
        .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build())
        .http_status_as_error(false)
        .timeout_connect(Some(TO_CONNECT))
        .timeout_global(Some(IN_ALL))
        .build()
        .into();
    let mut tries_left = TRIES;
    loop {
        tries_left -= 1;
        let response =
            agent.get(address).call().map_err(|cause| failed(format!("there was no answer ({cause})")))?;
        let status = response.status();
        if status == StatusCode::OK {
            return Ok(response);
        }
        let asked = response.headers().get("retry-after").and_then(|value| value.to_str().ok()?.parse().ok());
        let wait = asked.map_or(USUAL_WAIT, Duration::from_secs);
        if status != StatusCode::TOO_MANY_REQUESTS || tries_left == 0 || wait > LONGEST_WAIT {
            return Err(failed(format!("the server answered {status}, so try again later")));
        }
        log::warn!("the server is busy; trying again in {} s", wait.as_secs());
        std::thread::sleep(wait);
    }
}
