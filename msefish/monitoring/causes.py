"""From trends to their likely cause and a measure (Trenkel, Rochet and Mesnil, in FISBOAT 2007)."""

from collections.abc import Mapping
from dataclasses import dataclass

from msefish.core.errors import InputError, suggest

ROLES = {
    "z": "total mortality",
    "abundance": "abundance",
    "mean_length": "mean length",
    "l25": "lower length quartile",
    "l75": "upper length quartile",
    "recruitment": "recruitment",
}
FEWEST_ROLES = 3
# A cap on t, so that one very precise indicator cannot outweigh the others.
_STRONG = 4.0
# Causes whose support differs by less are named together: a likelihood ratio of about 7.
_AS_GOOD = 1.0


@dataclass(frozen=True)
class Cause:
    """A row of the cause-effects table."""

    name: str
    effects: tuple[int, ...]
    """The trend it should give each of `ROLES`: -1, 0 or 1."""
    if_impacted: str
    """The measure, if fishing had already harmed the stock in the reference years."""
    if_satisfactory: str
    pressure: int = 0
    """The trend in fishing pressure that would bear it out, or 0."""

    def effect(self, role: str) -> int:
        """The trend it should give one role."""
        return self.effects[list(ROLES).index(role)]


_HOLD = "Keep the present measures"
_SPARE_SMALL = "Shift selection towards larger fish"
_ALLOW_SMALL = "Selection may shift towards smaller fish"
_ELSEWHERE = "caught (a change of fishing area, stock distribution or gear)"
CAUSES = (
    Cause(
        "More fishing mortality",
        (1, -1, -1, 0, -1, 0),
        "Reduce fishing mortality",
        "Reduce fishing mortality",
        pressure=1,
    ),
    Cause("Less fishing mortality", (-1, 1, 1, 0, 1, 0), _HOLD, "Fishing mortality may rise", pressure=-1),
    Cause("More recruitment", (0, 1, -1, -1, 0, 1), _HOLD, "The TAC may rise"),
    Cause("Less recruitment", (0, -1, 1, 1, 0, -1), "Reduce the TAC", "Reduce the TAC"),
    Cause("Faster growth", (0, 0, 1, 0, 1, 0), _HOLD, _ALLOW_SMALL),
    Cause("Slower growth", (0, 0, -1, 0, -1, 0), _SPARE_SMALL, _SPARE_SMALL),
    Cause(f"Larger fish {_ELSEWHERE}", (-1, 1, 1, 0, 1, 0), _HOLD, _ALLOW_SMALL),
    Cause(f"Smaller fish {_ELSEWHERE}", (1, -1, -1, -1, 0, 0), _SPARE_SMALL, _SPARE_SMALL),
)


@dataclass(frozen=True)
class Explanation:
    """How the observed trends compare with each cause."""

    trends: dict[str, int]
    """The direction of each role that has an indicator."""
    strengths: dict[str, float]
    """Student's t of each of those trends, significant or not, within ±4."""
    recent: bool = False
    """Whether these are the recent trends, and not those since the reference period began."""
    recovering: bool = False
    """Whether abundance has turned up after a long fall."""

    def disagreements(self, cause: Cause) -> list[str]:
        """The roles whose trend is not the one that this cause would give."""
        return [role for role, trend in self.trends.items() if trend != cause.effect(role)]

    def support(self, cause: Cause) -> float:
        """Σ (effect·t − 1) over the trends that the cause predicts.

        For independent t, this is half the log likelihood ratio of trends of 2 standard errors against none.
        """
        return sum(cause.effect(role) * t - 1 for role, t in self.strengths.items() if cause.effect(role))

    @property
    def testable(self) -> bool:
        """Whether there are enough roles to tell causes apart, and a trend to explain."""
        return len(self.trends) >= FEWEST_ROLES and any(self.trends.values())

    @property
    def fitting(self) -> list[Cause]:
        """The causes that agree with every trend."""
        return [cause for cause in CAUSES if self.testable and not self.disagreements(cause)]

    @property
    def supported(self) -> list[Cause]:
        """The causes that fit, and those that explain every trend about as well as any does; best first.

        An exact fit takes a trend that is not significant for no trend. On its own it seldom finds a real
        cause, and it takes heavier fishing for slower growth whenever Z and abundance are noisy.
        """
        enough = self.testable and sum(map(abs, self.trends.values())) > 1
        support = {cause: self.support(cause) for cause in CAUSES if enough and self._explains(cause)}
        least = max(0, max(support.values(), default=0) - _AS_GOOD)
        named = [cause for cause in CAUSES if cause in self.fitting or support.get(cause, 0) > least]
        return sorted(named, key=self.support, reverse=True)

    @property
    def nearest(self) -> list[Cause]:
        """Of the causes that explain some trend and that none runs against, those that disagree least."""
        possible = []
        for cause in CAUSES if self.testable else ():
            products = [trend * cause.effect(role) for role, trend in self.trends.items()]
            if min(products) >= 0 and max(products) > 0:
                possible.append(cause)
        fewest = min((len(self.disagreements(cause)) for cause in possible), default=0)
        return [cause for cause in possible if len(self.disagreements(cause)) == fewest]

    def _explains(self, cause: Cause) -> bool:
        """Whether it accounts for every significant trend. Either quartile may follow the mean length."""
        return all(
            trend in (0, cause.effect("mean_length" if role in ("l25", "l75") else role))
            for role, trend in self.trends.items()
        )


def explain(
    long_term: Mapping[str, int],
    recent: Mapping[str, int] | None = None,
    t_values: Mapping[str, float] | None = None,
) -> Explanation:
    """Set the direction (-1, 0 or 1) of each role against the cause-effects table.

    The recent directions replace the long-term ones when abundance has lately begun to fall. `t_values`
    belong to the long-term trends. A direction without one counts as strong.
    """
    recent = recent or {}
    for role in (*long_term, *recent):
        check_role(role)
    before, now = long_term.get("abundance"), recent.get("abundance")
    use_recent = now == -1 and before != -1
    directions, known = (recent, {}) if use_recent else (long_term, t_values or {})
    trends = {role: directions[role] for role in ROLES if role in directions}
    strengths = {
        role: max(-_STRONG, min(_STRONG, known.get(role, _STRONG * trend))) for role, trend in trends.items()
    }
    return Explanation(trends, strengths, use_recent, (before, now) == (-1, 1))


def check_role(role: str) -> None:
    """Refuse a name that is not a column of the table."""
    if role not in ROLES:
        raise InputError(f"'{role}' is not a role in the cause-effects table. {suggest(role, ROLES)}")
