//! Problems for tests and benchmarks, and a judge of answers that shares no code with the library.

// Each test binary uses a part of this module.
#![allow(dead_code, unused_imports)]

mod algebraic;
mod bodies;
mod case;
mod elements;
mod grids;
mod mesh;
mod rng;
mod solids;

pub use algebraic::{arrow, components, dense};
pub use bodies::{Bodies, Friction, GRAVITY, STEP, balls, tower};
pub use case::Case;
pub use elements::{Diffusion, Dirichlet, diffusion, elasticity};
pub use grids::{american_put, ball_obstacle, ball3d, bearing, convection, noor, plate, torsion};
pub use mesh::{Mesh, Shape};
pub use rng::Rng;
pub use solids::{Form, Partner, Support, cantilever, rough_block, signorini, slab, two_bodies};

/// The problem called `family[+option...]-size`, such as `torsion-500` or `triangles+jump+shuffled-300`.
///
/// The size is the generator's argument. `shuffled` renumbers any problem at random. The
/// finite-element families also take `jump`, `aniso`, `identity`, `decoupled` and `penalty`.
pub fn by_name(name: &str) -> Option<Case> {
    let (words, size) = name.rsplit_once('-')?;
    let size: usize = size.parse().ok()?;
    let mut words = words.split('+');
    let family = words.next()?;
    let mut options = Diffusion::default();
    let mut shuffled = false;
    for word in words {
        match word {
            "shuffled" => shuffled = true,
            "jump" => options.jump = 1e3,
            "aniso" => options.anisotropy = 0.05,
            "identity" => options.dirichlet = Dirichlet::Identity,
            "decoupled" => options.dirichlet = Dirichlet::Decoupled,
            "penalty" => options.dirichlet = Dirichlet::Penalty,
            _ => return None,
        }
    }
    let mesh = |shape| Mesh::irregular(shape, size, 1);
    let case = match family {
        "triangles" => diffusion(&mesh(Shape::Triangles), options),
        "quads" => diffusion(&mesh(Shape::Quads), options),
        "tetrahedra" => diffusion(&mesh(Shape::Tetrahedra), options),
        "hexahedra" => diffusion(&mesh(Shape::Hexahedra), options),
        _ if options != Diffusion::default() => return None,
        "elasticity2d" => elasticity(&mesh(Shape::Triangles)),
        "elasticity3d" => elasticity(&mesh(Shape::Hexahedra)),
        "signorini" => signorini(size, 0.3, Support::Clamped),
        "floating" => signorini(size, 0.3, Support::Floating),
        "eliminated" => signorini(size, 0.3, Support::Eliminated),
        "rubber" => signorini(size, 0.499, Support::Clamped),
        "cantilever" => cantilever(size, 20),
        "two_bodies" => two_bodies(size, Form::Monotone),
        "two_bodies_symmetric" => two_bodies(size, Form::Symmetric),
        "two_bodies_mortar" => two_bodies(size, Form::Mortar),
        "two_bodies_relative" => two_bodies(size, Form::Relative),
        "pile" => balls(size, size, 0.3, 1).contact_form(),
        "pile_global" => balls(size, size, 0.3, 1).global_form(),
        "bed" => balls(size, 15, 0.3, 1).contact_form(),
        "torsion" => torsion(size),
        "bearing" => bearing(size),
        "ball3d" => ball3d(size),
        "convection" => convection(size),
        "ball" => ball_obstacle(size).0,
        "put" => american_put(size),
        "noor" => noor(size),
        "plate" => plate(size),
        "dense" => dense(size, 1),
        "arrow" => arrow(size),
        "components" => components(size),
        _ => return None,
    };
    Some(if shuffled { case.permuted(1) } else { case })
}
