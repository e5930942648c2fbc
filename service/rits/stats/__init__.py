"""The statistics: arrays in, arrays out. No I/O, no clock, no global random state.

Functions take leading batch dimensions, written `...`, so that the live service, `verify`,
`analyze` and the simulator all run the same code. K is the number of arms, the control first.

Start from `allocation/model.py` for who gets which arm, and from `intervals/method.py` for
monitoring. Every formula is set out in docs/method.md or docs/edition-1.md.
"""
