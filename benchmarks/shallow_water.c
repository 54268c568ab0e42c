/* The shallow-water scheme on a periodic f-plane. Each stage sweeps the rows once, and keeps every
 * flux, vorticity and Bernoulli term in rotating rows, so that it is computed once.
 * Each field is (n + 2) x (n + 2), with one wrapped cell all round. */
#include <omp.h>
#include <string.h>

#define GRAVITY 9.80665
typedef const double *restrict in;
typedef double *restrict out;

/* F on each cell's east face, G on its north face, q at the corner between, B at its centre */
static inline void diagnose(long n, double per_dx, double f, in h, in u, in v, in ground, out F,
                            out G, out q, out B)
{
    const long w = n + 2;
#pragma omp simd
    for (long i = 0; i <= n; i++) {
        const double zeta = (v[w + i + 1] - v[w + i] - u[w + i + 1] + u[i + 1]) * per_dx;
        const double squares = u[i] * u[i] + u[i + 1] * u[i + 1] + v[i] * v[i] + v[w + i] * v[w + i];
        F[i] = 0.5 * (h[i] + h[i + 1]) * u[i + 1];
        G[i] = 0.5 * (h[i] + h[w + i]) * v[w + i];
        q[i] = (f + zeta) / (h[i] + h[i + 1] + h[w + i] + h[w + i + 1]);
        B[i] = GRAVITY * (h[i] + ground[i]) + 0.25 * squares;
    }
}

static inline void advance(long n, double dt, double per_dx, in south, in here, const double *base,
                           double *next)
{
    const long w = n + 2, size = w * w;
    in F = here, G = here + w, q = here + 2 * w, B = here + 3 * w;
    in Fs = south, Gs = south + w, qs = south + 2 * w, Bs = south + 3 * w;
#pragma omp simd
    for (long i = 1; i <= n; i++) {
        const double qG = q[i - 1] * (G[i - 1] + G[i]) + qs[i - 1] * (Gs[i - 1] + Gs[i]);
        const double qF = qs[i - 1] * (Fs[i - 1] + F[i - 1]) + qs[i] * (Fs[i] + F[i]);
        const double h = base[i] - dt * per_dx * (F[i] - F[i - 1] + G[i] - Gs[i]);
        const double u = base[size + i] + dt * (qG - (B[i] - B[i - 1]) * per_dx);
        const double v = base[2 * size + i] - dt * (qF + (B[i] - Bs[i]) * per_dx);
        next[i] = h, next[size + i] = u, next[2 * size + i] = v;
    }
}

/* Called by every thread, for its own band of rows. */
static void stage(long n, double dt, double per_dx, double f, const double *ground, const double *x,
                  const double *base, double *next)
{
    const long w = n + 2, size = w * w, band = omp_get_thread_num(), bands = omp_get_num_threads();
    const long first = 1 + n * band / bands, stop = 1 + n * (band + 1) / bands;
    double rows[2][4 * w];
    for (long j = first - 1; j < stop; j++) {
        double *here = rows[j % 2];
        const double *h = x + j * w;
        diagnose(n, per_dx, f, h, h + size, h + 2 * size, ground + j * w, here, here + w,
                 here + 2 * w, here + 3 * w);
        if (j < first)
            continue;
        advance(n, dt, per_dx, rows[(j - 1) % 2], here, base + j * w, next + j * w);
        for (double *row = next + j * w; row < next + 3 * size; row += size) {
            row[0] = row[n], row[n + 1] = row[1];
            if (j == 1 || j == n)
                memcpy(row + (j == 1 ? n : -n) * w, row, w * sizeof(double));
        }
    }
#pragma omp barrier
}

void run(long steps, long n, double dt, double dx, double f, const double *ground, double *x,
         double *a, double *b)
{
#pragma omp parallel
    for (long step = 0; step < steps; step++) {
        stage(n, dt / 4, 1 / dx, f, ground, x, x, a);
        stage(n, dt / 3, 1 / dx, f, ground, a, x, b);
        stage(n, dt / 2, 1 / dx, f, ground, b, x, a);
        stage(n, dt, 1 / dx, f, ground, a, x, x);
    }
}
