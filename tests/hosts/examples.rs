//! Each example against a closed form or a published value.

use std::f64::consts::PI;
use std::fs;

use crate::toolchain::{Program, root};

fn example(file: &str) -> Program {
    Program::compile(root().join("examples_c").join(file), &[])
}

/// The numbers on each line that starts with `label`.
pub fn numbers(text: &str, label: &str) -> Vec<Vec<f64>> {
    let rests = text.lines().filter_map(|line| line.strip_prefix(label));
    rests
        .map(|rest| rest.split([' ', ':']).filter_map(|word| word.parse().ok()).collect())
        .collect()
}

#[track_caller]
pub fn assert_near(actual: f64, wanted: f64, error: f64) {
    assert!((actual - wanted).abs() <= error, "{actual} is not within {error} of {wanted}");
}

/// Runs a field example, and checks that its picture is whole and shows both regions.
fn run_with_picture(file: &str) -> String {
    let program = example(file);
    let text = program.run(&["picture.ppm"]);
    let bytes = fs::read(program.folder.join("picture.ppm")).unwrap();
    let (head, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap() + 1);
    let size = &numbers(std::str::from_utf8(head).unwrap().trim(), "P")[0];
    let samples: Vec<u8> = match head[1] {
        b'6' => body.to_vec(),
        _ => String::from_utf8_lossy(body).split_whitespace().map(|s| s.parse().unwrap()).collect(),
    };
    assert_eq!(samples.len() as f64, 3.0 * size[1] * size[2]);
    let count = |more: usize, less: usize| samples.chunks(3).filter(|p| p[more] > p[less]).count();
    let (orange, blue) = (count(0, 2), count(2, 0));
    assert!(orange.min(blue) > samples.len() / 300, "{orange} orange and {blue} blue pixels");
    text
}

/// The energy is that of PETSc's solution of the same discrete problem.
#[test]
fn bearing() {
    for text in [example("bearing.c").run(&[]), run_with_picture("bearing.f90")] {
        assert_near(numbers(&text, "energy")[0][0], -0.1805972293, 2e-10);
    }
}

#[test]
fn dam() {
    let (length, high, low) = (16.0, 24.0, 4.0);
    let text = run_with_picture("dam.f");
    let charny = (high * high - low * low) / (2.0 * length);
    assert_near(numbers(&text, "discharge")[0][0], charny, 1e-4);

    // Green's identity with sin(kx) sinh(ky) gives a closed form for the water table f:
    // k * integral of sin(kx) cosh(k f(x)) = cosh(k high) + cosh(k low), with k = pi / length.
    let (k, table) = (PI / length, numbers(&text, "water table at"));
    let integral: f64 = table.iter().map(|row| (k * row[0]).sin() * (k * row[1]).cosh()).sum();
    assert_eq!(table.len(), 15);
    assert_near(k * integral / ((k * high).cosh() + (k * low).cosh()), 1.0, 0.01);
}

/// The discretisation error on 129 points a side is the one in Bueler's book.
#[test]
fn membrane() {
    let text = run_with_picture("membrane.c");
    assert!(text.starts_with("\riteration 1, residual"), "{text}");
    assert_near(numbers(&text, "largest error")[0][0], 2.154e-4, 1e-7);
}

#[test]
fn slider() {
    let text = run_with_picture("slider.f90");
    let flows = &numbers(&text, "flow in and out")[0];
    assert_near(flows[1] / flows[0], 1.0, 1e-7);
}

/// Cattaneo's stick zone in a plane is `sqrt(1 - Q / (mu P))` of the contact zone.
#[test]
fn partial_slip() {
    let steps = numbers(&run_with_picture("partial_slip.f90"), "shear");
    assert!(steps.len() == 6 && steps[5][0] > 0.7, "{steps:?}");
    steps[2..].iter().for_each(|step| assert_near(step[1], (1.0 - step[0]).sqrt(), 0.05));
}

/// At rest, the floor and the friction of the walls carry the weight.
#[test]
fn pile() {
    let text = run_with_picture("pile.c");
    let forces = &numbers(&text, "the box carries")[0];
    assert_near(forces[0] / forces[1], 1.0, 0.01);
    assert!(numbers(&text, "contacts")[0][1] > 300.0, "{text}");
}

/// Second-order accuracy: h^2 is 6.1e-5, and the solution's second derivatives reach 65.
#[test]
fn reaction_diffusion() {
    let text = run_with_picture("reaction_diffusion.c");
    assert_near(numbers(&text, "largest error")[0][0], 0.0, 5e-4);
}

/// Hertz's radius and peak pressure for the force that was found.
#[test]
fn hertz() {
    let text = run_with_picture("hertz.c");
    let (force, stiffness) = (numbers(&text, "force")[0][0], 2.1e11 / (1.0 - 0.3 * 0.3));
    let radius = (0.75 * force * 0.01 / stiffness).cbrt();
    assert_near(numbers(&text, "radius")[0][0] / radius, 1.0, 0.03);
    assert_near(
        numbers(&text, "peak pressure")[0][0] / (1.5 * force / (PI * radius * radius)),
        1.0,
        0.02,
    );
    assert_near(radius * radius / 0.01 / 4e-6, 1.0, 0.03);
}

/// Hertz's approach, area and peak pressure for the smooth ball. Roughness shrinks the area.
#[test]
fn rough_contact() {
    let text = run_with_picture("rough_contact.f90");
    let (smooth, rough) = (&numbers(&text, "smooth")[0], &numbers(&text, "rough")[0]);
    let radius = (0.75 * 100.0 * 0.01 / 1.15e11_f64).cbrt();
    assert_near(smooth[0] * 0.01 / (radius * radius), 1.0, 1e-3);
    assert_near(smooth[1] / (PI * radius * radius), 1.0, 0.01);
    assert_near(smooth[2] * PI * radius * radius / 150.0, 1.0, 1e-3);
    assert!(rough[1] < 0.9 * smooth[1] && rough[2] > 2.0 * smooth[2], "{text}");
}

/// Second-order accuracy: h^2 is 4e-4. The film's centre, at 0 before, then lies on the ball.
#[test]
fn minimal_surface() {
    let text = run_with_picture("minimal_surface.c");
    assert_near(numbers(&text, "ball down")[0][0], 0.0, 2e-5);
    assert_near(numbers(&text, "ball up")[0][0], 0.6, 0.01);
}

/// The example of Andersen, Lake and Offengenden.
#[test]
fn american_put() {
    let text = example("american_put.c").run(&[]);
    assert_near(numbers(&text, "price at the money")[0][0], 9.569445, 5e-5);
}

/// The outputs without a binding cap are those of Harker (1984). A cap that binds is met, at a price.
#[test]
fn oligopoly() {
    let markets = numbers(&example("oligopoly.c").run(&[]), "cap");
    for (found, wanted) in markets[0][1..].iter().zip([0.0, 36.933, 41.818, 43.707, 42.659, 39.179])
    {
        assert_near(*found, wanted, 1e-3);
    }
    markets[1..].iter().for_each(|capped| assert_near(capped[2..].iter().sum(), capped[0], 1e-5));
    assert!(markets[2][1] > markets[1][1] && markets[1][1] > 0.0, "{markets:?}");
}

#[test]
fn box_stack() {
    let (g, (sin, cos)) = (9.81, 20f64.to_radians().sin_cos());
    let boxes = numbers(&example("box_stack.cpp").run(&[]), "box");
    assert_eq!(boxes.len(), 5);
    for (found, mass_above) in boxes.iter().zip([20.0, 12.0, 7.0, 3.0, 1.0]) {
        assert_near(found[1], if found[0] < 3.0 { 0.0 } else { g * (sin - 0.2 * cos) }, 2e-6);
        assert_near(found[2], mass_above * g * cos, 2e-5);
    }
}
