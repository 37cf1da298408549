# make          builds ALGORITHM for a Cortex-M0, prints its sizes, and fails if it is over budget
# make check    holds ALGORITHM to the vectors of REFERENCE, under the sanitizers

ALGORITHM ?= sequential.c
REFERENCE ?= seq
BOARD ?= board.c
FLASH_BUDGET ?= 8192
RAM_BUDGET ?= 256

BUILD ?= build
CROSS ?= arm-none-eabi-
CROSS_FLAGS ?=
PYTHON ?= python3
RHOMBUS ?= rhombus
HEADER_FOLDER ?= ../../node/firmware

COMMON = -std=c99 -g -Wall -Wextra -Wpedantic -Wshadow -Werror \
	-I. -I$(HEADER_FOLDER) -DALGORITHM='"$(ALGORITHM)"'
# A jump table is a jump through a pointer, which budget.py cannot follow.
CORTEX_M0 = -mcpu=cortex-m0 -mthumb -Os -ffreestanding -fno-jump-tables \
	-ffunction-sections -fdata-sections -nostdlib -T cortex-m0.ld -Wl,--gc-sections,--fatal-warnings
SANITIZERS = -O1 -fsanitize=address,undefined -fno-sanitize-recover=all

# Both build afresh each time: it takes a second, and any variable above may have changed.
.PHONY: firmware check clean

firmware: | $(BUILD)
	@command -v $(CROSS)gcc >/dev/null || \
		{ echo "error: no $(CROSS)gcc: on Debian, install gcc-arm-none-eabi" >&2; exit 1; }
	$(CROSS)gcc $(COMMON) $(CORTEX_M0) $(CROSS_FLAGS) main.c $(BOARD) startup.c -lgcc \
		-o $(BUILD)/firmware.elf
	@$(PYTHON) budget.py $(BUILD)/firmware.elf --tools $(CROSS) \
		--flash $(FLASH_BUDGET) --ram $(RAM_BUDGET)

check: | $(BUILD)
	$(CC) $(COMMON) $(SANITIZERS) check_vectors.c -o $(BUILD)/check_vectors
	$(RHOMBUS) vectors $(REFERENCE) -o $(BUILD)/vectors.jsonl
	$(BUILD)/check_vectors < $(BUILD)/vectors.jsonl

$(BUILD):
	mkdir -p $@

clean:
	rm -f $(BUILD)/firmware.elf $(BUILD)/check_vectors $(BUILD)/vectors.jsonl
