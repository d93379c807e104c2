//! Settings that are each valid, but cannot run together or will hurt.

use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, SocketAddr};
use std::path::{self, Path};

use super::settings::FACTORY_PASSWORD;
use super::words::Parity;
use super::{Clock, Config, DeviceSpec, Framing, LineConfig, Mode, Open, Quoted};
use crate::bsc::{Check, ControlCode};
use crate::codes::TextCode;

/// The lowest speed of a SyncLink's clock generator.
const SLOWEST_GENERATED_CLOCK: u32 = 225;

/// Why a line cannot run, and the key to look at.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Problem {
    pub key: &'static str,
    pub text: String,
}

impl LineConfig {
    pub fn validate(&self) -> Result<(), Problem> {
        let Self { bsc, tcp, console, device, .. } = self;
        let refuse = |wrong: bool, key, text: &str| {
            if wrong { Err(Problem { key, text: text.into() }) } else { Ok(()) }
        };
        if let Some((key, setting)) = self.needs_signals().filter(|_| !device.has_signals()) {
            let text = format!(
                "{setting} needs modem signals, and {device} has none; \
                 change the setting, or use a serial port, synclink: or rfc2217://"
            );
            return Err(Problem { key, text });
        }

        let passthrough = bsc.mode == Mode::Passthrough;
        refuse(
            passthrough && tcp.open == Open::Line,
            "tcp.open",
            "passthrough (TRANS=A) cannot run with open = \"line\" (OPEN=LINE); use \"auto\" or \"non\"",
        )?;
        refuse(
            passthrough && tcp.framing != Framing::Raw,
            "tcp.framing",
            "passthrough (TRANS=A) carries whole BSC frames; set framing = \"raw\"",
        )?;

        let parity = bsc.parity == Parity::Odd;
        refuse(
            parity && bsc.mode == Mode::Transparent,
            "bsc.parity",
            "parity leaves seven bits, and transparent text needs eight; set mode = \"text\" or parity = \"none\"",
        )?;
        refuse(
            parity && (bsc.control_code == ControlCode::Ebcdic || bsc.text_code != TextCode::Jis8),
            "bsc.parity",
            "parity leaves seven bits, and EBCDIC needs eight; use \"jis8\" on the line or parity = \"none\"",
        )?;

        let hercules = matches!(device, DeviceSpec::Hercules(_) | DeviceSpec::HerculesListen(_));
        refuse(
            hercules && bsc.control_code != ControlCode::Ebcdic,
            "bsc.control_code",
            "Hercules speaks EBCDIC only; set control_code = \"ebcdic\" (CODE=EBCDIC)",
        )?;
        let synclink = matches!(device, DeviceSpec::SyncLink(_));
        refuse(
            (self.bitstream || synclink) && !self.dialect().syn,
            if bsc.syn { "bitstream" } else { "bsc.syn" },
            "raw bits (bitstream = true, synclink:) need SYNs, which syn = false and Hercules leave out; drop one",
        )?;
        refuse(
            synclink && self.clock != Clock::External && bsc.bps < SLOWEST_GENERATED_CLOCK,
            "bsc.bps",
            "a SyncLink cannot make a clock below 225 bps; raise bps or set clock = \"external\"",
        )?;

        refuse(
            tcp.peer(1) == Some(tcp.listen),
            "tcp.peers",
            "the first peer (HOST, STDP) is the line's own listen address; give the application's",
        )?;
        refuse(
            matches!(console.device, Some(DeviceSpec::SyncLink(_))),
            "console.device",
            "a SyncLink carries bits, not characters; give the console a serial port or another device",
        )?;
        refuse(
            self.telnet_is_exposed() && console.password.is_none(),
            "console.telnet",
            "telnet on an address other than loopback needs a password; set password under [line.console]",
        )
    }

    fn telnet_is_exposed(&self) -> bool {
        self.console.telnet.is_some_and(|address| !address.ip().to_canonical().is_loopback())
    }

    /// Settings that will hurt, each with its cure.
    pub fn warnings(&self) -> Vec<String> {
        let Self { bsc, tcp, console, .. } = self;
        let mut warnings = Vec::new();
        let mut warn = |wrong: bool, text: &str| warnings.extend(wrong.then(|| text.to_owned()));
        let block_time = f64::from(bsc.max_block) * 8.0 / f64::from(bsc.bps);
        warn(
            block_time > bsc.t1.as_secs_f64(),
            &format!(
                "a block of max_block (MAX) bytes takes {block_time:.1} s at {} bps, longer than t1 (T1); \
                 raise t1 or lower max_block",
                bsc.bps
            ),
        );
        warn(bsc.n5 < 2 && self.dialect().syn, "n5 (N5) is under 2, and a station needs two SYNs; raise n5");
        warn(bsc.t5 >= bsc.t4, "t5 (T5) is not under t4 (T4), so fill comes too late; lower t5 or raise t4");
        warn(
            tcp.listed_peers().next().is_none() && tcp.allow.is_empty(),
            "peers and allow are both empty, so nobody can connect; list the application in one of them",
        );
        warn(
            tcp.listens_on().is_none() && (tcp.open == Open::Non || tcp.peer(1).is_none()),
            "the line neither listens nor dials; set listen, or give a first peer and open = \"auto\"",
        );
        warn(
            self.telnet_is_exposed() && matches!(console.password(), "" | FACTORY_PASSWORD),
            "telnet is open to the network with the factory password or none; set another password",
        );
        warn(
            bsc.mode == Mode::Passthrough && bsc.code_table.is_some(),
            "passthrough converts nothing, so code_table has no effect; remove it",
        );
        warn(
            self.format.data_bits == 7 && (self.dialect().odd_parity || bsc.check != Check::Lrc),
            "a format of 7 data bits cuts off parity and check bits; set format = \"8N1\"",
        );
        warnings
    }

    /// Every address that the line listens on, with the key that sets it.
    pub fn listeners(&self) -> impl Iterator<Item = (&'static str, SocketAddr)> + use<> {
        [
            ("tcp.listen", self.tcp.listens_on()),
            ("device", self.device.listens_on()),
            ("console.telnet", self.console.telnet),
            ("console.device", self.console.device.as_ref().and_then(DeviceSpec::listens_on)),
        ]
        .into_iter()
        .filter_map(|(key, address)| Some((key, address?)))
    }
}

/// Finds the first line that takes a name, device or port that is taken already.
pub fn no_sharing(config: &Config) -> Result<(), (usize, Problem)> {
    let (mut names, mut devices) = (HashSet::new(), HashMap::new());
    let mut ports: HashMap<u16, Vec<(SocketAddr, String)>> = HashMap::new();
    if let Some(address) = config.daemon.metrics {
        ports.insert(address.port(), vec![(address, "metrics".into())]);
    }
    for (index, line) in config.lines.iter().enumerate() {
        let owner = format!("line {}", Quoted(&line.name));
        let taken = |key, what: String, owner: &str| {
            Err((
                index,
                Problem { key, text: format!("{what} is already used by {owner}; give each its own") },
            ))
        };
        if !names.insert(&line.name) {
            return taken("name", format!("the name {}", Quoted(&line.name)), "an earlier line");
        }
        for (key, device) in
            [("device", Some(&line.device)), ("console.device", line.console.device.as_ref())]
        {
            if let Some(device) = device
                && let Some(earlier) = devices.insert(identity(device), owner.clone())
            {
                return taken(key, format!("the device {device}"), &earlier);
            }
        }
        for (key, address) in line.listeners() {
            let sharers = ports.entry(address.port()).or_default();
            if let Some((_, earlier)) = sharers.iter().find(|(other, _)| overlap(address, *other)) {
                return taken(key, format!("the port of {address}"), earlier);
            }
            sharers.push((address, owner.clone()));
        }
    }
    Ok(())
}

/// What a device string points at, whatever its scheme and through any symlink.
fn identity(device: &DeviceSpec) -> String {
    use DeviceSpec::*;
    let plain = |path: &Path| path::absolute(path).as_deref().unwrap_or(path).display().to_string();
    match device {
        Serial(path) | SyncLink(path) => plain(path.canonicalize().as_ref().unwrap_or(path)),
        // Only its directory is resolved, as the link is our own. Another line may open it as its serial port.
        Pty(path) => {
            let directory = path.parent().and_then(|directory| directory.canonicalize().ok());
            let resolved = directory.zip(path.file_name()).map(|(directory, name)| directory.join(name));
            format!("pty:{}", plain(resolved.as_ref().unwrap_or(path)))
        }
        Tcp(endpoint) | Rfc2217(endpoint) | Hercules(endpoint) => endpoint.to_string(),
        TcpListen(address) | HerculesListen(address) => format!("listen {address}"),
    }
}

/// Whether two addresses cannot both be listened on.
pub fn overlap(one: SocketAddr, other: SocketAddr) -> bool {
    let covers = |a: IpAddr, b: IpAddr| a == b || (a.is_unspecified() && (a.is_ipv6() || b.is_ipv4()));
    let (a, b) = (one.ip().to_canonical(), other.ip().to_canonical());
    one.port() == other.port() && (covers(a, b) || covers(b, a))
}
