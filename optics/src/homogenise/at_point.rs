//! One fill's medium at one point, for a report.

use super::fill::{MeasurableFill, is_clear};
use super::measurement::Measurement;
use glam::DVec3;
use msgeo_scene::preparation::Watch;
use msgeo_scene::recorded::{self, Csg, Problem, SharedField};
use msgeo_scene::{Error, Scene, limits};
use sdf_core::{Point, V3};
use std::sync::Arc;

/// One fill's medium, for a report.
#[derive(Clone, Debug)]
pub struct MediumAtPoint {
    /// With one node.
    pub measurement: Arc<Measurement>,
    /// Where it holds, if the fill is graded.
    pub point: Option<[f64; 3]>,
    /// The shortest side of the box around the object.
    pub thickness: f64,
    /// Whether the background is the object's own host, and so ends where the fill does.
    pub has_host: bool,
}

impl MediumAtPoint {
    /// Measures a filled object's medium at a point, by default its centre. `None` if it is stopped.
    pub fn new(
        scene: &Scene,
        index: usize,
        point: Option<[f64; 3]>,
        watch: Watch,
    ) -> Result<Option<Self>, Error> {
        scene.record(|world| {
            let object = &world.objects[index];
            let (Some(fill), Some((entry, _)), Some(region)) =
                (object.local_fill(&world.library, None)?, &object.fill, object.region())
            else {
                return Err(Problem::new("this object has no `fill`", "choose one that has")
                    .coded("no_fill"));
            };
            if !is_clear(world, index) {
                return Err(entry
                    .fault(
                        "light does not pass through this fill or its host",
                        "give both a material of type \"dielectric\"",
                    )
                    .coded("opaque_fill"));
            }
            let [low, high] = region.now().map(DVec3::from);
            let point = point.unwrap_or(low.midpoint(high).into());
            let slack = 1e-6 * (high - low);
            if !(DVec3::from(point).cmpge(low - slack) & DVec3::from(point).cmple(high + slack))
                .all()
            {
                return Err(entry
                    .fault(
                        format!("the point {point:?} is outside this fill's object"),
                        format!(
                            "choose one between {:?} and {:?}",
                            low.as_vec3().to_array(),
                            high.as_vec3().to_array()
                        ),
                    )
                    .coded("out_of_range"));
            }
            let around =
                |part: &SharedField| part.sample(Point::at(V3::constant(point))).value.now() < 0.0;
            let micro = without_shapes(&recorded::parts(&object.placed(fill)), &around);
            let measurable = micro.ok().and_then(|solid| MeasurableFill::new(world, index, &solid));
            let measurable = measurable.ok_or_else(|| {
                entry.fault(
                    "this fill has no pattern that goes on alike in all directions from the point \
                     measured, so it has no medium",
                    "choose a point within its microstructure; a `rule`, a slow `warp` and an \
                     orientation that turns cannot be measured",
                ).coded("no_medium")
            })?;
            Ok(measurable.measure_at(world, point, watch).map(|measurement| Self {
                measurement,
                point: (!measurable.grading_axes.is_empty()).then_some(point),
                thickness: (high - low).min_element(),
                has_host: object.host.is_some(),
            }))
        })
    }
}

/// Replaces each part that is a single shape, and not a pattern, by whether it holds the point. If
/// no pattern is left, the error says whether the point is in the solid.
fn without_shapes(
    tree: &Csg<SharedField>,
    is_in: &impl Fn(&SharedField) -> bool,
) -> Result<Csg<SharedField>, bool> {
    let join = |trees: &[Csg<SharedField>], decisive: bool| {
        let each: Vec<_> = trees.iter().map(|tree| without_shapes(tree, is_in)).collect();
        if each.iter().any(|tree| tree.as_ref().err() == Some(&decisive)) {
            return Err(decisive);
        }
        let left: Vec<_> = each.into_iter().flatten().collect();
        if left.is_empty() { Err(!decisive) } else { Ok(left) }
    };
    match tree {
        Csg::Part(part) if part.spacing().now() > limits::MAGNITUDE => Err(is_in(part)),
        Csg::Part(_) | Csg::Medium { .. } => Ok(tree.clone()),
        Csg::Not(tree) => {
            without_shapes(tree, is_in).map(|tree| Csg::Not(tree.into())).map_err(|holds| !holds)
        }
        Csg::Any(trees) => join(trees, true).map(Csg::Any),
        Csg::All(trees) => join(trees, false).map(Csg::All),
    }
}
