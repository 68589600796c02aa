"""What goes wrong, and when."""

from collections import Counter

# The steps at which the process may die.
STEPS = (
    "on delivery",
    "before a transaction",
    "inside a transaction",
    "after a transaction",
    "before acknowledging",
    "after acknowledging",
    "before publishing",
    "after publishing",
    "on confirmation",
)
# The greatest chance of each, at each opportunity.
_CHANCES = {
    "crash": 0.02,
    "failed transaction": 0.04,
    "commit with no answer": 0.04,
    "link cut": 0.02,
    "link stalled": 0.02,
    "connection refused": 0.3,
    "letter refused": 0.05,
    "confirmation lost": 0.02,
    "duplicate": 0.2,
    "duplicate hours later": 0.05,
    "delay": 0.5,
}
KINDS = (*(f"crash {step}" for step in STEPS), *(kind for kind in _CHANCES if kind != "crash"))
_HARMLESS = ("duplicate", "duplicate hours later", "delay")
_IN_A_ROW = 8  # Then the gateway is left alone until it has caught up.


class Faults:
    """Each seed has its own mix, since a bug may need one fault often and another never."""

    def __init__(self, chance, *, at_random=True, crash_at=None):
        self._chance = chance
        self._rates = {
            kind: most * chance.choice([0, 0.2, 1]) * at_random for kind, most in _CHANCES.items()
        }
        self._left = _IN_A_ROW
        self._crash_at = crash_at  # The number of one step.
        self.armed = None  # The name of a step: the process dies when it next comes.
        self.steps = 0
        self.happened = Counter()

    def renew(self):
        self._left = _IN_A_ROW

    def strikes(self, kind, name=None):
        if self._chance.random() >= self._rates[kind] or not (self._left or kind in _HARMLESS):
            return False
        self._left -= kind not in _HARMLESS
        self.happened[name or kind] += 1
        return True

    def crashes(self, step):
        self.steps += 1
        if self.steps == self._crash_at or step == self.armed:
            self.armed = None
            self.happened[f"crash {step}"] += 1
            return True
        return self.strikes("crash", f"crash {step}")
