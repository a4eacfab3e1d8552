//! Stored particles and fibres, for lists and labels.

use super::{PieceKind, StoredParticles};
use crate::fields::population::{Member, Population};
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::{FAR, M3, Point, Real, V3};

/// A key is a tile's index, with the x multiplied by the number of members and the member's number
/// added.
impl Population for StoredParticles {
    fn is_spheres(&self) -> bool {
        matches!(&self.kind, PieceKind::Balls(bodies, _) if bodies.is_sphere())
    }

    fn keys(&self, region: Region) -> [V3<Sym>; 2] {
        let Region { low, high, .. } =
            region.shifted(-self.origin).mapped(self.turn).grown(self.reach());
        let [mut first, mut last] = [low, high].map(|corner| {
            let tile = corner.zip(self.counts(), |at, count| (at / self.cell / count).floor());
            let tile = if self.is_layer { V3::new(tile.x, 0.0.into(), tile.z) } else { tile };
            if self.bins.grid.repeats { self.flattened(tile, 0.0) } else { V3::zero() }
        });
        let count = self.bins.count as f64;
        (first.x, last.x) = (first.x * count, last.x * count + (count - 1.0));
        [first, last]
    }

    fn member(&self, key: V3<Sym>) -> Member {
        let count = self.bins.count as f64;
        let tile = V3::new(((key.x + 0.5) / count).floor(), key.y, key.z);
        let number = key.x - tile.x * count;
        let fibres = self.bins.fibres.as_ref();
        let [[x, y, z, radius], [u, v, w, half_length]] =
            self.row(fibres.map_or(&self.bins.pieces, |it| &it.chords), number);
        let deviation = fibres.map_or(0.0.into(), |it| it.deviations.read(number.to_int()));
        let particle = self.particle(tile.map(Sym::to_int), number, V3::new(x, y, z), radius);
        let own = particle.member(self.cell);
        let (frame, half_length, reach) = match self.kind {
            PieceKind::Balls(..) => (own.frame, own.half_length, own.reach),
            PieceKind::Tubes => (own.frame, FAR.into(), own.reach),
            PieceKind::Capsules => {
                (M3::levelling(V3::new(u, v, w)), half_length * self.cell, deviation * self.cell)
            }
        };
        let centre = self.in_field(self.flattened(particle.centre, 0.0));
        Member { centre, frame: frame.after(self.turn), half_length, reach, ..own }
    }

    fn owner(&self, point: V3<Sym>) -> (Sym, V3<Sym>) {
        let (base, local) = self.in_grid(Point::at(point));
        let [piece, distance] = self.least(base, local, |item| self.distance(item, local));
        (distance * self.cell, self.local_piece(base, local.map(Sym::floor), piece).key)
    }
}
