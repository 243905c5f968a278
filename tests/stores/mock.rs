//! An HTTP server on loopback that answers as a test says, and keeps what it was asked.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone, Debug)]
pub struct Request {
    /// The request line and the headers.
    pub head: String,
    pub body: String,
}

impl Request {
    pub fn target(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap()
    }

    pub fn read(stream: &TcpStream) -> Option<Self> {
        let mut reader = BufReader::new(stream);
        let mut request = Self { head: String::new(), body: String::new() };
        while !request.head.ends_with("\r\n\r\n") {
            reader.read_line(&mut request.head).ok().filter(|&size| size > 0)?;
        }
        let size = request.header("content-length").map_or(0, |it| it.parse().unwrap());
        reader.take(size).read_to_string(&mut request.body).ok()?;
        Some(request)
    }
}

pub struct Mock {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Mock {
    pub fn always(status: u16, body: &str) -> Self {
        let text = reply(status, &[], body);
        Self::new(move |_| text.clone())
    }

    /// Answers with the text that `answer` gives, head and all.
    pub fn new(answer: impl Fn(&Request) -> String + Send + Sync + 'static) -> Self {
        Self::raw(move |request, stream| stream.write_all(answer(request).as_bytes()))
    }

    /// Answers with each of `replies` in turn, and then with the last.
    pub fn script(replies: impl IntoIterator<Item = String>) -> Self {
        let replies = Mutex::new(Vec::from_iter(replies));
        Self::new(move |_| match &mut *replies.lock().unwrap() {
            last if last.len() == 1 => last[0].clone(),
            rest => rest.remove(0),
        })
    }

    /// Takes each request and says nothing.
    pub fn silent() -> Self {
        Self::raw(|_, stream| wait_for_close(stream))
    }

    pub fn raw(
        serve: impl Fn(&Request, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let requests = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::new((serve, Arc::clone(&requests)));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                thread::spawn(move || {
                    let request = Request::read(&stream)?;
                    shared.1.lock().unwrap().push(request.clone());
                    (shared.0)(&request, &mut stream).ok()
                });
            }
        });
        Self { url, requests }
    }

    pub fn at(&self, path: &str) -> String {
        format!("{}{path}", self.url)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

pub fn reply(status: u16, headers: &[(&str, &str)], body: &str) -> String {
    let headers: String = headers.iter().map(|(name, it)| format!("{name}: {it}\r\n")).collect();
    let size = body.len();
    format!(
        "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {size}\r\n{headers}\r\n{body}"
    )
}

pub fn wait_for_close(stream: &mut TcpStream) -> io::Result<()> {
    io::copy(stream, &mut io::sink()).map(drop)
}
