"""A slow, obvious simulator of the public-good model, to hold the kernels to.

It shares no code with them, but draws the same random numbers in the same way. So the two must
agree run by run, and not only on average.
"""

WORD = 2**64 - 1


def random_words(key, replicate):
    """xoshiro256+, its state made by SplitMix64."""
    s = []
    for word in key:
        z = (int(word) + replicate * 0x9E3779B97F4A7C15) & WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB & WORD
        s.append(z ^ z >> 31)
    while True:
        yield (s[0] + s[3]) & WORD
        shifted = s[1] << 17 & WORD
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = (s[3] << 45 | s[3] >> 19) & WORD


def events_in_patch(state, p, neighbours):
    """(rate, species, change); a change of None is a hop."""
    x, y, q = state["X"], state["Y"], state["Q"]
    size = p["R"] ** 2
    return [
        (neighbours * p["m"] * x, "X", None),
        (neighbours * p["m"] * y, "Y", None),
        (neighbours * p["D"] * q, "Q", None),
        ((p["b"] * (1 - p["epsilon"]) + p["r"] * q / size) * x, "X", 1),
        (p["kappa"] * x * (x + y) / size, "X", -1),
        ((p["b"] * (1 - p["epsilon_y"]) + p["r"] * q / size) * y, "Y", 1),
        (p["kappa"] * y * (x + y) / size, "Y", -1),
        (p["p_x"] * x + p["p_y"] * y, "Q", 1),
        (p["delta"] * q, "Q", -1),
    ]


def run(p, rows, columns, invader, start, words, max_events):
    """Returns the survivor (None if both live), the number of events, and the mean time."""
    resident = "Y" if invader == "X" else "X"
    elsewhere = {**start, invader: 0, resident: start["X"] + start["Y"]}
    patches = {(i, j): dict(elsewhere) for i in range(rows) for j in range(columns)}
    patches[0, 0] = dict(start)
    neighbours = 4 if len(patches) > 1 else 0
    time = 0.0
    for count in range(1, max_events + 1):
        events = [
            (place, *event)
            for place, state in patches.items()
            for event in events_in_patch(state, p, neighbours)
        ]
        total = sum(event[1] for event in events)
        time += 1 / total
        word = next(words)
        target = (word >> 12) / 2**52 * total
        for event in events:
            target -= event[1]
            if target < 0:
                break
        (i, j), _, species, change = event
        patches[i, j][species] += change or -1
        if change is None:
            down, right = [(-1, 0), (1, 0), (0, -1), (0, 1)][word >> 10 & 3]
            patches[(i + down) % rows, (j + right) % columns][species] += 1
        alive = [one for one in "XY" if any(state[one] for state in patches.values())]
        if len(alive) == 1:
            return alive[0], count, time
    return None, max_events, time
