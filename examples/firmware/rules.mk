# `make firmware` runs main.c on an emulated Cortex-M7 and checks it against the host and against
# its budgets. `make footprint` prints the tables of docs/embedding.md.
FIRMWARE := $(BUILD)/firmware
ARM_PREFIX ?= arm-none-eabi-
ARM_CPU ?= -mcpu=cortex-m7 -mfloat-abi=hard
ARM_COMPILE = $(ARM_PREFIX)gcc -std=c99 -Wall -Wextra -Wconversion -Werror -Os $(ARM_CPU) -I.
ARM_RUN = timeout 300 qemu-system-arm -M mps2-an500 -nographic -semihosting -kernel
FIRMWARE_SIZES = $(ARM_PREFIX)size $(addprefix $(FIRMWARE)/,main.o main.elf minimal.o library.o) | \
	awk -f examples/firmware/sizes.awk

.PHONY: firmware footprint
.SECONDARY: $(addprefix $(FIRMWARE)/,main.o startup.o footprint.o footprint.elf minimal.o minimal.elf)

$(FIRMWARE)/%.o: examples/firmware/%.c examples/firmware/board.h faultflow.h
	@mkdir -p $(@D)
	$(ARM_COMPILE) -c $< -o $@

# Every function of the library, for its size alone.
$(FIRMWARE)/library.o: tools/library.c faultflow.h
	@mkdir -p $(@D)
	$(ARM_COMPILE) -DFAULTFLOW_NO_STDIO -DFAULTFLOW_NO_MALLOC -c $< -o $@

# There are no system calls to link with, so any use of stdio or the heap fails here.
$(FIRMWARE)/%.elf: $(FIRMWARE)/%.o $(FIRMWARE)/startup.o examples/firmware/board.ld
	$(ARM_COMPILE) $(filter %.o,$^) -nostartfiles --specs=nano.specs -T $(filter %.ld,$^) -lm -o $@

$(FIRMWARE)/%.txt: $(FIRMWARE)/%.elf
	$(ARM_RUN) $< </dev/null >$@ 2>&1 || { cat $@; exit 1; }

$(FIRMWARE)/host: $(addprefix examples/firmware/,main.c host.c board.h) faultflow.h
	@mkdir -p $(@D)
	$(COMPILE) $(filter %.c,$^) $(LDFLAGS) $(LDLIBS) -o $@

firmware: $(addprefix $(FIRMWARE)/,main.elf main.txt minimal.o minimal.txt library.o host)
	@cat $(FIRMWARE)/main.txt $(FIRMWARE)/minimal.txt
	@$(FIRMWARE_SIZES)
	@BUILD=$(BUILD) ARM_PREFIX=$(ARM_PREFIX) sh tests/run.sh examples/firmware/check.sh

footprint: $(addprefix $(FIRMWARE)/,main.elf minimal.o library.o footprint.txt)
	@$(FIRMWARE_SIZES)
	@echo
	@grep '^|' $(FIRMWARE)/footprint.txt
