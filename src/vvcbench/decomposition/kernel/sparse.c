/* The one sparse product that the common path needs. SciPy would take longer to import than a search to run. */
#include "lanes.h"

/* out[rows[k]] += values[k] x[columns[k]], for tables of `width` columns. */
EXPORT void add_product(Int count, const Int *rows, const Int *columns, const double *values, Int width,
                        const double *restrict x, double *restrict out) {
    for (Int k = 0; k < count; k++)
        for (Int c = 0; c < width; c++) out[rows[k] * width + c] += values[k] * x[columns[k] * width + c];
}
