/* A module's life on bare metal: look, compute, move. Build it with -DALGORITHM='"FILE.c"'. */
#include ALGORITHM

#include "board.h"
#include "packing.h"

/* Inlined, a function would keep its variables on the stack all through the others. */
#define OWN_FRAME __attribute__((noinline))

/* Not static: the emulator finds these two by name, as a debugger would. */
rh_view module_view;
rh_action module_action;

/* A board that senses no terrain leaves this out. */
__attribute__((weak)) void board_terrain(uint8_t *obstacles, uint8_t *marks, bool *on_mark)
{
    *obstacles = *marks = *on_mark = 0;
}

static const rh_state *first_state(void)
{
    unsigned label = rh_algorithm.labelled ? board_label() : 0;
    if (rh_algorithm.leader && board_is_leader())
        return rh_algorithm.leader;
    for (const rh_label *each = rh_algorithm.labelled; label && each->name; each++)
        if (--label == 0)
            return each->state;
    return rh_algorithm.other;
}

/* Neighbours speak in their own frames, so unpacking turns their directions into this one. */
OWN_FRAME static void look_at(rh_view *view, rh_direction cell)
{
    board_reading other = {0};
    if (board_sense(cell, &other))
        view->occupied |= RH_ONLY(cell);
    view->turn[cell] = other.turn;
    unpack(rh_algorithm.state, &view->near[cell], other.code, other.turn);
}

OWN_FRAME static void listen_on(rh_view *view, rh_direction side)
{
    board_reading mail = {0};
    board_receive(side, &mail);
    unpack_message(&view->inbox[side], mail.code, mail.turn);
}

static void look_around(rh_view *view)
{
    view->occupied = 0;
    for (rh_direction cell = RH_E; cell <= RH_SE; cell++)
        look_at(view, cell);
    for (rh_direction side = RH_E; side <= RH_S; side += 2)
        listen_on(view, side);
    board_terrain(&view->obstacles, &view->marks, &view->on_mark);
    if (rh_algorithm.coin_bits)
        set_coin(view, board_coin());
}

/* Flash is plentiful and RAM is not, so the whole algorithm is flattened into this one frame. */
OWN_FRAME __attribute__((flatten)) static void compute(const rh_view *view, rh_action *action)
{
    *action = (rh_action){.move = RH_NONE, .coin_use_ = RH_COIN_UNREAD_};
    action->state = action->if_blocked = view->state;
    rh_step(view, action);
}

/* Gives the state in which that leaves the module. */
OWN_FRAME static const rh_state *carry_out(const rh_action *action)
{
    for (rh_direction side = RH_E; side <= RH_S; side += 2)
        if (action->send[side].type)
            board_send(side, pack_message(&action->send[side]));
    bool blocked = action->move != RH_NONE && !board_move(action->move);
    return blocked ? &action->if_blocked : &action->state;
}

int main(void)
{
    rh_view *view = &module_view;
    rh_action *action = &module_action;

    if (!packing_fits())
        return 1;
    view->state = *first_state();
    for (;;) {
        board_show(pack(rh_algorithm.state, &view->state));
        if (action->halt)
            return 0;
        board_wait_for_round();
        look_around(view);
        compute(view, action);
        view->state = *carry_out(action);
    }
}
