use crate::image::grey::GreyImage;
/// x
pub fn scratch(path: &str) {
    let p = msgeo_formats::picture::read(path.as_ref()).unwrap();
    let photo = crate::Photo::new([p.width, p.height], p.data, true);
    let g = GreyImage::new(photo.size, crate::image::texture::levels(&photo, photo.size));
    let t = std::time::Instant::now();
    let o = super::outlines::Outlines::of(&g);
    let r = o.radii();
    if !r.is_empty() { eprintln!("{:?} powder {} cov {:.2} n {} {:.1?} sauter {:.1}", t.elapsed(), o.is_powder(), o.coverage, r.len(), [1, 5, 9].map(|k| r[r.len() * k / 10]), r.iter().map(|r| r.powi(3)).sum::<f64>() / r.iter().map(|r| r * r).sum::<f64>()); }
    for c in o.circles { println!("{} {} {}", c.centre[0], c.centre[1], c.radius); }
    super::ridges::Ridges::of(&g).map(|it| it.are_fibres());
}
