/* The dynamic program of `dynamic_master.py`. A table over all states has the last device's position changing fastest.
 */
#include "lanes.h"

/* Raises `lower`, a row for each period, to each cut. `tables` has a row for each cut, with all devices side by side.
 */
EXPORT void raise_to_cuts(Int cuts, const Int *periods, const double *constant, const double *tables, Int feasibility,
                          Int devices, const Int *sizes, Int states, double *lower, double *restrict sums, Int share,
                          Int shares) {
    Int width = 0;
    for (Int d = 0; d < devices; d++) width += sizes[d];
    for (Int c = 0; c < cuts; c++) {
        if (periods[c] % shares != share) continue; /* another thread's */
        const double *table = tables + (c + 1) * width;
        Int count = 1;
        sums[0] = constant[c];
        for (Int d = devices - 1; d > 0; count *= sizes[d--]) {
            table -= sizes[d];
            for (Int k = sizes[d] - 1; k >= 0; k--)
                for (Int i = 0; i < count; i++) sums[k * count + i] = sums[i] + table[k];
        }
        for (Int k = 0; k * count < states; k++) {
            double *restrict row = lower + periods[c] * states + k * count, first = devices ? tables[c * width + k] : 0;
            if (feasibility)
                for (Int i = 0; i < count; i++) row[i] = sums[i] + first > 0 ? INF : row[i];
            else
                for (Int i = 0; i < count; i++) row[i] = sums[i] + first > row[i] ? sums[i] + first : row[i];
        }
    }
}

/* A device's nodes are its positions, or pairs of a position and the moves used. An arc is one move. */
typedef struct {
    Int nodes, arcs;
    const Int *from, *to;       /* in an order in which one pass covers every distance */
    const Int *position, *used; /* of each node; `used` is null where moves are not counted */
    double step_cost;
} Axis;

#define BLOCKS 64

static void after_moves(const Axis *axis, Int outer, Int inner, double *value) {
    double cost = axis->step_cost;
    if (inner < LANES) { /* rows too short to fill the lanes; across the blocks no step waits for the last */
        Int stride = axis->nodes * inner;
        for (Int first = 0; first < outer; first += BLOCKS)
            for (Int a = 0; a < axis->arcs; a++)
                for (Int i = 0, last = first + BLOCKS < outer ? first + BLOCKS : outer; i < inner; i++) {
                    double *to = value + axis->to[a] * inner + i, *from = value + axis->from[a] * inner + i;
                    for (Int k = first * stride; k < last * stride; k += stride)
                        to[k] = from[k] + cost < to[k] ? from[k] + cost : to[k];
                }
        return;
    }
    for (Int block = 0; block < outer; block++, value += axis->nodes * inner)
        for (Int a = 0; a < axis->arcs; a++) {
            double *restrict to = value + axis->to[a] * inner;
            const double *restrict from = value + axis->from[a] * inner;
            for (Int i = 0; i < inner; i++) to[i] = from[i] + cost < to[i] ? from[i] + cost : to[i];
        }
}

static Int least(const double *value, Int count) {
    Int best = 0;
    for (Int i = 1; i < count; i++) best = value[i] < value[best] ? i : best;
    return best;
}

/* The node from which `node` is reached most cheaply. */
static Int way_into(const Axis *axes, Int devices, Int node, const double *before, double *cost) {
    Int count = 1;
    cost[0] = 0;
    for (const Axis *axis = axes + devices; axis-- > axes; node /= axis->nodes, count *= axis->nodes)
        for (Int k = axis->nodes - 1; k >= 0; k--) {
            Int to = node % axis->nodes, distance = __builtin_llabs(axis->position[to] - axis->position[k]);
            Int moves = axis->used ? axis->used[to] - axis->used[k] : distance;
            double own = moves >= distance ? moves * axis->step_cost : INF;
            for (Int i = 0; i < count; i++) cost[k * count + i] = cost[i] + own;
        }
    for (Int i = 0; i < count; i++) cost[i] += before[i];
    return least(cost, count);
}

/* Returns the least cost, and leaves the node of each period in `path`. `history` has a row more than there are
 * periods. */
EXPORT double cheapest_path(Int periods, Int states, const double *lower, Int devices, const Axis *axes, Int nodes,
                            const Int *state_of, Int start, double *history, Int *path) {
    for (Int t = 0; t < periods; t++) {
        double *value = history + t * nodes;
        for (Int i = 0; i < nodes; i++) value[i] = t ? value[i - nodes] : i == start ? 0 : INF;
        for (Int d = 0, outer = 1; d < devices; outer *= axes[d++].nodes)
            after_moves(axes + d, outer, nodes / outer / axes[d].nodes, value);
        for (Int i = 0; i < nodes; i++) value[i] += lower[t * states + state_of[i]];
    }
    Int node = least(history + (periods - 1) * nodes, nodes);
    double cost = history[(periods - 1) * nodes + node];
    for (Int t = periods - 1; t >= 0 && cost < INF; t--) {
        const double *value = history + t * nodes;
        path[t] = node;
        if (t && value[node - nodes] + lower[t * states + state_of[node]] > value[node]) /* most periods stay */
            node = way_into(axes, devices, node, value - nodes, history + periods * nodes);
    }
    return cost;
}
