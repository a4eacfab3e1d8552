//! The auxiliary buffers that let the denoiser tell detail from noise.

use msgeo_formats::picture::Picture;

/// The albedo and the normal that each pixel sees, which let the denoiser tell detail from noise.
/// Both are the size of the picture, have three channels, and are averaged over each pixel as the
/// picture is.
#[derive(Clone, Debug)]
pub struct Guides {
    /// The surface's colour, from 0 to 1.
    pub albedo: Picture,
    /// The surface's normal, from -1 to 1, in any one frame. It need not have unit length.
    pub normal: Picture,
}

impl Guides {
    /// The names of the albedo and the normal, as layers of an EXR file.
    pub const NAMES: [&str; 2] = ["albedo", "normal"];

    /// From the values of the albedo and of the normal, for a width and a height.
    pub fn of_layers([width, height]: [u32; 2], layers: [Vec<f32>; 2]) -> Self {
        let (width, height) = (width as usize, height as usize);
        let [albedo, normal] = layers.map(|data| Picture { width, height, channels: 3, data });
        Self { albedo, normal }
    }

    /// Each guide, with the name of its layer.
    pub fn layers(&self) -> [(&'static str, &Picture); 2] {
        [(Self::NAMES[0], &self.albedo), (Self::NAMES[1], &self.normal)]
    }
}

/// How many samples the guides of a picture get. They reuse the picture's first samples, so that
/// edges line up, and need only enough to antialias an edge.
pub fn guide_samples(picture_samples: u32) -> u32 {
    (picture_samples / 4).clamp(8, 64).min(picture_samples)
}
