/* A small Cortex-M0 part. budget.py holds the image to much less than this. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 32K
    RAM   (rw) : ORIGIN = 0x20000000, LENGTH = 4K
}

ENTRY(reset)
registers = 0x40000000;
stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > FLASH
    .text    : { *(.text*) } > FLASH
    .rodata  : { *(.rodata*) } > FLASH
    .data    : { data_start = .; *(.data*) data_end = .; } > RAM AT > FLASH
    .bss     : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; } > RAM
    data_image = LOADADDR(.data);

    /DISCARD/ : { *(.ARM.exidx*) }
}
