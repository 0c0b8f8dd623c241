//! Cycle counts, which stand in for time.

use crate::common::problems::Case;
use crate::generators::*;
use crate::solved;

#[track_caller]
fn cycles(case: &Case) -> u64 {
    solved(case).iterations()
}

/// At most `most` cycles on each mesh, and at most three more on the finer.
#[track_caller]
fn stays_level(name: &str, make: impl Fn(usize) -> Case, sizes: [usize; 2], most: u64) {
    let [coarse, fine] = sizes.map(|m| cycles(&make(m)));
    assert!(coarse.max(fine) <= most && fine <= coarse + 3, "{name}: {coarse} and {fine} cycles");
}

#[test]
fn counts_stay_level_on_grids() {
    for family in ["torsion", "bearing", "convection", "ball", "torsion+shuffled"] {
        stays_level(family, |m| named(&format!("{family}-{m}")), [75, 300], 12);
    }
    stays_level("ball3d", |m| named(&format!("ball3d-{m}")), [15, 40], 9);
}

#[test]
fn counts_stay_level_on_unstructured_meshes() {
    for (family, sizes, most) in [
        ("triangles", [70, 280], 12),
        ("triangles+jump+shuffled", [70, 280], 15),
        ("triangles+aniso+penalty", [70, 200], 18),
        ("quads+identity", [70, 200], 12),
        ("tetrahedra+jump", [12, 28], 13),
        ("elasticity2d", [30, 100], 16),
    ] {
        stays_level(family, |m| named(&format!("{family}-{m}")), sizes, most);
    }
}

#[test]
fn counts_stay_level_whatever_the_contact_set() {
    stays_level("neumann", neumann, [50, 200], 11);
    stays_level("rough", rough, [50, 200], 11);
    stays_level("thin", thin, [50, 200], 11);
}

#[test]
fn flows_in_any_direction_converge() {
    for speed in [1e2, 1e4, 1e6] {
        assert!(cycles(&vortex(120, speed)) <= 24, "a vortex at {speed}");
    }
    for velocity in [[1e5, 3e4], [-1e5, -3e4], [300.0, -200.0]] {
        assert!(cycles(&wind(120, velocity)) <= 24, "a wind of {velocity:?}");
    }
}

#[test]
fn stiff_islands_come_to_rest_on_the_obstacle() {
    for m in [60, 80, 100, 150] {
        for (contrast, shear) in [(1e3, 0.0), (1e6, 0.0), (1e9, 0.0), (1e5, 20.0)] {
            assert!(cycles(&islands(m, contrast, shear)) <= 35, "m = {m}, contrast {contrast}");
        }
    }
}

#[test]
fn scaling_the_rows_costs_no_cycles() {
    let meshes = ["torsion-80", "triangles+jump+identity-80", "quads+penalty+shuffled-80"];
    for case in meshes.map(named).into_iter().chain([vortex(80, 1e2)]) {
        let plain = cycles(&case);
        let scaled = cycles(&rows_scaled(case, 20.0));
        assert!(scaled <= plain + 1, "{plain} cycles became {scaled}");
    }
}

#[test]
fn counts_stay_level_for_quadratic_elements_on_graded_meshes() {
    for (grading, most) in [(1.0, 9), (1e3, 18)] {
        stays_level("biquadratic", |cells| biquadratic(cells, grading), [25, 100], most);
    }
}
