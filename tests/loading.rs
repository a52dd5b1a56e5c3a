//! Reading a program and the files that it uses from disk.

use std::fs;

use cornering::{Host, LoadError, limits, load};
use tempfile::TempDir;

use crate::support::{in_time, watchdog};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("lib")).unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[tokio::test]
async fn the_host_names_a_used_files_items_by_its_stem() {
    let folder = folder(&[
        (
            "main.corner",
            r#"use "lib/pay.corner" as bank; proc main() { [bank::charge(bank::card())] }"#,
        ),
        ("lib/pay.corner", "sort Card; op card() -> Card; op charge(Card) -> Int;"),
    ]);
    let program = load(folder.path().join("main.corner")).unwrap();
    let host = (Host::new().sort::<u8>("pay::Card"))
        .op("pay::card", || 7_u8)
        .op("pay::charge", |card: u8| i64::from(card));
    let (run, _, _) = host.bind(&program).unwrap().start::<i64>("main", ()).unwrap();
    assert_eq!(in_time(run).await.unwrap(), 7);
}

#[cfg(unix)]
#[test]
fn a_file_is_loaded_once_however_it_is_reached() {
    let uses = r#"use "lib/pay.corner"; use "link/pay.corner" as again;"#;
    let folder = folder(&[("main.corner", uses), ("lib/pay.corner", "sort Card;")]);
    std::os::unix::fs::symlink("lib", folder.path().join("link")).unwrap();
    let program = load(folder.path().join("main.corner")).unwrap();
    assert_eq!(program.sources().iter().filter(|it| it.name().ends_with("pay.corner")).count(), 1);
}

#[test]
fn what_cannot_be_read_is_named_with_the_reason() {
    let _watchdog = watchdog();
    let folder = folder(&[("main.corner", r#"use "gone.corner";"#)]);
    let path = |name: &str| folder.path().join(name);
    fs::write(path("latin.corner"), b"// caf\xe9").unwrap();
    fs::File::create(path("vast.corner")).unwrap().set_len(limits::BYTES as u64 + 1).unwrap();
    for (name, reason) in [
        ("gone.corner", "os error 2"),
        ("lib", "it is not a regular file"),
        ("latin.corner", "it is not UTF-8"),
        ("vast.corner", "larger than the limit of 64 MiB"),
    ] {
        let error = load(path(name)).unwrap_err();
        assert!(matches!(&error, LoadError::Unreadable { path: at, .. } if *at == path(name)));
        assert!(error.to_string().contains(reason), "{error}");
    }
    let error = load(path("main.corner")).unwrap_err();
    assert!(matches!(error, LoadError::Program(_)) && error.to_string().contains("gone.corner: "));
}
