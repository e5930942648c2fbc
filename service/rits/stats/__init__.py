"""The statistics: arrays in, arrays out. No I/O, no clock, no global random state.

Functions take leading batch dimensions, written `...`, so that the live service, `verify`,
`analyze` and the simulator all run the same code. K is the number of arms, the control first.

Start from `allocation` for who gets which arm, and from `methods` for monitoring. Every formula is
set out, with its source, in docs/method.md.
"""
