//! The box's keys: how program mode takes and shows each value.

use std::fmt::Display;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::formats::{Flag, OneOf, Printable, Whole};
use super::schema::{BoxKey, Entry, Setting};
use super::settings::{self, FACTORY_PASSWORD, PASSWORD, PEER_SLOTS};
use super::{LineConfig, Open, Word};

const SPEEDS: [u32; 12] = [50, 75, 110, 150, 200, 300, 600, 1200, 2400, 4800, 9600, 19200];

/// The name under which a key is described, given any of its names.
pub fn canonical(name: &str) -> String {
    match name.to_ascii_uppercase().as_str() {
        "B" => "BPS".into(),
        "HOST" => "01I".into(),
        "STDP" => "01P".into(),
        short if matches!(short.as_bytes(), [b'1'..=b'5', b'I' | b'P']) => format!("0{short}"),
        other => other.into(),
    }
}

impl LineConfig {
    /// The settings that have an effect. Which of the two behind TIM does, if any, depends on OPEN.
    pub(super) fn active_settings(&self) -> impl Iterator<Item = &'static Setting> + use<> {
        let open = self.tcp.open;
        settings::all().filter(move |setting| match setting.key {
            "idle_close" => open == Open::Auto,
            "dsr_settle" => open == Open::Line,
            _ => true,
        })
    }

    pub(super) fn box_keys(&self) -> impl Iterator<Item = &'static BoxKey> + use<> {
        self.active_settings().flat_map(|setting| setting.box_keys)
    }

    pub(super) fn box_key(&self, name: &str) -> Option<&'static BoxKey> {
        let name = canonical(name);
        self.box_keys().find(|key| key.name == name)
    }

    /// The value of a key as program mode shows it.
    pub fn show(&self, name: &str) -> Option<String> {
        self.box_key(name).map(|key| (key.show)(self))
    }

    /// Does what `name=text` does in program mode, and returns the key's main name. A refusal changes nothing.
    pub fn enter(&mut self, name: &str, text: &str) -> Option<&'static str> {
        let key = self.box_key(name)?;
        let mut changed = self.clone();
        (key.enter)(&mut changed, text)?;
        let tcp = &mut changed.tcp;
        let own = tcp.listen.ip();
        let is_own_host = own == tcp.peers[0].ip() && !own.is_unspecified() && !own.is_loopback();
        if matches!(key.name, "STIP" | "01I") && is_own_host {
            return None;
        }
        if let ("STIP" | "NETM", SocketAddr::V4(own)) = (key.name, tcp.listen) {
            tcp.broadcast = *own.ip() | !tcp.netmask;
        }
        *self = changed;
        Some(key.name)
    }

    /// Puts every setting that the box has back to its default, except the password.
    /// Returns their keys.
    pub fn restore_box_defaults(&mut self) -> Vec<&'static str> {
        let defaults = Self::default();
        for setting in
            settings::all().filter(|setting| !setting.box_keys.is_empty() && setting.key != "password")
        {
            (setting.copy)(self, &defaults);
        }
        self.box_keys().map(|key| key.name).filter(|&name| name != "PASS").collect()
    }
}

/// Plain digits: no sign and no spaces.
fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

fn rounded(duration: Duration, unit: Duration) -> u128 {
    (duration + unit / 2).as_nanos() / unit.as_nanos()
}

const TENTH: Duration = Duration::from_millis(100);
const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

impl Entry<bool> for Flag {
    fn enter(&self, text: &str, value: &mut bool) -> Option<()> {
        ["D", "E"].iter().position(|word| word.eq_ignore_ascii_case(text)).map(|index| *value = index == 1)
    }
    fn show(&self, value: &bool) -> String {
        if *value { "E" } else { "D" }.into()
    }
}

impl<T: Display + TryFrom<u32>> Entry<T> for Whole {
    fn enter(&self, text: &str, value: &mut T) -> Option<()> {
        self.admit(digits(text)?).map(|number| *value = number)
    }
    fn show(&self, value: &T) -> String {
        value.to_string()
    }
}

impl<T: Word> Entry<T> for OneOf {
    fn enter(&self, text: &str, value: &mut T) -> Option<()> {
        let matches = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        T::WORDS.iter().find(|(.., words)| matches(words)).map(|(found, ..)| *value = *found)
    }
    fn show(&self, value: &T) -> String {
        let known = T::WORDS.iter().find(|(found, ..)| found == value).and_then(|(.., words)| words.first());
        known.unwrap_or(&value.word()).to_ascii_uppercase()
    }
}

impl Entry<String> for Printable {
    fn enter(&self, text: &str, value: &mut String) -> Option<()> {
        self.admit(text).map(|text| *value = text)
    }
    fn show(&self, value: &String) -> String {
        value.clone()
    }
}

/// PASS
pub struct Password;

impl Entry<Option<String>> for Password {
    fn enter(&self, text: &str, value: &mut Option<String>) -> Option<()> {
        PASSWORD.admit(text).map(|text| *value = Some(text))
    }
    fn show(&self, value: &Option<String>) -> String {
        value.as_deref().unwrap_or(FACTORY_PASSWORD).into()
    }
}

/// One of the box's twelve speeds.
pub struct Speed;

impl Entry<u32> for Speed {
    fn enter(&self, text: &str, value: &mut u32) -> Option<()> {
        digits(text).filter(|speed| SPEEDS.contains(speed)).map(|speed| *value = speed)
    }
    fn show(&self, value: &u32) -> String {
        value.to_string()
    }
}

/// N1 to N6: `08`.
pub struct Count;

impl Entry<u8> for Count {
    fn enter(&self, text: &str, value: &mut u8) -> Option<()> {
        Whole(0, 99).enter(text, value)
    }
    fn show(&self, value: &u8) -> String {
        format!("{value:02}")
    }
}

/// T1 to T10: `03.0`.
pub struct Timer;

impl Entry<Duration> for Timer {
    fn enter(&self, text: &str, value: &mut Duration) -> Option<()> {
        let (whole, tenth) = text.split_once('.').unwrap_or((text, "0"));
        let tenths = digits(&format!("{whole}{tenth}")).filter(|_| tenth.len() == 1)?;
        Whole(1, 999).admit(tenths).map(|tenths: u32| *value = TENTH * tenths)
    }
    fn show(&self, value: &Duration) -> String {
        let tenths = rounded(*value, TENTH);
        format!("{:02}.{}", tenths / 10, tenths % 10)
    }
}

/// A time in whole units: the unit, the fewest and the most, and the digits shown.
pub struct Units(Duration, Whole, usize);

pub const TIM_MINUTES: Units = Units(MINUTE, Whole(0, 99), 2);
pub const TIM_TENTHS: Units = Units(TENTH, Whole(0, 99), 2);
pub const WAIT_SECONDS: Units = Units(SECOND, Whole(1, 999), 1);
pub const WTM_MINUTES: Units = Units(MINUTE, Whole(0, 60), 1);

impl Entry<Duration> for Units {
    fn enter(&self, text: &str, value: &mut Duration) -> Option<()> {
        self.1.admit(digits(text)?).map(|count: u32| *value = self.0 * count)
    }
    fn show(&self, value: &Duration) -> String {
        // Zero means never, so a short time from the file must not round to it.
        format!("{:01$}", rounded(*value, self.0).max((!value.is_zero()).into()), self.2)
    }
}

/// BRDA: any IPv4 address. Leading zeros are decimal.
pub struct Broadcast;

impl Entry<Ipv4Addr> for Broadcast {
    fn enter(&self, text: &str, value: &mut Ipv4Addr) -> Option<()> {
        let octets: Option<Vec<u8>> =
            text.split('.').map(|part| Whole(0, 255).admit(digits(part)?)).collect();
        <[u8; 4]>::try_from(octets?).ok().map(|octets| *value = octets.into())
    }
    fn show(&self, value: &Ipv4Addr) -> String {
        value.to_string()
    }
}

/// An IPv4 address other than 255.255.255.255.
pub struct Ip;

impl Entry<Ipv4Addr> for Ip {
    fn enter(&self, text: &str, value: &mut Ipv4Addr) -> Option<()> {
        let mut address = *value;
        Broadcast.enter(text, &mut address)?;
        (!address.is_broadcast()).then(|| *value = address)
    }
    fn show(&self, value: &Ipv4Addr) -> String {
        value.to_string()
    }
}

impl Entry<SocketAddr> for Ip {
    fn enter(&self, text: &str, value: &mut SocketAddr) -> Option<()> {
        let mut address = Ipv4Addr::UNSPECIFIED;
        self.enter(text, &mut address).map(|()| value.set_ip(address.into()))
    }
    fn show(&self, value: &SocketAddr) -> String {
        value.ip().to_string()
    }
}

/// A port in up to four hex digits.
pub struct Port;

impl Entry<SocketAddr> for Port {
    fn enter(&self, text: &str, value: &mut SocketAddr) -> Option<()> {
        let port = u16::from_str_radix(text, 16).ok().filter(|_| text.len() <= 4 && !text.starts_with('+'));
        port.map(|port| value.set_port(port))
    }
    fn show(&self, value: &SocketAddr) -> String {
        format!("{:04X}", value.port())
    }
}

/// The address or the port of one slot in the peer table.
pub struct Peer<E>(pub usize, pub E);

impl<E: Entry<SocketAddr>> Entry<[SocketAddr; PEER_SLOTS]> for Peer<E> {
    fn enter(&self, text: &str, peers: &mut [SocketAddr; PEER_SLOTS]) -> Option<()> {
        self.1.enter(text, &mut peers[self.0])
    }
    fn show(&self, peers: &[SocketAddr; PEER_SLOTS]) -> String {
        self.1.show(&peers[self.0])
    }
}
