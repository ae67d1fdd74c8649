//! The list of a run's processes, and this one's place in it.

use std::net::SocketAddr;
use std::time::Duration;
use tercet_model::Diagnostic;

#[derive(Clone, Debug)]
pub struct Hosts {
    pub(super) addresses: Vec<String>,
    pub(super) process: usize,
    /// How long the others may take to come, and how long one may be silent.
    pub(super) patience: Duration,
}

impl Hosts {
    /// Reads the `text` of a file that has one `HOST:PORT` a line. Blank lines and `#` comments do not count.
    pub fn parse(file: &str, text: &str, process: usize, patience: Duration) -> Result<Hosts, Diagnostic> {
        let mut addresses: Vec<String> = Vec::new();
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let address = line.split('#').next().unwrap_or_default().trim();
            let flaw = match address.rsplit_once(':').map(|(host, port)| (host, port.parse::<u16>())) {
                _ if address.is_empty() => continue,
                _ if addresses.iter().any(|known| known == address) => "two processes cannot have the same address",
                _ if address.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_unspecified()) => {
                    "a process needs an address of its own, not one that stands for all of a machine's"
                }
                Some((host, Ok(1..))) if !host.is_empty() && !host.contains(char::is_whitespace) => {
                    addresses.push(address.to_owned());
                    continue;
                }
                _ => "expected HOST:PORT, with a port from 1 to 65535",
            };
            return Err(Diagnostic::usage(flaw).at_data(file, number, line, 0..line.len()));
        }
        if process >= addresses.len() {
            let error = Diagnostic::usage(format!("there is no process {process}: {file} names {}", addresses.len()));
            return Err(error.help("processes are numbered from 0, in the order of their lines"));
        }
        Ok(Hosts { addresses, process, patience })
    }

    /// A process, as messages name it.
    pub(super) fn name(&self, process: usize) -> String {
        format!("process {process} at {}", self.addresses[process])
    }
}
