/* All that a robot has to supply. Directions are the module's own, 0 to 7 anticlockwise, and the
 * even ones are sides. To the board, states and messages are just numbers.
 */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* A state or a message. With an algorithm that needs more bits, the module does not start. */
typedef uint32_t packed;

typedef struct {
    packed code;  /* as the other module gave it, and so in that module's frame */
    uint8_t turn; /* 0 to 3 quarter turns anticlockwise, from this module's frame to that one */
} board_reading;

/* True on exactly one module of the robot. */
bool board_is_leader(void);

/* Set what neighbours sense from the start of the next round, until this is called again. */
void board_show(packed state);

/* Return once every module has finished the round before, moves and messages included. */
void board_wait_for_round(void);

/* What the module in an adjacent cell showed at the start of this round. False for an empty cell,
 * and then `reading` is left alone. */
bool board_sense(uint8_t direction, board_reading *reading);

/* The message that arrived on a side in the round before, even if either module has moved since.
 * False if there is none, and then `reading` is left alone. */
bool board_receive(uint8_t side, board_reading *reading);

/* Send to the module that was on a side at the start of this round. It must not get lost. */
void board_send(uint8_t side, packed message);

/* Slide to a side cell, or make a convex transition to a corner cell, keeping the module's frame.
 * False if it stays because another move sweeps the same cell, or takes its support away. */
bool board_move(uint8_t direction);

#endif
