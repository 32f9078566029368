#!/bin/sh
# The tests with big-endian numbers. The processor is a POWER9 because glibc's sin and cos use an
# instruction that QEMU 7 refuses on older ones, and so on every 32-bit PowerPC.
. tests/portability/common.sh

check "make test on big-endian PowerPC" passes_tests_on powerpc64-linux-gnu "qemu-ppc64 -cpu power9"
