/* A board whose readings come from standard input, and whose effects go to standard output. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

static board_reading seen[8], received[8];
static bool is_seen[8], is_received[8], is_blocked;

static unsigned next(void)
{
    unsigned number;
    if (scanf("%u", &number) != 1)
        exit(9);
    return number;
}

static bool read_into(board_reading *reading)
{
    if (!next())
        return false;
    reading->code = next();
    reading->turn = (uint8_t)next();
    return true;
}

bool board_is_leader(void) { return next(); }

void board_show(packed state) { printf("show %lu\n", (unsigned long)state); }

void board_wait_for_round(void)
{
    for (int cell = 0; cell < 8; cell++)
        is_seen[cell] = read_into(&seen[cell]);
    for (int side = 0; side < 8; side += 2)
        is_received[side] = read_into(&received[side]);
    is_blocked = next();
}

bool board_sense(uint8_t direction, board_reading *reading)
{
    if (is_seen[direction])
        *reading = seen[direction];
    return is_seen[direction];
}

bool board_receive(uint8_t side, board_reading *reading)
{
    if (is_received[side])
        *reading = received[side];
    return is_received[side];
}

void board_send(uint8_t side, packed message)
{
    printf("send %d %lu\n", side, (unsigned long)message);
}

bool board_move(uint8_t direction)
{
    printf("move %d\n", direction);
    return !is_blocked;
}
