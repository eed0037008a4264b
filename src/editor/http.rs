//! As much of HTTP/1.1 as one local page needs: one request on each connection, within fixed limits.
//!
//! Nothing of a body is read before its head is admitted. A client that hangs up cancels its work.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const MAX_HEAD: usize = 64 << 10;
const MAX_HEADERS: usize = 64;
pub(super) const MAX_BODY: usize = 32 << 20;
const MAX_CONNECTIONS: usize = 64;
/// For a whole request to come, and for each part of a response to be taken.
const PATIENCE: Duration = Duration::from_secs(10);
/// Analyses run on the thread of their connection, so it has the stack of a main thread.
const STACK: usize = 8 << 20;

const SAFEGUARDS: &str = "\
Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n\
Cross-Origin-Opener-Policy: same-origin\r\n\
Cross-Origin-Resource-Policy: same-origin\r\n\
Referrer-Policy: same-origin\r\n\
X-Content-Type-Options: nosniff\r\n\
Cache-Control: no-store\r\n\
Connection: close\r\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Get,
    Post,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Ok = 200,
    SeeOther = 303,
    BadRequest = 400,
    Forbidden = 403,
    NotFound = 404,
    MethodNotAllowed = 405,
    LengthRequired = 411,
    ContentTooLarge = 413,
    UnsupportedMediaType = 415,
    UnprocessableContent = 422,
    HeadTooLarge = 431,
}

pub(super) struct Head {
    pub(super) method: Method,
    pub(super) target: String,
    /// With their names in lower case.
    headers: Vec<(String, String)>,
}

impl Head {
    pub(super) fn values<'a>(&'a self, name: &str) -> Vec<&'a str> {
        self.headers.iter().filter(|own| own.0 == name).map(|own| own.1.as_str()).collect()
    }
}

pub(super) struct Request {
    pub(super) method: Method,
    pub(super) route: String,
    pub(super) body: Vec<u8>,
    /// Set once nobody waits for the response.
    pub(super) abandoned: Arc<AtomicBool>,
}

pub(super) struct Response {
    status: Status,
    media_type: &'static str,
    location: Option<String>,
    body: Cow<'static, str>,
}

impl Response {
    pub(super) fn new(
        status: Status,
        media_type: &'static str,
        body: impl Into<Cow<'static, str>>,
    ) -> Self {
        Self { status, media_type, location: None, body: body.into() }
    }

    pub(super) fn refusal(status: Status, reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(status, "text/plain", reason)
    }

    pub(super) fn redirect(location: String) -> Self {
        Self { location: Some(location), ..Self::refusal(Status::SeeOther, "") }
    }

    fn send(&self, mut stream: &TcpStream) -> io::Result<()> {
        let Self { status, media_type, location, body } = self;
        let location =
            location.as_ref().map(|to| format!("Location: {to}\r\n")).unwrap_or_default();
        let head = format!(
            "HTTP/1.1 {} {status:?}\r\nContent-Type: {media_type}; charset=utf-8\r\n\
             Content-Length: {}\r\n{location}{SAFEGUARDS}\r\n",
            *status as u16,
            body.len()
        );
        stream.write_all(head.as_bytes())?;
        stream.write_all(body.as_bytes())
    }
}

/// `admit` gives the route of a request, or the response that turns it away.
pub(super) fn serve(
    listener: &TcpListener,
    admit: impl Fn(&Head) -> Result<String, Response> + Sync,
    respond: impl Fn(&Request) -> Response + Sync,
) -> ! {
    let open = &AtomicUsize::new(0);
    let admit = &admit;
    let respond = &respond;
    std::thread::scope(|scope| {
        loop {
            if open.load(Ordering::Relaxed) < MAX_CONNECTIONS
                && let Ok((stream, _)) = listener.accept()
            {
                let seat = Seat::take(open);
                _ = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                    let _seat = seat;
                    converse(&stream, admit, respond)
                });
            } else {
                std::thread::sleep(Duration::from_millis(10));
            }
        }
    })
}

/// Counts a connection for as long as it lives.
struct Seat<'a>(&'a AtomicUsize);

impl<'a> Seat<'a> {
    fn take(open: &'a AtomicUsize) -> Self {
        open.fetch_add(1, Ordering::Relaxed);
        Self(open)
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Wakes the thread that waits on a connection, even if the work for it panics.
struct HangUp<'a>(&'a TcpStream);

impl Drop for HangUp<'_> {
    fn drop(&mut self) {
        _ = self.0.shutdown(Shutdown::Both);
    }
}

fn converse(
    mut stream: &TcpStream,
    admit: impl Fn(&Head) -> Result<String, Response>,
    respond: impl Fn(&Request) -> Response,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(PATIENCE))?;
    // A browser opens connections in advance. It would take a refusal on one for the answer to its next request.
    stream.set_read_timeout(Some(PATIENCE))?;
    if stream.peek(&mut [0])? == 0 {
        return Ok(());
    }
    let mut incoming = Incoming { stream, deadline: Instant::now() + PATIENCE };
    let request = match receive(&mut incoming, admit) {
        Ok(request) => request,
        Err(refusal) => {
            refusal.send(stream)?;
            // Closing with unread data would reset the connection, and lose the refusal.
            stream.shutdown(Shutdown::Write)?;
            return io::copy(&mut incoming, &mut io::sink()).map(drop);
        }
    };
    stream.set_read_timeout(None)?;
    std::thread::scope(|scope| {
        let _hang_up = HangUp(stream);
        let abandoned = &request.abandoned;
        std::thread::Builder::new().spawn_scoped(scope, move || {
            _ = io::copy(&mut stream, &mut io::sink());
            abandoned.store(true, Ordering::Relaxed);
        })?;
        respond(&request).send(stream)
    })
}

/// A connection that has one deadline for all its reads.
struct Incoming<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl Read for Incoming<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // No time left is an error to the socket too.
        self.stream
            .set_read_timeout(Some(self.deadline.saturating_duration_since(Instant::now())))?;
        self.stream.read(buffer)
    }
}

fn incomplete() -> Response {
    Response::refusal(Status::BadRequest, "the request is not whole")
}

fn receive(
    incoming: &mut Incoming<'_>,
    admit: impl Fn(&Head) -> Result<String, Response>,
) -> Result<Request, Response> {
    let (head, mut body) = receive_head(incoming)?;
    let route = admit(&head)?;
    let length = match (head.method, &head.values("content-length")[..]) {
        _ if !head.values("transfer-encoding").is_empty() => None,
        (Method::Get, []) => Some(0),
        (_, [length]) => length.parse::<u64>().ok(),
        _ => None,
    };
    let Some(length) = length else {
        return Err(Response::refusal(Status::LengthRequired, "a body needs one Content-Length"));
    };
    if length > MAX_BODY as u64 {
        let reason = format!("the request is larger than {} MiB", MAX_BODY >> 20);
        return Err(Response::refusal(Status::ContentTooLarge, reason));
    }
    let rest = length.saturating_sub(body.len() as u64);
    if incoming.take(rest).read_to_end(&mut body).is_err() || body.len() as u64 != length {
        return Err(incomplete());
    }
    Ok(Request { method: head.method, route, body, abandoned: Arc::default() })
}

/// The head, and what came with it of the body.
fn receive_head(incoming: &mut Incoming<'_>) -> Result<(Head, Vec<u8>), Response> {
    let too_large = || Response::refusal(Status::HeadTooLarge, "the headers are too large");
    let mut bytes = vec![0; MAX_HEAD];
    let mut filled = 0;
    while filled < MAX_HEAD {
        match incoming.read(&mut bytes[filled..]) {
            Ok(count) if count > 0 => filled += count,
            _ => return Err(incomplete()),
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Request::new(&mut headers);
        let end = match parsed.parse(&bytes[..filled]) {
            Ok(httparse::Status::Complete(end)) => end,
            Ok(httparse::Status::Partial) => continue,
            Err(httparse::Error::TooManyHeaders) => return Err(too_large()),
            Err(error) => return Err(Response::refusal(Status::BadRequest, error.to_string())),
        };
        let method = match parsed.method {
            Some("GET") => Method::Get,
            Some("POST") => Method::Post,
            _ => {
                return Err(Response::refusal(
                    Status::MethodNotAllowed,
                    "only GET and POST are served",
                ));
            }
        };
        let headers = (parsed.headers.iter())
            .map(|own| (own.name.to_lowercase(), String::from_utf8_lossy(own.value).into_owned()))
            .collect();
        let target = parsed.path.unwrap_or_default().to_owned();
        return Ok((Head { method, target, headers }, bytes[end..filled].to_vec()));
    }
    Err(too_large())
}
