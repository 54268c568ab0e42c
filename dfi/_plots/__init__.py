"""Every figure. Each is drawn from plain values, in the look that `style` sets."""
