ROUTINES: object  # a capsule, for the functions of _core that take one
