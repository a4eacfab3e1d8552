//! Nodal approximations of triply periodic minimal surfaces.

use crate::{Real, V3};

/// A named surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MinimalSurface {
    /// Schoen's G.
    Gyroid,
    /// Schwarz's D.
    Diamond,
    /// Schwarz's P.
    Primitive,
    /// Neovius's C(P).
    Neovius,
    /// Schoen's I-WP.
    Iwp,
    /// Schoen's F-RD.
    Frd,
    /// Fischer and Koch's S.
    FischerKochS,
    /// Lidin's surface, in its cubic approximation.
    Lidinoid,
    /// The split P.
    SplitP,
    /// The PMY.
    Pmy,
    /// Schoen's O,C-TO.
    Octo,
}

impl MinimalSurface {
    /// Every surface, with its name in a scene.
    pub const NAMED: &[(&str, Self)] = &[
        ("gyroid", Self::Gyroid),
        ("diamond", Self::Diamond),
        ("primitive", Self::Primitive),
        ("neovius", Self::Neovius),
        ("iwp", Self::Iwp),
        ("frd", Self::Frd),
        ("fischer_koch_s", Self::FischerKochS),
        ("lidinoid", Self::Lidinoid),
        ("split_p", Self::SplitP),
        ("pmy", Self::Pmy),
        ("octo", Self::Octo),
    ];

    /// The function whose zeros are the surface, with period 2π.
    pub fn level<S: Real>(self, angles: V3<S>) -> S {
        let (s, c) = (angles.map(S::sin), angles.map(S::cos));
        let (s2, c2) = (s * c * S::from(2.0), c * c - s * s);
        let pairs = |v: V3<S>| v.dot(v.cycled());
        let twisted = || (s2 * c.cycled()).dot(s.cycled().cycled());
        match self {
            Self::Gyroid => s.dot(c.cycled()),
            Self::Diamond => s.product() + (s * c.cycled()).dot(c.cycled().cycled()),
            Self::Primitive => c.sum(),
            Self::Neovius => c.sum() * 3.0 + c.product() * 4.0,
            Self::Iwp => pairs(c) * 2.0 - c2.sum(),
            Self::Frd => c.product() * 4.0 - pairs(c2),
            Self::FischerKochS => (c2 * s.cycled()).dot(c.cycled().cycled()),
            Self::Lidinoid => twisted() - pairs(c2) + 0.3,
            Self::SplitP => twisted() * 1.1 - pairs(c2) * 0.2 - c2.sum() * 0.4,
            Self::Pmy => c.product() * 2.0 + s2.dot(s.cycled()),
            Self::Octo => pairs(c) * 0.6 - c.sum() * 0.4 + 0.25,
        }
    }

    /// The length of the longest wave vector in [`Self::level`], which bounds its derivatives.
    pub fn highest_frequency(self) -> f64 {
        libm::sqrt(match self {
            Self::Primitive => 1.0,
            Self::Gyroid | Self::Octo => 2.0,
            Self::Diamond | Self::Neovius => 3.0,
            Self::Iwp => 4.0,
            Self::Pmy => 5.0,
            Self::FischerKochS => 6.0,
            Self::Frd | Self::Lidinoid | Self::SplitP => 8.0,
        })
    }
}

/// Another name for [`MinimalSurface`].
pub use MinimalSurface as Surface;
