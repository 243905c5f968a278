//! Runs tools and servers, and makes the certificates that they need.

use std::io::{Seek, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

/// A command that sees none of the developer's variables, such as `VAULT_ADDR` or a proxy.
pub fn tool(program: &str, dir: &Path) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", dir);
    command.current_dir(dir);
    command
}

/// The command's output if it succeeds, and otherwise its error.
pub fn attempt(command: &mut Command, input: impl AsRef<[u8]>) -> Result<Vec<u8>, String> {
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_ref()).and_then(|()| stdin.rewind()).unwrap();
    let output = command.stdin(stdin).output().unwrap_or_else(|error| missing(command, &error));
    match output.status.success() {
        true => Ok(output.stdout),
        false => Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr))),
    }
}

#[track_caller]
pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> String {
    String::from_utf8(attempt(command, input).unwrap()).unwrap()
}

fn missing(command: &Command, error: &std::io::Error) -> ! {
    panic!("{:?}: {error}; run these tests with .ci/servers", command.get_program())
}

/// Killed when dropped.
pub struct Server(Child);

impl Server {
    pub fn start(command: &mut Command) -> Self {
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        Self(command.spawn().unwrap_or_else(|error| missing(command, &error)))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

/// A loopback address whose port is below those that the system hands out, so that it is still
/// free when its server restarts.
pub fn free_address() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let port = || 10_000 + (process::id() % 200 * 100 + NEXT.fetch_add(1, Ordering::SeqCst));
    let mut addresses = (0..100).map(|_| format!("127.0.0.1:{}", port()));
    addresses.find(|address| TcpListener::bind(address).is_ok()).unwrap()
}

/// Writes `ca.pem`, and `server` and `client` with `.pem` and `.key`, for 127.0.0.1.
pub fn make_certificates(dir: &Path) {
    let make = |name: &str, subject: &str, more: &str| {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2 \
             -keyout {name}.key -out {name}.pem -subj {subject} {more}"
        );
        run(tool("openssl", dir).args(arguments.split_whitespace()), "");
    };
    make("ca", "/CN=authority", "");
    let leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE \
                -addext subjectAltName=IP:127.0.0.1";
    make("server", "/O=server", leaf);
    make("client", "/O=client", leaf);
}
