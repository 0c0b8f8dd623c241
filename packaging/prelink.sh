#!/bin/sh
# prelink.sh ARCHIVE SYMBOLS OBJECT: links a Rust archive into one object that holds only what the
# functions listed in the file SYMBOLS reach, and in which only they are global.
set -eu
# shellcheck source=packaging/common.sh
. "$(dirname -- "$0")/common.sh"
make_scratch
archive=$1 symbols=$2 object=$3

case $(target) in
    *-apple-*)
        sed 's/^/_/' "$symbols" >"$scratch/exports"
        sed 's/^/-Wl,-u,/' "$scratch/exports" >"$scratch/roots"
        ${CC:-cc} -r -nostdlib -Wl,-S -Wl,-exported_symbols_list,"$scratch/exports" \
            @"$scratch/roots" -o "$object" "$archive"
        ;;
    *)
        sed 's/^/--undefined=/' "$symbols" >"$scratch/roots"
        # COMDAT groups are dissolved: the final link would keep one of two groups of the same
        # name, and leave the other archive's references to its now local symbols dangling.
        "$(${CC:-cc} -print-prog-name=ld)" -r --gc-sections --force-group-allocation \
            @"$scratch/roots" -o "$scratch/whole.o" "$archive"
        # With bitcode left in, linker plugins read its symbols instead of the object's.
        # Stripping drops the imports of discarded code; Rust's names stay, for profilers.
        "${OBJCOPY:-$(${CC:-cc} -print-prog-name=objcopy)}" --keep-global-symbols="$symbols" \
            --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.llvm_addrsig \
            --strip-unneeded --wildcard --keep-symbol='_ZN*' --keep-symbol='_R*' \
            "$scratch/whole.o" "$object"
        ;;
esac
