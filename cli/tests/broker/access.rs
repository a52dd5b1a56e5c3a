//! Tokens, passwords, TLS and credentials files, all made for the one test.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::party::Party;
use crate::server::Server;
use crate::support::Scratch;

const SECRET: &str = "open-sesame";

/// Plays a rally with all logging on. It must end with `status`, and show `secret` nowhere.
#[track_caller]
fn rally(address: &str, environment: &[(&str, &str)], secret: &str, status: i32) {
    let environment = [environment, &[("RUST_LOG", "trace")]].concat();
    let parties =
        ["pong --log json --left", "ping --log --arg rounds=3 --arg ball=0 --right"].map(|start| {
            Party::with(&environment, &format!("{start} {address} --trace trace --trace-values"))
        });
    for mut party in parties {
        let ran = party.finish();
        assert_eq!(ran.status, Some(status), "{ran:?}");
        let trace = std::fs::read_to_string(party.scratch.path("trace")).unwrap_or_default();
        assert!(!ran.err.is_empty() && (status != 0 || !trace.is_empty()));
        assert!(![ran.out, ran.err, trace].concat().contains(secret));
    }
}

#[test]
fn a_token_comes_from_the_environment_and_is_never_shown() {
    let server = Server::with(&format!("authorization {{ token: {SECRET:?} }}"));
    let address = server.address("link");
    rally(&address, &[("NATS_TOKEN", SECRET)], SECRET, 0);
    rally(&address, &[("NATS_TOKEN", "open-barley")], "open-barley", 1);
    rally(&address, &[], SECRET, 1);
    rally(&address.replace("//", &format!("//{SECRET}@")), &[], SECRET, 1);
}

#[test]
fn a_password_comes_from_the_environment_and_is_never_shown() {
    let config = format!("authorization {{ user: ali, password: {SECRET:?} }}");
    let server = Server::with(&config);
    for (password, status) in [(SECRET, 0), ("open-barley", 1)] {
        let environment = [("NATS_USER", "ali"), ("NATS_PASSWORD", password)];
        rally(&server.address("link"), &environment, password, status);
    }
}

#[test]
fn tls_checks_the_certificates_of_both_sides() {
    let keys = Scratch::new();
    let signed = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 \
                  -addext basicConstraints=critical,CA:FALSE";
    for (name, options) in [("ca", ""), ("other", ""), ("server", signed), ("client", signed)] {
        keys.run(&format!(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
             -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        ))
        .prints("");
    }
    let [ca, other, server_pem, server_key, pem, key] =
        ["ca.pem", "other.pem", "server.pem", "server.key", "client.pem", "client.key"]
            .map(|name| keys.path(name).display().to_string());
    let server = Server::with(&format!(
        "tls {{ cert_file: {server_pem:?}, key_file: {server_key:?}, ca_file: {ca:?}, verify: true, timeout: 60 }}"
    ));
    let (address, secret) =
        (server.address("link").replace("nats:", "tls:"), keys.read("client.key"));
    let secret = secret.lines().nth(1).unwrap();
    rally(&address, &[("NATS_CA", &ca), ("NATS_CERT", &pem), ("NATS_KEY", &key)], secret, 0);
    rally(&address, &[("NATS_CA", &other), ("NATS_CERT", &pem), ("NATS_KEY", &key)], secret, 1);
    rally(&address, &[("NATS_CA", &ca)], secret, 1);
    // Asking for TLS never falls back to plain text.
    let plain = Server::start();
    rally(&plain.address("link"), &[("NATS_CA", &ca)], secret, 1);
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut nats: Value) -> String {
    nats["version"] = 2.into();
    let claims =
        json!({ "iat": 1, "iss": issuer.public_key(), "sub": subject.public_key(), "nats": nats });
    let signed = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), claims]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

#[test]
fn a_credentials_file_is_used_and_never_shown() {
    let (operator, user) = (KeyPair::new_operator(), KeyPair::new_user());
    let (system, account) = (KeyPair::new_account(), KeyPair::new_account());
    let limits = json!({
        "subs": -1, "data": -1, "payload": -1, "conn": -1,
        "mem_storage": -1, "disk_storage": -1, "streams": -1, "consumer": -1,
    });
    let server = Server::with(&format!(
        "operator: {:?}\nsystem_account: {system_key}\nresolver: MEMORY
         resolver_preload {{ {system_key}: {:?}, {}: {:?} }}",
        jwt(&operator, &operator, json!({ "type": "operator" })),
        jwt(&operator, &system, json!({ "type": "account" })),
        account.public_key(),
        jwt(&operator, &account, json!({ "type": "account", "limits": limits })),
        system_key = system.public_key(),
    ));
    let token =
        jwt(&account, &user, json!({ "type": "user", "subs": -1, "data": -1, "payload": -1 }));
    let (files, seed) = (Scratch::new(), user.seed().unwrap());
    let stranger = KeyPair::new_user().seed().unwrap();
    for (seed, status) in [(&seed[..], 0), (&stranger[..], 1), (&seed[..40], 1)] {
        files.write(
            "creds",
            format!(
                "-----BEGIN NATS USER JWT-----\n{token}\n------END NATS USER JWT------\n\n\
                 -----BEGIN USER NKEY SEED-----\n{seed}\n------END USER NKEY SEED------\n"
            ),
        );
        let file = files.path("creds");
        rally(&server.address("link"), &[("NATS_CREDS", file.to_str().unwrap())], seed, status);
    }
}
