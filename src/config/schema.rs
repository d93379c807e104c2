//! The shape of a setting's description, and the macro that turns descriptions into structs.

use toml::de::DeValue;

use super::LineConfig;

/// How the file writes a value of type `T`.
pub trait Format<T> {
    fn read(&self, value: &DeValue<'_>) -> Option<T>;
    /// `None` leaves the key out.
    fn write(&self, value: &T) -> Option<toml_edit::Value>;
    /// What would be valid, to follow the words "must be".
    fn expected(&self) -> String;
}

/// How program mode writes a value of type `T`, or a part of it.
pub trait Entry<T> {
    /// Leaves `value` alone if `text` is not valid.
    fn enter(&self, text: &str, value: &mut T) -> Option<()>;
    fn show(&self, value: &T) -> String;
}

/// One key of a `[[line]]`.
pub struct Setting {
    /// The table under `[[line]]`; empty for the line's own keys.
    pub section: &'static str,
    pub key: &'static str,
    pub read: fn(&mut LineConfig, &DeValue<'_>) -> Option<()>,
    pub write: fn(&LineConfig) -> Option<toml_edit::Value>,
    pub expected: fn() -> String,
    pub differs: fn(&LineConfig, &LineConfig) -> bool,
    /// Gives the first line the second's value.
    pub copy: fn(&mut LineConfig, &LineConfig),
    pub box_keys: &'static [BoxKey],
}

/// One key of program mode.
pub struct BoxKey {
    pub name: &'static str,
    pub enter: fn(&mut LineConfig, &str) -> Option<()>,
    pub show: fn(&LineConfig) -> String,
}

/// Declares a table of the file: its struct, its defaults and its `SETTINGS`.
///
/// Each row is `key: Type = default, Format [, "BOXKEY" Entry]...;`.
macro_rules! section {
    (
        $(#[$meta:meta])* $name:ident in $section:literal at |$line:ident| $place:expr,
        $($(#[$extra_meta:meta])* $extra:ident: $extra_type:ty = $extra_default:expr,)*
        { $($(#[$field_meta:meta])* $key:ident: $type:ty = $default:expr, $format:expr $(, $box_key:literal $entry:expr)*;)+ }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name {
            $($(#[$field_meta])* pub $key: $type,)+
            $($(#[$extra_meta])* pub $extra: $extra_type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)+ $($extra: $extra_default,)* }
            }
        }

        impl $name {
            const SETTINGS: &'static [Setting] = {
                fn of($line: &LineConfig) -> &$name { &$place }
                fn of_mut($line: &mut LineConfig) -> &mut $name { &mut $place }
                &[$(Setting {
                    section: $section,
                    key: stringify!($key),
                    read: |line, value| Format::<$type>::read(&$format, value).map(|value| of_mut(line).$key = value),
                    write: |line| $format.write(&of(line).$key),
                    expected: || Format::<$type>::expected(&$format),
                    differs: |one, other| of(one).$key != of(other).$key,
                    copy: |to, from| of_mut(to).$key.clone_from(&of(from).$key),
                    box_keys: &[$(BoxKey {
                        name: $box_key,
                        enter: |line, text| $entry.enter(text, &mut of_mut(line).$key),
                        show: |line| $entry.show(&of(line).$key),
                    }),*],
                }),+]
            };
        }
    };
}

pub(super) use section;
