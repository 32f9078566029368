# Turns what `size main.o main.elf minimal.o library.o` prints into a Markdown table.
BEGIN {
    print "| Code and constants | KiB |\n| --- | --: |"
    label[2] = "`MINIMAL` with `IMMERSED` and `SPLIT`, as main.c links it, with `main`"
    label[3] = "The whole firmware, with libm and the start-up code"
    label[4] = "`MINIMAL` with `SPLIT`, as minimal.c links it, with `main`"
    label[5] = "The whole library, with every reader, writer and building block"
}
NR > 1 { printf "| %s | %.1f |\n", label[NR], ($1 + $2) / 1024 }
