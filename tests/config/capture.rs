//! Importing a capture of the box's program mode.

use enetbx::internals::config::import;

use super::*;

const PAGES: &str = include_str!("pages.txt");

const SETTINGS_ON_THE_PAGES: &str = "
    [line.bsc]
    bps = 4800\nmode = 'transparent'\ncheck = 'ccitt'\nuse_ids = true\nmax_block = 256
    control_code = 'ebcdic'\ntext_code = 'ebcdik'\nduplex = 'half'\nwatch_carrier = true\nabort = 'disc'
    t1 = 12.5\nt2 = 2.2\nt3 = 3.3\nt4 = 4.4\nt5 = 0.5\nt6 = 6.6\nt7 = 7.7\nt8 = 8.8\nt9 = 9.9\nt10 = 10
    n1 = 11\nn2 = 12\nn3 = 13\nn4 = 14\nn5 = 2\nn6 = 0
    id1 = 'Shop 7'\nid3 = 'A=<B>'\nid4 = 'HQ'\nleading_pads = 2
    [line.tcp]
    open = 'line'\ndsr_settle = 1.5\ntext_code = 'ebcdic'\ntime_wait = 30\nretry = 'short'\nidle_reset = 120
    listen = '192.0.2.10:4096'\npeers = ['192.0.2.20:8202', '', '192.0.2.23:23']
    netmask = '255.255.255.0'\nbroadcast = '192.0.2.255'\ngateway = '192.0.2.1'
    [line.console]
    password = 'Sesame'\nlog = 'stop-on-error'";

#[track_caller]
fn assert_reads_as_the_pages(form: &str, capture: impl AsRef<[u8]>) {
    let found = import(capture.as_ref(), line_with("")).unwrap();
    assert_eq!(found.line, line_with(SETTINGS_ON_THE_PAGES), "{form}");
    assert_eq!((found.missing, found.refused), (vec![], vec![]), "{form}");
}

fn imported(capture: &str) -> LineConfig {
    import(capture.as_bytes(), line_with("")).unwrap().line
}

#[test]
fn the_printed_file_loads_as_the_pages_say() {
    let printed = import(PAGES.as_bytes(), line_with("")).unwrap().to_toml();
    assert_eq!(parse(&printed).unwrap().lines, [line_with(SETTINGS_ON_THE_PAGES)]);
}

#[test]
fn any_encoding_and_line_end_will_do() {
    for (form, bytes) in as_people_save(&format!("本社の設定\n{PAGES}")) {
        assert_reads_as_the_pages(&form, bytes);
    }
}

#[test]
fn any_spacing_will_do() {
    for gap in [" ", "    ", "\t\t", " \t", "\u{3000}", "\u{A0}"] {
        assert_reads_as_the_pages(gap, PAGES.replace('\t', gap));
    }
}

#[test]
fn spaces_around_the_equals_sign_do_not_hide_the_next_key() {
    assert_eq!(imported("ID1 = SHOP  ID2 = HQ"), line_with("bsc.id1 = 'SHOP'\nbsc.id2 = 'HQ'"));
}

#[test]
fn what_a_terminal_adds_to_each_row_is_passed_over() {
    for (before, after) in [
        ("[2024-04-01 09:30:00.123] ", ""),
        ("09:30:00\t", "  "),
        ("COM3> ", "\0"),
        ("\x1B[1;32m", "\x1B[0m\x1B[K"),
        ("\x1B(B", "\x1B]0;COM3\x07"),
        ("", " [2024-04-01 09:30:00]"),
        ("", " [Mon Apr 01 09:30:00.123 2024]"),
        ("", " 2024/04/01 09:30:00"),
        ("", " 09:30:00"),
    ] {
        let capture: String = PAGES.lines().map(|row| format!("{before}{row}{after}\r\n")).collect();
        assert_reads_as_the_pages(&format!("{before:?} and {after:?}"), capture);
    }
}

#[test]
fn banners_and_line_noise_are_passed_over() {
    let banner = b"=~=~=~= PuTTY log 2024.04.01 =~=~=~=\r\n\xFF\xFB\x01\x80@PROG\r\n";
    assert_reads_as_the_pages("noise", [banner, PAGES.as_bytes(), b"END\r\n\xFE"].concat());
}

#[test]
fn the_last_value_wins_as_it_stood_on_the_screen() {
    let line = imported(&format!("{PAGES}b = 300\nmax=59\x0812\nid1=\nhost=192.0.2.99\n"));
    assert_eq!(
        ["BPS", "MAX", "ID1", "01I"].map(|key| line.show(key).unwrap()),
        ["300", "512", "", "192.0.2.99"]
    );
}

#[test]
fn tim_follows_the_last_open() {
    assert_eq!(imported("TIM=05\nOPEN=LINE"), line_with("tcp = { open = 'line', dsr_settle = 0.5 }"));
    assert_eq!(imported("OPEN=AUTO TIM=05"), line_with("tcp.idle_close = 300"));
    assert_eq!(imported("TIM=05 OPEN=NON"), line_with("tcp.open = 'non'"));
}

#[test]
fn missing_keys_are_named() {
    let capture: String = PAGES.split_inclusive('\n').filter(|row| !row.starts_with(['D', 'P'])).collect();
    assert_eq!(import(capture.as_bytes(), line_with("")).unwrap().missing, ["PAD", "TCPD"]);
}

#[test]
fn a_bad_value_is_named_and_the_earlier_one_kept() {
    let capture = format!("BPS=300\nBPS=301\nPASS={}\nMAX=  N1=01", "p".repeat(65));
    let found = import(capture.as_bytes(), line_with("")).unwrap();
    assert_eq!(found.line, line_with("bsc = { bps = 300, n1 = 1 }"));
    let refused = ["row 2: BPS=301 is not valid", "row 3: PASS=... is not valid", "row 4: MAX= is not valid"];
    assert_eq!(found.refused, refused);
}

#[test]
fn a_flood_of_bad_values_gives_a_short_list() {
    let capture = format!("BPS=300 {}", "N1=x ".repeat(10_000));
    assert_eq!(import(capture.as_bytes(), line_with("")).unwrap().refused.len(), 20);
}

#[test]
fn a_file_without_settings_is_refused() {
    for capture in [&b""[..], b"*** STATUS ***\r\nBSC RX=00002", b"\xFF\xFE\x00"] {
        assert_mentions(&import(capture, line_with("")).unwrap_err(), &["capture both pages"]);
    }
}
