/* Four problems side by side. Arithmetic on `Real` acts on each lane alone, so no answer depends on its neighbours. */
#pragma once

#define LANES 4
#define INLINE static inline __attribute__((always_inline))
#define EXPORT __attribute__((visibility("default")))
#define INF __builtin_inf()

typedef long long Int;
typedef double Real __attribute__((vector_size(8 * LANES)));
typedef Int Mask __attribute__((vector_size(8 * LANES)));
typedef unsigned long long Bits __attribute__((vector_size(8 * LANES)));
typedef struct __attribute__((packed, may_alias)) {
    Real lanes;
} Cell; /* in an array of NumPy's, at any address */

INLINE Real all(double a) { return (Real){a, a, a, a}; }
INLINE Real pick(Mask which, Real a, Real b) { return (Real)((which & (Mask)a) | (~which & (Mask)b)); }
INLINE Real lesser(Real a, Real b) { return pick((Mask)(a < b), a, b); }
INLINE Real greater(Real a, Real b) { return pick((Mask)(a > b), a, b); }
INLINE Real positive(Real a) { return greater(a, all(0)); }
INLINE Real size(Real a) { return greater(a, -a); }
INLINE Real clip(Real a, Real low, Real high) { return lesser(greater(a, low), high); }
INLINE int any(Mask which) { return (which[0] | which[1] | which[2] | which[3]) != 0; }

INLINE Real root(Real a) {
    return (Real){__builtin_sqrt(a[0]), __builtin_sqrt(a[1]), __builtin_sqrt(a[2]), __builtin_sqrt(a[3])};
}

/* Active and reactive parts, and the 2 x 2 matrices that act on them. */
typedef struct {
    Real p, q;
} Pair;
typedef struct {
    Real pp, pq, qp, qq;
} Matrix;
typedef struct {
    Real pp, pq, qq;
} Symmetric;

INLINE Pair plus(Pair a, Pair b) { return (Pair){a.p + b.p, a.q + b.q}; }
INLINE Pair minus(Pair a, Pair b) { return (Pair){a.p - b.p, a.q - b.q}; }
INLINE Pair times(Real k, Pair a) { return (Pair){k * a.p, k * a.q}; }
INLINE Real dot(Pair a, Pair b) { return a.p * b.p + a.q * b.q; }
INLINE Pair apply(Matrix m, Pair a) { return (Pair){m.pp * a.p + m.pq * a.q, m.qp * a.p + m.qq * a.q}; }
INLINE Matrix transposed(Matrix m) { return (Matrix){m.pp, m.qp, m.pq, m.qq}; }
INLINE Matrix full(Symmetric m) { return (Matrix){m.pp, m.pq, m.pq, m.qq}; }
INLINE Matrix adjugate(Matrix m) { return (Matrix){m.qq, -m.pq, -m.qp, m.pp}; }
INLINE Real determinant(Matrix m) { return m.pp * m.qq - m.pq * m.qp; }

INLINE Matrix product(Matrix a, Matrix b) {
    return (Matrix){a.pp * b.pp + a.pq * b.qp, a.pp * b.pq + a.pq * b.qq, a.qp * b.pp + a.qq * b.qp,
                    a.qp * b.pq + a.qq * b.qq};
}

/* m + k a a' */
INLINE Symmetric with_square(Symmetric m, Real k, Pair a) {
    return (Symmetric){m.pp + k * a.p * a.p, m.pq + k * a.p * a.q, m.qq + k * a.q * a.q};
}

/* The next `count` items of a scratch area. With no area it only measures. */
typedef struct {
    char *start;
    Int used;
} Scratch;

INLINE void *take(Scratch *scratch, Int count, Int bytes) {
    Int at = scratch->used;
    scratch->used += (count * bytes + 63) / 64 * 64;
    return scratch->start ? scratch->start + at : 0;
}
