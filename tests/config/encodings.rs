//! Files as people save them.

use super::*;

/// In Shift_JIS, the second bytes of 表 and ソ are backslashes.
const JAPANESE: &str = "# 本社の設定\n[[line]]\nname = \"東京 表ソ\"\ndevice = \"pty:a\" # 回線\n";

#[test]
fn every_encoding_and_line_end_gives_the_same_settings() {
    let expected = parse(JAPANESE).unwrap();
    assert_eq!(expected.lines[0].name, "東京 表ソ");
    for (form, bytes) in as_people_save(JAPANESE) {
        assert_eq!(Scratch::new(bytes).load().as_ref(), Ok(&expected), "{form}");
    }
}

#[test]
fn every_encoding_and_line_end_gives_the_same_line_numbers() {
    for (_, bytes) in as_people_save(&format!("{JAPANESE}\nclock = 1")) {
        assert_mentions(&Scratch::new(bytes).load().unwrap_err(), &["test.toml:6:"]);
    }
}

#[test]
fn a_name_keeps_its_characters_as_they_were_typed() {
    for name in ["a\u{A0}b", "e\u{308}", "👩\u{200D}🔬"] {
        let file = Scratch::new(format!("[[line]]\nname = '{name}'\ndevice = 'a'"));
        assert_eq!(file.load().unwrap().lines[0].name, name);
    }
}

#[test]
fn half_width_kana_are_read_as_shift_jis() {
    let file = Scratch::new(b"[[line]]\nname = '\xC3\xBD\xC4\xB1\xB2\xB3'\ndevice = 'a'");
    assert_eq!(file.load().unwrap().lines[0].name, "ﾃｽﾄｱｲｳ");
}

#[test]
fn a_dos_end_of_file_mark_is_ignored() {
    assert_eq!(Scratch::new(format!("{LINE}\x1A")).load(), Ok(parse(LINE).unwrap()));
}

#[test]
fn other_bytes_are_placed_and_refused() {
    for ending in [&b"# caf\xE9\n"[..], b"\0\0\0\0"] {
        let error = Scratch::new([LINE.as_bytes(), ending].concat()).load().unwrap_err();
        assert_mentions(&error, &["test.toml", "line 4", "save it as UTF-8"]);
    }
}
