//! Computes the atlases from the exact path, whose source it shares with the library.

// Only some of what the library needs from these modules is needed here.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/math"]
mod math {
    pub mod chebyshev;
    pub mod elementary;
    pub mod quadrature;
    pub mod simd;
    pub mod tensor;
}
#[path = "../../src/law"]
mod law {
    pub mod stable {
        pub mod atlas {
            pub mod archive;
            pub mod cell;
        }
        pub mod exact;
        pub mod shape;
    }
}
mod survey;

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use law::stable::atlas::archive::Packer;
use law::stable::atlas::cell::{Cell, ROOTS};
use law::stable::exact::path::{Grade, Integral};
use survey::Survey;

fn main() -> std::io::Result<()> {
    // Cargo reruns a build script whenever it recompiles it, which covers the shared source.
    println!("cargo::rerun-if-changed=build");
    let fine = |integral| Survey { integral, grade: Grade::WIDE, points: 16, tolerance: 4e-13 };
    let coarse =
        Survey { integral: Integral::Density, grade: Grade::COARSE, points: 8, tolerance: 4e-6 };
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
    for (name, survey) in
        [("density", fine(Integral::Density)), ("tail", fine(Integral::Tail)), ("coarse", coarse)]
    {
        // A linter needs the files, but not their contents.
        let archive = if cfg!(clippy) { Vec::new() } else { archive(&survey) };
        std::fs::write(folder.join(name), archive)?;
    }
    Ok(())
}

fn archive(survey: &Survey) -> Vec<u8> {
    let (nodes, next) = (vec![OnceLock::new(); ROOTS], AtomicUsize::new(0));
    let jobs = std::env::var("NUM_JOBS").ok().and_then(|jobs| jobs.parse().ok()).unwrap_or(1);
    std::thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                    .take_while(|&index| index < ROOTS)
                {
                    nodes[index].get_or_init(|| survey.node(Cell::root(index), [0; 3]));
                }
            });
        }
    });
    let mut packer = Packer::default();
    packer.list(&nodes.into_iter().filter_map(OnceLock::into_inner).collect::<Vec<_>>());
    packer.0
}
