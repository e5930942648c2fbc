"""Events, the state that they build, and the rules that they obey. No I/O."""
