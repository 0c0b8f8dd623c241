//! Compiles programs against the library that cargo built for this test run, and runs them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs};

#[derive(Clone, Copy, Debug)]
pub enum Link {
    Shared,
    Static,
    /// For a program that calls `dlopen`.
    Never,
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// `liblcp.so` or `liblcp.a`. Cargo gives each of the package's builds a folder, all side by side.
pub fn library(extension: &str) -> PathBuf {
    let own = env::current_exe().unwrap();
    let builds = fs::read_dir(own.ancestors().nth(3).unwrap()).unwrap().flatten();
    let paths = builds.map(|build| build.path().join("out/liblcp").with_extension(extension));
    let dated = paths.filter_map(|path| Some((path.metadata().ok()?.modified().ok()?, path)));
    dated.max().unwrap_or_else(|| panic!("liblcp.{extension} was not built")).1
}

/// An empty folder.
pub fn scratch(name: &str) -> PathBuf {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    static ALL: LazyLock<PathBuf> = LazyLock::new(|| {
        let hosts = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hosts");
        // Runners that give each test a process must not clear one another's folders.
        for old in fs::read_dir(&hosts).into_iter().flatten().flatten() {
            if !Path::new("/proc").join(old.file_name()).exists() {
                let _ = fs::remove_dir_all(old.path());
            }
        }
        let own = hosts.join(std::process::id().to_string());
        let _ = fs::remove_dir_all(&own);
        own
    });
    let folder = ALL.join(format!("{}-{name}", COUNT.fetch_add(1, Ordering::Relaxed)));
    fs::create_dir_all(&folder).unwrap();
    folder
}

pub fn output(command: &mut Command) -> Output {
    let program = command.get_program().to_owned();
    command.output().unwrap_or_else(|error| {
        panic!("cannot run {program:?}: {error}; `make test` says what to install")
    })
}

/// What a command wrote to stdout. It must succeed with nothing on stderr.
pub fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = output(command);
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    assert!(status.success() && stderr.is_empty(), "{command:?}: {status}\n{stdout}{stderr}");
    stdout.into_owned()
}

/// The compiler for files with this extension, with warnings as errors.
pub fn compiler(extension: &str) -> Command {
    static HOST: LazyLock<String> = LazyLock::new(|| {
        let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
        succeed(Command::new(rustc).args(["--print", "host-tuple"])).trim().to_owned()
    });
    let found_by_cc = |cpp| {
        let mut build = cc::Build::new();
        build.cpp(cpp).host(&HOST).target(&HOST).opt_level(u32::from(!cpp)).debug(false);
        build.cargo_metadata(false).emit_rerun_if_env_changed(false).get_compiler().to_command()
    };
    let fortran = || Command::new(env::var_os("FC").unwrap_or("gfortran".into()));
    let (mut command, flags) = match extension {
        "c" => (found_by_cc(false), &["-std=c99", "-pedantic"][..]),
        "cpp" => (found_by_cc(true), &["-std=c++17", "-pedantic"][..]),
        "f90" => (fortran(), &["-std=f2003", "-pedantic", "-fcheck=bounds,pointer"][..]),
        "f" => (fortran(), &["-std=legacy"][..]),
        _ => panic!("no compiler for .{extension}"),
    };
    command.args(flags).args(["-Wall", "-Wextra", "-Werror"]).arg("-I").arg(root().join("include"));
    command
}

/// Holds the compiled Fortran modules, and the shared library under the names that the linker and
/// the loader look for.
static SUPPORT: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = scratch("support");
    let dynamic = succeed(Command::new("readelf").arg("-d").arg(library("so")));
    let soname = dynamic.lines().find(|line| line.contains("(SONAME)"));
    let soname = soname.and_then(|line| line.split(['[', ']']).nth(1));
    for name in soname.filter(|&name| name != "liblcp.so").into_iter().chain(["liblcp.so"]) {
        std::os::unix::fs::symlink(library("so"), folder.join(name)).unwrap();
    }
    folder
});

fn fortran_modules() -> &'static [PathBuf] {
    static OBJECTS: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
        let sources = ["include/lcp.f90", "include/lcp_fortran.f90", "c_tests/checks.f90"];
        let sources = sources.map(|source| root().join(source));
        succeed(compiler("f90").args(["-O1", "-c"]).args(&sources).current_dir(&*SUPPORT));
        let object =
            |source: &PathBuf| SUPPORT.join(source.with_extension("o").file_name().unwrap());
        sources.iter().map(object).collect()
    });
    &OBJECTS
}

/// A compiled source file, with a folder of its own to run in.
pub struct Program {
    pub folder: PathBuf,
    extension: String,
    flags: Vec<String>,
    libraries: Vec<String>,
}

impl Program {
    pub fn compile(source: impl AsRef<Path>, flags: &[&str]) -> Self {
        let source = root().join(source);
        let (libraries, flags) =
            flags.iter().map(|&flag| flag.to_owned()).partition(|flag| flag.starts_with("-l"));
        let program = Program {
            folder: scratch(source.file_name().unwrap().to_str().unwrap()),
            extension: source.extension().unwrap().to_str().unwrap().to_owned(),
            flags,
            libraries,
        };
        succeed(program.compiler().arg("-c").arg(source).args(["-o", "main.o"]));
        program
    }

    fn compiler(&self) -> Command {
        let mut command = compiler(&self.extension);
        if self.extension == "f90" {
            command.arg("-I").arg(fortran_modules()[0].parent().unwrap());
        }
        command.args(&self.flags).current_dir(&self.folder);
        command
    }

    /// The path of the executable.
    pub fn link(&self, link: Link) -> PathBuf {
        let executable = self.folder.join(format!("{link:?}").to_lowercase());
        let mut command = self.compiler();
        command.args(["main.o", "-o"]).arg(&executable);
        if self.extension == "f90" {
            command.args(fortran_modules());
        }
        match link {
            Link::Shared => {
                let rpath = format!("-Wl,--disable-new-dtags,-rpath,{}", SUPPORT.display());
                command.arg("-L").arg(&*SUPPORT).args(["-llcp", &rpath])
            }
            Link::Static => command.arg(library("a")).args(["-Wl,--gc-sections", "-s"]),
            Link::Never => &mut command,
        };
        succeed(command.args(&self.libraries).args(["-lm", "-ldl", "-pthread"]));
        executable
    }

    /// A command that runs in the program's folder.
    pub fn command(&self, executable: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(executable);
        command.current_dir(&self.folder).env("CARGO_PKG_VERSION", env!("CARGO_PKG_VERSION"));
        command
    }

    /// What it prints, linked with the shared library.
    pub fn run(&self, arguments: &[&str]) -> String {
        succeed(self.command(self.link(Link::Shared)).args(arguments))
    }

    /// It succeeds with either library, and neither it nor the library prints anything.
    pub fn passes(&self) -> &Self {
        for link in [Link::Shared, Link::Static] {
            assert_eq!(succeed(&mut self.command(self.link(link))), "");
        }
        self
    }

    /// No bad access, no use of an unset value, and nothing lost.
    pub fn is_clean_under_valgrind(&self) {
        let mut valgrind = self.command("valgrind");
        valgrind.args(["-q", "--error-exitcode=9", "--leak-check=full", "--fair-sched=try"]);
        assert_eq!(succeed(valgrind.arg(self.link(Link::Shared))), "");
    }
}
