/* What follows from the empty and the occupied cells around a module, whatever the states in them.
 * Include it after rhombus.h. paper_rules.h says what a sector is.
 */
#ifndef GEOMETRY_H
#define GEOMETRY_H

/* The boundary */

static bool occupied(const rh_view *view, rh_direction cell)
{
    return rh_has(view->occupied, cell);
}

static rh_direction opposite(rh_direction direction) { return rh_turn(direction, 4); }

/* The module at which the sector that begins at `start` ends. */
static rh_direction next_on_boundary(const rh_view *view, rh_direction start)
{
    rh_direction side = rh_turn(start, rh_is_side(start) ? 2 : 1);
    for (int tried = 1; tried < 4 && !occupied(view, side); tried++)
        side = rh_turn(side, 2);
    return side;
}

/* Whether the sector has a side cell in it, which it has not in a concave corner. */
static bool touches_hole(const rh_view *view, rh_direction predecessor)
{
    return !occupied(view, rh_turn(predecessor, 2));
}

/* Removability */

enum sense { CLOCKWISE = -1, ANTICLOCKWISE = 1 };
#define ALL_SIDES (RH_ONLY(RH_E) | RH_ONLY(RH_N) | RH_ONLY(RH_W) | RH_ONLY(RH_S))

/* The unbroken run of modules from `start` on, around the ring of adjacent cells. */
static rh_set arc(const rh_view *view, rh_direction start, enum sense sense)
{
    rh_set reached = 0;
    rh_direction cell = start;
    do {
        reached |= RH_ONLY(cell);
        cell = rh_turn(cell, sense);
    } while (cell != start && occupied(view, cell));
    return reached;
}

static bool has_every_side_neighbour(const rh_view *view, rh_set cells)
{
    return (view->occupied & ALL_SIDES & ~cells) == 0;
}

/* Every side neighbour is connected to the predecessor around this module. Anticlockwise of the
 * predecessor lies the hole, so only the other way can lead anywhere. */
static bool simply_removable(const rh_view *view, rh_direction predecessor)
{
    return has_every_side_neighbour(view, arc(view, predecessor, CLOCKWISE));
}

/* The same for a module on a cycle, where the successor will do as well. */
static bool conditionally_removable(const rh_view *view, rh_direction predecessor,
                                    rh_direction successor)
{
    rh_set reached = arc(view, predecessor, CLOCKWISE) | arc(view, successor, ANTICLOCKWISE);
    return has_every_side_neighbour(view, reached);
}

/* The target */

/* The cell after the newest, from the sides on which that has earlier ones, all in the leader's
 * frame. Each layer runs clockwise, from the cell north of the previous layer's western tip. */
static rh_direction next_in_rhombus(rh_set tails)
{
    switch (tails) {
    case RH_ONLY(RH_S) | RH_ONLY(RH_E):
        return RH_NE;
    case RH_ONLY(RH_S):
    case RH_ONLY(RH_S) | RH_ONLY(RH_W):
        return RH_SE;
    case RH_ONLY(RH_W):
    case RH_ONLY(RH_W) | RH_ONLY(RH_N):
        return RH_SW;
    case RH_ONLY(RH_N):
    case RH_ONLY(RH_N) | RH_ONLY(RH_E):
        return RH_NW;
    default: /* the leader's own cell, or a western tip */
        return RH_N;
    }
}

#endif
