//! The keys of program mode.

use std::time::Duration;

use super::*;

#[track_caller]
fn after(entries: &[(&str, &str)]) -> LineConfig {
    let mut line = line_with("");
    for (key, value) in entries {
        assert!(line.enter(key, value).is_some(), "{key}={value} was refused");
    }
    line
}

#[test]
fn each_key_sets_its_setting_and_shows_it_as_the_box_does() {
    for (key, typed, shown, in_file) in [
        ("b", "50", "50", "bsc.bps = 50"),
        ("TRANS", "e", "E", "bsc.mode = 'transparent'"),
        ("TRANS", "A", "A", "bsc.mode = 'passthrough'"),
        ("bcc", "ccitt", "CCITT", "bsc.check = 'ccitt'"),
        ("ID", "E", "E", "bsc.use_ids = true"),
        ("CD", "e", "E", "bsc.watch_carrier = true"),
        ("CODE", "EBCDIC", "EBCDIC", "bsc.control_code = 'ebcdic'"),
        ("DATA", "EBCSIC", "EBCDIC", "bsc.text_code = 'ebcdic'"),
        ("DATA", "ibm037", "IBM037", "bsc.text_code = 'ibm037'"),
        ("TCPD", "EBCDIK", "EBCDIK", "tcp.text_code = 'ebcdik'"),
        ("DUP", "HALF", "HALF", "bsc.duplex = 'half'"),
        ("EOT", "D", "D", "bsc.abort = 'disc'"),
        ("MAX", "0001", "1", "bsc.max_block = 1"),
        ("PAD", "9", "9", "bsc.leading_pads = 9"),
        ("T1", "99.9", "99.9", "bsc.t1 = 99.9"),
        ("T1", ".1", "00.1", "bsc.t1 = 0.1"),
        ("OPEN", "non", "NON", "tcp.open = 'non'"),
        ("TIM", "99", "99", "tcp.idle_close = 5940"),
        ("TIM", "0", "00", "tcp.idle_close = 0"),
        ("STIP", "192.000.002.010", "192.0.2.10", "tcp.listen = '192.0.2.10:0'"),
        ("STSP", "1000", "1000", "tcp.listen = '0.0.0.0:4096'"),
        ("HOST", "192.0.2.1", "192.0.2.1", "tcp.peers = ['192.0.2.1:0']"),
        ("STDP", "ff", "00FF", "tcp.peers = ['0.0.0.0:255']"),
        ("02I", "192.0.2.2", "192.0.2.2", "tcp.peers = ['', '192.0.2.2:0']"),
        ("5p", "FFFF", "FFFF", "tcp.peers = ['', '', '', '', '0.0.0.0:65535']"),
        ("BRDA", "192.0.2.255", "192.0.2.255", "tcp.broadcast = '192.0.2.255'"),
        ("DEFG", "192.0.2.1", "192.0.2.1", "tcp.gateway = '192.0.2.1'"),
        ("WAIT", "999", "999", "tcp.time_wait = 999"),
        ("TRY", "S", "S", "tcp.retry = 'short'"),
        ("WTM", "60", "60", "tcp.idle_reset = 3600"),
        ("PASS", "a=B c", "a=B c", "console.password = 'a=B c'"),
        ("PASS", "", "", "console.password = ''"),
        ("LOG", "S", "S", "console.log = 'stop-on-error'"),
        ("LOG", "N", "N", "console.log = 'never'"),
    ] {
        let line = after(&[(key, typed)]);
        assert_eq!(line.show(key).as_deref(), Some(shown), "{key}={typed}");
        assert_eq!(line, line_with(in_file), "{key}={typed}");
    }
}

#[test]
fn numbered_keys_have_the_same_names_in_the_file() {
    for (stem, last, typed, shown, in_file) in
        [("T", 10, "7", "07.0", "7"), ("N", 6, "0", "00", "0"), ("ID", 4, "Shop 7", "Shop 7", "'Shop 7'")]
    {
        for key in (1..=last).map(|number| format!("{stem}{number}")) {
            let line = after(&[(&key, typed)]);
            assert_eq!(line.show(&key).as_deref(), Some(shown), "{key}");
            assert_eq!(line, line_with(&format!("bsc.{} = {in_file}", key.to_lowercase())));
        }
    }
}

#[test]
fn a_refusal_changes_nothing() {
    for (key, values) in [
        ("BPS", &["", "9601", "38400", "+9600"][..]),
        ("TRANS", &["text", "DE"]),
        ("BCC", &["LRC"]),
        ("ID", &["", "1"]),
        ("CODE", &["EBCDIK"]),
        ("MAX", &["0", "1461", "99999999999"]),
        ("T1", &["", ".", "0", "0.0", "100", "1.25", "-1", "1e1", "1.あ", "429496729.6"]),
        ("N1", &["100", "-0", "1.0"]),
        ("PAD", &["10"]),
        ("ID1", &["12345678901234567", "ｱ", "\t"]),
        ("TIM", &["100"]),
        ("STIP", &["255.255.255.255", "192.0.2", "192.0.2.256", "192.0.2.1.1", "::1"]),
        ("03I", &["255.255.255.255"]),
        ("STSP", &["", "10000", "00001", "G", "+1"]),
        ("WAIT", &["0", "1000"]),
        ("WTM", &["61"]),
        ("PASS", &[&"p".repeat(65)]),
        ("06I", &["192.0.2.1"]),
        ("01M", &["00:00:00:00:00:00"]),
        ("WACK", &["E"]),
        ("", &[""]),
    ] {
        for value in values {
            let mut line = line_with("");
            assert_eq!(line.enter(key, value), None, "{key}={value}");
            assert_eq!(line, line_with(""), "{key}={value}");
        }
    }
}

#[test]
fn an_alias_reports_the_main_name() {
    let mut line = line_with("");
    assert_eq!([line.enter("b", "300"), line.enter("stdp", "1")], [Some("BPS"), Some("01P")]);
}

#[test]
fn tim_takes_its_meaning_from_open() {
    let tcp = after(&[("TIM", "7"), ("OPEN", "LINE"), ("TIM", "15")]).tcp;
    assert_eq!([tcp.idle_close, tcp.dsr_settle], [420_000, 1500].map(Duration::from_millis));
    let mut line = after(&[("OPEN", "NON")]);
    assert_eq!((line.enter("TIM", "1"), line.show("TIM")), (None, None));
}

#[test]
fn values_that_only_the_file_allows_are_shown_truthfully() {
    let line =
        line_with("bsc = { bps = 56000, check = 'lrc' }\ntcp = { idle_close = 5, listen = '[::1]:1' }");
    assert_eq!(
        ["BPS", "BCC", "TIM", "STIP"].map(|key| line.show(key).unwrap()),
        ["56000", "LRC", "01", "::1"]
    );
}

#[test]
fn netm_and_stip_recompute_the_broadcast_address() {
    let (mask, own) = (("NETM", "255.255.255.128"), ("STIP", "192.0.2.10"));
    for entries in [[mask, own], [own, mask]] {
        assert_eq!(after(&entries).show("BRDA").unwrap(), "192.0.2.127");
    }
}

#[test]
fn stip_and_host_may_be_equal_only_on_loopback() {
    for (first, second) in [("STIP", "HOST"), ("HOST", "STIP")] {
        assert_eq!(after(&[(first, "192.0.2.1")]).enter(second, "192.0.2.1"), None);
        assert!(after(&[(first, "127.0.0.1")]).enter(second, "127.0.0.1").is_some());
    }
}

#[test]
fn dele_spares_the_password_and_keys_that_the_box_lacks() {
    let spared = "bsc.wack = true\ntcp.allow = ['127.0.0.1']\nconsole.password = 'mine'\n";
    let mut line = line_with(&format!(
        "{spared}bsc.bps = 300\ntcp.dsr_settle = 1\ntcp.peers = ['', '[::1]:1']\nconsole.log = 'never'"
    ));
    line.restore_box_defaults();
    assert_eq!(line, line_with(spared));
}
