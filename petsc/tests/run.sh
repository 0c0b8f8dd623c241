#!/usr/bin/env bash
# run.sh [CASE...]: installs liblcp_petsc in a scratch folder, and runs programs on ranks of this machine.
# run.sh --bench: times them instead.
# shellcheck disable=SC2046 # pkg-config gives lists of words.
set -euo pipefail
# shellcheck source=tests/install/support.sh
. "$(dirname "$0")/../../tests/install/support.sh"
suite=petsc
tutorials=/usr/share/petsc/3.18/share/petsc/examples/src
prefix=$scratch/prefix
plugin=(-dll_append "$prefix/lib/liblcp_petsc.so")
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# on RANKS PROGRAM...: shared memory and the loopback interface alone. A hang fails.
on() {
    timeout 300 mpirun --host "localhost:$1" --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader \
        --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 -n "$@" </dev/null
}

install_in() {
    CFLAGS='-Wall -Wextra -Werror' make -C "$root" install-petsc PREFIX="$1"
}

compile() {
    mpicc -std=gnu11 -O2 -Wall -Wextra -Werror -o "$(basename "$1" .c)" "$1" \
        $(pkg-config --cflags --libs lcp_petsc | sed 's/-I/-isystem /g') -lm
}

tutorial() {
    mpicc -O2 -o "${1##*/}" "$tutorials/$1.c" $(pkg-config --cflags --libs petsc) -lm
}

case_rows() {
    compile "$here/rows.c"
    for ranks in 1 2 3 5; do on $ranks ./rows; done
}

case_matrices() {
    compile "$here/matrices.c"
    for ranks in 1 2 4; do on $ranks ./matrices; done
}

case_fortran() {
    mpif90 -std=f2018 -Wall -Wextra -Werror -c "$prefix"/include/lcp{,_petsc}.f90
    mpif90 -Wall -Werror -o string "$here/string.F90" lcp.o lcp_petsc.o $(pkg-config --cflags --libs lcp_petsc)
    for ranks in 1 3; do on $ranks ./string; done
}

case_example_in_the_manual() {
    # shellcheck disable=SC2016 # These are Markdown's fences.
    sed -n '/^```c$/,/^```$/{/```/!p}' "$root/docs/petsc.md" >example.c
    compile example.c
    on 3 ./example | grep -x 'the string touches at 0.316'
}

case_obstacle_tutorial() {
    tutorial snes/tutorials/ex9
    local own
    own=$(on 1 ./ex9 -da_grid_x 17 -da_grid_y 17 -snes_grid_sequence 4 -pc_type mg -snes_rtol 1e-12)
    for ranks in 1 2 4; do
        same "$own" "$(on $ranks ./ex9 "${plugin[@]}" -snes_type lcp -da_refine 6)"
    done
    same "$own" "$(on 2 ./ex9 "${plugin[@]}" -snes_type lcp -da_grid_x 17 -da_grid_y 17 -snes_grid_sequence 4)"
    same "$own" "$(on 2 ./ex9 "${plugin[@]}" -snes_type lcp -da_refine 6 -lcp_method pivoting -pc_type gamg)"
    same "$own" "$(on 2 ./ex9 "${plugin[@]}" -snes_type lcp -da_refine 6 -lcp_estimate_error false -lcp_data_precision 6e-8)"
    { on 1 ./ex9 "${plugin[@]}" -snes_type lcp -lcp_data_precision 1 2>&1 || true; } | grep 'relative < 1'
    on 2 ./ex9 "${plugin[@]}" -snes_type lcp -da_refine 4 -help -snes_monitor -snes_converged_reason -snes_view >said
    grep -e -lcp_method said
    grep '1 SNES Function norm' said
    grep CONVERGED_FNORM said
    grep 'type: lcp' said
    on 2 ./ex9 "${plugin[@]}" -snes_type lcp -snes_max_it 0 -snes_converged_reason | grep DIVERGED_MAX_IT
}

# The objective that a Tao tutorial reaches.
objective() {
    on "$@" -tao_gatol 1e-9 -tao_grtol 0 -tao_view | grep 'Objective value' | tail -n 1
}

case_other_tutorials() {
    tutorial tao/bound/tutorials/plate2
    tutorial tao/bound/tutorials/jbearing2
    for run in 'plate2 -mx 40 -my 40 -bmx 12 -bmy 12 -bheight 0.2' 'jbearing2 -mx 50 -my 50'; do
        read -r -a words <<<"./$run"
        own=$(objective 1 "${words[@]}" -tao_type tron)
        for ranks in 1 3; do same "$own" "$(objective $ranks "${words[@]}" "${plugin[@]}" -tao_type lcp)"; done
    done
    tutorial tao/complementarity/tutorials/minsurf1
    tutorial snes/tutorials/ex58
    tutorial ts/tutorials/ex21
    on 1 ./minsurf1 "${plugin[@]}" -tao_type lcp -mx 30 -my 30 -tao_converged_reason | grep CONVERGED_GATOL
    on 3 ./ex58 "${plugin[@]}" -snes_type lcp -da_refine 4 -lb .05 -snes_converged_reason | grep CONVERGED_FNORM
    same 3 "$(on 2 ./ex21 "${plugin[@]}" -snes_type lcp -ts_max_steps 3 -snes_converged_reason | grep -c CONVERGED_FNORM)"
}

case_many_ranks() {
    compile "$here/bench.c"
    local serial bytes cycles each
    for problem in '2 600' '3 64'; do
        # shellcheck disable=SC2086 # A dimension and a side.
        read -r _ _ _ serial _ bytes _ < <(on 1 ./bench $problem)
        for ranks in 4 16; do
            # shellcheck disable=SC2086
            read -r _ _ _ cycles _ each _ < <(on $ranks ./bench $problem)
            test $((3 * cycles)) -le $((4 * serial))
        done
        # One of 16 ranks needs under a third of what one rank needs for everything.
        test $((3 * each)) -lt $((16 * bytes))
    done
    compile "$here/rows.c"
    on 16 ./rows answers
}

case_cmake() {
    cmake -S "$here" -B tree -DCMAKE_PREFIX_PATH="$prefix" -DFORTRAN_LIBRARIES="$(pkg-config --libs-only-l mpi-fort | xargs)"
    cmake --build tree --parallel 2
    on 2 tree/string
}

case_wide_indices_and_uninstall() {
    local -x PETSC_PC=petsc64 PKG_CONFIG_PATH=$PWD/wide/lib/pkgconfig LD_LIBRARY_PATH=$PWD/wide/lib
    install_in "$PWD/wide"
    compile "$here/rows.c"
    compile "$here/matrices.c"
    for ranks in 1 3; do
        on $ranks ./rows
        on $ranks ./matrices
    done
    make -C "$root" uninstall-petsc uninstall PREFIX="$PWD/wide"
    same '' "$(find wide ! -type d)"
}

bench() {
    cd "$scratch"
    compile "$here/bench.c"
    tutorial snes/tutorials/ex9
    for _ in 1 2 3; do
        for problem in '2 1000' '3 100'; do
            # shellcheck disable=SC2086 # A dimension and a side.
            echo "grid $problem: $(on 2 ./bench $problem hypre | xargs -d '\n')"
        done
        TIMEFORMAT='by lcp %R s' && time on 2 ./ex9 "${plugin[@]}" -snes_type lcp -da_refine 8
        TIMEFORMAT='by PETSc %R s' && time on 2 ./ex9 -da_grid_x 17 -da_grid_y 17 -snes_grid_sequence 6 -pc_type mg
    done
    for ranks in 1 2 4 8 16; do
        echo "$ranks ranks: $(on $ranks ./bench 2 1000); $(on $ranks ./bench 3 64)"
    done
    on 16 ./bench 3 64 -log_view | grep -E '^(MPI Reductions|VecScatterBegin)'
}

install_in "$prefix" >"$scratch/log" 2>&1 || { cat "$scratch/log" && exit 1; }
[ "${1:-}" != --bench ] || { bench; exit; }
[ $# -gt 0 ] || mapfile -t all < <(compgen -A function case_ | cut -d _ -f 2-)
run_cases "$@" "${all[@]}"
