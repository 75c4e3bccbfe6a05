//! Every backend against the standard library's `f64`.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

macro_rules! on_every_backend {
    ($($name:ident),*) => {$(
        mod $name {
            struct Check;
            impl super::Kernel for Check {
                type Output = ();
                fn run<R: super::Real>(self) {
                    super::$name::<R>();
                }
            }
            #[test]
            fn on_every_backend() {
                super::Backend::available().into_iter().for_each(|backend| backend.run(Check));
            }
        }
    )*};
}
on_every_backend!(functions_are_accurate, tanh_saturates, masks_keep_nan_out, transpose_swaps_rows_and_lanes);

fn functions_are_accurate<R: Real>() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for reach in [1e-3, 1.0, 10.0, 1000.0] {
        for _ in 0..2000 {
            let mut x = R::zero();
            (0..R::LANES).for_each(|lane| x.set(lane, rng.random_range(-reach..reach)));
            let ((sin, cos), tanh) = (x.sin_cos(), x.tanh());
            for lane in 0..R::LANES {
                let x = x.get(lane);
                assert!((sin.get(lane) - x.sin()).abs() < 4e-7, "sin {x}");
                assert!((cos.get(lane) - x.cos()).abs() < 4e-7, "cos {x}");
                assert!((tanh.get(lane) - x.tanh()).abs() < 4e-7, "tanh {x}");
            }
        }
    }
}

fn tanh_saturates<R: Real>() {
    for x in [25.0, 1e30, f64::INFINITY] {
        assert_eq!(R::of(x).tanh().get(0), 1.0);
        assert_eq!(R::of(-x).tanh().get(0), -1.0);
    }
    assert_eq!(R::zero().tanh().get(0), 0.0);
}

fn masks_keep_nan_out<R: Real>() {
    let last = R::LANES - 1;
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let mut x = R::of(2.0);
        x.set(last, bad);
        let finite = x.within(f64::INFINITY);
        assert_eq!(finite, R::ALL.without(Mask::lane(last)));
        assert_eq!(finite.iter().collect::<Vec<_>>(), (0..last).collect::<Vec<_>>());
        assert_eq!((0..R::LANES).map(|lane| x.only(finite).get(lane)).sum::<f64>(), 2.0 * last as f64);
    }
}

fn transpose_swaps_rows_and_lanes<R: Real>() {
    let cells = || (0..R::LANES).flat_map(|row| (0..R::LANES).map(move |lane| (row, lane)));
    let mut square = vec![R::zero(); R::LANES];
    cells().for_each(|(row, lane)| square[row].set(lane, (100 * row + lane) as f64));
    R::transpose(&mut square);
    cells().for_each(|(row, lane)| assert_eq!(square[row].get(lane), (100 * lane + row) as f64));
}
