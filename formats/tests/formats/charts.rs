use msgeo_formats::chart::{Plot, Sheet};
use msgeo_formats::picture::{self, Picture};

use crate::{Scratch, assert_refused};

fn written(sheet: &Sheet) -> Picture {
    let scratch = Scratch::new();
    sheet.write(&scratch.path("sheet.png")).unwrap();
    picture::read(&scratch.path("sheet.png")).unwrap()
}

fn plot(points: &[[f64; 2]], log_y: bool) -> Plot {
    Plot { log_y, series: vec![(String::new(), points.to_vec())], ..Plot::default() }
}

/// The column and row of each pixel whose colour passes a test.
fn places(picture: &Picture, test: impl Fn([f32; 3]) -> bool) -> Vec<[usize; 2]> {
    let pixels = picture.data.as_chunks().0.iter().enumerate();
    let found = pixels.filter(|pixel| test(*pixel.1));
    found.map(|(index, _)| [index % picture.width, index / picture.width]).collect()
}

#[test]
fn an_enlarged_picture_keeps_its_colours_and_proportions() {
    let data = vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    let mut sheet = Sheet::new(3);
    sheet.picture("Two pixels", &Picture { width: 2, height: 1, channels: 3, data });
    let page = written(&sheet);
    let [red, green] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|c| places(&page, |seen| seen == c));
    let side = green[0][0] - red[0][0];
    assert!(side > 100);
    assert_eq!([red.len(), green.len()], [side * side; 2]);
}

#[test]
fn growth_by_a_constant_factor_is_a_rising_straight_line_on_a_log_axis() {
    let mut sheet = Sheet::new(1);
    sheet.plot(&plot(&[[0.0, 1.0], [1.0, 10.0], [2.0, 100.0]], true));
    let line = places(&written(&sheet), |[red, _, blue]| blue - red > 0.4);
    let [top, middle, bottom] = [0, line.len() / 2, line.len() - 1].map(|index| line[index]);
    assert!(top[0] > bottom[0] + 300);
    assert!((0..2).all(|i| middle[i].abs_diff(top[i].midpoint(bottom[i])) < 8), "{middle:?}");
}

#[test]
fn awkward_data_is_drawn_and_panels_fill_rows() {
    let awkward: [&[[f64; 2]]; 5] = [
        &[],
        &[[0.0, 0.0]],
        &[[1.0, f64::NAN], [f64::INFINITY, 1.0], [2.0, -3.0], [3.0, 3.0]],
        &[[f64::MIN, f64::MAX], [f64::MAX, 5e-324]],
        &[[1.0, f64::MAX], [1.0 + f64::EPSILON, f64::MAX]],
    ];
    let mut sheet = Sheet::new(4);
    let blank = written(&sheet);
    for points in awkward {
        sheet.plot(&plot(points, false));
        sheet.plot(&Plot { title: "η ".repeat(200), ..plot(points, true) });
    }
    sheet.picture("Empty", &Picture { width: 0, height: 0, channels: 1, data: vec![] });
    sheet.picture("Short", &Picture { width: 9000, height: 1, channels: 1, data: vec![f32::NAN] });
    let page = written(&sheet);
    assert_eq!([page.width, page.height], [4 * blank.width, 3 * blank.height]);
    assert_refused(sheet.write(&Scratch::new().path("sheet.svg")), ".png");
}

#[test]
fn a_sheet_as_a_picture_is_what_is_written() {
    let mut sheet = Sheet::new(2);
    sheet.plot(&plot(&[[0.0, 1.0], [1.0, 2.0]], false));
    sheet.picture("Bright", &Picture { width: 1, height: 1, channels: 1, data: vec![7.5] });
    let scratch = Scratch::new();
    sheet.write(&scratch.path("sheet.npy")).unwrap();
    let page = sheet.to_picture();
    assert!(page == picture::read(&scratch.path("sheet.npy")).unwrap());
    assert!(page.data.contains(&7.5));
}

fn drawn(plot: &Plot) -> Picture {
    let mut sheet = Sheet::new(1);
    sheet.plot(plot);
    sheet.to_picture()
}

#[test]
fn a_line_that_doubles_back_has_no_holes() {
    let blue = |points| places(&drawn(&plot(points, false)), |[red, _, blue]| blue - red > 0.4);
    let once = blue(&[[0.0, 0.0], [1.0, 1.0]]);
    let twice = blue(&[[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]);
    assert!(once.len() > 1000 && twice.len() >= once.len(), "{} {}", once.len(), twice.len());
}

#[test]
fn log_axes_of_any_span_are_labelled() {
    for [low, high] in [[2.0, 8.0], [1e-20, 1e-17], [1e-200, 1e200], [5e-324, f64::MAX]] {
        let page = drawn(&plot(&[[0.0, low], [1.0, high]], true));
        let ink = places(&page, |[_, _, blue]| blue < 0.2);
        assert!(ink.iter().any(|&[x, y]| x < 30 && y < 200), "{low} to {high}");
    }
}

#[test]
fn symbols_have_their_own_shapes() {
    let pages = ["µ", "×", "η", "σ", "?", "漢"].map(|title| {
        let mut sheet = Sheet::new(1);
        sheet.picture(title, &Picture { width: 0, height: 0, channels: 1, data: vec![] });
        sheet.to_picture()
    });
    assert!((1..pages.len()).all(|index| !pages[..index].contains(&pages[index])));
}

#[test]
fn odd_labels_stay_within_the_panel() {
    for text in ["W".repeat(100_000), "\0\n\t\u{202e}漢🙂".into(), "e\u{301}".repeat(500)] {
        let series = vec![(text.clone(), vec![[0.0, 1.0]]); 12];
        let page = drawn(&Plot { title: text.clone(), x_label: text, log_y: false, series });
        let marked = places(&page, |colour| colour != [1.0; 3]);
        assert!(marked.iter().all(|&[x, _]| (4..page.width - 4).contains(&x)));
    }
}
