/* board.h for an imaginary robot, whose links and motors sit behind a block of registers. It has met
 * no hardware, so replace it with your own. It is the board that the emulator puts an image on.
 */
#include "board.h"

typedef struct {
    packed code;
    uint32_t present, turn;
} port;

enum { MOVE_UNDER_WAY, MOVE_DONE, MOVE_BLOCKED };

/* The linker script gives the address. */
extern volatile struct {
    port seen[8], received[4];
    uint32_t leader, label, obstacles, marks, on_mark, coin;
    packed shown, sent[4];
    uint32_t waiting;           /* set here, and cleared by the hardware as it wakes the module */
    uint32_t move, move_status; /* writing to `move` starts one */
} registers;

static bool read_port(const volatile port *from, board_reading *reading)
{
    if (!from->present)
        return false;
    reading->code = from->code;
    reading->turn = from->turn % 4;
    return true;
}

bool board_is_leader(void) { return registers.leader; }

void board_show(packed state) { registers.shown = state; }

void board_wait_for_round(void)
{
    registers.waiting = true;
    do
        __asm__ volatile("wfi" ::: "memory");
    while (registers.waiting);
}

bool board_sense(uint8_t direction, board_reading *reading)
{
    return read_port(&registers.seen[direction], reading);
}

bool board_receive(uint8_t side, board_reading *reading)
{
    return read_port(&registers.received[side / 2], reading);
}

void board_send(uint8_t side, packed message) { registers.sent[side / 2] = message; }

bool board_move(uint8_t direction)
{
    registers.move = direction;
    while (registers.move_status == MOVE_UNDER_WAY)
        continue;
    return registers.move_status == MOVE_DONE;
}

void board_terrain(uint8_t *obstacles, uint8_t *marks, bool *on_mark)
{
    *obstacles = (uint8_t)registers.obstacles;
    *marks = (uint8_t)registers.marks;
    *on_mark = registers.on_mark;
}

unsigned board_label(void) { return registers.label; }

uint32_t board_coin(void) { return registers.coin; }
