//! A cloud as it is around one place.

use super::body::Orientation;
use super::{Cloud, Filter};
use crate::formula::{Formula, Grading, SLOW};
use msgeo_graph::Sym;
use sdf_core::{Point, Real};

impl Cloud {
    /// With whatever grades it held at one value.
    pub(super) fn held(&self, grading: Grading) -> Option<Self> {
        let turns = matches!(&self.orientation, Some(Orientation::Aligned(axis, _))
            if axis.iter().any(|component| component.uniform().is_none()));
        if turns || self.filter.rule.is_some() {
            return None;
        }
        let size = self.size.map(|formula| grading.formula(formula, self.region, self.cell))?;
        Some(Self { size, filter: self.held_filter(grading)?, support: None, ..self.clone() })
    }

    /// A slow `accept` and a large `within` make one control: the root of the share that is kept.
    /// Scattering goes as the square of that, as it does of a radius.
    fn held_filter(&self, grading: Grading) -> Option<Filter> {
        let mut filter = self.filter.clone();
        let (mut share, mut nearby, mut range) = (Sym::from(1.0), [Sym::from(1.0); 2], [1.0; 2]);
        let slow = |chance: &mut Formula| grading.is_slow(chance, self.region, self.cell);
        if let Some(chance) = filter.accept.take_if(slow) {
            let overall = chance.bound_over(&self.region.into());
            (share, nearby) = grading.survey(&chance);
            range = [overall.low.now(), overall.high.now()];
        } else if let Some(chance) = &filter.accept {
            filter.accept = Some(grading.formula(chance, self.region, self.cell)?);
        }
        if let Some(field) =
            filter.within.take_if(|field| (field.spacing() / self.cell).now() > SLOW)
        {
            let distance = field.sample(Point::at(grading.around.centre())).distance;
            let reach = grading.around.half_size().length();
            share = share * Sym::indicator(distance.lt(0.0));
            nearby[0] = nearby[0] * Sym::indicator(distance.lt(-reach));
            nearby[1] = nearby[1] * Sym::indicator(distance.lt(reach));
            range[0] = 0.0;
        } else if let Some(field) = &filter.within {
            filter.within = Some(field.endless(grading)?);
        }
        if share.known() != Some(1.0) {
            let root = |share: Sym| share.clamp(0.0, 1.0).sqrt();
            let range = range.map(|share| share.clamp(0.0, 1.0).sqrt());
            let kept = grading.hold(root(share), nearby.map(root), range).square();
            filter.accept = Some(filter.accept.map_or(kept.into(), |chance| chance * kept));
        }
        Some(filter)
    }
}
