"""The layered model's adiabatic equations in plain NumPy, on the whole board.

Arrays are (layer, row, column). Only the values in the cells of a field's own colour mean anything.
"""

from typing import Any

import numpy as np

G, R_DRY, KAPPA, RADIUS, ROTATION = 9.80665, 287.05, 2 / 7, 2e7 / np.pi, 7.292115e-5


def shifted(a: Any, north: int, east: int) -> Any:
    return np.roll(a, -(north or east), -2 if north else -1)


def mean_x(a: Any) -> Any:
    return (shifted(a, 0, 1) + shifted(a, 0, -1)) / 2


def mean_y(a: Any) -> Any:
    return (shifted(a, 1, 0) + shifted(a, -1, 0)) / 2


def mean4(a: Any) -> Any:
    return (mean_x(a) + mean_y(a)) / 2


def equations(lat: Any, lon: Any, interfaces: Any, ground: Any) -> Any:
    """The tendency function for (p, U, V, T), with a fixed rim of two or three cells."""
    phi = np.radians(lat)[:, None]
    cos, f = np.cos(phi), 2 * ROTATION * np.sin(phi)
    dx, dy = RADIUS * cos * np.radians(lon[1] - lon[0]), RADIUS * np.radians(lat[1] - lat[0])
    dz = -np.diff([z + 0 * ground for z in (*interfaces, ground)], axis=0)
    free_p, free_U = (np.pad(np.ones(np.subtract(ground.shape, 2 * n)), n) for n in (2, 3))

    def ddx(a: Any) -> Any:
        return (shifted(a, 0, 1) - shifted(a, 0, -1)) / (2 * dx)

    def ddy(a: Any) -> Any:
        return (shifted(a, 1, 0) - shifted(a, -1, 0)) / (2 * dy)

    def div(a: Any, b: Any) -> Any:
        return ddx(a) + ddy(b * cos) / cos

    def tendency(x: Any) -> Any:
        p, U, V, T = x
        mass, thickness = np.diff(p, axis=0, prepend=0) / G, np.log(p[1:] / p[:-1])
        mean_p = G * mass[1:] / thickness
        H = np.concatenate([R_DRY / G * T[None], dz / thickness])
        eta = np.concatenate([0 * p[:1], p[1:] / mean_p]) - 1
        log_top = np.log(np.concatenate([p[:1], p[:-1]]) / 1e5)
        s = np.log(H) / KAPPA - log_top - eta

        outflow = np.cumsum(div(U, V), axis=0)
        gain = s * div(U, V) - div(U * mean_x(s), V * mean_y(s))
        crossing = np.concatenate([s[:1] - 1, (s[1:-1] + s[2:]) / 2, s[-1:]])
        a, b = mean_p / (KAPPA * p[:-1]) - eta[1:], mean_p / (KAPPA * p[1:]) - eta[1:] + thickness
        rho_w = np.zeros_like(p)
        for k in range(len(p) - 1, 0, -1):
            from_below = rho_w[k] * (crossing[k] - s[k]) + b[k - 1] * (rho_w[k] - outflow[k])
            known = gain[k] + from_below + a[k - 1] * outflow[k - 1]
            rho_w[k - 1] = known / (a[k - 1] + crossing[k - 1] - s[k])
        dp, dT = G * (rho_w - outflow), KAPPA * T * (gain[0] - outflow[0]) / mass[0]

        east, north, lift, mean_mass = mean4(U), mean4(V), mean4(rho_w[:-1]), mean4(mass)
        u, v = U / mean_mass, V / mean_mass

        def transport(a: Any) -> Any:
            up = lift * (a[:-1] + a[1:]) / 2
            return np.diff(up, axis=0, prepend=0, append=0) - div(
                east * mean_x(a), north * mean_y(a)
            )

        def force(d: Any, mean: Any) -> Any:
            return G * mean_mass * (mean(eta) * d(H) - mean(H) * d(log_top))

        turning = f + u * np.tan(phi) / RADIUS
        dU = transport(u) + turning * V + force(ddx, mean_x)
        dV = transport(v) - turning * U + force(ddy, mean_y)
        return free_p * dp, free_U * dU, free_U * dV, free_p * dT

    return tendency
