//! Kernels against plain floats, and derivatives against finite differences.

use fastrand::Rng;
use msgeo_graph::{
    Kernel, Recording, Sym, Table, along, derivatives, gradient, record, unobserved,
};
use sdf_core::noise::Noise;
use sdf_core::shape::Shape;
use sdf_core::{Point, Real, V3};

/// A random function that uses every operation with a derivative, and every kind of loop.
fn random_function<S: Real>(seed: u64, point: V3<S>, parameter: S) -> S {
    let mut random = Rng::with_seed(seed);
    let mut terms = vec![point.x, point.y, point.z, parameter];
    for _ in 0..14 {
        let [a, b, c] = [(); 3].map(|()| terms[random.usize(..terms.len())]);
        terms.push(match random.u8(..16) {
            0 => a + b,
            1 => a - b * 0.7,
            2 => a * b,
            3 => a / (b.square() + 1.0),
            4 => (-a).abs(),
            5 => (a.square() + 0.5).sqrt(),
            6 => a.sin(),
            7 => a.cos(),
            8 => a.sin().exp(),
            9 => (a.square() + 1.5).ln(),
            10 => a.min(b + 0.1),
            11 => a.max(b - 0.1),
            12 => S::select(a.lt(0.3), b, c.fract()),
            13 => S::fold(3, [a, b], |index, [u, v]| [(u + index).sin() * c + v, u * 0.5])[0],
            14 => S::when(a.gt(0.2), [b], |[u]| [u.cos() * c])[0],
            _ => S::repeat([b, 0.0.into()], |[u, round]| {
                ([u.sin() + c * 0.5, round + 1.0], round.lt(a.abs().min(3.0)))
            })[0],
        });
    }
    terms[4..].iter().fold(S::from(0.0), |sum, &term| sum + term)
}

fn points(count: usize) -> Vec<[f64; 3]> {
    let mut random = Rng::with_seed(7);
    (0..count).map(|_| [(); 3].map(|()| 4.0 * random.f64() - 2.0)).collect()
}

fn run<const N: usize>(kernel: &Kernel, points: &[[f64; 3]]) -> Vec<[f64; N]> {
    kernel.rows(points.len(), |axis, point| points[point][axis]).as_chunks().0.to_vec()
}

/// The central difference at 0; `None` near a corner or a jump, where the two sides disagree.
fn finite_difference(function: impl Fn(f64) -> f64) -> Option<f64> {
    const STEP: f64 = 1e-6;
    let [before, here, after] = [-STEP, 0.0, STEP].map(function);
    let (left, right) = ((here - before) / STEP, (after - here) / STEP);
    ((left - right).abs() < 1e-3 * (1.0 + left.abs())).then_some(left.midpoint(right))
}

/// Asserts that each derivative matches, and that few had to be left out.
#[track_caller]
fn assert_match(pairs: &[(f64, Option<f64>)], what: impl std::fmt::Debug) {
    let smooth: Vec<_> = pairs.iter().filter_map(|&(found, truth)| Some((found, truth?))).collect();
    assert!(smooth.len() * 10 >= pairs.len() * 9, "{what:?}: too many corners");
    for (found, truth) in smooth {
        assert!((found - truth).abs() < 1e-5 * (1.0 + truth.abs()), "{what:?}: {found}, {truth}");
    }
}

#[test]
fn batches_and_uniforms_match_plain_floats() {
    let points = points(200);
    for seed in 0..100 {
        let (kernel, present, others) = record(|| {
            let parameter = Sym::parameter(0.8);
            let uniform = random_function(seed, V3::from(points[0].map(Sym::parameter)), parameter);
            let moved = [(1..).zip(points[1]).collect()];
            let kernel = Kernel::new(&[random_function(seed, Sym::inputs(0), parameter)]);
            (kernel, uniform.now(), uniform.varied(&moved))
        });
        let batched = run::<1>(&kernel, &points).into_flattened();
        let found =
            batched.into_iter().zip(&points).chain([present, others[0]].into_iter().zip(&points));
        for (found, &point) in found {
            let truth = random_function(seed, point.into(), 0.8);
            assert!((found - truth).abs() < 1e-9 * (1.0 + truth.abs()), "{seed}: {found}, {truth}");
        }
    }
}

#[test]
fn derivatives_by_position_and_parameter_match_finite_differences() {
    let (points, direction) = (points(40), V3::new(0.48, -0.6, 0.64));
    for seed in 0..200 {
        let kernel = record(|| {
            let (point, parameter) = (Point::at(Sym::inputs(0)), Sym::parameter(0.8));
            let function = |point: Point<Sym>| random_function(seed, point.position(), parameter);
            let by_parameter = derivatives(&[function(point)], &[(parameter, 1.0.into())])[0];
            let [rate] = along(point, direction.map(Sym::from), |point| [function(point)]).1;
            let V3 { x, y, z } = gradient(point, function).1;
            Kernel::new(&[x, y, z, rate, by_parameter])
        });
        let [x, y, z] = sdf_core::M3::identity().0.to_array();
        let changes = [(x, 0.0), (y, 0.0), (z, 0.0), (direction, 0.0), (V3::zero(), 1.0)];
        let mut pairs = Vec::new();
        for (&point, found) in points.iter().zip(run::<5>(&kernel, &points)) {
            let truth = changes.map(|(moved, changed)| {
                finite_difference(|t| {
                    random_function(seed, V3::from(point) + moved * t, 0.8 + changed * t)
                })
            });
            pairs.extend(found.into_iter().zip(truth));
        }
        assert_match(&pairs, seed);
    }
}

#[test]
fn second_derivatives_of_real_kernels_match_finite_differences() {
    fn field<S: Real>(point: Point<S>) -> S {
        let torus = Shape::Torus { radius: S::from(1.0), tube_radius: S::from(0.3) };
        Noise::Perlin.at(point, 0) + Noise::Sparse.at(point, 1) + torus.distance(point.position())
    }
    let (points, axis) = (points(200), V3::new(0.6, 0.0, 0.8));
    let kernel = record(|| {
        let axis = axis.map(Sym::from);
        let rate = |point| along(point, axis, |point| [field(point)]).1;
        let ([first], [second]) = along(Point::at(Sym::inputs(0)), axis, rate);
        Kernel::new(&[first, second])
    });
    let mut pairs = Vec::new();
    for (&point, [first, second]) in points.iter().zip(run(&kernel, &points)) {
        let moved = |t: f64| V3::from(point) + axis * t;
        pairs.push((first, finite_difference(|t| field(Point::at(moved(t))))));
        pairs
            .push((second, finite_difference(|t| run::<2>(&kernel, &[moved(t).to_array()])[0][0])));
    }
    assert_match(&pairs, "noise");
}

#[test]
fn a_table_is_read_within_its_ends_and_has_the_slopes_of_its_pieces() {
    let table = Table::new([4.0, 1.0, 2.0, 8.0]).unwrap();
    let kernel = record(|| {
        let point = Point::at(Sym::inputs(0));
        let (value, slope) = gradient(point, |point| table.interpolate(point.position().x));
        let [sum] = Sym::fold(2, [0.0.into()], |index, [sum]| {
            [sum + table.read((point.position().x.floor() + index).to_int())]
        });
        Kernel::new(&[value, slope.x, sum])
    });
    let found = run(&kernel, &[-1e9, 0.5, 1.25, 2.75, 1e9].map(|x| [x, 0.0, 0.0]));
    let truth =
        [[4.0, 0.0, 8.0], [2.5, -3.0, 5.0], [1.25, 1.0, 3.0], [6.5, 6.0, 10.0], [8.0, 0.0, 16.0]];
    assert_eq!(found, truth);

    record(|| {
        assert_eq!(table.interpolate(2.5.into()).known(), Some(5.0));
        let uniform = table.interpolate(Sym::parameter(2.5));
        assert_eq!((uniform.now(), uniform.varied(&[vec![(0, 0.5)]])), (5.0, vec![2.5]));
    });
    assert!(Table::new([]).is_none());
}

#[test]
fn cached_loops_are_told_apart_by_their_numbers_and_tables() {
    let sum = |table: &Table, gain: f64| {
        record(|| {
            let gain = Sym::parameter(gain);
            Sym::fold(2, [0.0.into()], |index, [sum]| [sum + table.read(index.to_int()) * gain])[0]
                .now()
        })
    };
    let [small, large] = [[1.0, 2.0], [10.0, 20.0]].map(|values| Table::new(values).unwrap());
    assert_eq!([sum(&small, 1.0), sum(&small, 2.0), sum(&large, 1.0)], [3.0, 6.0, 30.0]);
}

#[test]
fn a_long_chain_needs_no_large_stack() {
    let work = || {
        let kernel = record(|| {
            let parameter = Sym::parameter(2.0);
            let chain = |start: Sym| (0..100_000).fold(start, |sum, _| sum + parameter);
            let value = chain(Sym::input(0)) + chain(parameter);
            Kernel::new(&[value, derivatives(&[value], &[(parameter, 1.0.into())])[0]])
        });
        kernel.rows(1, |_, _| 1.0)
    };
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap();
    assert_eq!(thread.join().unwrap(), [400_003.0, 200_001.0]);
}

#[test]
fn a_recording_is_replayed_only_while_the_values_it_read_stay_the_same() {
    let (mut recording, kernel) = Recording::new(|| {
        let [gain, count, probed] = [2.0, 3.0, 1.0].map(Sym::parameter);
        let x = if gain.gt(0.0).now() { Sym::input(0) } else { -Sym::input(0) };
        assert_eq!(Sym::indicator((probed + gain).gt(9.0)).varied(&[vec![(0, 5.0)]]), [0.0]);
        let sum = (0..count.now() as usize).fold(Sym::from(0.0), |sum, _| sum + x * gain);
        unobserved(|| Kernel::new(&[sum]))
    });
    let mut replay = |values: [f64; 3]| {
        let changes: Vec<_> = values.into_iter().enumerate().collect();
        recording.replay(&changes, || kernel.refreshed()).map(|it| it.rows(1, |_, _| 10.0)[0])
    };
    assert_eq!(replay([0.5, 3.0, 2.0]), Some(15.0));
    assert_eq!([[-1.0, 3.0, 1.0], [2.0, 4.0, 1.0], [2.0, 3.0, 6.0]].map(&mut replay), [None; 3]);
    assert_eq!(replay([7.0, 3.0, 1.0]), Some(210.0));
}
