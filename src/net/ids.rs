//! The ids of places and transitions.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            #[inline]
            pub(crate) const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position among its kind, in order of first mention.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

pub(crate) use id;

id! {
    /// A place of one net. Using it with another net is a bug, and may panic.
    PlaceId
}

id! {
    /// A transition of one net. Using it with another net is a bug, and may panic.
    TransitionId
}
