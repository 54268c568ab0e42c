/* Linear gravity waves on a ring, as a program that owns its time loop.
 *
 * Usage: ring CELLS DT STEPS DRAG
 * It reads h and then u as doubles, and writes them again after every step.
 */
#include <stdio.h>
#include <stdlib.h>

static const double GRAVITY = 9.81, DEPTH = 5500, SPACING = 200e3;

static void drift(int n, double *h, const double *u, double dt) {
    for (int i = 0; i < n; i++) h[i] -= dt * DEPTH * (u[(i + 1) % n] - u[i]) / SPACING;
}

int main(int count, char **words) {
    if (count != 5) return 2;
    int n = atoi(words[1]), steps = atoi(words[3]);
    double dt = atof(words[2]), drag = atof(words[4]);
    double *h = malloc(2 * n * sizeof *h), *u = h + n;
    if (!h || fread(h, sizeof *h, 2 * n, stdin) != 2 * (size_t)n) return 1;
    while (steps--) {
        drift(n, h, u, dt / 2);
        for (int i = 0; i < n; i++)
            u[i] -= dt * (GRAVITY * (h[i] - h[(i + n - 1) % n]) / SPACING + drag * u[i]);
        drift(n, h, u, dt / 2);
        fwrite(h, sizeof *h, 2 * n, stdout);
    }
    return 0;
}
