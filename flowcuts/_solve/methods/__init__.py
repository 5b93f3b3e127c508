"""The methods, a module each. `flowcuts._solve.pipeline` puts them in order.

A module has a `NAME`, a function `applies(state)`, and a generator function `steps(state)` that yields after
each bounded step. It charges its work to `state.budget`, and gets no further step once that is spent. So it
offers the state whatever it finds at once, and it ends by itself when it no longer gains.

No method imports another or waits for one. What they share is in the state, or in `flowcuts._solve.primal`.
"""
