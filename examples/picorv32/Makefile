# `make` builds the cores, the firmware and the system, and runs it in Verilator.
# It needs riscv64-unknown-elf-gcc with picolibc, and `pip install pythondata-cpu-picorv32`.

CORELOOM ?= coreloom
BUILD ?= build
PICORV32 ?= $(shell python3 -c 'import pythondata_cpu_picorv32 as it; print(it.data_location)')/picorv32.v
CROSS ?= riscv64-unknown-elf-
export OBJCACHE ?= $(if $(shell command -v ccache),ccache)

DESIGNS := seen digits matrix
FOLDERS := $(DESIGNS:%=$(BUILD)/generated/%)
EXPORT := --from coreloom.toml --sim model --export
# The interrupt's code is at 0, the program from 0x100, and its data from 64 KiB.
LAYOUT := --section-start=.interrupt=0,--defsym=__flash=0x100,--defsym=__flash_size=0xff00
LAYOUT := $(LAYOUT),--defsym=__ram=0x10000,--defsym=__ram_size=0x10000,--no-warn-rwx-segments

.PHONY: run clean
.DELETE_ON_ERROR:

run: $(BUILD)/model/Vsystem $(BUILD)/firmware.hex
	cd $(BUILD) && model/Vsystem

$(BUILD)/cores: coreloom.toml
	$(CORELOOM) generate coreloom.toml --output $(BUILD)
	touch $@

$(BUILD)/seen_job.h: ../data/stored_words.txt $(BUILD)/cores
	$(CORELOOM) run bloom_filter --insert $< $(EXPORT) $@

$(BUILD)/digits_job.h: $(addprefix ../neural_array/,digits.toml drawn.csv) $(BUILD)/cores
	$(CORELOOM) run neural_array --network $< --inputs $(word 2,$^) $(EXPORT) $@

# Lines of data become the items of a C array. Comments and a header are left out.
vpath %.txt ../data
vpath %.csv ../neural_array ../matrix
$(BUILD)/%.inc: %.txt $(BUILD)/cores
	sed 's/.*/"&",/' $< > $@
$(BUILD)/%.inc: %.csv $(BUILD)/cores
	sed -e '/^[#a-z]/d' -e 's/.*/{&},/' $< > $@

$(BUILD)/firmware.elf: firmware.c board.c board.h \
    $(addprefix $(BUILD)/,seen_job.h digits_job.h asked_words.inc drawn.inc a.inc b.inc)
	$(CROSS)gcc -march=rv32im -mabi=ilp32 -misa-spec=2.2 --specs=picolibc.specs -O2 -Wall -Wextra -Werror \
	    -I$(BUILD) $(FOLDERS:%=-I%) -Wl,$(LAYOUT) firmware.c board.c -o $@

$(BUILD)/firmware.hex: $(BUILD)/firmware.elf
	$(CROSS)objcopy -O binary $< $(BUILD)/firmware.bin
	od -An -v -tx4 -w4 $(BUILD)/firmware.bin > $@

$(BUILD)/model/Vsystem: system.v simulate.cpp $(BUILD)/cores
	verilator --cc --exe --build --top-module system --Mdir $(@D) \
	    -MAKEFLAGS "-s VM_PARALLEL_BUILDS=0 OPT_FAST=-Og OPT_GLOBAL=-Og" \
	    $(FOLDERS:%=-y %) system.v $(PICORV32) $(abspath simulate.cpp)

clean:
	rm -rf $(BUILD)
