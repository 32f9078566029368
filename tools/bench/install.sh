#!/bin/sh
# Installs the benchmark's peers on Debian: Gmsh, FEniCS, PETSc with hypre, and OPM Flow.
# Run it as root.
set -e
apt-get update
DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
    gmsh g++ python3-dolfin python3-petsc4py python3-scipy python3-meshio libpetsc-real-dev pkg-config \
    libopm-simulators-bin
