"""An event that may never come. The model's clock then stops at the last one seen."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from ...core.cautions import Doubt
from ...core.errors import InputError
from ...core.wording import listed
from ..columns.layouts import Recorded, by_member
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Refuse, Scheme
from .columns import members_named


class Cure(Scheme):
    keyword = "cure"
    alters_margins = False

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if (cure := options.get("cure", False)) is False:
            return None
        both = cure is True or cure == "both" or by_member(options)
        return cls(members=(True, True) if both else members_named(recorded, options, "cure"))

    @property
    def cured(self) -> tuple[bool, bool]:
        return self.members

    def applied(self, pairs: Pairs, refuse: Refuse) -> Pairs:
        if self.members[0] and not pairs.concurrent:
            raise InputError(
                f"If the event of {pairs.names[0]} never comes, {pairs.names[1]} never starts, and "
                "has no law to report. Under `sequential=True`, name only time 2 in `cure=`."
            )
        if np.logical_and(self.members, pairs.window().needed).any():
            raise InputError(
                "`cure=` and `selected=` do not go together for one time: pairs in which its event "
                "never comes are never on file, so cannot be counted. Leave it out of `cure=`."
            )
        for name, cured, seen in zip(pairs.names, self.members, pairs.seen.T, strict=True):
            if cured and seen.all():
                raise InputError(
                    f"The event of {name} came in every pair, so none is cured. Leave it out of "
                    "`cure=`."
                )
        return pairs.under(self)

    def warnings(self, pairs: Pairs) -> Iterator[str]:
        """Follow-up should outlast 99% of the events by as long as those outlast 90%."""
        short = []
        for member in np.flatnonzero(self.members):
            seen, times, weights = pairs.seen[:, member], pairs.times[:, member], pairs.weights
            tenth, hundredth = np.quantile(
                times[seen], [0.9, 0.99], weights=weights[seen], method="inverted_cdf"
            )
            if weights @ (~seen & (times > 2 * hundredth - tenth)) < max(5, 0.01 * pairs.n):
                short.append(pairs.names[member])
        if all(self.members) and pairs.window().selected:
            yield (
                "Pairs in which neither event ever comes are never recorded, so the data cannot "
                "say how many there are. Tau, joint probabilities and margins then rest on the "
                "priors, and can be off by more than their intervals. Report tau_followup, never1 "
                "and never2, which are of the pairs in which some event comes; or add the pairs "
                "with no event."
            )
        if short:
            yield Doubt(
                f"Follow-up does not run well past the last events of {listed(short)}, so the "
                "share in which it never comes cannot be told from a long tail. Read it as the "
                "share with no event by the last one seen.",
                "plateau",
            )

    def scope(self, names: tuple[str, str]) -> str:
        cured = " or ".join(name for name, own in zip(names, self.members, strict=True) if own)
        return (
            f"The event of {cured} may never come. Pairs in which it does not are tied, so report "
            "tau among orderable pairs; the rest of tau, K and the generator is extrapolation."
        )
