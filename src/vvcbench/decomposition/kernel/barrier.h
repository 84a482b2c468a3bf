/* The two kinds of inequality of the interior-point method, with Mehrotra's predictor and corrector. */
#pragma once
#include "lanes.h"

/* What the inequalities report during one pass. */
typedef struct {
    Real gap;    /* the sum of multiplier times slack */
    Real error;  /* residuals, each at its price */
    Real shrink; /* the largest share of its distance to the boundary that anything loses in a full step */
    Real bend;   /* after a predictor step of length t, the gap is (1 - t) gap - t t bend */
} Tally;

/* The cost `cap` max(0, h). The deviation (11) is that as it stands, and a limit is one with a steep slope. */
typedef struct {
    Real y, room;        /* the multiplier, and `cap` less that */
    Real slack, excess;  /* h = excess - slack in the end */
    Real stiffness, lag; /* the step of y is stiffness (lag + the step of h) */
    Real dy;
    Real aim, aim_above; /* for y slack and room excess, as shares of what they are */
} Hinge;

/* On the central path at `mu`, for the value h. */
INLINE void hinge_start(Hinge *g, Real h, Real cap, Real mu) {
    Real t = mu / cap, wide = root(h * h + 4 * t * t) + size(h);
    Real near = t + 2 * t * t / wide, far = t + wide / 2;
    g->slack = pick((Mask)(h < 0), far, near);
    g->excess = pick((Mask)(h < 0), near, far);
    g->y = mu / g->slack;
    g->room = mu / g->excess;
}

INLINE void hinge_predict(Hinge *g, Real h, Tally *tally) {
    g->stiffness = g->y * g->room / (g->slack * g->room + g->excess * g->y);
    g->lag = h;
    g->aim = g->aim_above = all(0);
    tally->gap += g->y * g->slack + g->room * g->excess;
    tally->error += g->y * size(h + g->slack - g->excess);
}

/* `trust` is the share of the predictor's second-order term that is believed. */
INLINE void hinge_correct(Hinge *g, Real mu, Real trust) {
    Real per = 1 / (g->y * g->slack * g->room * g->excess);
    Real below = per * g->room * g->excess, above = per * g->y * g->slack;
    Real up = g->dy * below * g->slack, down = -g->dy * above * g->excess;
    g->aim = mu * below + trust * up * (1 + up);
    g->aim_above = mu * above + trust * down * (1 + down);
    g->lag += g->aim * g->slack - g->aim_above * g->excess;
}

/* The step of y if h stays. */
INLINE Real hinge_push(const Hinge *g) { return g->stiffness * g->lag; }

INLINE void hinge_follow(Hinge *g, Real dh, Tally *tally) {
    g->dy = g->stiffness * (g->lag + dh);
    Real per = g->dy / (g->y * g->room), up = per * g->room, down = -per * g->y;
    Real worst = greater(greater(-up, -down), 1 + greater(up - g->aim, down - g->aim_above));
    tally->shrink = greater(tally->shrink, worst);
    tally->bend += g->dy * (g->slack * (1 + up) - g->excess * (1 + down));
}

INLINE void hinge_move(Hinge *g, Real length) {
    Real dy = length * g->dy, per = dy / (g->y * g->room);
    g->slack *= 1 + length * (g->aim - 1) - per * g->room;
    g->excess *= 1 + length * (g->aim_above - 1) + per * g->y;
    g->y += dy;
    g->room -= dy;
}

/* x[0] >= |(x[1], x[2])|, with Nesterov and Todd's scaling. An idle converter sits at its tip, which no hinge has. */
typedef struct {
    Real x[3], z[3], dx[3], dz[3];
    Real w[3], eta; /* the scaling; the Hessian is eta eta (2 w w' - diag(1, -1, -1)) */
    Real push[3];   /* the step of z if x stays */
} Cone;

INLINE Real inner(const Real *a, const Real *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
INLINE Real lorentz(const Real *a, const Real *b) { return a[0] * b[0] - a[1] * b[1] - a[2] * b[2]; }

INLINE void cone_predict(Cone *c, Tally *tally) {
    Real x = root(lorentz(c->x, c->x)), z = root(lorentz(c->z, c->z)), gap = inner(c->x, c->z);
    Real per = 1 / root(2 + 2 * gap / (x * z));
    c->eta = root(z / x);
    for (int k = 0; k < 3; k++) {
        c->w[k] = per * (c->z[k] / z + (k ? -c->x[k] : c->x[k]) / x);
        c->push[k] = -c->z[k];
    }
    tally->gap += gap;
}

INLINE Real cone_hessian(const Cone *c, int i, int k) {
    return c->eta * c->eta * (2 * c->w[i] * c->w[k] + (i != k ? 0.0 : i ? 1.0 : -1.0));
}

/* The square root of the Hessian times a, or with a `sign` of -1 its inverse. */
INLINE void cone_scale(const Cone *c, double sign, const Real *a, Real *out) {
    Real eta = sign > 0 ? c->eta : 1 / c->eta, tail = sign * (c->w[1] * a[1] + c->w[2] * a[2]);
    Real along = sign * (a[0] + tail / (1 + c->w[0]));
    out[0] = eta * (c->w[0] * a[0] + tail);
    for (int k = 1; k < 3; k++) out[k] = eta * (a[k] + along * c->w[k]);
}

INLINE void cone_correct(Cone *c, Real mu, Real trust) {
    Real x[3], dx[3], dz[3], share[3];
    cone_scale(c, 1, c->x, x);
    cone_scale(c, 1, c->dx, dx);
    cone_scale(c, -1, c->dz, dz);
    for (int k = 0; k < 3; k++) dx[k] *= trust;
    Real aim[3] = {mu - inner(dx, dz), -dx[0] * dz[1] - dx[1] * dz[0], -dx[0] * dz[2] - dx[2] * dz[0]};
    share[0] = lorentz(x, aim) / lorentz(x, x);
    for (int k = 1; k < 3; k++) share[k] = (aim[k] - share[0] * x[k]) / x[0];
    cone_scale(c, 1, share, c->push);
    for (int k = 0; k < 3; k++) c->push[k] -= c->z[k];
}

INLINE Real cone_shrink(const Real *x, const Real *dx) {
    Real a = lorentz(dx, dx), b = lorentz(x, dx), c = lorentz(x, x);
    return (root(positive(b * b - a * c)) - b) / c;
}

INLINE void cone_follow(Cone *c, Tally *tally) {
    Real along = 2 * inner(c->w, c->dx);
    for (int k = 0; k < 3; k++)
        c->dz[k] = c->push[k] - c->eta * c->eta * (along * c->w[k] + (k ? c->dx[k] : -c->dx[k]));
    tally->shrink = greater(tally->shrink, greater(cone_shrink(c->x, c->dx), cone_shrink(c->z, c->dz)));
    tally->bend -= inner(c->dx, c->dz);
}

INLINE void cone_move(Cone *c, Real length) {
    for (int k = 0; k < 3; k++) {
        c->x[k] += length * c->dx[k];
        c->z[k] += length * c->dz[k];
    }
}
