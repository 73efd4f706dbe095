//! The macro that declares a kind of message once.

/// Makes a struct with a field for each array, its `Kind`, its view (`Typed::of`) and its constructor (`Into<Message>`).
///
/// Doc comments become the help. `order` is the kind's place in a default schedule. After `=>` come the rules of a
/// [`fepflow_engine::Field`], and an `Option` is an array that may be absent.
macro_rules! kind {
    (
        $(#[doc = $help:literal])+
        $name:ident = $kind:literal, axes $axes:ident $(, order $order:literal)? {$(
            $(#[doc = $field_help:literal])+
            $field:ident $([$($axis:tt)+])?: $type:ty $(=> $($rule:ident($($argument:expr),*)).+)?;
        )+}
    ) => {
        $(#[doc = $help])+
        #[derive(Debug, Clone)]
        pub struct $name {$(
            $(#[doc = $field_help])+
            pub $field: $type,
        )+}

        impl $name {
            pub fn kind() -> fepflow_engine::Kind {
                use fepflow_base::slot::Slot;
                let fields = [$({
                    let signature = concat!(stringify!($field), "[", stringify!($($($axis)+)?), "]");
                    let field = fepflow_engine::Field::new(<$type>::ELEMENT, signature, concat!($($field_help),+).trim());
                    let field = if <$type>::REQUIRED { field } else { field.optional() };
                    field $($(.$rule($($argument),*))+)?
                }),+];
                fepflow_engine::Kind::new($kind, concat!($($help),+).trim(), fepflow_engine::Axes::$axes, fields)
                    $(.ordered($order))?
            }
        }

        impl fepflow_engine::Typed for $name {
            const KIND: &'static str = $kind;

            fn of(message: &fepflow_engine::Message) -> fepflow_base::Result<Self> {
                let lacks = |name: &str| fepflow_base::Error::internal(format!("its `{}` lacks `{name}`", $kind));
                Ok(Self {$(
                    $field: fepflow_base::slot::Slot::read(message.get(stringify!($field)))
                        .ok_or_else(|| lacks(stringify!($field)))?,
                )+})
            }
        }

        impl From<$name> for fepflow_engine::Message {
            fn from(view: $name) -> Self {
                use fepflow_base::slot::{Slot, axis_names};
                let mut arrays = fepflow_base::Arrays::new();
                $(
                    let array = view.$field.write(&axis_names(stringify!($($($axis)+)?)));
                    arrays.extend(array.map(|array| (stringify!($field), array)));
                )+
                Self::new($kind, arrays)
            }
        }
    };
}
pub(super) use kind;
