#!/bin/sh
# The tests with big-endian numbers.
. tests/portability/common.sh

check "make test on big-endian PowerPC" passes_tests_on powerpc-linux-gnu qemu-ppc
