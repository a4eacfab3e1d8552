//! What each parameter of a model does. A search asks for a parameter by its role, not by its name.

/// What a ranged parameter does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Scales the structure. Every model has one. It is estimated from the data's chord length or
    /// correlation length before the search begins.
    LengthScale,
    /// Equals the structure's volume fraction. A scan gives that directly, so the search of a scan
    /// holds it fixed. Every model has either this or a [`Role::FractionControl`].
    ExactFraction,
    /// Raises the structure's volume fraction without being equal to it, so it is searched for.
    FractionControl,
    /// Sets how strongly the features line up.
    Alignment,
    /// Sets how far fibres sway, which a micrograph shows by how far its ridges run straight.
    Curl,
    /// Anything else. A micrograph says little about these, so a prior keeps them near their start.
    Shape,
}

impl Role {
    pub(crate) fn sets_fraction(self) -> bool {
        matches!(self, Self::ExactFraction | Self::FractionControl)
    }
}

/// The name and role of each ranged parameter of a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Roles(Vec<(&'static str, Role)>);

/// The name under which every built-in model writes its length scale.
pub(super) const LENGTH_SCALE: &str = "size";

impl Roles {
    /// A scene file cannot declare roles. So that a fitted scene can be fitted again, the name that
    /// the built-in models give their length scale is taken to mean the same in a user's model.
    pub(crate) fn of_scene_file() -> Self {
        Self(vec![(LENGTH_SCALE, Role::LengthScale)])
    }

    pub(super) fn declare(&mut self, name: &'static str, role: Role) {
        if self.iter().all(|(own, _)| own != name) {
            self.0.push((name, role));
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&'static str, Role)> {
        self.0.iter().copied()
    }

    /// A parameter that was not declared counts as a [`Role::Shape`].
    pub(crate) fn of(&self, name: &str) -> Role {
        self.iter().find(|(own, _)| *own == name).map_or(Role::Shape, |(_, role)| role)
    }

    pub(crate) fn first(&self, wanted: Role) -> Option<&'static str> {
        self.iter().find(|(_, role)| *role == wanted).map(|(name, _)| name)
    }

    pub(crate) fn length_scale(&self) -> Option<&'static str> {
        self.first(Role::LengthScale)
    }

    /// The parameter that is adjusted to give the model a volume fraction.
    pub(crate) fn fraction(&self) -> Option<&'static str> {
        self.iter().find(|(_, role)| role.sets_fraction()).map(|(name, _)| name)
    }
}
