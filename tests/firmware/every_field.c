/* Every kind of field, stirred by all that a module sees. every_field.py is its twin. */
#include <stdbool.h>
#include <stdint.h>

enum mood { CALM = 7, CROSS = -2, GLAD = 300 };

typedef struct {
    uint8_t age, side, direction, sides, directions;
    int16_t level;
    enum mood mood;
    uint8_t maybe;
} rh_state;

enum { BARE = 9, POINTER = 4 };
typedef struct {
    uint16_t number;
    uint8_t type, way;
} rh_message;

#include "rhombus.h"

void rh_step(const rh_view *view, rh_action *action)
{
    rh_state *me = &action->state;
    for (rh_direction cell = RH_E; cell <= RH_SE; cell++) {
        const rh_state *other = &view->near[cell];
        if (!rh_has(view->occupied, cell))
            continue;
        me->directions ^= other->directions ^ RH_ONLY(cell);
        me->level = (int16_t)((me->level + other->level + view->turn[cell] + 7) % 7 - 3);
        if (!rh_is_side(cell))
            continue;
        me->sides ^= other->sides ^ RH_ONLY(cell);
        me->side = other->side == RH_NONE ? cell : other->side;
        me->mood = other->mood == CALM ? CROSS : other->mood == CROSS ? GLAD : CALM;
        if (view->inbox[cell].type == POINTER) {
            me->direction = rh_turn(view->inbox[cell].way, 1);
            me->maybe = (uint8_t)(view->inbox[cell].number - 1000);
        } else if (view->inbox[cell].type == BARE) {
            me->maybe = RH_NONE;
        }
        if (me->level < 0)
            action->send[cell].type = BARE;
        else
            action->send[cell] = (rh_message){1000 + me->age % 3, POINTER, me->direction};
    }
    action->halt = ++me->age == 7;
}

RH_ALGORITHM(
    .name = "every field",
    .state = RH_FIELDS(RH_STATE_FIELD(age, RH_RANGE(0, 8)),
                       RH_STATE_FIELD(mood, RH_ENUM(CALM, CROSS, GLAD)),
                       RH_STATE_FIELD(side, RH_SIDE, RH_OR_NONE),
                       RH_STATE_FIELD(direction, RH_DIRECTION),
                       RH_STATE_FIELD(sides, RH_SIDES),
                       RH_STATE_FIELD(directions, RH_DIRECTIONS),
                       RH_STATE_FIELD(level, RH_RANGE(-3, 4)),
                       RH_STATE_FIELD(maybe, RH_RANGE(0, 3), RH_OR_NONE)),
    .messages = RH_MESSAGES(RH_MESSAGE(BARE),
                            RH_MESSAGE_WITH(POINTER, RH_MESSAGE_FIELD(way, RH_DIRECTION),
                                            RH_MESSAGE_FIELD(number, RH_RANGE(1000, 1003)))),
    .leader = &(const rh_state){.side = RH_N, .level = -3, .mood = GLAD, .maybe = 2},
    .other = &(const rh_state){.side = RH_NONE, .mood = CALM, .maybe = RH_NONE});
