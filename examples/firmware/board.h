/* All that a robot has to supply to run sturdy.c. Directions are the module's own, 0 to 7
 * anticlockwise, and the even ones are sides. To the board, states and messages are just numbers.
 *
 * The modules need no common clock. A module may sleep for any time, a message may be lost and a
 * move may fail, so long as none of these happens for ever. Only one module wishes to move at a
 * time, so there is no conflict to settle.
 *
 * What hardware still has to earn:
 *   - A round is atomic. A module's look, its messages, its move and its new state appear to its
 *     neighbours as one event. Rounds of neighbours may coincide, but may not partly overlap.
 *   - Nothing is garbled: not a state, not a message, not the side on which it arrives.
 *   - A module reads its corner neighbours too, and each one's turn. All agree on anticlockwise.
 *   - A move is carried out whole, or not at all.
 *   - No module dies or loses its RAM, and one that has halted goes on showing its state.
 *
 * An algorithm that tolerates less asks for more. sequential.c needs every module to take part in
 * every round, and every message to arrive in the next.
 */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* A state or a message. With an algorithm that needs more bits, the module does not start. */
typedef uint64_t packed;

typedef struct {
    packed code;  /* as the other module gave it, and so in that module's frame */
    uint8_t turn; /* 0 to 3 quarter turns anticlockwise, from this module's frame to that one */
} board_reading;

/* True on exactly one module of the robot. */
bool board_is_leader(void);

/* Set what neighbours sense, until this is called again. That ends this module's round. */
void board_show(packed state);

/* Return when it is worth looking again. That starts this module's round. */
void board_wait_for_round(void);

/* What the module in an adjacent cell showed as this round started. False for an empty cell, and
 * then `reading` is left alone. */
bool board_sense(uint8_t direction, board_reading *reading);

/* The latest message that has arrived on a side since the module's last round. False if there is
 * none, and then `reading` is left alone. */
bool board_receive(uint8_t side, board_reading *reading);

/* Try to send to the module that was on a side as this round started. */
void board_send(uint8_t side, packed message);

/* Try to slide to a side cell, or to make a convex transition to a corner cell, keeping the
 * module's frame. False if it has stayed where it was. */
bool board_move(uint8_t direction);

/* The rest is only for an algorithm that uses terrain, labels or coins. */

/* Bit d of a set is for the adjacent cell in direction d. */
void board_terrain(uint8_t *obstacles, uint8_t *marks, bool *on_mark);

/* The place of this module's label in RH_LABELS, from 1, or 0 if it has none. */
unsigned board_label(void);

/* 32 fresh random bits. */
uint32_t board_coin(void);

#endif
