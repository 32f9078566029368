#!/bin/sh
# The tests with 32-bit pointers and an unsigned char.
. tests/portability/common.sh

check "make test on 32-bit ARM" passes_tests_on arm-linux-gnueabihf qemu-arm
