#!/bin/sh
# Installs the last commit outside the checkout, from its archive and from a git URL, and uses it
# as a newcomer would. `make check-package` sets ARCHIVE and VERSION.
checkout=$PWD
archive=$(realpath "$ARCHIVE") && top=$(mktemp -d) || exit 1
trap 'rm -rf "$top"' EXIT
unset BUILD PREFIX DESTDIR MAKEFLAGS MFLAGS

check() {
    if (cd "$work" && "$1") >"$top/output" 2>&1; then
        echo "ok $origin: $1"
    else
        echo "FAIL $origin: $1"
        tail -n 30 "$top/output" | sed 's/^/  /'
    fi
}

fetches_archive() {
    tar -xzf "$archive" && mv "faultflow-$VERSION" source
}

fetches_git() {
    git clone -q "file://$checkout" source
}

# Optimising would take most of the time, and has no bearing on what is installed where.
make_staged() {
    make -C source "$1" CFLAGS=-O0 DESTDIR="$work/staging area" PREFIX=/opt/faultflow
}

# What is used below is a copy in another place, with the source and the first place gone.
installs_and_uninstalls() {
    make_staged install && cp -R "staging area/opt/faultflow" "$prefix" &&
        make_staged uninstall && ! find "staging area" -type f | grep . &&
        awk '/^```/ { inside = $0 == "```c"; next } inside' source/README.md >main.c &&
        cp source/meshes/paper2d.ini source/meshes/paper2d.msh source/meshes/dome* . &&
        rm -r source "staging area"
}

# Reads a program's output for the flow of the paper's 2D case, to within 0.3 %.
prints_the_flow() {
    awk '{ print } /flow/ { for (i = 1; i <= NF; ++i) found += ($i / 0.468616 - 1) ^ 2 < 0.003 ^ 2 }
         END { exit !found }'
}

tool_solves_and_draws() {
    "$prefix/bin/faultflow" --version | grep -F "$VERSION" &&
        "$prefix/bin/faultflow" solve paper2d.ini --set mesh.tip_size=0.002 --json \
            --out case.png >report.json &&
        tr ',}' '\n\n' <report.json | prints_the_flow && head -c 4 case.png | grep -aq PNG
}

# What enters the layered model leaves it, and its picture is no blank one.
tool_solves_and_draws_layers() {
    "$prefix/bin/faultflow" solve dome.ini --json --out dome.png >dome.json &&
        tr ',}' '\n\n' <dome.json | awk -F: '/"outflow"/ { print; flow[++n] = $NF }
            END { exit !(n == 2 && flow[2] > 0 && (flow[1] / flow[2] + 1) ^ 2 < 1e-12) }' &&
        head -c 4 dome.png | grep -aq PNG && [ "$(wc -c <dome.png)" -gt 20000 ]
}

builds_with_pkg_config() {
    export PKG_CONFIG_LIBDIR="$prefix/share/pkgconfig"
    pkg-config --exact-version="$VERSION" faultflow &&
        ${CC:-cc} -std=c99 -pedantic -Wall -Wextra -Werror main.c \
            $(pkg-config --cflags --libs faultflow) -o main && ./main | prints_the_flow
}

configure_wanting() {
    cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.10)
project(newcomer C)
find_package(faultflow $1 REQUIRED PATHS "$prefix" NO_DEFAULT_PATH)
add_executable(main main.c)
target_link_libraries(main PRIVATE faultflow::faultflow)
END
    cmake -S . -B cmake
}

builds_with_cmake() {
    configure_wanting "${VERSION%%.*}" && cmake --build cmake && cmake/main | prints_the_flow
}

cmake_compares_versions() {
    for wanted in 0.1 "$VERSION.1" 999 "0.1...<$VERSION"; do
        configure_wanting "$wanted" 2>&1 | grep 'considered but not accepted' || return 1
    done
    configure_wanting "$VERSION EXACT" && configure_wanting "0.1...$VERSION"
}

for origin in archive git; do
    work=$top/$origin prefix=$top/$origin/moved
    mkdir "$work"
    for step in "fetches_$origin" installs_and_uninstalls tool_solves_and_draws \
        builds_with_pkg_config builds_with_cmake cmake_compares_versions; do
        check "$step"
    done
done
check tool_solves_and_draws_layers
