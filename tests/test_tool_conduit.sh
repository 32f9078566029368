#!/bin/sh
# A fault that is more permeable than its rock is solved as a barrier, and the tool says so.
BUILD=${BUILD:-build}
work=$BUILD/test_tool_conduit
. tests/tool.sh

printf '%s\n' "[mesh]" "box = 0 0, 1 1" "size = 0.1" "[rock]" "permeability = 10" \
    "[rock shale]" "box = 0 0.6, 1 1" "permeability = 0.1" \
    "[fault a]" "points = 0 0.5, 1 0.5" "permeability = 1" "thickness = 0.01" \
    "[boundary xmin]" "pressure = 1" "[boundary xmax]" "pressure = 0" >"$work/case.ini"

only_in_tighter_rock() {
    solve "$work/case.ini"
    lacks err warning
    solve "$work/case.ini" --set "fault a.points=0 0.8, 1 0.8"
    has err 'case.ini:9: fault "a" is more permeable than the rock'
}

check only_in_tighter_rock
