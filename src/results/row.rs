//! The macro that declares a table's row. A field is a column; those after `;` are not written.

macro_rules! row {
    ($(#[$doc:meta])* $name:ident { $($column:ident: $type:ty),+ $(; $hidden:ident: $hidden_type:ty)* } $($minutes:ident)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $(#[doc = concat!("The `", stringify!($column), "` column.")] pub $column: $type,)+
            $(/// The length of its interval. It is a column only in a run with intervals shorter than an hour.
            pub $minutes: u32,)?
            $(pub(crate) $hidden: $hidden_type,)*
        }

        impl $name {
            pub(crate) const COLUMNS: &[&str] = &[$(stringify!($column)),+];
            pub(in crate::results) const KINDS: &[$crate::results::cell::Kind] = &[$(<$type as $crate::results::cell::Cell>::KIND),+];
        }

        impl $crate::results::Row for $name {
            fn write(&self, line: &mut $crate::results::Line) {
                $(line.push(&self.$column);)+
                $(line.push_minutes(self.$minutes);)?
            }

            #[allow(unused_assignments)]
            fn write_after(&self, before: &Self, line: &mut $crate::results::Line) {
                let mut is_new = false;
                let mut place = 0;
                $(
                    if !is_new && (!$crate::results::cell::Cell::repeats(&self.$column, &before.$column) || place == $crate::results::line::MOST_REPEATED.min(Self::COLUMNS.len() - 1)) {
                        is_new = true;
                        line.begin(place);
                    }
                    if is_new {
                        line.push(&self.$column);
                    }
                    place += 1;
                )+
                $(line.push_minutes(self.$minutes);)?
            }
        }
    };
}

pub(super) use row;
