//! Packs a plan's records into the words of its buffers.

use crate::interface::Record;
use crate::interface::records::{InstanceRecord, InstancesHeader, MediumRecord};
use crate::plan::{Instanced, MediumTable, Objects, Part, Plan};

/// Each medium's record, and then each one's quantiles and nodes.
pub(crate) fn media(media: &[MediumTable]) -> Vec<u32> {
    let (mut records, mut rest) = (Vec::new(), Vec::new());
    let start = 4 * MediumRecord::quad_count() * media.len();
    for MediumTable { record, quantiles, nodes } in media {
        let first_quantile = (start + rest.len()) as u32;
        rest.extend(quantiles.iter().map(|cosine| (*cosine as f32).to_bits()));
        let first_node = (start + rest.len()) as u32;
        nodes.iter().for_each(|node| node.pack_tightly(&mut rest));
        MediumRecord { first_quantile, first_node, ..*record }.pack(&mut records);
    }
    [records, rest].concat()
}

/// The instances and their BVH, or else the bricks of sparse parts.
pub(crate) fn layout(plan: &Plan) -> Vec<u32> {
    match &plan.geometry.objects {
        Objects::Compiled(_) => bricks(&plan.geometry.parts),
        Objects::Instanced(instanced) => instances(instanced),
    }
}

/// For each part the word at which its boxes start, and then two corners for each box.
fn bricks(parts: &[Part]) -> Vec<u32> {
    let mut words = vec![0; parts.len()];
    for (index, part) in parts.iter().enumerate() {
        if let Some(boxes) = &part.bricks {
            words[index] = words.len() as u32;
            words.extend(boxes.as_flattened().iter().map(|end| end.to_bits()));
        }
    }
    words
}

fn instances(Instanced { records, nodes, plane_count, .. }: &Instanced) -> Vec<u32> {
    let first_node = InstancesHeader::quad_count() + records.len() * InstanceRecord::quad_count();
    let header = InstancesHeader {
        first_node: first_node as u32,
        plane_count: *plane_count as u32,
        node_count: nodes[0].len() as u32,
    };
    let mut words = Vec::new();
    header.pack(&mut words);
    records.iter().for_each(|record| record.pack(&mut words));
    nodes.iter().flatten().for_each(|node| node.pack(&mut words));
    words
}
