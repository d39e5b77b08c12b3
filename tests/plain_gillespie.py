"""A slow, obvious simulator of three models, to hold the kernels to.

It shares no code with them, but draws the same random numbers in the same way. So the two must
agree run by run, and not only on average.
"""

import math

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


def public_good(state, p):
    """(rate, changes); a species in place of the changes is a hop, at a rate for each neighbour."""
    x, y, q = state["X"], state["Y"], state["Q"]
    size = p["R"] ** 2
    return [
        (p["m"] * x, "X"),
        (p["m"] * y, "Y"),
        (p["D"] * q, "Q"),
        ((p["b"] * (1 - p["epsilon"]) + p["r"] * q / size) * x, {"X": 1}),
        (p["kappa"] * x * (x + y) / size, {"X": -1}),
        ((p["b"] * (1 - p["epsilon_y"]) + p["r"] * q / size) * y, {"Y": 1}),
        (p["kappa"] * y * (x + y) / size, {"Y": -1}),
        (p["p_x"] * x + p["p_y"] * y, {"Q": 1}),
        (p["delta"] * q, {"Q": -1}),
    ]


def stages(state, p):
    j, a, y, z = (state[name] for name in "JAYZ")
    crowding = (a + y + z) / p["K"]
    return [
        (p["m"] * j, "J"),
        (p["m"] * y, "Y"),
        (p["m"] * z, "Z"),
        (1.5 * a, {"J": 1}),
        (2 * j, {"J": -1, "A": 1}),
        (a * crowding, {"A": -1}),
        (y, {"Y": 1}),
        (y * crowding, {"Y": -1}),
        (1.2 * z, {"Z": 1}),
        (z * crowding, {"Z": -1}),
    ]


def seasons(state, p, sine):
    x, y = state["X"], state["Y"]
    return [
        (p["m"] * x, "X"),
        (p["m"] * y, "Y"),
        ((1.2 + p["a"] * sine) * x, {"X": 1}),
        (x * (x + y) / p["K"], {"X": -1}),
        (state["boost"] * y, {"Y": 1}),
        (y * (x + y) / p["K"], {"Y": -1}),
    ]


class Torus:
    def __init__(self, rows, columns, first, elsewhere):
        self.rows, self.columns = rows, columns
        self.patches = {(i, j): dict(elsewhere) for i in range(rows) for j in range(columns)}
        self.patches[0, 0] = dict(first)

    def outflow(self, place):
        return 4 if len(self.patches) > 1 else 0

    def destination(self, place, word):
        down, right = [(-1, 0), (1, 0), (0, -1), (0, 1)][word >> 10 & 3]
        return (place[0] + down) % self.rows, (place[1] + right) % self.columns

    def totals(self):
        return {
            name: sum(one[name] for one in self.patches.values()) for name in self.patches[0, 0]
        }

    def channels(self, model, place, *settings):
        return [
            (rate * self.outflow(place) if isinstance(change, str) else rate, change)
            for rate, change in model(self.patches[place], *settings)
        ]

    def rates(self, model, *settings):
        """The total in each patch."""
        return {
            place: sum(rate for rate, _ in self.channels(model, place, *settings))
            for place in self.patches
        }

    def react(self, word, bounds, model, *settings):
        """Choose a patch by the bounds on its rate. Returns whether a reaction fired in it."""
        target = (word >> 12) / 2**52 * sum(bounds.values())
        for place in bounds:
            if target < bounds[place]:
                break
            target -= bounds[place]
        for rate, change in self.channels(model, place, *settings):
            target -= rate
            if target < 0:
                self.apply(place, change, word)
                return True
        return False

    def apply(self, place, change, word):
        if isinstance(change, str):
            self.patches[self.destination(place, word)][change] += 1
            change = {change: -1}
        for species, by in change.items():
            self.patches[place][species] += by


class Network(Torus):
    """`weights[i][j]` is of the edge from i to j. Those out of one patch must be equal."""

    def __init__(self, weights, origin, first, elsewhere, words):
        super().__init__(1, len(weights), elsewhere, elsewhere)
        self.patches[0, origin] = dict(first)
        self.weights, self.words = weights, words

    def outflow(self, place):
        return sum(self.weights[place[1]])

    def destination(self, place, word):
        ends = [end for end, weight in enumerate(self.weights[place[1]]) if weight]
        return 0, ends[(next(self.words) >> 12) * len(ends) >> 52]


def run(model, p, torus, outcome, words, max_events):
    """`outcome(totals)` is True once won, False once lost, and None till then. Returns that, the
    number of events, and the mean time."""
    time = 0.0
    for count in range(1, max_events + 1):
        rates = torus.rates(model, p)
        time += 1 / sum(rates.values())
        torus.react(next(words), rates, model, p)
        if outcome(torus.totals()) is not None:
            return outcome(torus.totals()), count, time
    return None, max_events, time


def survivors(individuals, chance, words):
    """Compare each one's uniform number with the chance, a binary digit at a time."""
    kept = 0
    while individuals and chance:
        batches = [min(52, individuals - first) for first in range(0, individuals, 52)]
        zeros = sum((next(words) >> 64 - coins).bit_count() for coins in batches)
        digit, chance = divmod(2 * chance, 1)
        kept, individuals = (kept + zeros, individuals - zeros) if digit else (kept, zeros)
    return kept


def highest_sine(low, high):
    next_peak = math.pi / 2 + 2 * math.pi * math.ceil((low - math.pi / 2) / (2 * math.pi))
    return 1 if next_peak <= high else max(math.sin(low), math.sin(high))


def run_through_seasons(p, torus, outcome, deadline, words):
    """As `run`, by thinning, with the true time. The run is lost at the deadline."""
    patches = list(torus.patches.values())
    for patch in patches:
        patch |= {"boost": p["boost"], "was_full": False}

    def is_full(patch):
        return patch["X"] + patch["Y"] >= p["top"]

    def cull_if_newly_full(patch):
        if is_full(patch) and not patch["was_full"]:
            patch |= {"Y": 1, "boost": patch["boost"] / 2}
        patch["was_full"] = is_full(patch)

    now = width = window_end = reactions = rejected = dilutions = 0
    most_rejected = 16 * len(patches)
    while True:
        is_due = now >= (dilutions + 1) * p["tau"]
        dilutions += is_due
        for patch in patches:
            for species in "XY" if is_due else "":
                patch[species] = survivors(patch[species], p["keep"], words)
            cull_if_newly_full(patch)
        if now >= deadline or outcome(torus.totals()) is not None:
            return now < deadline and outcome(torus.totals()), reactions, now

        if not width:
            width = most_rejected / sum(torus.rates(seasons, p, math.sin(0)).values())
        elif rejected >= most_rejected:
            width /= 2
        elif now >= window_end and rejected < most_rejected / 4:
            width *= 2
        window_end, rejected = now + width, 0
        horizon = min(window_end, (dilutions + 1) * p["tau"])
        highest = highest_sine(p["w"] * now, p["w"] * horizon)
        horizon = min(horizon, deadline)

        while rejected < most_rejected:
            bounds = torus.rates(seasons, p, highest)
            wait = -math.log(((next(words) >> 12) + 0.5) / 2**52) / sum(bounds.values())
            word, now = next(words), min(now + wait, horizon)
            if now == horizon:
                break
            fired = torus.react(word, bounds, seasons, p, math.sin(p["w"] * now))
            reactions, rejected = reactions + fired, rejected + (not fired)
            if outcome(torus.totals()) is not None:
                return outcome(torus.totals()), reactions, now
            if any(is_full(patch) != patch["was_full"] for patch in patches):
                horizon = now
