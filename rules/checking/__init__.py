"""From syntax trees to a program: names, units and levels, then plans and strata."""
