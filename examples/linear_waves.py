"""Linear shallow water on an analysis's own grid, between edges that never change."""

import numpy as np


class LinearWaves:
    def from_analysis(self, data):
        level = data.sel(level=500, method="nearest")
        lat, lon = np.radians(level.lat.values)[:, None], np.radians(level.lon.values)
        self.dy, self.dx = 6.371e6 * (lat[1] - lat[0]), 6.371e6 * np.cos(lat) * (lon[1] - lon[0])
        self.f, self.height = 1.458e-4 * np.sin(lat), level.height
        self.free = np.pad(np.ones(np.subtract(level.height.shape, 2)), 1)
        return np.array([level.height, level.u, level.v])

    def rates(self, x):
        d_dy, d_dx = np.gradient(x, axis=1) / self.dy, np.gradient(x, axis=2) / self.dx
        du, dv = self.f * x[2] - 9.81 * d_dx[0], -self.f * x[1] - 9.81 * d_dy[0]
        return self.free * np.array([-5500 * (d_dx[1] + d_dy[2]), du, dv])

    def forward(self, x, time, dt, *, diabatic=False):
        return x + dt * self.rates(x + dt / 2 * self.rates(x + dt / 3 * self.rates(x)))

    def backward(self, x, time, dt):
        return self.forward(x, time, -dt)

    def surface(self, x):  # this and the next give the maps
        return self.height.copy(data=x[0])

    def surface_tendency(self, x):
        return self.rates(x)[0]
