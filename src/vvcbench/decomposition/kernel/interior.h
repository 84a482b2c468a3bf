/* The cone program of one period, by a primal-dual interior-point method whose linear algebra is sweeps of the tree.
 *
 * Nothing here needs to be right for a bound to be: `dual.py` takes the prices for a guess.
 */
#pragma once
#include "converter.h"
#include "flow.h"

#define MOST_ITERATIONS 60
#define KINK_WEIGHT 0.1
/* What a broken limit costs, over `scale`. The numbers of the start and the steps below affect only the speed. They gave
 * the fewest iterations on a sample of the library's periods. */
#define GENTLE 3.0
#define STRICT 5e4
#define FIRM 1e6 /* for what can always be kept */

/* A bus's hinges. The first four are on its voltage, with these signs and these rows of `network`. */
enum { UNDER, OVER, BELOW_BAND, ABOVE_BAND, CURRENT_CONE, CURRENT_LIMIT, CURRENT_ROWS, BUS_LIMITS = CURRENT_ROWS + 2 };
#define SIGN(k) ((k) % 2 ? 1.0 : -1.0)

typedef struct { /* with the branch into it */
    Pair flow, price;
    Real l, v, per_ratio;
    Real marginal;    /* of its voltage, which is the price of (36) times the ratio */
    Pair unbalanced;  /* in (34)-(35) */
    Form current;     /* l in terms of the branch's variables */
    Form gradient;
    Response response;
    Offset offset;
    Factor factor;
    Partial partial;
    Pair dflow, dprice;
    Real dl, dv;
} Bus;

typedef struct { Offset offset; Partial partial; Pair dprice; Real dv; } Side; /* for sweeps of the trunk alone */

typedef struct {
    const Batch *b;
    Int column;
    Bus *bus;
    Hinge *hinges, *kinks;
    unsigned char *kinds; /* for each bus, a bit for each hinge that it has */
    Int *branch;          /* its place among those that have variables */
    Int *first;           /* and where they start */
    double *weight;       /* the share of the gap that its cone gets; its other hinges get `light` */
    double light, total;
    Converter *converter;
    Real *link, *dlink, *coupling;
    Int *trunk, trunk_length; /* the branches on the way to any SOP */
    Side *side;
    Flow *flow;
    Real *p, *q, *loss;
} Work;

#define EACH_HINGE(j, k, g) \
    for (Hinge *g = w->hinges + w->first[j], *once = g; once; once = 0) \
        _Pragma("GCC unroll 8") for (int k = 0; k < BUS_LIMITS; g += w->kinds[j] >> k & 1, k++) \
            if (w->kinds[j] >> k & 1)

#define EACH_KINK(j, k, g) \
    for (Hinge *g = w->kinks + (j) * KINKS, *once = b->kinks ? g : 0; once; once = 0) \
        for (int k = 0; k < KINKS; g++, k++)

static void lay_out(Work *w, const Batch *b, Scratch *scratch) {
    Int n = b->buses, m = b->converters;
    *w = (Work){b};
    w->bus = take(scratch, n, sizeof(Bus));
    w->hinges = take(scratch, n * BUS_LIMITS, sizeof(Hinge));
    w->kinks = take(scratch, b->kinks ? n * KINKS : 0, sizeof(Hinge));
    w->kinds = take(scratch, n, 1);
    w->branch = take(scratch, n, sizeof(Int));
    w->first = take(scratch, n, sizeof(Int));
    w->weight = take(scratch, n, sizeof(double));
    w->converter = take(scratch, m, sizeof(Converter));
    w->link = take(scratch, b->links, sizeof(Real));
    w->dlink = take(scratch, b->links, sizeof(Real));
    w->coupling = take(scratch, b->links * b->links, sizeof(Real));
    w->trunk = take(scratch, n, sizeof(Int));
    w->side = take(scratch, n, sizeof(Side));
    w->flow = take(scratch, n, sizeof(Flow));
    w->p = take(scratch, m, sizeof(Real));
    w->q = take(scratch, m, sizeof(Real));
    w->loss = take(scratch, m, sizeof(Real));
}

static void find_trunk(Work *w) {
    const Batch *b = w->b;
    for (Int j = 0; j < b->buses; j++) w->kinds[j] = 0;
    for (Int u = 0; u < 2 * b->links; u++)
        for (Int j = b->converter_bus[u]; j && !w->kinds[j]; j = b->parent[j]) w->kinds[j] = 1;
    for (Int j = 1; j < b->buses; j++)
        if (w->kinds[j]) w->trunk[w->trunk_length++] = j;
}

INLINE double length_of(const Batch *b, Int j) {
    return __builtin_sqrt(NETWORK(R, j) * NETWORK(R, j) + NETWORK(X, j) * NETWORK(X, j));
}

INLINE double weight_of(const Work *w, Int j, int k) { return k == CURRENT_CONE || k >= CURRENT_ROWS ? w->weight[j] : w->light; }

/* A cone's multiplier grows with its impedance. With a weight to match, a line of a micro-ohm is like any other. */
static void choose_hinges(Work *w) {
    const Batch *b = w->b;
    double longest = 1e-300;
    for (Int j = 1; j < b->buses; j++) longest += length_of(b, j);
    w->light = 20.0 / (20 + b->buses);
    w->total = b->converters * (2 * LOSS_ROWS + 1);
    for (Int j = 1, count = 0, branch = 0; j < b->buses; j++) {
        int rated = NETWORK(MAX_L, j) < INF, ideal = !length_of(b, j);
        w->kinds[j] = (b->kinks ? 0 : 1 << UNDER | 1 << OVER) | (b->deviation_weight ? 1 << BELOW_BAND | 1 << ABOVE_BAND : 0);
        w->kinds[j] |= (rated || !ideal) << CURRENT_CONE | rated << CURRENT_LIMIT;
        if (b->current_rows && (rated || !ideal)) w->kinds[j] |= 3 << CURRENT_ROWS;
        w->branch[j] = branch, branch += rated || !ideal;
        w->weight[j] = ideal ? w->light : 6 * length_of(b, j) / longest;
        w->first[j] = count;
        EACH_KINK(j, k, g) w->total += 2 * KINK_WEIGHT;
        EACH_HINGE(j, k, g) {
            count++;
            w->total += 2 * weight_of(w, j, k);
        }
    }
}

static void prepare(Work *w) {
    find_trunk(w);
    choose_hinges(w);
}

/* A rating or an envelope is l + row'(P, Q, v) <= a number, which takes the place of the slack. */
INLINE Form current_row(const Work *w, Int j, int k) {
    const Batch *b = w->b;
    if (k == CURRENT_LIMIT) return (Form){.slack = all(NETWORK(MAX_L, j))};
    Int column = w->column, step = b->branches, row = 4 * (k - CURRENT_ROWS) * step + w->branch[j];
    Pair flow = {CELL(current_rows, row), CELL(current_rows, row + step)};
    return (Form){flow, CELL(current_rows, row + 3 * step), CELL(current_rows, row + 2 * step)};
}

/* Its left side in the branch's own variables. */
INLINE Form row_form(const Work *w, Int j, int k) {
    Form row = current_row(w, j, k), l = w->bus[j].current;
    return k == CURRENT_LIMIT ? l : (Form){plus(l.flow, row.flow), l.slack, l.v + row.v};
}

INLINE Real hinge_value(const Work *w, Int j, int k, const Bus *at, Real upstream) {
    const Batch *b = w->b;
    if (k == CURRENT_CONE) return dot(at->flow, at->flow) / upstream - at->l;
    if (k >= CURRENT_LIMIT) return at->l + form_at(current_row(w, j, k), (Form){at->flow, all(-1), upstream});
    return SIGN(k) * (at->v - NETWORK(LOW + k, j));
}

INLINE void clear(Bus *at) {
    at->marginal = all(0);
    at->unbalanced = (Pair){0};
    at->response = (Response){0};
}

/* From the power flow with each converter in the middle of its range. */
static void start(Work *w) {
    const Batch *b = w->b;
    Int column = w->column;
    for (Int u = 0; u < b->converters; u++) {
        w->converter[u].cone.x[P] = w->p[u] = (AT_CONVERTER(ranges, P_LOW, u) + AT_CONVERTER(ranges, P_HIGH, u)) / 2;
        w->converter[u].cone.x[Q] = w->q[u] = (AT_CONVERTER(ranges, Q_LOW, u) + AT_CONVERTER(ranges, Q_HIGH, u)) / 2;
    }
    flat_start(b, column, w->flow);
    load_demand(b, column, w->flow, w->p, w->q);
    sweep(b, w->flow, 2);
    Real worth = all(0), broken = all(0), steep = all((b->strict ? STRICT : GENTLE) * b->scale);
    for (Int j = 1; j < b->buses; j++) {
        Real v = w->flow[j].v;
        worth += b->scale * NETWORK(R, j) * w->flow[j].l + b->deviation_weight * (positive(v - NETWORK(BAND_HIGH, j)) + positive(NETWORK(BAND_LOW, j) - v));
        broken = greater(broken, greater(v - NETWORK(HIGH, j), NETWORK(LOW, j) - v));
    }
    Real mu = b->scale * (6e-4 + 10 * broken) + worth / 20;
    w->bus[0] = (Bus){.v = all(b->v_slack)};
    for (Int j = 1; j < b->buses; j++) {
        Bus *at = &w->bus[j];
        Real upstream = w->bus[b->parent[j]].v, weight = all(w->weight[j]);
        Real slack = length_of(b, j) ? mu * weight / (2 * b->scale * length_of(b, j)) : all(0.1);
        at->flow = w->flow[j].flow, at->price = (Pair){0}, at->per_ratio = w->flow[j].per_ratio;
        at->l = w->flow[j].l;
        at->v = voltage_behind(impedance(b, j), at->per_ratio, upstream, at->flow, at->l);
        clear(at);
        EACH_KINK(j, k, g) hinge_start(g, SIGN(k) * (at->v - CELL(kinks, j * KINKS + k)), CELL(bends, j * KINKS + k), mu * KINK_WEIGHT);
        EACH_HINGE(j, k, g) {
            Real h = hinge_value(w, j, k, at, upstream);
            if (k == CURRENT_CONE) hinge_start(g, -slack, all(50 * FIRM * b->scale), mu * weight);
            else if (k == CURRENT_LIMIT) hinge_start(g, lesser(h, all(-NETWORK(MAX_L, j) / 4)), steep, mu * w->light);
            else if (k >= CURRENT_ROWS) hinge_start(g, lesser(h, -0.3 * slack), all(3 * STRICT * b->scale * (length_of(b, j) + 1e-6)), mu * weight);
            else if (k <= OVER) hinge_start(g, lesser(h, all(-0.02)), steep, mu * w->light);
            else hinge_start(g, 0.7 * h, all(b->deviation_weight), mu * w->light);
        }
    }
    for (Int u = 0; u < b->converters; u++) converter_start(b, column, u, &w->converter[u], all(FIRM * b->scale), mu);
    for (Int k = 0; k < b->links; k++) w->link[k] = all(0);
}

INLINE Form voltage_form(Pair z, const Bus *at) {
    Form drop = {times(-2 * at->per_ratio, z), all(0), at->per_ratio};
    return with_form(drop, at->per_ratio * dot(z, z), at->current);
}

/* The residuals, and the factors of Newton's matrix. Returns the size of the cost. */
static Real linearise(Work *w, Tally *tally) {
    const Batch *b = w->b;
    Int column = w->column;
    Real cost = all(0), energy = CELL(energy, 0);
    for (Int u = 0; u < b->converters; u++) {
        Converter *c = &w->converter[u];
        Bus *at = &w->bus[b->converter_bus[u]];
        const Real *x = c->cone.x;
        converter_factorise(b, column, u, c, at->price, u < 2 * b->links ? w->link[u / 2] : all(0), &at->response, tally);
        at->unbalanced = minus(at->unbalanced, injected(b, u, x[P], x[Q]));
        cost += size(AT_CONVERTER(ranges, PRICE_P, u) * x[P]) + size(AT_CONVERTER(ranges, PRICE_Q, u) * x[Q]);
        cost += size(b->loss_weight + energy) * RATING(LOSS, u) * x[S];
    }
    for (Int j = b->buses - 1; j; j--) {
        Bus *at = &w->bus[j], *up = &w->bus[b->parent[j]];
        Pair z = impedance(b, j), per_v = shunt(b, j), demand = {CELL(p_demand, j), CELL(q_demand, j)};
        at->unbalanced = plus(plus(at->unbalanced, minus(demand, at->flow)), plus(times(at->v, per_v), times(at->l, z)));
        up->unbalanced = plus(up->unbalanced, at->flow);
        at->response.b = plus(at->response.b, per_v);
        at->marginal += dot(at->price, per_v) + energy * per_v.p;
        if (b->slope) at->marginal += CELL(slope, j);
        EACH_KINK(j, k, g) {
            hinge_predict(g, SIGN(k) * (at->v - CELL(kinks, j * KINKS + k)), tally);
            at->marginal += SIGN(k) * g->y, at->response.d += g->stiffness;
        }

        Real inverse = 1 / up->v, a = all(0), of_l = cost_of_current(b, column, j);
        Pair amps = times(inverse, at->flow);
        at->current = (Form){times(all(2), amps), all(1), -dot(amps, amps)};
        cost += size(of_l * at->l);
        Form rows = {0};
        Hessian h = {.slack.slack = all(w->kinds[j] >> CURRENT_CONE & 1 ? 0 : 1)};
        EACH_HINGE(j, k, g) {
            hinge_predict(g, k == CURRENT_CONE ? dot(amps, at->flow) - at->l : hinge_value(w, j, k, at, up->v), tally);
            if (k == CURRENT_CONE) {
                a = g->y;
                Real bend = 2 * a * inverse;
                h = (Hessian){{bend, all(0), bend}, times(-bend, amps), -bend * at->current.v, {.slack = g->stiffness}};
                continue;
            }
            cost += g->y * g->excess;
            if (k >= CURRENT_LIMIT) {
                of_l += g->y;
                if (k >= CURRENT_ROWS) rows = with_form(rows, g->y, current_row(w, j, k));
                stiffen(&h, g->stiffness, row_form(w, j, k));
            } else {
                at->marginal += SIGN(k) * g->y;
                at->response.d += g->stiffness;
            }
        }
        Real mu = at->marginal * at->per_ratio;
        up->marginal += mu + a * at->current.v + rows.v;
        of_l += dot(at->price, z) + dot(z, z) * mu - a;
        Pair of_flow = plus(minus(minus(up->price, at->price), times(2 * mu, z)), plus(times(2 * a, amps), rows.flow));
        at->gradient = with_form((Form){of_flow}, of_l, at->current);
        tally->error += size(of_l * at->l) + size(dot(of_flow, at->flow)) + size(dot(at->price, at->unbalanced));
        factorise(&at->factor, h, z, at->current, voltage_form(z, at), at->response, &up->response);
    }
    return cost;
}

/* The sweep towards the slack bus that steps of the links' prices cause, and nothing else. */
static void trunk_up(Work *w, const Real *dlink) {
    const Batch *b = w->b;
    for (Int i = 0; i < w->trunk_length; i++) w->side[w->trunk[i]].offset = (Offset){0};
    w->side[0] = (Side){0};
    for (Int u = 0; u < 2 * b->links; u++) {
        Real step[3];
        converter_answer(b, u, &w->converter[u], (Pair){0}, dlink[u / 2], step);
        Offset *at = &w->side[b->converter_bus[u]].offset;
        at->f = minus(at->f, injected(b, u, step[P], step[Q]));
    }
    for (Int i = w->trunk_length - 1; i >= 0; i--) {
        Int j = w->trunk[i];
        Side *at = &w->side[j];
        Form k = with_form((Form){0}, at->offset.m, voltage_form(impedance(b, j), &w->bus[j]));
        at->partial = pass_up(&w->bus[j].factor, k, at->offset.f, &w->side[b->parent[j]].offset);
    }
}

/* The sweep back. `drawn` gets how much more the converters then draw from each link. */
static void trunk_down(Work *w, const Real *dlink, Real *drawn) {
    const Batch *b = w->b;
    for (Int i = 0; i < w->trunk_length; i++) {
        Int j = w->trunk[i];
        Side *at = &w->side[j], *up = &w->side[b->parent[j]];
        at->dprice = up->dprice;
        Form step = pass_down(&w->bus[j].factor, dlink ? at->partial : w->bus[j].partial, up->dv, &at->dprice);
        at->dv = form_at(voltage_form(impedance(b, j), &w->bus[j]), step);
    }
    for (Int u = 0; u < 2 * b->links; u++) {
        Real step[3];
        converter_answer(b, u, &w->converter[u], w->side[b->converter_bus[u]].dprice, dlink ? dlink[u / 2] : all(0), step);
        drawn[u / 2] = (u % 2 ? drawn[u / 2] : all(0)) + step[P] + RATING(LOSS, u) * step[S];
    }
}

/* The SOPs' balances (1) are all that is not a tree. They get a small dense system. */
static void couple(Work *w) {
    Int links = w->b->links;
    for (Int k = 0; k < links; k++) {
        for (Int i = 0; i < links; i++) w->dlink[i] = all(i == k ? -1 : 0);
        trunk_up(w, w->dlink);
        trunk_down(w, w->dlink, w->coupling + k * links);
    }
    eliminate(w->coupling, links);
}

static void balance_links(Work *w) {
    const Batch *b = w->b;
    trunk_down(w, 0, w->dlink);
    for (Int u = 0; u < 2 * b->links; u++) {
        const Converter *c = &w->converter[u];
        w->dlink[u / 2] += c->cone.x[P] + c->own[P] + RATING(LOSS, u) * (c->cone.x[S] + c->own[S]);
    }
    substitute(w->coupling, b->links, w->dlink);
    trunk_up(w, w->dlink);
    for (Int i = 0; i < w->trunk_length; i++) {
        Partial *own = &w->bus[w->trunk[i]].partial, more = w->side[w->trunk[i]].partial;
        *own = (Partial){plus(own->flow, more.flow), plus(own->price, more.price), own->slack + more.slack};
    }
}

/* The predictor, or with `mu` the corrector. */
static Tally newton_step(Work *w, const Real *mu, Real trust) {
    const Batch *b = w->b;
    for (Int u = 0; u < b->converters; u++) {
        Converter *c = &w->converter[u];
        if (mu) converter_correct(c, *mu, trust);
        converter_prepare(c);
        Offset *at = &w->bus[b->converter_bus[u]].offset;
        at->f = minus(at->f, injected(b, u, c->own[P], c->own[Q]));
    }
    for (Int j = b->buses - 1; j; j--) {
        Bus *at = &w->bus[j];
        Form gradient = at->gradient;
        Offset beyond = at->offset;
        at->offset = (Offset){0};
        EACH_HINGE(j, k, g) {
            if (mu) hinge_correct(g, *mu * weight_of(w, j, k), trust);
            if (k == CURRENT_CONE) gradient.slack -= hinge_push(g);
            else if (k >= CURRENT_LIMIT) gradient = with_form(gradient, hinge_push(g), row_form(w, j, k));
            else beyond.m += SIGN(k) * hinge_push(g);
        }
        EACH_KINK(j, k, g) {
            if (mu) hinge_correct(g, *mu * KINK_WEIGHT, trust);
            beyond.m += SIGN(k) * hinge_push(g);
        }
        gradient = with_form(gradient, beyond.m, voltage_form(impedance(b, j), at));
        at->partial = pass_up(&at->factor, gradient, plus(beyond.f, at->unbalanced), &w->bus[b->parent[j]].offset);
    }
    balance_links(w);
    Tally tally = {0};
    for (Int j = 1; j < b->buses; j++) {
        Bus *at = &w->bus[j], *up = &w->bus[b->parent[j]];
        at->dprice = up->dprice;
        Form step = pass_down(&at->factor, at->partial, up->dv, &at->dprice);
        at->dflow = step.flow, at->dl = form_at(at->current, step);
        at->dv = voltage_behind(impedance(b, j), at->per_ratio, up->dv, at->dflow, at->dl);
        EACH_KINK(j, k, g) hinge_follow(g, SIGN(k) * at->dv, &tally);
        EACH_HINGE(j, k, g) hinge_follow(g, k == CURRENT_CONE ? -step.slack : k >= CURRENT_LIMIT ? form_at(row_form(w, j, k), step) : SIGN(k) * at->dv, &tally);
    }
    for (Int u = 0; u < b->converters; u++) {
        Real dlink = u < 2 * b->links ? w->dlink[u / 2] : all(0);
        converter_follow(b, u, &w->converter[u], w->bus[b->converter_bus[u]].dprice, dlink, &tally);
    }
    return tally;
}

static void move(Work *w, Real length) {
    const Batch *b = w->b;
    clear(w->bus);
    for (Int j = 1; j < b->buses; j++) {
        Bus *at = &w->bus[j];
        at->flow = plus(at->flow, times(length, at->dflow));
        at->price = plus(at->price, times(length, at->dprice));
        at->l += length * at->dl;
        at->v += length * at->dv;
        clear(at);
        EACH_HINGE(j, k, g) hinge_move(g, length);
        EACH_KINK(j, k, g) hinge_move(g, length);
    }
    for (Int u = 0; u < b->converters; u++) converter_move(&w->converter[u], length);
    for (Int k = 0; k < b->links; k++) w->link[k] += length * w->dlink[k];
}

#define KEEP(cell, value) ((cell) = pick(which, value, cell))

static void write_out(Work *w, Mask which) {
    const Batch *b = w->b;
    Int column = w->column;
    Real excess = all(0);
    KEEP(AT_BUS(flows, VOLTAGE, 0), all(b->v_slack));
    for (Int j = 1; j < b->buses; j++) {
        const Bus *at = &w->bus[j];
        KEEP(AT_BUS(flows, FLOW_P, j), at->flow.p), KEEP(AT_BUS(flows, FLOW_Q, j), at->flow.q);
        KEEP(AT_BUS(flows, CURRENT, j), at->l), KEEP(AT_BUS(flows, VOLTAGE, j), at->v);
        KEEP(AT_BUS(prices, PRICE_OF_P, j), -at->price.p), KEEP(AT_BUS(prices, PRICE_OF_Q, j), -at->price.q);
        KEEP(AT_BUS(prices, PRICE_OF_V, j), at->marginal * at->per_ratio);
        EACH_KINK(j, k, g) KEEP(CELL(kink_shares, j * KINKS + k), g->y / (g->y + g->room));
        EACH_HINGE(j, k, g) {
            if (k >= CURRENT_LIMIT) KEEP(AT_BUS(prices, PRICE_OF_RATING + k - CURRENT_LIMIT, j), g->y);
            if (k != BELOW_BAND && k != ABOVE_BAND) excess = greater(excess, g->excess);
        }
    }
    for (Int u = 0; u < b->converters; u++) {
        const Converter *c = &w->converter[u];
        for (int k = 0; k < 2; k++) {
            Real low = AT_CONVERTER(ranges, P_LOW + 2 * k, u), high = AT_CONVERTER(ranges, P_HIGH + 2 * k, u);
            KEEP(AT_CONVERTER(set_points, k, u), clip(c->cone.x[P + k], low, high));
        }
        for (int k = 0; k < c->count; k++) {
            KEEP(AT_CONVERTER(limit_prices, k, u), c->limits[k].y);
            excess = greater(excess, c->limits[k].excess);
        }
        KEEP(AT_CONVERTER(set_points, 2, u), RATING(LOSS, u) * c->cone.x[S]);
    }
    for (Int k = 0; k < b->links; k++) KEEP(CELL(link_prices, k), w->link[k]);
    KEEP(CELL(report, EXCESS), excess);
}

static void solve_lanes(Work *w) {
    const Batch *b = w->b;
    Int column = w->column;
    start(w);
    for (Int j = 0; j < b->buses; j++) w->bus[j].offset = (Offset){0};
    Mask open = ~(Mask){0};
    for (int iteration = 0; any(open); iteration++) {
        Tally now = {0};
        Real cost = linearise(w, &now) + 1e-4 * b->scale, error = (now.gap + now.error) / cost;
        Mask over = iteration < MOST_ITERATIONS ? open & ~(Mask)(error > b->tolerance) : open, which = over;
        if (any(over)) {
            write_out(w, over);
            KEEP(CELL(report, ERROR), error), KEEP(CELL(report, ITERATIONS), all(iteration));
            if (!any(open &= ~over)) break;
        }
        couple(w);
        Tally ahead = newton_step(w, 0, all(0));
        Real length = 1 / greater(ahead.shrink, all(1));
        Real left = positive(1 - length - length * length * ahead.bend / now.gap);
        Real mu = greater(left * left * left * now.gap, b->tolerance * cost / 20);
        /* Where the predictor gets nowhere, the prices have far to grow. A wider barrier gives them room. */
        mu = greater(mu, lesser(4 * now.gap, (1 - length) * (1 - length) * now.error / 5)) / w->total;
        ahead = newton_step(w, &mu, lesser(all(1), 3 * length));
        move(w, 1 / greater(ahead.shrink / (0.968 + 0.03 * length), all(1)));
    }
}
