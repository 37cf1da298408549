/* No leader, and a number stirred by the label, the terrain and the coin. every_sense.py is its twin. */
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint8_t age, stirred;
} rh_state;

typedef struct {
    uint8_t type;
} rh_message;

#include "rhombus.h"

void rh_step(const rh_view *view, rh_action *action)
{
    uint32_t coin = rh_coin(view, action);
    unsigned terrain = view->obstacles + 3u * view->marks + 5u * view->on_mark;
    action->state.stirred = (uint8_t)(7u * view->state.stirred + terrain + coin + (coin >> 24));
    action->halt = ++action->state.age == 3;
}

RH_ALGORITHM(
    .state = RH_FIELDS(RH_STATE_FIELD(age, RH_RANGE(0, 4)),
                       RH_STATE_FIELD(stirred, RH_RANGE(0, 256))),
    .other = &(const rh_state){0},
    .labelled = RH_LABELS({"food", &(const rh_state){.stirred = 7}},
                          {"nest-2", &(const rh_state){.age = 1}}),
    .coin_bits = 32);
