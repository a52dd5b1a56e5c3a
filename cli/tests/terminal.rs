//! What the command does for a person at a terminal.

use std::process::Stdio;

use rexpect::session::{PtySession, spawn_command};

use crate::support::{DEADLINE, Scratch};

fn at_a_terminal(scratch: &Scratch, line: &str) -> PtySession {
    let mut command = scratch.command(line);
    command
        .env("TERM", "xterm")
        .stdin(Stdio::inherit())
        .stdout(Stdio::inherit())
        .stderr(Stdio::inherit());
    spawn_command(command, Some(DEADLINE.as_millis() as u64)).unwrap()
}

#[test]
fn the_coffee_machine_says_what_it_expects_and_asks_again() {
    let scratch = Scratch::new();
    let mut terminal = at_a_terminal(
        &scratch,
        "exec cornering run examples/coffee_machine.corner --proc machine --left -",
    );
    for (shown, typed) in [
        ("`order` or `leave`? ", "odrer"),
        ("did you mean `order`?", " ORDER "),
        ("Int? ", "3 euros"),
        ("whole number", "300"),
        ("left: served\r\nleft: brew(tap())\r\nleft: 50\r\n", "leave"),
    ] {
        terminal.exp_string(shown).unwrap();
        terminal.send_line(typed).unwrap();
    }
    assert!(terminal.exp_eof().unwrap().ends_with("250\r\n"));
}

#[test]
fn a_prompt_shows_how_to_write_a_struct_and_a_slip_names_its_field() {
    let scratch = Scratch::new();
    let mut terminal =
        at_a_terminal(&scratch, "exec cornering run examples/orders.corner --left - --stream");
    let prompt = r#"Order, as {"id": Int, "lines": List[Line], "coupon": Option[Text]} (Ctrl-D"#;
    let order = r#"{"id": 7, "lines": [{"item": "rye", "price": 2, "count": 1}]}"#;
    for (shown, typed) in [(prompt, &*order.replace('2', "true")), ("`lines[0].price`", order)] {
        terminal.exp_string(shown).unwrap();
        terminal.send_line(typed).unwrap();
    }
    terminal.exp_string(r#"{"id":7,"cents":200}"#).unwrap();
    terminal.send_control('d').unwrap();
    assert!(terminal.exp_eof().unwrap().contains("result: ()"));
}

#[test]
fn a_long_run_shows_its_progress_at_a_terminal_and_nothing_in_a_pipe() {
    let (scratch, run) =
        (Scratch::new(), "exec cornering run benches/programs/pingpong.corner --arg n=-1");
    let mut terminal = at_a_terminal(&scratch, run);
    terminal.exp_regex("[1-9][0-9,]* messages, [1-9][0-9,]* a second, 3 processes").unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_eof().unwrap();
    assert!(
        !scratch
            .run(&format!("{run} --timeout 1500ms"))
            .fails(&["timed out"])
            .err
            .contains("a second")
    );
}

#[test]
fn colour_follows_the_terminal_and_no_color() {
    let scratch = Scratch::with_program("proc main() { [x] }");
    let coloured = |line| at_a_terminal(&scratch, line).exp_eof().unwrap().contains('\x1b');
    assert!(coloured("cornering check test.corner"));
    assert!(!coloured("NO_COLOR=1 cornering check test.corner"));
    assert!(!coloured("cornering check test.corner 2>&1 | cat"));
}

fn running(script: &str) -> String {
    let source =
        format!(r#"op go() -> Text = exec ["sh", "-c", "{script}"]; proc main() {{ [go()] }}"#);
    let line = "NO_COLOR=1 cornering run test.corner --allow-exec --timeout 1min; echo status $?";
    at_a_terminal(&Scratch::with_program(source), line).exp_eof().unwrap()
}

#[test]
fn a_program_that_wants_the_terminal_fails_the_run() {
    for script in [
        "read answer < /dev/tty",
        "stty -echo < /dev/tty",
        "exec >/dev/null 2>&1; cat /dev/tty; true",
        "timeout 600 cat /dev/tty; true",
    ] {
        let shown = running(script);
        assert!(shown.contains("`sh` tried to use the terminal"), "{script}: {shown}");
        assert!(shown.ends_with("status 1\r\n"), "{script}: {shown}");
    }
}

#[test]
fn a_program_may_write_to_the_terminal_and_may_be_paused() {
    let shown = running("echo hello > /dev/tty; (sleep 2; kill -CONT $$) & kill -STOP $$; echo on");
    assert!(shown.contains("hello") && shown.ends_with("on\r\nstatus 0\r\n"), "{shown}");
}
