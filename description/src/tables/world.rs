//! Objects, and how they are lit and seen.

use super::choices::{Face, Projection, ToneMap, Transport};
use super::fields::Field;
use super::formula::{Number, Whole};
use super::keys::{Ref, Triple};
use super::materials::Material;
use super::shapes::ObjectShape;
use sdf_core::stepping::Stepping;
use std::path::PathBuf;

table! {
    /// A shape with a `material`, a `fill`, or both. It is scaled and turned about its shape's
    /// `center`, fill included.
    Object "object" new(
        /// A mesh, or any shape but `torus` and `blood_cell`. A plane cannot hold a fill.
        shape: ObjectShape,
    ) {
        /// The host: what is in the shape, outside the fill. A name, or a material written in place.
        material: Ref<Material>,
        /// The microstructure.
        fill: Fill,
        /// With no fill: counts it in the solid that is exported and measured.
        solid: bool = "false",
        /// Applied first.
        scale: Triple<Number> = "1",
        /// Degrees about x, then y, then z.
        rotate: [Number; 3] = "[0, 0, 0]",
        /// Applied last.
        translate: [Number; 3] = "[0, 0, 0]",
    }
}

table! {
    /// A microstructure, clipped to its object's shape.
    Fill "fill" new(
        /// In the object's own coordinates.
        field: Ref<Field>,
        /// What is inside the field. A name, or a material written in place.
        material: Ref<Material>,
    ) {
        /// Makes the object solid to this depth, in the scene's unit.
        skin: Number,
        /// Flat faces that get no skin.
        open: Vec<Face>,
        /// Holes through the skin.
        drains: Vec<Drain>,
    }
}

table! {
    /// A round hole through a skin, at right angles to it.
    Drain "drain" new(
        /// In the object's own coordinates. The hole is at the nearest point of the surface.
        position: [Number; 3],
        /// In the scene's unit.
        radius: Number,
    ) {}
}

table! {
    /// A camera with a thin lens, or with parallel rays.
    Camera "camera" new() {
        /// By default, far enough to see every object.
        position: [Number; 3],
        /// By default, the middle of the objects.
        look_at: [Number; 3],
        /// Up in the picture.
        up: [Number; 3] = "[0, 1, 0]",
        /// The vertical field of view, in degrees.
        fov: Number = "30",
        /// Instead, the height of what is seen at `look_at`.
        height: Number,
        /// An orthographic camera's rays start on the plane through `position`.
        projection: Projection = "\"perspective\"",
        /// The lens's radius, for depth of field.
        aperture: Number = "0",
        /// The distance that is sharp; by default that to `look_at`.
        focus: Number,
    }
}

table! {
    /// How the picture is made. The options of a render override these.
    Render "render" new() {
        /// Width and height in pixels.
        size: [Whole; 2] = "[512, 512]",
        /// Samples for each pixel.
        spp: Whole = "64",
        /// The most segments in a path: 1 shows only lights, 2 direct lighting. By default there
        /// is no limit.
        max_depth: Whole,
        /// Whether a measured medium may stand for particles that the picture cannot show.
        transport: Transport = "\"auto\"",
        /// Picks the noise; it never changes the geometry.
        seed: Whole = "0",
        /// `auto`, or one of the paper's methods.
        stepping: Stepping = "\"auto\"",
        /// A ray gives up after this many steps.
        max_steps: Whole = "131072",
        /// Limits what one bounced path adds. It removes bright specks, and darkens the picture a
        /// little.
        clamp: Number,
        /// Stops by which a PNG is brightened.
        exposure: Number = "0",
        /// For a PNG.
        tone_map: ToneMap = "\"linear\"",
    }
}

table! {
    /// Light from far away. Give `color`, `top` with `bottom`, or `map`.
    Environment "environment" new() {
        /// The same in every direction.
        color: Triple<Number>,
        /// Straight up.
        top: Triple<Number>,
        /// Straight down.
        bottom: Triple<Number>,
        /// Between them; their mean by default.
        horizon: Triple<Number>,
        /// A latitude-longitude picture (HDR, EXR, PNG or JPEG), with -z at its middle.
        map: PathBuf,
        /// Turns the map about y, in degrees.
        rotate: Number = "0",
        /// Multiplies the light.
        strength: Number = "1",
    }
}

table! {
    /// A bright disc in the sky.
    Sun "sun" new(
        /// Towards it.
        direction: [Number; 3],
    ) {
        /// On a surface that faces it; π makes a white one 1.
        irradiance: Triple<Number> = "3",
        /// Its width in degrees. Wider gives softer shadows.
        angle: Number = "10",
    }
}

table! {
    /// Shows the scene as a scanning electron microscope does, with every solid opaque and grey,
    /// and no light.
    Electron "electron" new() {
        /// How much a surface brightens as it tilts: the power of 1 / cosine, from 0 to 2.
        edge: Number = "1.2",
        /// The share of the signal that needs a line of sight to the side detector, from 0 to 1.
        side: Number = "0.35",
        /// Where that detector is, in degrees anticlockwise from the picture's right.
        azimuth: Number = "120",
        /// The share of the signal that nothing shadows, from 0 to 1, as with backscattered electrons that pass through thin fibres.
        glow: Number = "0",
        /// The signal falls by a factor of e over this distance below the top of the objects. By default it does not fall.
        depth: Number,
        /// The standard deviation of the beam's spot, in pixels.
        blur: Number = "0",
        /// Whether a darker material gives fewer electrons. A colour of 0.5 gives as many as all do without this.
        contrast: bool = "false",
    }
}
