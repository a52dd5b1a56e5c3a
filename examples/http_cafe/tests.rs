use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use cornering::{CancellationToken, RunOptions};
use futures::{StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Handle;
use tokio::time::{sleep, timeout};

use super::{Cafe, PATIENCE, serve};

const VISITS: usize = 1000;
const AT_ONCE: usize = 100;

async fn request(cafe: SocketAddr, path: &str) -> TcpStream {
    let mut connection = TcpStream::connect(cafe).await.unwrap();
    let request = format!("POST {path} HTTP/1.1\r\nHost: {cafe}\r\nConnection: close\r\n\r\n");
    connection.write_all(request.as_bytes()).await.unwrap();
    connection
}

/// The status and the body, as in `200 250 cents spent`.
async fn post(cafe: SocketAddr, path: &str) -> String {
    let mut response = String::new();
    request(cafe, path).await.read_to_string(&mut response).await.unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    format!("{} {}", head.split(' ').nth(1).unwrap(), body.trim_end())
}

/// Of every ten customers, one walks away between orders and one hangs up during an order.
async fn visit(cafe: SocketAddr, customer: usize) {
    let arrival = post(cafe, "/visits").await;
    let visit = format!("/visits/{}", arrival.strip_prefix("201 ").unwrap());
    let order = |cents: usize| format!("{visit}/order/{cents}");

    // Each gets different change, so an answer from another customer's run would show.
    let served = format!("200 180 ml of coffee, {customer} cents back");
    assert_eq!(post(cafe, &order(250 + customer)).await, served);
    let spent = match customer % 10 {
        0 => return,
        1 => return drop(request(cafe, &order(250)).await),
        2 => {
            assert_eq!(post(cafe, &order(249)).await, "402 no coffee, 249 cents back");
            250
        }
        3 => {
            assert!(post(cafe, &format!("{visit}/order/-1")).await.starts_with("400 "));
            250
        }
        _ => {
            assert_eq!(post(cafe, &order(250 + customer)).await, served);
            500
        }
    };
    assert_eq!(post(cafe, &format!("{visit}/leave")).await, format!("200 {spent} cents spent"));
    assert!(post(cafe, &order(250)).await.starts_with("404 "));
}

async fn a_busy_day() {
    let (cafe, closing, opened) =
        (Cafe::new(RunOptions::new()).unwrap(), CancellationToken::new(), Instant::now());
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let address = listener.local_addr().unwrap();
    let server = tokio::spawn(serve(cafe.clone(), listener, closing.clone().cancelled_owned()));
    stream::iter(0..VISITS).for_each_concurrent(AT_ONCE, |customer| visit(address, customer)).await;
    closing.cancel();
    server.await.unwrap().unwrap();

    // Hanging up ends a visit only if the server notices while it is serving the order.
    cafe.sweep(opened);
    let abandoned = cafe.idle().len();
    assert!((VISITS / 10..=VISITS / 5).contains(&abandoned), "{abandoned} were abandoned");
    let metrics = Handle::current().metrics();
    assert!(metrics.num_alive_tasks() >= abandoned);

    cafe.sweep(Instant::now() + PATIENCE);
    assert!(cafe.idle().is_empty());
    while metrics.num_alive_tasks() > 0 {
        sleep(Duration::from_millis(5)).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_thousand_visits_leave_no_task_behind() {
    let day = timeout(Duration::from_secs(120), a_busy_day()).await;
    assert!(day.is_ok(), "{} tasks are left", Handle::current().metrics().num_alive_tasks());
}
