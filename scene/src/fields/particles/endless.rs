//! The endless form of a cloud, from which its medium is measured.

use super::body::Orientation;
use super::{Cloud, Filter};
use crate::formula::{Formula, Grading, SLOW};
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::{Point, Real};

impl Cloud {
    /// The cloud with each slowly varying formula held constant.
    pub(super) fn with_constant_grading(&self, grading: Grading) -> Option<Self> {
        if self.orientation.as_ref().is_some_and(Orientation::varies) || self.filter.rule.is_some()
        {
            return None;
        }
        let size = self.size.map(|formula| grading.formula(formula, self.region, self.cell))?;
        let filter = self.filter.with_constant_grading(grading, self.region, self.cell)?;
        Some(Self { size, filter, support: None, ..self.clone() })
    }
}

impl Filter {
    /// A slowly varying `accept` and a large-scale `within` become one grading axis: the square
    /// root of the fraction that is kept. Scattering is proportional to the square of that root, as
    /// it is to the square of a radius.
    pub(super) fn with_constant_grading(
        &self,
        grading: Grading,
        region: Region,
        cell: Sym,
    ) -> Option<Self> {
        let mut filter = self.clone();
        let (mut share, mut nearby, mut range) = (Sym::from(1.0), [Sym::from(1.0); 2], [1.0; 2]);
        let slow = |chance: &mut Formula| grading.is_slow(chance, region, cell);
        if let Some(chance) = filter.accept.take_if(slow) {
            let overall = chance.bound_over(&region.into());
            (share, nearby) = grading.value_and_range(&chance);
            range = [overall.low.now(), overall.high.now()];
        } else if let Some(chance) = &filter.accept {
            filter.accept = Some(grading.formula(chance, region, cell)?);
        }
        if let Some(field) = filter.within.take_if(|field| (field.spacing() / cell).now() > SLOW) {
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
