//! Declaring a core's parameters once, for its builder, design files, `--set` and the docs.

/// Declares a core's struct and its builder. A parameter is `key: Type = default;`, or
/// `key: Type = default, low..=high;`. Its doc comment is what users read about it.
macro_rules! parameters {
    (
        $(#[$meta:meta])*
        pub struct $core:ident, $builder:ident {
            $($(#[doc = $doc:literal])+ $key:ident: $type:ty = $default:expr $(, $low:literal ..= $high:expr)?;)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $core {
            $(pub(crate) $key: $type,)+
            pub(crate) warnings: $crate::params::spec::Warnings,
        }

        #[doc = concat!("Chooses the parameters of a [`", stringify!($core), "`].")]
        #[derive(Clone, Debug, Default)]
        #[must_use]
        pub struct $builder(toml::Table);

        impl $core {
            /// Starts from the defaults.
            pub fn builder() -> $builder {
                $builder::default()
            }

            $(
                $(#[doc = $doc])+
                pub fn $key(&self) -> $type {
                    Clone::clone(&self.$key)
                }
            )+

            /// Legal choices that will disappoint, each as a sentence.
            pub fn warnings(&self) -> &[String] {
                &self.warnings.0
            }
        }

        impl $builder {
            $(
                $(#[doc = $doc])+
                pub fn $key(mut self, value: $type) -> Self {
                    self.0.remove(stringify!($key));
                    let value = $crate::params::value::Value::to_toml(&value);
                    self.0.extend(value.map(|value| (stringify!($key).to_owned(), value)));
                    self
                }
            )+

            /// Takes the values of a named preset for the parameters that are not set here.
            pub fn preset(mut self, name: &str) -> Self {
                self.0.insert("preset".to_owned(), name.into());
                self
            }

            /// Checks the parameters.
            ///
            /// # Errors
            /// If one is out of range, or they do not go together.
            pub fn build(self) -> $crate::Result<$core> {
                $crate::params::rules::resolve(&self.0).map(|(core, _)| core)
            }
        }

        impl $crate::params::spec::Parameters for $core {
            fn specs() -> Vec<$crate::params::spec::Spec> {
                vec![$($crate::params::spec::Spec::new::<$type>(
                    stringify!($key),
                    concat!($($doc),+),
                    $crate::params::parameters!(@range $($low, $high)?),
                )),+]
            }

            fn read(table: &toml::Table) -> $crate::Result<Self> {
                Ok(Self { warnings: Default::default(), $(
                    $key: match $crate::params::spec::read(
                        table,
                        stringify!($key),
                        $crate::params::parameters!(@range $($low, $high)?),
                    )? {
                        Some(value) => value,
                        None => $default,
                    },
                )+})
            }

            fn table(&self) -> toml::Table {
                let values = [$((stringify!($key), $crate::params::value::Value::to_toml(&self.$key))),+];
                values.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
            }

            fn keep_warnings(&mut self, warnings: Vec<String>) {
                self.warnings.0 = warnings;
            }
        }
    };
    (@range) => { None };
    (@range $low:literal, $high:expr) => { Some(($low as f64, $high as f64)) };
}
pub(crate) use parameters;
