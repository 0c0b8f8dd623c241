#!/bin/sh
# notices.sh FOLDER: writes there the licence notices of Rust's standard library and of the crates
# whose source folders are listed on standard input.
set -eu
# shellcheck source=packaging/common.sh
. "$(dirname -- "$0")/common.sh"
make_scratch

# The value of a key in the crate's manifest, where a list may span lines.
field() {
    awk -v key="$1" '$1 == key && $2 == "=" { on = 1; list = $3 ~ /^\[/ }
        on { print; if (!list || /\]$/) exit }' "$crate/Cargo.toml" |
        sed -e "s/^$1 = //" -e 's/^ *//' | tr -d '"[]' | grep . | paste -s -d ' ' -
}

# Prints the file $2 under the title $1, or only where it was printed before.
text() {
    seen=$scratch/$(cksum <"$2" | tr ' ' -)
    if [ -e "$seen" ]; then
        printf '\n--- %s: the same text as %s above\n' "$1" "$(cat "$seen")"
    else
        echo "$1" >"$seen"
        printf '\n--- %s\n\n' "$1"
        cat "$2"
    fi
}

sed -n '/^Permission/,$p' "$root/LICENSE-MIT" >"$scratch/mit"
{
    echo "liblcp is built from Rust's standard library and the crates below."
    printf '\n=== The Rust standard library\nLicence: MIT OR Apache-2.0\n'
    echo "Copyright (c) The Rust Project Contributors"
    text "the MIT licence" "$scratch/mit"

    while IFS= read -r crate; do
        name=$(field name)
        [ "$name" != lcp ] || continue
        printf '\n=== %s %s\nLicence: %s\n' "$name" "$(field version)" "$(field license)"
        field authors | sed -n 's/^./Authors: &/p'
        field repository | sed -n 's/^./Source: &/p'
        has_licence=false
        for file in "$crate"/[Ll][Ii][Cc][Ee][Nn]* "$crate"/COPY* "$crate"/NOTICE*; do
            [ -f "$file" ] || continue
            text "$name/${file##*/}" "$file"
            case ${file##*/} in [Ll]* | COPYING) has_licence=true ;; esac
        done
        # Some crates name their licence but leave its text out.
        "$has_licence" || case $(field license) in
            *MIT*) text "$name" "$scratch/mit" ;;
            *) fail "$name ships no licence text, so its notice cannot be written" ;;
        esac
    done
} >"$1/THIRD-PARTY-NOTICES"

# Rust's own account of what its standard library contains. Some distributions leave it out.
details=$("${RUSTC:-rustc}" --print sysroot)/share/doc/rust/COPYRIGHT-library.html
[ ! -f "$details" ] || cp "$details" "$1/THIRD-PARTY-NOTICES-rust.html"
