version: 1
description: The `tp-scaled` model on a mixed schedule, which updates C and S three times for each update of W.
extend: paper-tp-scaled

loops:
  main:
    schedule: [{run: moves, every: 4}, {schedule: [c, s], times: 3}, w, v]
