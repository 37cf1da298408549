/* From reset to main on a Cortex-M0, with no C library. */
#include <stddef.h>
#include <stdint.h>

extern uint8_t stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

int main(void);

/* A compiler may call these two even in freestanding code. */

void *memcpy(void *to, const void *from, size_t size)
{
    while (size--)
        ((uint8_t *)to)[size] = ((const uint8_t *)from)[size];
    return to;
}

void *memset(void *to, int byte, size_t size)
{
    while (size--)
        ((uint8_t *)to)[size] = (uint8_t)byte;
    return to;
}

static void stop(void)
{
    for (;;)
        __asm__ volatile("wfi");
}

void reset(void)
{
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    stop();
}

/* No interrupt is enabled, so the table ends after the two exceptions that cannot be masked. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vector_table = {stack_top, reset, stop, stop};
